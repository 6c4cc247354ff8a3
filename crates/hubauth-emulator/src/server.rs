use std::io;
use std::net::TcpListener;

use crate::http::server::{self, AmqpHandler, Protocols};
use crate::listeners::{self, Listener};
use crate::world::Shared;

/// A port that is bound, and what is to listen on it.
pub(crate) struct Port {
    pub(crate) socket: TcpListener,
    pub(crate) tls: Option<tokio_rustls::TlsAcceptor>,
    pub(crate) listener: Listener,
}

/// The server's thread. Dropping it closes every port and connection.
pub(crate) struct Server {
    stop: Option<tokio::sync::oneshot::Sender<()>>,
    thread: Option<std::thread::JoinHandle<()>>,
}

impl Server {
    pub(crate) fn spawn(ports: Vec<Port>, shared: &Shared) -> io::Result<Self> {
        let (stop, stopped) = tokio::sync::oneshot::channel();
        let (ready, started) = std::sync::mpsc::channel();
        let shared = shared.clone();
        // The runtime is made and dropped on its own thread, as the caller may be inside another.
        let serve = move || {
            let start = |runtime: tokio::runtime::Runtime| {
                let _context = runtime.enter();
                for Port {
                    socket,
                    tls,
                    listener,
                } in ports
                {
                    socket.set_nonblocking(true)?;
                    let amqp = amqp_handler(&shared, &listener);
                    let router = listeners::router(shared.clone(), listener);
                    let socket = tokio::net::TcpListener::from_std(socket)?;
                    tokio::spawn(server::serve(socket, Protocols { tls, router, amqp }));
                }
                let _ = ready.send(Ok(()));
                let _ = runtime.block_on(stopped);
                Ok(())
            };
            let _ = ready.send(
                tokio::runtime::Builder::new_current_thread()
                    .enable_all()
                    .build()
                    .and_then(start),
            );
        };
        let thread = std::thread::Builder::new()
            .name("hubauth-emulator".into())
            .spawn(serve)?;
        started.recv().map_err(io::Error::other)??;
        Ok(Self {
            stop: Some(stop),
            thread: Some(thread),
        })
    }
}

/// The port of a Service Bus namespace has one.
#[cfg(feature = "amqp")]
fn amqp_handler(shared: &Shared, listener: &Listener) -> Option<AmqpHandler> {
    use crate::config::Kind;
    use crate::services::service_bus::amqp;

    let Listener::Resource(name) = listener else {
        return None;
    };
    if shared.lock().resource(name).ok()?.kind != Kind::ServiceBus {
        return None;
    }
    let (shared, name) = (shared.clone(), name.clone());
    Some(std::sync::Arc::new(move |stream| {
        Box::pin(amqp::serve(stream, shared.clone(), name.clone()))
    }))
}

#[cfg(not(feature = "amqp"))]
fn amqp_handler(_: &Shared, _: &Listener) -> Option<AmqpHandler> {
    None
}

impl Drop for Server {
    fn drop(&mut self) {
        drop(self.stop.take());
        let _ = self.thread.take().map(std::thread::JoinHandle::join);
    }
}
