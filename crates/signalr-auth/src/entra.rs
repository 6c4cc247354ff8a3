//! Client tokens under Microsoft Entra ID: signed here with a temporary key, or by the service.

use std::sync::Arc;
use std::time::Duration;

use hubauth_refresh::{Fetched, Refreshing};
use hubauth_service::{Link, invalid_input};
use token_signing::Key;
use tracing::Instrument;

use crate::protocol::{AUTH_API, Settings, SignalR};
use crate::{Access, Algorithm, Error, NegotiateReply, Request, UnixTime};

const RENEW_AFTER: Duration = Duration::from_secs(55 * 60);
/// The reply names no expiry; this is the documented one.
const KEY_LIFE: Duration = Duration::from_secs(90 * 60);

#[derive(Debug)]
pub(crate) enum ClientTokens {
    TemporaryKey(Refreshing<Key>),
    Generated,
}

impl ClientTokens {
    pub(crate) fn new(link: &Arc<Link>, settings: &Settings) -> Self {
        if settings.generate_token {
            return Self::Generated;
        }
        let (clock, link, algorithm) = (link.clock().clone(), Arc::clone(link), settings.algorithm);
        let fetch = move || {
            let span = tracing::info_span!("temporary_key", endpoint = link.base_url());
            fetch_key(Arc::clone(&link), algorithm).instrument(span)
        };
        Self::TemporaryKey(Refreshing::new(clock, fetch).with_timer())
    }
}

async fn fetch_key(link: Arc<Link>, algorithm: Algorithm) -> Result<Fetched<Key>, Error> {
    let fields = link.fetch(&Request::get(AUTH_API), ["KeyId", "AccessKey"]).await;
    let [id, key] = fields.map_err(|error| error.context("no temporary key to sign with"))?;
    let value = Key::new(key.expose_secret()).with_id(id.expose_secret()).with_algorithm(algorithm);
    let jitter = Duration::from_secs(fastrand::u64(..60));
    Ok(Fetched { value, renew_after: RENEW_AFTER - jitter, life: KEY_LIFE })
}

impl SignalR {
    pub(crate) async fn negotiate_by_entra(
        &self,
        link: &Link,
        access: &Access<'_>,
    ) -> Result<NegotiateReply, Error> {
        // Boxed, so that the slow paths do not enlarge the future that every call builds.
        let ClientTokens::TemporaryKey(keys) = &self.client_tokens else {
            return Box::pin(self.generate_token(link, access)).await;
        };
        let sign = |key: &Key, key_ends: UnixTime, now| {
            let reply = self.sign_client(key, access, now)?;
            Ok(NegotiateReply { valid_until: reply.valid_until.min(key_ends), ..reply })
        };
        let now = link.now();
        if let Some(reply) = keys.peek(now, |key, key_ends| sign(key, key_ends, now)) {
            return reply;
        }
        self.client_url(&access.hub)?;
        let lease = Box::pin(keys.get()).await?;
        sign(lease.value(), lease.valid_until(), link.now())
    }

    async fn generate_token(
        &self,
        link: &Link,
        access: &Access<'_>,
    ) -> Result<NegotiateReply, Error> {
        let url = self.client_url(&access.hub)?;
        if !access.claims.is_empty() {
            return Err(invalid_input(
                ":generateToken cannot add claims; leave them out, or use a temporary key",
            ));
        }
        let request = Request::post("/api/hubs/{hub}/:generateToken?api-version=2022-11-01");
        let named =
            [("userId", access.user.as_deref()), ("application", self.application.as_deref())];
        let named = named.into_iter().filter_map(|(name, value)| Some((name, value?)));
        let request = named.fold(request, |request, (name, value)| request.query(name, value));
        let (token, valid_until) = link
            .generate_token(request.param("hub", &access.hub.to_ascii_lowercase()), access.ttl)
            .await?;
        Ok(NegotiateReply { url, token, valid_until })
    }
}
