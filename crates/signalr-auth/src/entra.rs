//! Client tokens under Microsoft Entra ID: signed here with a temporary key, or by the service.

use std::sync::Arc;
use std::time::Duration;

use hubauth_refresh::{Fetched, Refreshing};
use hubauth_service::{AzureResource, invalid_input};
use token_signing::Key;
use tracing::Instrument;

use crate::protocol::{AUTH_API, SignalR};
use crate::{Access, Algorithm, Error, NegotiateReply, Request, UnixTime};

const RENEW_AFTER: Duration = Duration::from_secs(55 * 60);
/// The reply names no expiry; this is the documented one.
const KEY_LIFE: Duration = Duration::from_secs(90 * 60);

/// It is fetched on first need.
pub(crate) fn temporary_key(
    resource: &Arc<AzureResource>,
    algorithm: Algorithm,
) -> Refreshing<Key> {
    let clock = resource.clock().clone();
    let patience = hubauth_hub::call_deadline(resource);
    let resource = Arc::clone(resource);
    let fetch = move || {
        let span = tracing::info_span!("temporary_key", endpoint = resource.base_url());
        fetch_key(Arc::clone(&resource), algorithm).instrument(span)
    };
    Refreshing::new(clock, fetch)
        .with_timer()
        .with_patience(patience)
}

async fn fetch_key(
    resource: Arc<AzureResource>,
    algorithm: Algorithm,
) -> Result<Fetched<Key>, Error> {
    let fields = resource
        .fetch_fields(&Request::get(AUTH_API), ["KeyId", "AccessKey"])
        .await;
    let [id, key] = fields.map_err(|error| error.context("no temporary key to sign with"))?;
    let value = Key::new(key.expose_secret())
        .with_id(id.expose_secret())
        .with_algorithm(algorithm);
    let jitter = Duration::from_secs(fastrand::u64(..60));
    Ok(Fetched {
        value,
        renew_after: RENEW_AFTER - jitter,
        life: KEY_LIFE,
    })
}

impl SignalR {
    pub(crate) async fn negotiate_by_entra(
        &self,
        resource: &AzureResource,
        access: &Access<'_>,
    ) -> Result<NegotiateReply, Error> {
        // Boxed, so that the slow paths do not enlarge the future that every call builds.
        if self.generates_tokens {
            return Box::pin(self.generate_token(resource, access)).await;
        }
        let keys = &self.temporary_key;
        let sign = |key: &Key, key_ends: UnixTime, now| {
            let reply = self.sign_client(key, access, now)?;
            Ok(NegotiateReply {
                valid_until: reply.valid_until.min(key_ends),
                ..reply
            })
        };
        let now = resource.now();
        if let Some(reply) = keys.peek(now, |key, key_ends| sign(key, key_ends, now)) {
            return reply;
        }
        // A bad name is refused before anything is fetched for it.
        self.client_url(&access.hub)?;
        let lease = Box::pin(keys.get()).await?;
        sign(lease.value(), lease.valid_until(), resource.now())
    }

    async fn generate_token(
        &self,
        resource: &AzureResource,
        access: &Access<'_>,
    ) -> Result<NegotiateReply, Error> {
        let url = self.client_url(&access.hub)?;
        if !access.claims.is_empty() || access.closes_on_expiry || access.is_refreshable {
            return Err(invalid_input(
                ":generateToken cannot add claims, which closing on expiry and refreshing need too; \
                 leave them out, or use a temporary key",
            ));
        }
        access.check_user()?;
        let mut request = self.generate_token_request(&access.hub);
        if let Some(user) = &access.user {
            request = request.query("userId", user);
        }
        let (token, valid_until) =
            hubauth_hub::generate_token(resource, request, access.ttl).await?;
        Ok(NegotiateReply::new(url, token, valid_until))
    }
}
