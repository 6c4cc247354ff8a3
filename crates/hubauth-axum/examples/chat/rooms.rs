//! What clients do, as the service reports it.

use axum::extract::State;
use hubauth_axum::Verified;
use hubauth_axum::signalr::requests;
use hubauth_axum::signalr::upstream::{Event, Invocation, Reply, UpstreamError};

use crate::accounts::is_name;
use crate::app::{App, HUB};

pub(crate) async fn on_event(
    State(app): State<App>,
    Verified(event): Verified<Event>,
) -> Result<Reply, UpstreamError> {
    let (id, user) = (event.connection().id(), event.connection().user());
    let is_signed_in = app
        .records()
        .users
        .values()
        .any(|name| Some(name.as_str()) == user);
    match &event {
        Event::Disconnected { .. } => drop(app.records().rooms.remove(id)),
        // A token outlives signing out, so its holder can still connect to the service.
        _ if !is_signed_in => {
            app.signalr
                .call(&requests::close_connection(HUB, id).reason("signed out"))
                .await?;
        }
        Event::Invocation(call) => {
            return match call.target() {
                "join" => join(&app, call).await,
                "say" => say(&app, call).await,
                _ => call.fail("There is no such method."),
            };
        }
        _ => {}
    }
    Ok(Reply::empty())
}

async fn join(app: &App, call: &Invocation) -> Result<Reply, UpstreamError> {
    let (room,): (String,) = call.arguments()?;
    if !is_name(&room) {
        return call.fail("A room's name has 1 to 30 letters or digits.");
    }
    let id = call.connection().id();
    app.records().rooms.remove(id);
    app.signalr
        .call(&requests::remove_connection_from_all_groups(HUB, id))
        .await?;
    app.signalr
        .call(&requests::add_connection_to_group(HUB, &room, id))
        .await?;
    app.records().rooms.insert(id.to_owned(), room);
    Ok(Reply::empty())
}

/// The sender and the room are what the backend knows, not what the client says.
async fn say(app: &App, call: &Invocation) -> Result<Reply, UpstreamError> {
    let (text,): (String,) = call.arguments()?;
    let connection = call.connection();
    let Some(room) = app.records().rooms.get(connection.id()).cloned() else {
        return call.fail("Join a room first.");
    };
    let message = requests::send_to_group(HUB, &room, "message", (connection.user(), text));
    app.signalr.send(&message).await?;
    Ok(Reply::empty())
}
