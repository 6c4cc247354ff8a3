//! The calls that change, pick and close open connections.

use std::time::Duration;

use hubauth_emulator::{Emulator, TestClient};
use serde_json::json;
use webpubsub_auth::{Filter, Permission};

use crate::start;

fn pubsub(azure: &Emulator) -> webpubsub_auth::Client {
    let builder = webpubsub_auth::Builder::new(azure.webpubsub().connection_string().unwrap());
    builder.options(azure.options()).client().unwrap()
}

async fn in_room(azure: &Emulator, user: &str) -> TestClient {
    let access = webpubsub_auth::Access::hub("chat").user(user).group("room");
    azure
        .connect_webpubsub(&pubsub(azure).negotiate(&access).await.unwrap())
        .await
        .unwrap()
}

#[test]
fn upstream_calls_go_only_to_loopback() {
    let azure = start("");
    let elsewhere = [
        "http://backend.example/",
        "http://localhost.example/",
        "http://localhost@backend.example/",
        "http://{event}/",
        "http://localhost{event}/",
        "http://localhost:{event}/",
    ];
    for url in elsewhere {
        let error = azure.signalr().set_upstream(url, None).unwrap_err();
        assert!(error.to_string().contains("must be on localhost"), "{url}");
    }
    azure
        .signalr()
        .set_upstream("http://localhost:1/{hub}/{event}", None)
        .unwrap();
}

#[tokio::test]
async fn a_filter_is_evaluated_or_refused() {
    use webpubsub_auth::requests::send_to_all;
    let azure = start("");
    let client = pubsub(&azure);
    let mut obrien = in_room(&azure, "o'brien").await;
    let rows = [
        (Filter::user("x' or userId ne 'x"), false),
        (Filter::user("o'brien"), true),
        (
            Filter::user_starts_with("o'").and(!Filter::in_group("room")),
            false,
        ),
        (
            Filter::connection("none").or(Filter::in_group("room")),
            true,
        ),
    ];
    for (number, (filter, is_picked)) in rows.into_iter().enumerate() {
        client
            .send(&send_to_all("chat").filter(&filter).json(&number))
            .await
            .unwrap();
        if is_picked {
            assert_eq!(obrien.next().await.unwrap()["data"], number);
        }
    }
    let unknown = send_to_all("chat")
        .filter(&Filter::expression("length(userId) gt 3"))
        .json(&0);
    assert_eq!(client.send(&unknown).await.unwrap_err().status(), Some(501));
}

#[tokio::test]
async fn a_listed_connection_is_given_a_permission_and_closed() {
    use webpubsub_auth::requests::*;
    let azure = start("");
    let client = pubsub(&azure);
    let mut browsers = [in_room(&azure, "a").await, in_room(&azure, "b").await];
    let members = client
        .list_group("chat", "room")
        .page_size(1)
        .all()
        .await
        .unwrap();
    assert_eq!(members.len(), 2);
    let id = &members
        .iter()
        .find(|it| it.user_id.as_deref() == Some("a"))
        .unwrap()
        .connection_id;

    let may_send = async || {
        client
            .call(&has_permission("chat", id, Permission::Send, "g"))
            .await
    };
    assert!(!may_send().await.unwrap());
    client
        .call(&grant_permission("chat", id, Permission::Send, "g"))
        .await
        .unwrap();
    assert!(may_send().await.unwrap());
    client
        .call(&revoke_permission("chat", id, Permission::Send, "g"))
        .await
        .unwrap();
    assert!(!may_send().await.unwrap());

    client
        .call(
            &close_group_connections("chat", "room")
                .excluding(id)
                .reason("bye"),
        )
        .await
        .unwrap();
    assert_eq!(browsers[1].next().await.unwrap()["event"], "disconnected");
    assert!(client.call(&user_exists("chat", "a")).await.unwrap());
    assert!(!client.call(&user_exists("chat", "b")).await.unwrap());
}

#[tokio::test]
async fn a_403_names_the_action_and_the_role() {
    let azure = start("");
    let text = azure.webpubsub().entra_connection_string("reader").unwrap();
    let client = webpubsub_auth::Builder::new(text)
        .options(azure.options())
        .client()
        .unwrap();
    let close = webpubsub_auth::requests::close_user_connections("chat", "a");
    let message = client.call(&close).await.unwrap_err().to_string();
    assert!(
        message.contains("Microsoft.SignalRService/WebPubSub/"),
        "{message}"
    );
    assert!(message.contains("Web PubSub Service Owner"), "{message}");
}

#[tokio::test]
async fn only_a_token_that_asks_for_it_closes_at_expiry() {
    use signalr_auth::{Access, Builder, requests};
    let azure = start("");
    let builder = Builder::new(azure.signalr().connection_string().unwrap());
    let client = builder.options(azure.options()).client().unwrap();
    let connect = async |access| {
        azure
            .connect_signalr(&client.negotiate(&access).await?)
            .await
    };
    client
        .call(&requests::add_user_to_group("chat", "room", "b"))
        .await
        .unwrap();
    let mut ending = connect(Access::hub("chat").user("a").close_on_expiry())
        .await
        .unwrap();
    let mut staying = connect(Access::hub("chat").user("b")).await.unwrap();

    azure.advance(Duration::from_secs(3601));
    let close = ending.next().await.unwrap();
    assert_eq!(
        (&close["type"], &close["allowReconnect"]),
        (&json!(7), &json!(true))
    );
    client
        .send(&requests::send_to_group("chat", "room", "m", [1]))
        .await
        .unwrap();
    assert_eq!(staying.next().await.unwrap()["arguments"], json!([1]));
}
