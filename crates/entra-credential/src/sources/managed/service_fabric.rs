//! Service Fabric, whose endpoint has a self-signed certificate that is known by its thumbprint.

use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};

use super::{ID_PARAMETERS, Managed};
use crate::sources::request::{get, with_query};
use crate::{Error, Token, misconfigured};

impl Managed {
    pub(super) async fn service_fabric(
        &self,
        endpoint: &str,
        secret: &str,
        thumbprint: &str,
        resource: &str,
    ) -> Result<Token, Error> {
        self.refuse_a_choice()?;
        let expected = parse_thumbprint(thumbprint)?;
        let query = self.query("2019-07-01-preview", resource, ID_PARAMETERS);
        let request = get(&with_query(endpoint, &query), &[("secret", secret)])?;
        if request.uri().scheme_str() != Some("https") {
            return Err(misconfigured("IDENTITY_ENDPOINT must use https"));
        }
        // The caller's client cannot be made to check the thumbprint, so only its deadline is used.
        let pinned =
            hubauth_http::pinned_client("IDENTITY_SERVER_THUMBPRINT", move |certificate| {
                digest(&SHA1_FOR_LEGACY_USE_ONLY, certificate).as_ref() == expected
            })?;
        let pinned = pinned.with_timeout(self.options.http.timeout());
        self.ask(&pinned, request, Some(secret)).await
    }
}

fn parse_thumbprint(text: &str) -> Result<[u8; 20], Error> {
    let digits = text.replace(|c: char| c.is_whitespace() || c == ':', "");
    let mut bytes = [0; 20];
    hex::decode_to_slice(digits, &mut bytes)
        .map_err(|_| misconfigured("IDENTITY_SERVER_THUMBPRINT must be 40 hexadecimal digits"))?;
    Ok(bytes)
}
