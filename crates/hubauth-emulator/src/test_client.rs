//! A minimal SignalR and Web PubSub client, to prove in a test that a token works.

use std::fmt;
use std::net::Ipv4Addr;
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use hubauth_core::{Error, ErrorKind, Secret};
use serde_json::{Value, json};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::{self, ClientRequestBuilder, Message};

use crate::emulator::Emulator;

const DEADLINE: Duration = Duration::from_secs(10);

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// An open WebSocket to the emulator, past its handshake.
pub struct TestClient {
    socket: WebSocketStream<Box<dyn Stream>>,
    /// What ends each frame: SignalR's record separator, or nothing.
    terminator: &'static str,
}

impl Emulator {
    /// Connects as a SignalR client would, with the JSON protocol.
    ///
    /// # Errors
    ///
    /// The connection is refused, and the error has the HTTP status. [`requests`](Self::requests) has the reason.
    pub async fn connect_signalr(
        &self,
        reply: &signalr_auth::NegotiateReply,
    ) -> Result<TestClient, Error> {
        let mut client = TestClient {
            socket: self.open(reply.url(), reply.token(), None).await?,
            terminator: "\x1e",
        };
        client.send(&json!({ "protocol": "json", "version": 1 })).await?;
        client.next().await.map(|_| client)
    }

    /// Connects as a Web PubSub client would, with the JSON subprotocol.
    ///
    /// It reads the service's `connected` frame, so the next frame is a message or an acknowledgement.
    ///
    /// # Errors
    ///
    /// The token or your event handler keeps the client out, and the error has the HTTP status.
    pub async fn connect_webpubsub(
        &self,
        reply: &webpubsub_auth::NegotiateReply,
    ) -> Result<TestClient, Error> {
        let socket =
            self.open(reply.base_url(), reply.token(), Some("json.webpubsub.azure.v1")).await?;
        let mut client = TestClient { socket, terminator: "" };
        client.next().await.map(|_| client)
    }

    /// It dials loopback whatever host the URL names.
    async fn open(
        &self,
        url: &str,
        token: &Secret,
        protocol: Option<&str>,
    ) -> Result<WebSocketStream<Box<dyn Stream>>, Error> {
        let url = url.strip_prefix("http").map_or(url.to_owned(), |rest| format!("ws{rest}"));
        let uri: axum::http::Uri = url.replace('`', "%60").parse().map_err(failed)?;
        let port = uri.port_u16().ok_or_else(|| failed("the URL is not the emulator's"))?;
        let tcp = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await.map_err(failed)?;
        tcp.set_nodelay(true).map_err(failed)?;
        let stream: Box<dyn Stream> = match uri.scheme_str() {
            Some("wss") => Box::new(
                self.connector.connect(Ipv4Addr::LOCALHOST.into(), tcp).await.map_err(failed)?,
            ),
            _ => Box::new(tcp),
        };
        let request = ClientRequestBuilder::new(uri)
            .with_header("authorization", format!("Bearer {}", token.expose_secret()));
        match tokio_tungstenite::client_async(
            protocol.into_iter().fold(request, |r, name| r.with_sub_protocol(name)),
            stream,
        )
        .await
        {
            Ok((socket, _)) => Ok(socket),
            Err(tungstenite::Error::Http(response)) => {
                let status = response.status().as_u16();
                let kind = match status {
                    401 => ErrorKind::Unauthorized,
                    403 => ErrorKind::Forbidden,
                    500.. => ErrorKind::ServiceFailure,
                    _ => ErrorKind::Rejected,
                };
                let message = format!(
                    "the connection was refused with {status}; Emulator::requests has the reason"
                );
                Err(Error::new(kind, message).with_status(status))
            }
            Err(why) => Err(failed(why)),
        }
    }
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
        self.socket.send(Message::text(format!("{frame}{}", self.terminator))).await.map_err(failed)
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
                let message = self
                    .socket
                    .next()
                    .await
                    .ok_or_else(|| failed("it is closed"))?
                    .map_err(failed)?;
                let Message::Text(text) = message else { continue };
                let frame: Value =
                    serde_json::from_str(text.trim_end_matches('\x1e')).map_err(failed)?;
                if frame != json!({ "type": 6 }) {
                    return Ok(frame);
                }
            }
        };
        tokio::time::timeout(DEADLINE, read)
            .await
            .map_err(|_| Error::new(ErrorKind::Timeout, "no frame came in ten seconds"))?
    }
}

fn failed(why: impl fmt::Display) -> Error {
    Error::new(ErrorKind::Unreachable, format!("the test client's connection failed: {why}"))
}

impl fmt::Debug for TestClient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TestClient").finish_non_exhaustive()
    }
}
