//! Accepts connections, with caps and deadlines so that one client cannot hold up another.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

const MAX_CONNECTIONS: usize = 2048;
const MAX_HEAD: usize = 64 * hubauth_text::KIB;
const HANDSHAKE_DEADLINE: Duration = Duration::from_secs(10);
/// It also ends connections that are idle.
const HEAD_DEADLINE: Duration = Duration::from_secs(30);

pub(crate) async fn serve(listener: TcpListener, tls: Option<TlsAcceptor>, router: Router) {
    let slots = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    while let Ok(slot) = Arc::clone(&slots).acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            // Out of file descriptors, most likely. Some will be freed.
            sleep(Duration::from_millis(50)).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let (tls, router) = (tls.clone(), router.clone());
        tokio::spawn(async move {
            match tls {
                None => exchange(stream, router).await,
                Some(tls) => match timeout(HANDSHAKE_DEADLINE, tls.accept(stream)).await {
                    Ok(Ok(stream)) => exchange(stream, router).await,
                    _ => tracing::debug!(
                        "a TLS handshake failed; does the client trust the emulator's CA?"
                    ),
                },
            }
            drop(slot);
        });
    }
}

async fn exchange(stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static, router: Router) {
    let mut builder = hyper::server::conn::http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(HEAD_DEADLINE).max_buf_size(MAX_HEAD);
    let connection =
        builder.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router));
    if let Err(why) = connection.with_upgrades().await {
        tracing::trace!("a connection ended: {why}");
    }
}
