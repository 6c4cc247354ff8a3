//! Signing in and out, by a cookie.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::Json;
use axum::extract::{FromRequestParts, State};
use axum::http::{header, request::Parts};
use axum::response::IntoResponse;
use hubauth_axum::webpubsub::{Secret, requests};
use ring::rand::{SystemRandom, generate};
use serde::Deserialize;

use crate::app::{App, HUB};
use crate::error::AppError;

/// The prefix keeps the site's other hosts from setting this cookie.
const COOKIE: &str = "__Host-session";
/// No script reads it, it needs HTTPS except on loopback, and no other site's page can send it.
const ATTRIBUTES: &str = "HttpOnly; Secure; SameSite=Strict; Path=/";
const SESSION_LIFETIME: Duration = Duration::from_secs(8 * 60 * 60);

#[derive(Deserialize)]
pub(crate) struct SignIn {
    name: String,
    password: String,
}

pub(crate) async fn sign_in(
    State(app): State<App>,
    Json(SignIn { name, password }): Json<SignIn>,
) -> Result<impl IntoResponse, AppError> {
    check_name(&name)?;
    // STAND-IN: one password opens every name. Check the user's own here, and limit the attempts.
    if Secret::from(password) != app.demo_password {
        return Err(AppError::WrongPassword);
    }
    let id = app.sessions.start(&name)?;
    tracing::info!(name, "signed in");
    Ok([(header::SET_COOKIE, format!("{COOKIE}={id}; {ATTRIBUTES}"))])
}

/// Signs the user out everywhere. The sessions go first, so that no new connection can follow.
pub(crate) async fn sign_out(
    State(app): State<App>,
    User(name): User,
) -> Result<impl IntoResponse, AppError> {
    app.sessions.end_all_of(&name);
    app.pubsub
        .call(&requests::close_user_connections(HUB, &name).reason("signed out"))
        .await?;
    tracing::info!(name, "signed out");
    Ok([(
        header::SET_COOKIE,
        format!("{COOKIE}=; Max-Age=0; {ATTRIBUTES}"),
    )])
}

pub(crate) fn check_name(text: &str) -> Result<(), AppError> {
    let is_name = (1..=30).contains(&text.len()) && text.chars().all(|c| c.is_ascii_alphanumeric());
    if is_name {
        Ok(())
    } else {
        Err(AppError::BadName)
    }
}

/// The user whose session is in the request's cookie.
pub(crate) struct User(pub(crate) String);

impl FromRequestParts<App> for User {
    type Rejection = AppError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, AppError> {
        let lines = parts.headers.get_all(header::COOKIE).iter();
        let id = lines
            .flat_map(|line| line.to_str().unwrap_or_default().split(';'))
            .find_map(|cookie| cookie.trim().strip_prefix(COOKIE)?.strip_prefix('='));
        let name = id.and_then(|id| app.sessions.user(id));
        name.map(Self).ok_or(AppError::NotSignedIn)
    }
}

/// The sessions by their ids. A backend with several replicas keeps them in a database.
#[derive(Clone, Default)]
pub(crate) struct Sessions(Arc<Mutex<HashMap<String, Session>>>);

struct Session {
    user: String,
    started: Instant,
}

impl Sessions {
    pub(crate) fn is_signed_in(&self, user: &str) -> bool {
        self.current().values().any(|session| session.user == user)
    }

    /// Returns the new session's id, which is 256 random bits.
    fn start(&self, user: &str) -> Result<String, AppError> {
        let random = generate(&SystemRandom::new()).map_err(|_| AppError::NoRandomness)?;
        let id = hex::encode::<[u8; 32]>(random.expose());
        let session = Session {
            user: user.to_owned(),
            started: Instant::now(),
        };
        self.current().insert(id.clone(), session);
        Ok(id)
    }

    fn user(&self, id: &str) -> Option<String> {
        self.current().get(id).map(|session| session.user.clone())
    }

    fn end_all_of(&self, user: &str) {
        self.current().retain(|_, session| session.user != user);
    }

    fn current(&self) -> MutexGuard<'_, HashMap<String, Session>> {
        let mut sessions = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        sessions.retain(|_, session| session.started.elapsed() < SESSION_LIFETIME);
        sessions
    }
}
