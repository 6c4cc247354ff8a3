//! Accepts connections, with caps and deadlines so that one client cannot hold up another.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use futures_util::future::BoxFuture;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

const MAX_CONNECTIONS: usize = 2048;
const MAX_HEAD: usize = 64 * hubauth_text::KIB;
const HANDSHAKE_DEADLINE: Duration = Duration::from_secs(10);
/// It also ends connections that are idle.
const HEAD_DEADLINE: Duration = Duration::from_secs(30);

pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// Serves a connection that speaks AMQP.
pub(crate) type AmqpHandler = Arc<dyn Fn(Box<dyn Stream>) -> BoxFuture<'static, ()> + Send + Sync>;

/// What one port speaks.
#[derive(Clone)]
pub(crate) struct Protocols {
    pub(crate) tls: Option<TlsAcceptor>,
    pub(crate) router: Router,
    pub(crate) amqp: Option<AmqpHandler>,
}

pub(crate) async fn serve(listener: TcpListener, protocols: Protocols) {
    let slots = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(slot) = Arc::clone(&slots).acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            // Out of file descriptors, most likely. Some will be freed.
            sleep(Duration::from_millis(50)).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let protocols = protocols.clone();
        tokio::spawn(async move {
            greet(stream, protocols).await;
            drop(slot);
        });
    }
}

/// AMQP may come without TLS even on a port where HTTP may not.
async fn greet(stream: TcpStream, protocols: Protocols) {
    let Protocols { tls, router, amqp } = protocols;
    let mut stream: Box<dyn Stream> = Box::new(stream);
    if let Some(tls) = tls {
        let Some(plain) = unless_amqp(stream, amqp.as_ref(), HANDSHAKE_DEADLINE).await else {
            return;
        };
        let Ok(Ok(secured)) = timeout(HANDSHAKE_DEADLINE, tls.accept(plain)).await else {
            tracing::debug!("a TLS handshake failed; does the client trust the emulator's CA?");
            return;
        };
        stream = Box::new(secured);
    }
    if let Some(stream) = unless_amqp(stream, amqp.as_ref(), HEAD_DEADLINE).await {
        exchange(stream, router).await;
    }
}

/// Gives the stream back, unless it was AMQP and has been served, or stayed silent for `deadline`.
async fn unless_amqp(
    stream: Box<dyn Stream>,
    amqp: Option<&AmqpHandler>,
    deadline: Duration,
) -> Option<Box<dyn Stream>> {
    let Some(amqp) = amqp else {
        return Some(stream);
    };
    let mut stream = BufReader::new(stream);
    let first = timeout(deadline, stream.fill_buf()).await.ok()?.ok()?;
    // Neither TLS nor an HTTP method of the services starts as `AMQP` does.
    if !first.starts_with(b"A") {
        return Some(Box::new(stream));
    }
    amqp(Box::new(stream)).await;
    None
}

async fn exchange(stream: Box<dyn Stream>, router: Router) {
    let mut builder = hyper::server::conn::http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(HEAD_DEADLINE)
        .max_buf_size(MAX_HEAD);
    let connection =
        builder.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router));
    if let Err(why) = connection.with_upgrades().await {
        tracing::trace!("a connection ended: {why}");
    }
}
