use std::time::Duration;

use axum::Router;
use axum::extract::{Query, State};
use axum::routing::post;
use hubauth_axum::signalr::upstream::{Event, Reply, UpstreamError};
use hubauth_axum::signalr::{Access, Client, Error, requests};
use hubauth_axum::{Negotiate, UpstreamLayer, Verified};
use serde::{Deserialize, Serialize};

/// The test says who it is, and how long its token lasts.
#[derive(Deserialize)]
struct Visitor {
    user: String,
    seconds: u64,
}

#[derive(Serialize)]
struct Sum<'a> {
    total: i64,
    user: Option<&'a str>,
}

pub(crate) fn routes(client: Client) -> Result<Router, Error> {
    let access = async |Query(Visitor { user, seconds })| {
        let access = Access::hub("chat")
            .user(user)
            .ttl(Duration::from_secs(seconds));
        Ok(access.close_on_expiry().refreshable())
    };
    Ok(Router::new()
        .route("/chat/negotiate", Negotiate::new(&client).route(access))
        .route(
            "/chat/refresh",
            Negotiate::new(&client).refresh_route(access),
        )
        .route(
            "/signalr/{event}",
            post(on_event).layer(UpstreamLayer::new(&client, ["chat"])?),
        )
        .with_state(client))
}

async fn on_event(
    State(client): State<Client>,
    Verified(event): Verified<Event>,
) -> Result<Reply, UpstreamError> {
    let Event::Invocation(call) = event else {
        return Ok(Reply::empty());
    };
    match call.target() {
        "add" => {
            let (a, b): (i32, i32) = call.arguments()?;
            call.complete(&Sum {
                total: i64::from(a) + i64::from(b),
                user: call.connection().user(),
            })
        }
        "broadcast" => {
            let (text,): (String,) = call.arguments()?;
            let message = (call.connection().user(), text);
            client
                .send(&requests::send_to_all("chat", "message", [message]))
                .await?;
            Ok(Reply::empty())
        }
        "echo" => call.complete(&call.arguments::<(String,)>()?.0),
        "nothing" => Ok(Reply::empty()),
        _ => call.fail("no such method"),
    }
}
