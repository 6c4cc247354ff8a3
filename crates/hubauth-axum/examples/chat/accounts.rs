//! Signing in and out. Anyone can take any name here; a real app has its own sign-in.

use axum::Json;
use axum::extract::{FromRequestParts, State};
use axum::http::StatusCode;
use axum::http::request::Parts;
use hubauth_axum::signalr::requests;
use ring::rand::{SystemRandom, generate};

use crate::app::{App, HUB};

/// The user whose ticket is the request's bearer token.
pub(crate) struct User(pub(crate) String);

impl FromRequestParts<App> for User {
    type Rejection = StatusCode;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, StatusCode> {
        let header = parts
            .headers
            .get("authorization")
            .and_then(|value| value.to_str().ok());
        let ticket = header.and_then(|header| header.strip_prefix("Bearer "));
        let name = ticket.and_then(|ticket| app.records().users.get(ticket).cloned());
        name.map(Self).ok_or(StatusCode::UNAUTHORIZED)
    }
}

/// Answers with the user's ticket.
pub(crate) async fn sign_in(
    State(app): State<App>,
    Json(name): Json<String>,
) -> Result<String, StatusCode> {
    if !is_name(&name) {
        return Err(StatusCode::BAD_REQUEST);
    }
    let random = generate(&SystemRandom::new()).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    let ticket = hex::encode::<[u8; 32]>(random.expose());
    app.records().users.insert(ticket.clone(), name);
    Ok(ticket)
}

/// Signs the user out in every tab. The tickets go first, so that no new connection can follow.
pub(crate) async fn sign_out(State(app): State<App>, User(name): User) -> StatusCode {
    app.records().users.retain(|_, user| *user != name);
    let close = requests::close_user_connections(HUB, &name).reason("signed out");
    match app.signalr.call(&close).await {
        Ok(()) => StatusCode::NO_CONTENT,
        Err(error) => {
            eprintln!("{error}");
            StatusCode::BAD_GATEWAY
        }
    }
}

/// Whether `text` can name a user or a room.
pub(crate) fn is_name(text: &str) -> bool {
    (1..=30).contains(&text.chars().count()) && text.chars().all(char::is_alphanumeric)
}
