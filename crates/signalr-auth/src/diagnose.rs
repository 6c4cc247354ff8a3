use connstr_parse::Service;
use hubauth_service::{Examination, Target, entra_resource};
use token_signing::internal::note_service_key;
use token_signing::jwt::{Payload, Unverified, Verifier};

use crate::{
    Diagnosis, Inquiry, MAX_TOKEN_LENGTH, Problem, ProblemKind, TokenKind, UnixTime, audience,
};

/// Lists everything that would make Azure SignalR Service refuse a token.
pub fn diagnose(inquiry: &Inquiry) -> Diagnosis {
    let examination = Examination::new(inquiry, Service::SignalR);
    let token = examination.token.expose_secret();
    let check_audiences = |found: &[&str]| match examination.url {
        Some(url) => audience::check(found, url, examination.connection),
        None => examination.check_host(found),
    };
    let mut diagnosis = examination.run(&[entra_resource(Service::SignalR)], check_audiences);
    if diagnosis.kind() == TokenKind::Jwt {
        diagnosis.note(check_length(token));
        if names_temporary_key(token, &diagnosis) {
            note_service_key(
                &mut diagnosis,
                "its kid may name a temporary key, which only the service can check; a forged \
                 token could say the same",
            );
        }
    }
    diagnosis
}

/// A temporary key signs only client tokens, and has its id in `kid`. For an access key, signers
/// leave `kid` out or give the key's .NET hash code.
fn names_temporary_key(token: &str, diagnosis: &Diagnosis) -> bool {
    let Ok(token) = Unverified::parse(token) else {
        return false;
    };
    let is_key_id = |kid: &str| !kid.is_empty() && kid.parse::<i32>().is_err();
    let is_for_client =
        |audience: &str| Target::parse(audience).is_some_and(|url| url.path() == "/client/");
    token.header("kid").is_some_and(is_key_id)
        && diagnosis.audiences().into_iter().all(is_for_client)
}

/// Accepts or refuses a key-signed token on a request for `url`, as the service is understood to.
#[doc(hidden)]
pub fn verify(keys: &Verifier, token: &str, url: &str, now: UnixTime) -> Result<Payload, Problem> {
    check_length(token)?;
    keys.verify_with(token, now, |found| audience::check(found, url, None))
}

fn check_length(token: &str) -> Result<(), Problem> {
    if token.len() <= MAX_TOKEN_LENGTH {
        return Ok(());
    }
    let message = format!(
        "the token has {} characters, and SignalR's limit is {MAX_TOKEN_LENGTH}; put fewer claims in it",
        token.len(),
    );
    Err(Problem::new(ProblemKind::TooLong, message))
}
