//! One SignalR endpoint: its URLs and audiences, and signing for them.

use std::sync::Arc;

use connstr_parse::Service;
use hubauth_service::{Link, Protocol, Target, check_hub_name, expiry, invalid_input};
use smallvec::SmallVec;
use token_signing::Key;

use crate::access::DEFAULT_TTL;
use crate::http::Method;
use crate::{
    Access, Algorithm, Error, NegotiateReply, Request, Secret, UnixTime, audience, claims,
};

pub(crate) const AUTH_API: &str = "/api/v1/auth/accessKey";

#[derive(Debug, Default)]
pub(crate) struct Settings {
    pub(crate) application: Option<String>,
    pub(crate) algorithm: Algorithm,
    #[cfg(feature = "entra")]
    pub(crate) generate_token: bool,
}

#[derive(Debug)]
pub(crate) struct SignalR {
    pub(crate) application: Option<String>,
    /// The access key under the configured algorithm. REST tokens always use HS256.
    connection_key: Option<Key>,
    client: Prefixes,
    server: Prefixes,
    #[cfg(feature = "entra")]
    pub(crate) client_tokens: crate::entra::ClientTokens,
}

/// A connection's URL and audience, up to the hub's name.
#[derive(Debug)]
struct Prefixes {
    url: String,
    /// `None` where it is the same as the URL.
    audience: Option<String>,
}

impl Protocol for SignalR {
    const SERVICE: Service = Service::SignalR;
    type Settings = Settings;

    fn new(link: &Arc<Link>, settings: &Settings) -> Result<Self, Error> {
        let application = settings.application.as_deref().map(application_name).transpose()?;
        let connection = link.connection();
        let prefixes = |base: &str, side: &str| {
            let hub_prefix =
                application.as_ref().map(|name| format!("{name}_")).unwrap_or_default();
            let under = |base: &str| format!("{base}/{side}/?hub={hub_prefix}");
            let (url, audience) = (under(base), under(&audience::base(connection)));
            Prefixes { audience: (audience != url).then_some(audience), url }
        };
        let client_base = connection.client_endpoint().unwrap_or(connection.endpoint());
        Ok(Self {
            connection_key: link
                .key()
                .ok()
                .map(|key| key.clone().with_algorithm(settings.algorithm)),
            #[cfg(feature = "entra")]
            client_tokens: crate::entra::ClientTokens::new(link, settings),
            client: prefixes(client_base.as_str(), "client"),
            server: prefixes(link.base_url(), "server"),
            application,
        })
    }

    fn default_query(&self) -> Vec<(&str, &str)> {
        let application = self.application.as_deref().map(|name| ("application", name));
        application.into_iter().chain([("api-version", "2022-06-01")]).collect()
    }

    fn probes(&self, link: &Link) -> Vec<(Request, &'static str)> {
        let temporary_key = link
            .is_entra()
            .then(|| (Request::get(AUTH_API), "it may fetch temporary keys, so negotiate works"));
        let read = Request::new(Method::HEAD, "/api/hubs/hubauth_doctor/users/nobody");
        temporary_key.into_iter().chain([(read, "it may call the REST API")]).collect()
    }

    fn key_authorization(&self, link: &Link, _: &str, target: Target<'_>) -> Result<Secret, Error> {
        let (audience, now) = (audience::expected(target, Some(link.connection())), link.now());
        let token =
            claims::sign_server(link.key()?, &audience, None, now, expiry(now, DEFAULT_TTL)?)?;
        Ok(Secret::concat(&["Bearer ", token.expose_secret()]))
    }
}

impl SignalR {
    #[inline]
    pub(crate) fn negotiate_by_key(
        &self,
        link: &Link,
        access: &Access<'_>,
    ) -> Result<NegotiateReply, Error> {
        self.sign_client(self.key(link)?, access, link.now())
    }

    #[inline]
    pub(crate) fn sign_client(
        &self,
        key: &Key,
        access: &Access<'_>,
        now: UnixTime,
    ) -> Result<NegotiateReply, Error> {
        let url = self.client_url(&access.hub)?;
        let mut buffer = SmallVec::<[u8; 256]>::new();
        let audience = match &self.client.audience {
            None => &url,
            Some(prefix) => {
                buffer.extend_from_slice(prefix.as_bytes());
                buffer.extend(access.hub.bytes().map(|byte| byte.to_ascii_lowercase()));
                str::from_utf8(&buffer).unwrap_or_default()
            }
        };
        let valid_until = expiry(now, access.ttl)?;
        let token = claims::sign_client(key, audience, access, now, valid_until)?;
        Ok(NegotiateReply { url, token, valid_until })
    }

    #[inline]
    pub(crate) fn client_url(&self, hub: &str) -> Result<String, Error> {
        check_hub_name(hub)?;
        Ok(with_hub(&self.client.url, hub))
    }

    pub(crate) fn server_url(&self, hub: &str) -> Result<String, Error> {
        check_hub_name(hub)?;
        Ok(with_hub(&self.server.url, hub))
    }

    pub(crate) fn server_connection_by_key(
        &self,
        link: &Link,
        hub: &str,
        server_id: &str,
    ) -> Result<NegotiateReply, Error> {
        let url = self.server_url(hub)?;
        let audience = with_hub(self.server.audience.as_ref().unwrap_or(&self.server.url), hub);
        let now = link.now();
        let valid_until = expiry(now, DEFAULT_TTL)?;
        let token =
            claims::sign_server(self.key(link)?, &audience, Some(server_id), now, valid_until)?;
        Ok(NegotiateReply { url, token, valid_until })
    }

    #[inline]
    fn key<'a>(&'a self, link: &'a Link) -> Result<&'a Key, Error> {
        self.connection_key.as_ref().map_or_else(|| link.key(), Ok)
    }
}

#[inline]
fn with_hub(prefix: &str, hub: &str) -> String {
    let mut text = String::with_capacity(prefix.len() + hub.len());
    text.push_str(prefix);
    text.push_str(hub);
    if let Some(hub) = text.get_mut(prefix.len()..) {
        hub.make_ascii_lowercase();
    }
    text
}

fn application_name(name: &str) -> Result<String, Error> {
    let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_word && check_hub_name(name).is_ok() {
        return Ok(name.to_ascii_lowercase());
    }
    Err(invalid_input(
        "an application name is a letter, then up to 127 letters, digits or underscores",
    ))
}
