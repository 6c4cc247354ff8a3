use axum::Router;
use axum::extract::{Query, State};
use axum::routing::post;
use hubauth_axum::webpubsub::upstream::{Event, Refusal, Reply, UpstreamError};
use hubauth_axum::webpubsub::{Access, Client, Permission, requests};
use hubauth_axum::{Negotiate, UpstreamLayer, Verified};
use serde::Deserialize;

/// The test says who it is.
#[derive(Deserialize)]
struct Visitor {
    user: String,
}

pub(crate) fn routes(client: Client, upstream: UpstreamLayer) -> Router {
    let access = async |Query(Visitor { user })| Ok(Access::hub("chat").user(user));
    Router::new()
        .route(
            "/webpubsub/negotiate",
            Negotiate::new(&client).route(access),
        )
        .route("/webpubsub/events", post(on_event).layer(upstream))
        .with_state(client)
}

async fn on_event(
    State(client): State<Client>,
    Verified(event): Verified<Event>,
) -> Result<Reply, UpstreamError> {
    match event {
        Event::Connect(connect) if connect.connection().user() == Some("mallory") => {
            Ok(connect.refuse(Refusal::Banned, "not you"))
        }
        Event::Connect(connect) => connect.admit().group("room").state(&"admitted").finish(),
        Event::User(event) => {
            let connection = event.connection();
            let (hub, id) = (connection.hub(), connection.id());
            match event.name() {
                "grant" => {
                    client
                        .call(&requests::grant_permission(
                            hub,
                            id,
                            Permission::Send,
                            "room",
                        ))
                        .await?
                }
                "revoke" => {
                    client
                        .call(&requests::revoke_permission(
                            hub,
                            id,
                            Permission::Send,
                            "room",
                        ))
                        .await?
                }
                _ => {
                    return event
                        .reply()
                        .json(&(connection.user(), connection.state::<String>()?))
                        .finish();
                }
            }
            Ok(Reply::empty())
        }
        _ => Ok(Reply::empty()),
    }
}
