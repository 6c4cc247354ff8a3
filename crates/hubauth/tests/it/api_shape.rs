//! What users rely on at compile time.

use hubauth::{entra, servicebus, signalr, webpubsub};

fn is_send(_: impl Send) {}

fn size_of_handle<T: Clone + Send + Sync + std::fmt::Debug + 'static>() -> usize {
    size_of::<T>()
}

#[test]
fn clients_and_errors_are_one_pointer_and_futures_are_send() {
    let sizes = [
        size_of_handle::<signalr::Client>(),
        size_of_handle::<signalr::Signer>(),
        size_of_handle::<webpubsub::Client>(),
        size_of_handle::<servicebus::Client>(),
        size_of_handle::<entra::Credential>(),
        size_of_handle::<entra::TokenValidator>(),
        size_of_handle::<signalr::Error>(),
    ];
    assert_eq!(sizes, [size_of::<usize>(); 7]);

    let (text, request) = (
        "Endpoint=https://localhost;AccessKey=k",
        signalr::Request::get("/"),
    );
    let (signalr, pubsub) = (
        signalr::Client::new(text).unwrap(),
        webpubsub::Client::new(text).unwrap(),
    );
    let bus =
        servicebus::Client::new("Endpoint=sb://localhost;SharedAccessKeyName=a;SharedAccessKey=k")
            .unwrap();
    is_send((
        signalr.negotiate(&signalr::Access::hub("h")),
        signalr.server_connection("h", "s"),
        signalr.send(&request),
        signalr.doctor(),
    ));
    is_send((
        pubsub.negotiate(&webpubsub::Access::hub("h")),
        pubsub.authorize_each(&request),
        pubsub.send_each(&request),
    ));
    is_send((
        signalr.call(&signalr::requests::user_exists("h", "u")),
        signalr.refresh("t", &signalr::Access::hub("h")),
        pubsub.list_group("h", "g").all(),
    ));
    is_send((
        bus.token(&Default::default()),
        bus.authorize(&request),
        bus.authorization(""),
        bus.provider(Default::default()).token(),
    ));
}

#[test]
fn a_client_shows_its_endpoints_and_no_more() {
    let text = "Endpoint=https://demo.service.signalr.net;AccessKey=k";
    assert_eq!(
        format!("{:?}", signalr::Client::new(text).unwrap()),
        "Client { endpoints: [https://demo.service.signalr.net by access-key] }"
    );
    let bus = "Endpoint=sb://localhost;AuthType=azure";
    let shown = [
        format!("{:#?}", signalr::Builder::new(text)),
        format!("{:#?}", signalr::Signer::new(text).unwrap()),
        format!(
            "{:#?}",
            webpubsub::Client::new("Endpoint=https://localhost;AccessKey=k").unwrap()
        ),
        format!("{:#?}", servicebus::Client::new(bus).unwrap()),
    ];
    for text in shown {
        assert!(text.lines().count() <= 5, "{text}");
    }
}
