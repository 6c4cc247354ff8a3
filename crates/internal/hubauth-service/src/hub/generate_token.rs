//! Calls that only an Entra token can make: fetching a temporary key, and having a token signed.

use std::time::Duration;

use hubauth_core::{Error, Secret, UnixTime};
use hubauth_http::{Repeat, bad_reply};
use token_signing::jwt::Unverified;

use crate::online::text_fields;
use crate::{AzureResource, Request, expiry};

impl AzureResource {
    /// The longest that a call with an Entra token takes: four HTTP deadlines for the token and one
    /// for the call, with two seconds to take over a fetch that has stalled.
    pub fn call_deadline(&self) -> Duration {
        self.options.http.timeout() * 5 + Duration::from_secs(2)
    }

    /// Makes a harmless call with an Entra token, and reads these strings from its JSON reply.
    pub async fn fetch_fields<const N: usize>(
        &self,
        request: &Request,
        names: [&str; N],
    ) -> Result<[Secret; N], Error> {
        let url = request.url(self.base_url(), &[])?;
        let authorized = request.to_http(&url, self.entra_authorization(&url).await?)?;
        let response = self
            .send_and_judge(authorized, Repeat::Freely(&[]))
            .await
            .into_result()?;
        text_fields(&response, names)
    }

    /// Has the service sign a client token, and returns it with its expiry.
    pub async fn generate_token(
        &self,
        request: Request,
        ttl: Duration,
    ) -> Result<(Secret, UnixTime), Error> {
        let now = self.now();
        expiry(now, ttl)?;
        let minutes = (ttl.as_secs() / 60).max(1);
        let request = request.query("minutesToExpire", &minutes.to_string());
        let [token] = self.fetch_fields(&request, ["token"]).await?;
        // It goes into a URL as it is.
        if !token
            .expose_secret()
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        {
            let message = "the reply's token has a character that no JWT has";
            return Err(bad_reply(message));
        }
        let parsed = Unverified::parse(token.expose_secret()).ok();
        let stated = parsed.and_then(|parsed| parsed.payload().expires_at());
        let asked = now.saturating_add(Duration::from_secs(minutes * 60));
        Ok((token, stated.unwrap_or(asked)))
    }
}
