//! A gateway's own reply never passes for the service's.

use hubauth::servicebus;
use hubauth::signalr::{self, ErrorKind, SendOutcome};
use hubauth::webpubsub::{Permission, requests};
use serde_json::{Value, json};

use crate::scripted::{KEY, endpoint};
use crate::typed_calls::{Reply, network, pubsub};

fn signalr_answering(reply: Reply) -> signalr::Client {
    let (options, _) = network(move |_| reply.clone());
    signalr::Builder::new(endpoint("east", KEY))
        .options(options)
        .client()
        .unwrap()
}

#[tokio::test]
async fn web_pubsub_says_no_only_with_a_code_of_its_own() {
    // Each code is the one in Microsoft's recordings of that call.
    let questions = [
        (
            requests::connection_exists("chat", "c"),
            "Warning.Connection.NotExisted",
        ),
        (
            requests::user_exists("chat", "u"),
            "Warning.User.NotExisted",
        ),
        (
            requests::group_exists("chat", "g"),
            "Warning.Group.NotExisted",
        ),
        (
            requests::has_permission("chat", "c", Permission::Send, "g"),
            "Info.Connection.NotExisted",
        ),
    ];
    for (question, code) in questions {
        let azure = pubsub(network(move |_| (404, code, Value::Null)).0);
        assert!(!azure.call(&question).await.unwrap());

        let gateways = [
            (404, "", Value::Null),
            (
                404,
                "",
                json!({ "statusCode": 404, "message": "Resource not found" }),
            ),
            (404, "ResourceNotFound", Value::Null),
        ];
        for reply in gateways {
            let gateway = pubsub(network(move |_| reply.clone()).0);
            assert_eq!(
                gateway.call(&question).await.unwrap_err().kind(),
                ErrorKind::BadReply
            );
        }
    }
}

#[tokio::test]
async fn a_success_with_a_foreign_body_is_unconfirmed() {
    let bodies = [
        json!({ "error": "quota" }),
        json!({ "error": { "code": "x", "message": "y" } }),
        json!({ "message": "Forbidden" }),
        json!({ "statusCode": 401, "level": "Info" }),
        json!({ "isSuccess": false }),
        json!("ok"),
    ];
    for (status, body) in bodies
        .iter()
        .flat_map(|body| [(200, body.clone()), (202, body.clone())])
    {
        let reply: Reply = (status, "", body);
        let signalr = signalr_answering(reply.clone());
        let answer = reply.clone();
        let pubsub = pubsub(network(move |_| answer.clone()).0);

        let mut report = pubsub
            .send_and_report(&requests::send_to_all("chat").json(&1))
            .await;
        report.extend(
            signalr
                .send_and_report(&signalr::requests::send_to_all("chat", "m", [1]))
                .await,
        );
        for (_, outcome) in report {
            assert!(
                matches!(outcome, SendOutcome::Unconfirmed(_)),
                "{reply:?}: {outcome:?}"
            );
        }
        let closes = [
            pubsub.call(&requests::close_connection("chat", "c")).await,
            pubsub
                .call(&requests::close_user_connections("chat", "u"))
                .await,
            pubsub
                .call(&requests::revoke_permission(
                    "chat",
                    "c",
                    Permission::Send,
                    "g",
                ))
                .await,
            signalr
                .call(&signalr::requests::close_connection("chat", "c"))
                .await,
            signalr
                .call(&signalr::requests::close_all_connections("chat"))
                .await,
            signalr
                .call(&signalr::requests::remove_user_from_all_groups(
                    "chat", "hubs",
                ))
                .await,
        ];
        for close in closes {
            assert_eq!(close.unwrap_err().kind(), ErrorKind::BadReply, "{reply:?}");
        }

        let (options, _) = network(move |_| reply.clone());
        let string = "Endpoint=sb://demo.example/;SharedAccessKeyName=a;SharedAccessKey=k";
        let bus = servicebus::Builder::new(string)
            .options(options)
            .client()
            .unwrap();
        let sent = bus
            .send(&servicebus::requests::send("orders").json(&1))
            .await;
        assert_eq!(sent.unwrap_err().kind(), ErrorKind::BadReply);
    }
}

#[tokio::test]
async fn signalrs_own_receipt_and_the_data_of_other_routes_are_taken() {
    let receipt =
        json!({ "code": "Info.Success", "level": "Info", "message": null, "isSuccess": true });
    let send = signalr::requests::send_to_all("chat", "m", [1]);
    signalr_answering((202, "", receipt.clone()))
        .send(&send)
        .await
        .unwrap();
    let close = signalr::requests::close_connection("chat", "c");
    signalr_answering((200, "", receipt))
        .call(&close)
        .await
        .unwrap();

    let invoke = signalr::Request::post("/api/hubs/chat/connections/c/:invoke");
    signalr_answering((200, "", json!({ "result": 1 })))
        .send(&invoke)
        .await
        .unwrap();
}
