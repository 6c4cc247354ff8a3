use connstr_parse::Service;
use hubauth_service::{Examination, Target, entra_resource};
use token_signing::internal::note_service_key;
use token_signing::jwt::{Payload, Unverified, Verifier};

use crate::{ClientProtocol, Diagnosis, Inquiry, Problem, UnixTime, audience};

/// Lists everything that would make Azure Web PubSub refuse a token.
pub fn diagnose(inquiry: &Inquiry) -> Diagnosis {
    let examination = Examination::new(inquiry, Service::WebPubSub);
    let token = examination.token.expose_secret();
    let check_audiences = |found: &[&str]| match examination.url {
        Some(url) => audience::check(found, url, examination.connection),
        None => examination.check_host(found),
    };
    let mut diagnosis = examination.run(&[entra_resource(Service::WebPubSub)], check_audiences);
    if looks_minted(token, &diagnosis) {
        note_service_key(
            &mut diagnosis,
            "its iss and kid say that it was signed by the service, with a key that only the \
             service has; a forged token could say the same",
        );
    }
    diagnosis
}

/// Whether it has the marks of a token from `:generateToken`, which is always a client's.
fn looks_minted(token: &str, diagnosis: &Diagnosis) -> bool {
    let Ok(token) = Unverified::parse(token) else {
        return false;
    };
    let is_for_client = |audience: &str| {
        let path = Target::parse(audience).map_or("", |url| url.path());
        ClientProtocol::ALL
            .iter()
            .any(|protocol| path.starts_with(protocol.path()))
    };
    token.header("kid").is_some_and(|kid| kid.starts_with("s-"))
        && token.payload().text("iss") == Some(entra_resource(Service::WebPubSub))
        && diagnosis.audiences().into_iter().all(is_for_client)
}

/// Accepts or refuses a key-signed token on a request for `url`, as the service is understood to.
#[doc(hidden)]
pub fn verify(keys: &Verifier, token: &str, url: &str, now: UnixTime) -> Result<Payload, Problem> {
    keys.verify_with(token, now, |found| audience::check(found, url, None))
}
