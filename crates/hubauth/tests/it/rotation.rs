use std::time::Duration;

use hubauth::config::{Service, Sources};
use hubauth::signalr::Secret;
use hubauth_emulator::KeySlot;
use tokio::sync::watch;

use crate::{connect, signalr_client, start};

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn rotating_both_keys_and_then_turning_them_off_refuses_no_client() {
    let (azure, folder) = (std::sync::Arc::new(start("")), tempfile::tempdir().unwrap());
    let (resource, file) = (azure.signalr(), folder.path().join(".env"));
    let client = signalr_client(&azure, resource.connection_string().unwrap());
    let reload = |text: Secret| {
        std::fs::write(
            &file,
            format!("Azure__SignalR__ConnectionString={}", text.expose_secret()),
        )
        .unwrap();
        client.replace(
            Sources::new()
                .file(&file)
                .load()?
                .endpoints(Service::SignalR)?,
        )
    };

    let workers = [(); 3].map(|()| {
        let ((connected, count), azure, client) =
            (watch::channel(0), azure.clone(), client.clone());
        let task = tokio::spawn(async move {
            while !connected.is_closed() {
                connect(&azure, &client).await.unwrap();
                connected.send_modify(|count| *count += 1);
            }
        });
        (task, count)
    });
    // Tokens that were signed before a step must have been used before their key goes.
    let some_more_clients = async || {
        for (_, count) in &workers {
            let (mut count, target) = (count.clone(), *count.borrow() + 5);
            tokio::time::timeout(
                Duration::from_secs(60),
                count.wait_for(|&count| count >= target),
            )
            .await
            .unwrap()
            .unwrap();
        }
    };

    for (used, renewed) in [
        (KeySlot::Secondary, KeySlot::Primary),
        (KeySlot::Primary, KeySlot::Secondary),
    ] {
        reload(resource.connection_string_of(used).unwrap()).unwrap();
        some_more_clients().await;
        resource.regenerate(renewed).unwrap();
        some_more_clients().await;
    }
    for (broken, says) in [
        ("Endpoint=half-written", "must be an absolute URL"),
        ("", "no endpoint for SignalR"),
    ] {
        let error = reload(broken.into()).unwrap_err();
        assert!(error.to_string().contains(says), "{error}");
        some_more_clients().await;
    }
    reload(resource.entra_connection_string("system").unwrap()).unwrap();
    some_more_clients().await;
    resource.set_local_auth(false).unwrap();
    reload(resource.entra_connection_string("system").unwrap()).unwrap();
    some_more_clients().await;

    for (task, count) in workers {
        drop(count);
        task.await.unwrap();
    }
    let requests = azure.requests();
    assert!(requests.iter().all(|request| request.reason.is_none()));
    assert_eq!(
        requests
            .iter()
            .filter(|request| request.path.contains("accessKey"))
            .count(),
        1
    );
}
