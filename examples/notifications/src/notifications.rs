//! Who may connect, and what they are sent.

use std::time::Duration;

use axum::Json;
use axum::extract::State;
use hubauth_axum::Verified;
use hubauth_axum::webpubsub::upstream::{Event, Refusal, Reply};
use hubauth_axum::webpubsub::{Access, requests};
use serde::Deserialize;
use serde_json::json;

use crate::accounts::{User, check_name};
use crate::app::{App, HUB};
use crate::error::AppError;

/// The page connects at once, so its token can be short-lived.
pub(crate) async fn access(User(name): User) -> Result<Access<'static>, AppError> {
    Ok(Access::hub(HUB).user(name).ttl(Duration::from_secs(120)))
}

pub(crate) async fn on_event(
    State(app): State<App>,
    Verified(event): Verified<Event>,
) -> Result<Reply, AppError> {
    let connection = event.connection();
    if connection
        .user()
        .is_some_and(|user| app.sessions.is_signed_in(user))
    {
        return Ok(Reply::empty());
    }
    match event {
        Event::Connect(connect) => Ok(connect.refuse(Refusal::NotAuthorized, "signed out")),
        // The user signed out between the check and the opening of the connection.
        Event::Connected { .. } => {
            let close = requests::close_connection(HUB, connection.id()).reason("signed out");
            app.pubsub.call(&close).await?;
            Ok(Reply::empty())
        }
        _ => Ok(Reply::empty()),
    }
}

#[derive(Deserialize)]
pub(crate) struct Notification {
    to: String,
    text: String,
}

/// Any user may notify any other. The sender's name comes from the session, so it cannot be forged.
pub(crate) async fn notify(
    State(app): State<App>,
    User(from): User,
    Json(Notification { to, text }): Json<Notification>,
) -> Result<(), AppError> {
    check_name(&to)?;
    let message = json!({ "from": from, "text": text });
    app.pubsub
        .send(&requests::send_to_user(HUB, &to).json(&message))
        .await?;
    Ok(())
}
