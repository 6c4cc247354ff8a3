use connstr_parse::Service;
use hubauth_service::entra_resource;
use token_signing::jwt::{Payload, Verifier};

use crate::{Diagnosis, Inquiry, Problem, UnixTime, audience};

/// Lists everything that would make Azure Web PubSub refuse a token.
pub fn diagnose(inquiry: &Inquiry) -> Diagnosis {
    let resources = [entra_resource(Service::WebPubSub)];
    inquiry.examine(Service::WebPubSub, &resources, |found| match inquiry.parts() {
        (Some(url), connection) => audience::check(found, url, connection),
        (None, _) => inquiry.check_host(found),
    })
}

/// Accepts or refuses a key-signed token on a request for `url`, as the service is understood to.
#[doc(hidden)]
pub fn verify(keys: &Verifier, token: &str, url: &str, now: UnixTime) -> Result<Payload, Problem> {
    keys.verify_with(token, now, |found| audience::check(found, url, None))
}
