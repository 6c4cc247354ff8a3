//! One Web PubSub endpoint: its URLs, and signing for them.

use std::sync::Arc;

use connstr_parse::Service;
use hubauth_service::{Link, Protocol, Target, expiry};
use token_signing::jwt::{self, Claims};

use crate::access::DEFAULT_TTL;
use crate::http::Method;
use crate::{Access, Error, NegotiateReply, Request, Secret, audience, requests};

const API_VERSION: &str = "2024-12-01";

#[derive(Debug, Default)]
pub(crate) struct Settings {
    pub(crate) reverse_proxy: Option<String>,
}

#[derive(Debug)]
pub(crate) struct WebPubSub {
    websocket_base: String,
}

impl Protocol for WebPubSub {
    const SERVICE: Service = Service::WebPubSub;
    type Settings = Settings;

    fn server_endpoint(settings: &Settings) -> Option<&str> {
        settings.reverse_proxy.as_deref()
    }

    fn new(link: &Arc<Link>, _: &Settings) -> Result<Self, Error> {
        let base = link.connection().client_endpoint().unwrap_or(link.connection().endpoint());
        Ok(Self { websocket_base: base.as_str().replacen("http", "ws", 1) })
    }

    fn default_query(&self) -> Vec<(&str, &str)> {
        vec![("api-version", API_VERSION)]
    }

    fn probes(&self, link: &Link) -> Vec<(Request, &'static str)> {
        let mint = requests::post("hubauth_doctor", "/:generateToken?minutesToExpire=1");
        let mint =
            link.is_entra().then_some((mint, "it may have client tokens made, so negotiate works"));
        let read = Request::new(Method::HEAD, "/api/hubs/hubauth_doctor/users/nobody");
        mint.into_iter().chain([(read, "it may call the REST API")]).collect()
    }

    fn key_authorization(
        &self,
        link: &Link,
        url: &str,
        target: Target<'_>,
    ) -> Result<Secret, Error> {
        let (audience, now) =
            (audience::on_endpoint(url, target, Some(link.connection())), link.now());
        let token = jwt::sign(
            link.key()?,
            Claims::new(&audience, expiry(now, DEFAULT_TTL)?).time("iat", now),
        )?;
        Ok(Secret::concat(&["Bearer ", token.expose_secret()]))
    }
}

impl WebPubSub {
    pub(crate) fn negotiate_by_key(
        &self,
        link: &Link,
        access: &Access<'_>,
    ) -> Result<NegotiateReply, Error> {
        access.check()?;
        let audience =
            [link.connection().endpoint().as_str(), access.protocol.path(), &access.hub].concat();
        let now = link.now();
        let valid_until = expiry(now, access.ttl)?;
        let mut claims = Claims::new(&audience, valid_until);
        claims.time("iat", now);
        if let Some(user) = &access.user {
            claims.text("sub", user);
        }
        if !access.roles.is_empty() {
            claims.list("role", access.roles.iter().map(ToString::to_string));
        }
        if !access.groups.is_empty() {
            claims.list("webpubsub.group", &access.groups);
        }
        let token = jwt::sign(link.key()?, &claims)?;
        Ok(NegotiateReply { base_url: self.base_url(access), token, valid_until })
    }

    #[cfg(feature = "entra")]
    pub(crate) async fn negotiate_by_entra(
        &self,
        link: &Link,
        access: &Access<'_>,
    ) -> Result<NegotiateReply, Error> {
        use crate::ClientProtocol;
        access.check()?;
        let client_type = match access.protocol {
            ClientProtocol::Default => "Default",
            ClientProtocol::Mqtt => "MQTT",
            ClientProtocol::SocketIo => "SocketIO",
        };
        let request =
            requests::post(&access.hub, "/:generateToken").query("api-version", API_VERSION);
        let request =
            access.user.iter().fold(request, |request, user| request.query("userId", user));
        let request = access
            .roles
            .iter()
            .fold(request, |request, role| request.query("role", &role.to_string()));
        let request =
            access.groups.iter().fold(request, |request, group| request.query("group", group));
        let (token, valid_until) =
            link.generate_token(request.query("clientType", client_type), access.ttl).await?;
        Ok(NegotiateReply { base_url: self.base_url(access), token, valid_until })
    }

    fn base_url(&self, access: &Access<'_>) -> String {
        [&self.websocket_base, access.protocol.path(), &access.hub].concat()
    }
}
