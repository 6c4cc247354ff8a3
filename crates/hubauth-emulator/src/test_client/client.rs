//! A test client's open connection.

use std::fmt;
use std::sync::Weak;
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use hubauth_core::{Error, ErrorKind};
use serde_json::{Value, json};
use tokio::time::{sleep, timeout};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;

use crate::activity::Activity;
use crate::http::server::Stream;
use crate::ids::new_guid;
use crate::probe::Probe;

const DEADLINE: Duration = Duration::from_secs(10);
/// How often to look whether the emulator is still at work.
const BUSY_PAUSE: Duration = Duration::from_millis(2);

/// An open WebSocket to the emulator, past its handshake.
pub struct TestClient {
    pub(super) socket: WebSocketStream<Box<dyn Stream>>,
    /// What ends each frame: SignalR's record separator, or nothing.
    pub(super) terminator: &'static str,
    /// The emulator's end holds it for as long as the connection lasts.
    pub(super) probe: Weak<Probe>,
    pub(super) activity: Activity,
}

impl TestClient {
    /// Sends one frame of the service's own protocol.
    ///
    /// | To | Frame |
    /// |-|-|
    /// | Invoke a SignalR method | `{"type": 1, "invocationId": "1", "target": "shout", "arguments": ["hi"]}` |
    /// | Send a Web PubSub event | `{"type": "event", "event": "say", "dataType": "text", "data": "hi"}` |
    ///
    /// # Errors
    ///
    /// The connection is closed.
    pub async fn send(&mut self, frame: &Value) -> Result<(), Error> {
        self.announce();
        let message = Message::text(format!("{frame}{}", self.terminator));
        self.socket.send(message).await.map_err(failed)
    }

    /// The next frame that is not a ping. A SignalR message has `target` and `arguments`, and one of
    /// Web PubSub has `data`.
    ///
    /// # Errors
    ///
    /// The connection is closed, or no frame comes in ten seconds.
    pub async fn next(&mut self) -> Result<Value, Error> {
        let read = async {
            loop {
                if let Some(frame) = frame_in(&self.read().await?)? {
                    return Ok(frame);
                }
            }
        };
        let late = |_| Error::new(ErrorKind::Timeout, "no frame came in ten seconds");
        timeout(DEADLINE, read).await.map_err(late)?
    }

    /// The [`next`](Self::next) frame, or `None` as soon as it is certain that none is on its way.
    ///
    /// It waits until the emulator has acted on all that its test clients have sent, and your backend has
    /// answered every upstream call. It cannot know of a send that your backend has yet to make, such as
    /// one from a spawned task, so await that first.
    ///
    /// ```
    /// # use hubauth_emulator::{Emulator, webpubsub::{Access, Builder, requests}};
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), hubauth_emulator::Error> {
    /// # let azure = Emulator::start()?;
    /// # let client = Builder::new(azure.webpubsub().connection_string()?).options(azure.options()).client()?;
    /// let reply = client.negotiate(&Access::hub("chat").user("bob")).await?;
    /// let mut bob = azure.connect_webpubsub(&reply).await?;
    /// client.send(&requests::send_to_user("chat", "alice").json(&"hi")).await?;
    /// assert_eq!(bob.next_if_any().await?, None);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// The connection is closed, or the emulator is still at work after ten seconds.
    pub async fn next_if_any(&mut self) -> Result<Option<Value>, Error> {
        let read = async {
            loop {
                let lull = self.activity.lull();
                if let Some(frame) = self.next_before_pong().await? {
                    return Ok(Some(frame));
                }
                // Work during the round trip may have queued a frame behind the pong.
                if lull.is_some() && lull == self.activity.lull() {
                    return Ok(None);
                }
                sleep(BUSY_PAUSE).await;
            }
        };
        let late = "a frame may still come: after ten seconds, the emulator has an upstream call \
            or a client's frame to finish";
        timeout(DEADLINE, read)
            .await
            .map_err(|_| Error::new(ErrorKind::Timeout, late))?
    }

    /// The emulator reads a ping only once it has sent all that is queued for the connection.
    async fn next_before_pong(&mut self) -> Result<Option<Value>, Error> {
        // An earlier ping's pong may still be unread.
        let mark = new_guid();
        // A closed connection may have frames left, and reading reports its end.
        let _ = self.socket.send(Message::Ping(mark.clone().into())).await;
        loop {
            let message = self.read().await?;
            if matches!(&message, Message::Pong(echo) if *echo == mark) {
                return Ok(None);
            }
            if let Some(frame) = frame_in(&message)? {
                return Ok(Some(frame));
            }
        }
    }

    async fn read(&mut self) -> Result<Message, Error> {
        let message = self
            .socket
            .next()
            .await
            .ok_or_else(|| failed("it is closed"))?;
        message.map_err(failed)
    }

    /// Tells the emulator that it has one more thing to read.
    fn announce(&self) {
        if let Some(probe) = self.probe.upgrade() {
            probe.note_sent(self.activity.begin());
        }
    }
}

impl Drop for TestClient {
    /// The backend will hear that the client has left, and may tell the others.
    fn drop(&mut self) {
        self.announce();
    }
}

impl fmt::Debug for TestClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TestClient").finish_non_exhaustive()
    }
}

/// `None` for a message that only keeps the connection alive.
fn frame_in(message: &Message) -> Result<Option<Value>, Error> {
    let Message::Text(text) = message else {
        return Ok(None);
    };
    let frame: Value = serde_json::from_str(text.trim_end_matches('\x1e')).map_err(failed)?;
    let is_signalr_ping = frame == json!({ "type": 6 });
    Ok((!is_signalr_ping).then_some(frame))
}

pub(super) fn failed(why: impl fmt::Display) -> Error {
    Error::new(
        ErrorKind::Unreachable,
        format!("the test client's connection failed: {why}"),
    )
}
