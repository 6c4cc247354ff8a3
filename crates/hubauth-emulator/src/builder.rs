use std::io::Write;
use std::net::{Ipv4Addr, TcpListener};
use std::{fmt, io};

use hubauth_core::{Clock, Error, Secret};
use hubauth_service::shared::HttpClient;

use crate::config::Config;
use crate::emulator::Emulator;
use crate::error::bad_config;
use crate::http::certificates;
use crate::listeners::{self, Listener};
use crate::log::{LoggedRequest, Observer};
use crate::server::{Port, Server};
use crate::world::{Shared, World};

/// Configures an [`Emulator`].
#[derive(Default)]
#[must_use]
pub struct Builder {
    toml: Option<Secret>,
    first_port: u16,
    servicebus_port: Option<u16>,
    plain_http: bool,
    clock: Clock,
    observer: Option<Observer>,
}

impl Emulator {
    /// Starts with the defaults, on free ports.
    ///
    /// ```
    /// use hubauth_emulator::{Emulator, signalr};
    ///
    /// let azure = Emulator::start()?;
    /// let builder = signalr::Builder::new(azure.signalr().connection_string()?);
    /// let client = builder.options(azure.options()).client()?;
    /// # Ok::<(), hubauth_emulator::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Builder::start`].
    pub fn start() -> Result<Self, Error> {
        Self::builder().start()
    }

    /// Starts a configuration.
    pub fn builder() -> Builder {
        Builder::default()
    }
}

impl Builder {
    /// Adds the tenants, apps, resources, rules, roles and assignments that `toml` describes.
    pub fn config(self, toml: impl Into<Secret>) -> Self {
        Self {
            toml: Some(toml.into()),
            ..self
        }
    }

    /// Listens on this port and the ones after it, instead of on free ones.
    pub fn first_port(self, port: u16) -> Self {
        Self {
            first_port: port,
            ..self
        }
    }

    /// Gives the default Service Bus namespace this port, for AMQP clients that insist on 5671 or 5672.
    pub fn servicebus_port(self, port: u16) -> Self {
        Self {
            servicebus_port: Some(port),
            ..self
        }
    }

    /// Serves without TLS. Microsoft's Entra ID and Service Bus clients refuse that.
    pub fn plain_http(self, plain_http: bool) -> Self {
        Self { plain_http, ..self }
    }

    /// Sets the clock that [`Emulator::advance`] adds to.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Shows each request to `observer`, which must be quick and must not call the emulator.
    pub fn on_request(self, observer: impl Fn(&LoggedRequest) + Send + 'static) -> Self {
        Self {
            observer: Some(Box::new(observer)),
            ..self
        }
    }

    /// Starts the emulator on a thread of its own, so it needs no runtime.
    ///
    /// # Errors
    ///
    /// The configuration is refused, a port is taken, or the CA's file cannot be written.
    pub fn start(self) -> Result<Emulator, Error> {
        let config = Config::load(self.toml.as_ref().map_or("", Secret::expose_secret))?;
        let tls = certificates::new_tls()?;
        let mut ports = Vec::new();
        let mut listen = |listener: Listener| {
            let port = match (&listener, self.servicebus_port) {
                (Listener::Resource(name), Some(port)) if name == "servicebus" => port,
                _ => self.next_port(ports.len())?,
            };
            let socket = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
                .map_err(|why| failed(&format!("listen on port {port}"), why))?;
            let port = socket
                .local_addr()
                .map_err(|why| failed("find a port", why))?
                .port();
            let is_local = matches!(listener, Listener::Identity | Listener::Control);
            let acceptor = (!is_local && !self.plain_http).then(|| tls.acceptor.clone());
            let origin = match (is_local, self.plain_http) {
                (true, _) => "http://127.0.0.1",
                (false, true) => "http://localhost",
                (false, false) => "https://localhost",
            };
            ports.push(Port {
                socket,
                tls: acceptor,
                listener,
            });
            Ok::<_, Error>(format!("{origin}:{port}"))
        };
        // Ports are numbered in this order.
        let authority = listen(Listener::Entra)?;
        let identity_origin = listen(Listener::Identity)?;
        let control_url = listen(Listener::Control)?;
        let endpoints = config
            .resources
            .iter()
            .map(|resource| listen(Listener::Resource(resource.name.clone())))
            .collect::<Result<_, _>>()?;
        let management = listen(Listener::Management)?;
        let graph = listen(Listener::Graph)?;
        let mut world = World::new(
            config,
            self.clock,
            authority,
            endpoints,
            listeners::new_contents,
        )?;
        world.directory.management_endpoint = management;
        world.directory.graph_endpoint = graph;
        world.log.observer = self.observer;
        let shared = Shared::new(world);

        let ca_file = tempfile::Builder::new()
            .prefix("hubauth-ca-")
            .suffix(".pem")
            .tempfile();
        let ca_file =
            ca_file.and_then(|mut file| file.write_all(tls.ca_pem.as_bytes()).map(|()| file));
        let ca_file = ca_file
            .map_err(|why| failed("write the CA's file", why))?
            .into_temp_path();
        let server =
            Server::spawn(ports, &shared).map_err(|why| failed("start the server", why))?;
        Ok(Emulator {
            shared,
            identity_origin,
            control_url,
            http: HttpClient::with_root_certificates(&tls.ca_pem)?,
            ca_pem: tls.ca_pem,
            ca_file,
            connector: tls.connector,
            _server: server,
        })
    }

    fn next_port(&self, taken: usize) -> Result<u16, Error> {
        let port = if self.first_port == 0 {
            0
        } else {
            usize::from(self.first_port) + taken
        };
        port.try_into()
            .map_err(|_| bad_config("the ports would run past 65535; choose a lower first port"))
    }
}

fn failed(what: &str, why: io::Error) -> Error {
    bad_config(format!("the emulator cannot {what}: {why}"))
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("first_port", &self.first_port)
            .finish_non_exhaustive()
    }
}
