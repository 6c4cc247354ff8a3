//! Reloading files, on a paused clock.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use endpoint_config::{Reloader, Service, Sources};
use tokio::time::sleep;

const OLD: &str = "b2xkLW1hZGUtdXAta2V5LTAxMjM0NTY3ODlhYmNkZWY=";
const NEW: &str = "bmV3LW1hZGUtdXAta2V5LTAxMjM0NTY3ODlhYmNkZWY=";

#[tokio::test(start_paused = true)]
async fn no_start_of_a_file_takes_the_place_of_the_last_good_endpoints() {
    let rows = [
        (
            Service::SignalR,
            "ConnectionStrings__signalr=Endpoint=https://a.service.signalr.net;AccessKey=",
        ),
        (
            Service::ServiceBus,
            "AzureWebJobsServiceBus=Endpoint=sb://a.example;SharedAccessKeyName=n;SharedAccessKey=",
        ),
    ];
    for (service, start) in rows {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("{start}{OLD}")).unwrap();
        let mut reloader = Reloader::new(Sources::new().file(file.path()), service);
        reloader.load().await.unwrap();
        let applied = Arc::new(Mutex::new(Vec::new()));
        let shared = Arc::clone(&applied);
        let reloading = reloader.spawn(move |endpoints| {
            shared.lock().unwrap().extend(endpoints);
            Ok(())
        });
        let reloading = reloading.unwrap();

        let whole = format!("{start}{NEW}");
        for length in 0..=whole.len() {
            assert_eq!(*applied.lock().unwrap(), []);
            std::fs::write(&file, &whole.as_bytes()[..length]).unwrap();
            sleep(Duration::from_secs(90)).await;
            assert_eq!(
                reloading.failure().is_some(),
                length < whole.len(),
                "{length}"
            );
        }
        let [endpoint] = applied.lock().unwrap().clone().try_into().unwrap();
        assert_eq!(
            endpoint.connection().auth().key().unwrap().expose_secret(),
            NEW
        );

        drop(reloading);
        std::fs::write(&file, format!("{start}{OLD}")).unwrap();
        sleep(Duration::from_secs(90)).await;
        assert_eq!(applied.lock().unwrap().len(), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_set_that_is_still_being_written_is_not_applied() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let line = |name| {
        format!(
            "Azure__SignalR__ConnectionString__{name}=Endpoint=https://{name};AccessKey={OLD}\n"
        )
    };
    std::fs::write(&file, line("east")).unwrap();
    let counts = Arc::new(Mutex::new(Vec::new()));
    let shared = Arc::clone(&counts);
    let reloader = Reloader::new(Sources::new().file(file.path()), Service::SignalR);
    let _reloading = reloader.spawn(move |endpoints| {
        shared.lock().unwrap().push(endpoints.len());
        Ok(())
    });
    sleep(Duration::from_millis(500)).await;
    std::fs::write(&file, line("east") + &line("west")).unwrap();
    sleep(Duration::from_secs(90)).await;
    assert_eq!(*counts.lock().unwrap(), [2]);
}

#[tokio::test(start_paused = true)]
async fn a_client_id_that_is_cut_short_is_not_applied() {
    let whole = "SignalR=Endpoint=https://a;AuthType=azure.msi;ClientId=22222222-2222-2222-2222-222222222222";
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, whole).unwrap();
    let mut reloader = Reloader::new(
        Sources::new().file(file.path()),
        (Service::SignalR, "SignalR"),
    );
    reloader.load().await.unwrap();
    std::fs::write(&file, whole.trim_end_matches('2')).unwrap();
    let reloading = reloader.spawn(|_| Ok(())).unwrap();
    sleep(Duration::from_secs(90)).await;
    assert!(
        reloading
            .failure()
            .unwrap()
            .to_string()
            .contains("seems cut off")
    );
}

/// Writes `low` and `high` as two files, and then each change. `None` deletes a file. It returns the
/// last change's failure.
async fn after(low: &str, high: &str, changes: &[(&str, Option<&str>)]) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    std::fs::write(path("low"), low).unwrap();
    std::fs::write(path("high"), high).unwrap();
    let sources = Sources::new().file(path("low")).optional_file(path("high"));
    let mut reloader = Reloader::new(sources, Service::ServiceBus);
    reloader.load().await.unwrap();
    let reloading = reloader.spawn(|_| Ok(())).unwrap();
    for &(name, text) in changes {
        match text {
            Some(text) => std::fs::write(path(name), text).unwrap(),
            None => std::fs::remove_file(path(name)).unwrap(),
        }
        sleep(Duration::from_secs(90)).await;
    }
    reloading.failure().map(|error| error.to_string())
}

#[tokio::test(start_paused = true)]
async fn a_reload_does_not_fall_to_a_lower_source() {
    let at = |host| {
        format!("ServiceBusConnection__fullyQualifiedNamespace={host}.servicebus.windows.net\n")
    };
    let (dev, prod, new) = (at("dev"), at("prod"), at("new"));
    let by_a_later_name = "ConnectionStrings__servicebus=dev.servicebus.windows.net\n".to_owned();
    let rows = [
        (&dev, prod.as_str(), vec![("high", None)], true),
        (&dev, &prod, vec![("high", Some(""))], true),
        (
            &dev,
            &prod,
            vec![("low", Some(new.as_str())), ("high", None)],
            true,
        ),
        (&by_a_later_name, &prod, vec![("high", None)], true),
        (
            &dev,
            "ServiceBusConnection__clientId=c\n",
            vec![("high", None)],
            true,
        ),
        (
            &dev,
            &prod,
            vec![("high", None), ("low", Some(new.as_str()))],
            false,
        ),
        (
            &dev,
            &prod,
            vec![("high", None), ("high", Some(new.as_str()))],
            false,
        ),
        (&prod, &prod, vec![("high", None)], false),
    ];
    for (low, high, changes, is_refused) in rows {
        let failure = after(low, high, &changes).await;
        assert_eq!(
            failure.as_ref().map(|why| why.contains("lower source")),
            is_refused.then_some(true),
            "{changes:?} {failure:?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_line_that_may_be_cut_is_taken_once_it_is_ended() {
    let host = "demo.servicebus.windows.net";
    let by_key = format!(
        "ConnectionStrings__servicebus=Endpoint=sb://{host};SharedAccessKeyName=n;SharedAccessKey={OLD}"
    );
    // As Java writes a `.properties` file.
    let escaped = |key| {
        format!(
            "! Settings\nConnectionStrings.servicebus=Endpoint\\=sb\\://{host};SharedAccessKeyName\\=n;SharedAccessKey\\={key}"
        )
    };
    let section = "ServiceBusConnection__fullyQualifiedNamespace=";
    let by_entra = format!("ServiceBusConnection=Endpoint=sb://{host};AuthType=azure");
    let rows = [
        (
            by_key.clone(),
            format!("ConnectionStrings__servicebus={host}"),
            false,
        ),
        (
            by_key.clone(),
            format!("ConnectionStrings__servicebus=Endpoint=https://{host}"),
            true,
        ),
        (by_key.clone(), by_key.replace(OLD, "short"), true),
        (by_key.clone(), by_key.replace(OLD, "b2xk"), true),
        (escaped(OLD), escaped("short"), true),
        (
            format!("{section}{host}"),
            format!("{section}next.servicebus.win"),
            true,
        ),
        (format!("{by_entra}.msi"), by_entra, true),
    ];
    for (old, new, is_refused) in rows {
        let failure = after("", &old, &[("high", Some(&new))]).await;
        assert_eq!(
            failure.map(|why| why.contains("end its line")),
            is_refused.then_some(true),
            "{new}"
        );
        assert_eq!(
            after("", &old, &[("high", Some(&format!("{new}\n")))]).await,
            None
        );
    }
}
