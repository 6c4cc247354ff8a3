//! Having the service sign a client's token, which only an Entra token can ask for.

use std::time::Duration;

use hubauth_core::{Error, Secret, UnixTime};
use hubauth_http::bad_reply;
use hubauth_service::{AzureResource, Request, expiry};
use token_signing::jwt::Unverified;

/// The longest that a call with an Entra token takes: four HTTP deadlines for the token and one for
/// the call, with two seconds to take over a fetch that has stalled.
pub fn call_deadline(resource: &AzureResource) -> Duration {
    resource.timeout() * 5 + Duration::from_secs(2)
}

/// Has the service sign a client token, and returns it with its expiry.
pub async fn generate_token(
    resource: &AzureResource,
    request: Request,
    ttl: Duration,
) -> Result<(Secret, UnixTime), Error> {
    let now = resource.now();
    expiry(now, ttl)?;
    let minutes = (ttl.as_secs() / 60).max(1);
    let request = request.query("minutesToExpire", &minutes.to_string());
    let [token] = resource.fetch_fields(&request, ["token"]).await?;

    // It goes into a URL as it is.
    let fits_a_jwt = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    if !token.expose_secret().chars().all(fits_a_jwt) {
        return Err(bad_reply(
            "the reply's token has a character that no JWT has",
        ));
    }
    let parsed = Unverified::parse(token.expose_secret()).ok();
    let stated = parsed.and_then(|parsed| parsed.payload().expires_at());
    let asked = now.saturating_add(Duration::from_secs(minutes * 60));
    Ok((token, stated.unwrap_or(asked)))
}
