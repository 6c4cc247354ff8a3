use connstr_parse::{Auth, ConnectionString, Endpoint};
use hubauth_core::{Clock, Error, ErrorKind, NamedEndpoint, UnixTime};
use token_signing::Key;

use crate::request::check_sendable;
use crate::{Options, Target, invalid_input};

/// One endpoint, with the means to authenticate to it.
#[derive(Debug)]
pub struct Link {
    endpoint: NamedEndpoint,
    connection: ConnectionString,
    base_url: String,
    key: Option<Key>,
    clock: Clock,
    other_key: Option<Key>,
    allow_plain_http: bool,
    #[cfg(feature = "http")]
    pub(crate) network: crate::network::Network,
}

impl Link {
    pub(crate) fn new(
        endpoint: NamedEndpoint,
        gateway: Option<&str>,
        entra_resource: &'static str,
        options: &Options,
    ) -> Result<Self, Error> {
        let connection = match gateway {
            Some(url) => endpoint.connection().to_builder().server_endpoint(url).build()?,
            None => endpoint.connection().clone(),
        };
        #[cfg(not(feature = "http"))]
        let _ = entra_resource;
        let server = connection.server_endpoint().unwrap_or(connection.endpoint());
        let plain = server.scheme() == "http" || connection.uses_development_emulator();
        let scheme = if plain { "http" } else { "https" };
        Ok(Self {
            base_url: format!("{scheme}://{}{}", server.authority(), server.path()),
            key: connection.auth().key().map(|key| Key::new(key.expose_secret())),
            other_key: endpoint.other_key().map(|key| Key::new(key.expose_secret())),
            #[cfg(feature = "http")]
            network: crate::network::Network::new(&connection, entra_resource, options),
            endpoint,
            connection,
            clock: options.clock.clone(),
            allow_plain_http: options.allow_plain_http,
        })
    }

    /// The endpoint as it was configured.
    pub fn endpoint(&self) -> &NamedEndpoint {
        &self.endpoint
    }

    /// Its connection string.
    pub fn connection(&self) -> &ConnectionString {
        &self.connection
    }

    /// Where REST calls go.
    pub fn base_url(&self) -> &str {
        &self.base_url
    }

    /// The clock.
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// Both access keys, as far as they are known.
    pub(crate) fn keys(&self) -> impl Iterator<Item = &Key> {
        self.key.iter().chain(&self.other_key)
    }

    /// Whether tokens come from Microsoft Entra ID.
    #[inline]
    pub fn is_entra(&self) -> bool {
        #[cfg(feature = "entra")]
        return self.network.credential.is_some();
        #[cfg(not(feature = "entra"))]
        false
    }

    /// The time.
    #[inline]
    pub fn now(&self) -> UnixTime {
        self.clock.now()
    }

    /// The connection string's key, or why there is none.
    #[inline]
    pub fn key(&self) -> Result<&Key, Error> {
        self.key.as_ref().ok_or_else(|| self.no_key())
    }

    /// Whether tokens can be had without the network: from a key, or ready-made.
    pub(crate) fn is_offline(&self) -> bool {
        self.key.is_some() || matches!(self.connection().auth(), Auth::SharedAccessSignature(_))
    }

    pub(crate) fn no_key(&self) -> Error {
        let message = match self.connection().auth() {
            Auth::None => {
                "the connection string has an endpoint but no key; a shell may have cut it at `;`, \
                 so put it in quotes. For Microsoft Entra ID, add AuthType=azure"
            }
            Auth::SharedAccessSignature(_) => {
                "the connection string holds a ready-made signature, which cannot sign another \
                 token; that takes SharedAccessKeyName and SharedAccessKey"
            }
            _ => {
                "this needs a key, but the connection string selects Microsoft Entra ID, whose \
                 tokens come from a Client with the `entra` feature"
            }
        };
        Error::new(ErrorKind::Configuration, message)
    }

    /// Refuses a URL that a token of this endpoint must not be sent to.
    pub(crate) fn check_url<'u>(&self, url: &'u str) -> Result<Target<'u>, Error> {
        let target = Target::parse(url).ok_or_else(|| {
            invalid_input(format!("expected an absolute URL under {}", self.base_url))
        })?;
        check_sendable(target.path_and_query())?;
        let connection = self.connection();
        let mut own = connection.server_endpoint().into_iter().chain([connection.endpoint()]);
        let endpoint: &Endpoint = own.find(|endpoint| target.is_at(endpoint)).ok_or_else(|| {
            invalid_input(format!(
                "expected a URL under {}, found one on {}; a token never goes to another host",
                self.base_url,
                target.host(),
            ))
        })?;
        let opted_in = self.allow_plain_http || connection.uses_development_emulator();
        if !(target.is_secure() || endpoint.is_loopback() || opted_in) {
            return Err(invalid_input(format!(
                "plain http to {} would expose the token; use https, or opt in with the option \
                 allow-plain-http",
                target.host(),
            )));
        }
        Ok(target)
    }
}
