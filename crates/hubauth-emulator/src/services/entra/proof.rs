//! How an app proves who it is: a secret, a certificate or a federated token.

use std::time::Duration;

use hubauth_core::{Secret, UnixTime};
use token_signing::jwt::Unverified;
use token_signing::rsa::Algorithm;
use token_signing::{Problem, ProblemKind};

use super::refusals::aadsts;
use crate::http::{Call, Refusal};
use crate::world::directory::{Account, Directory, EXCHANGE_AUDIENCE};

const LEEWAY: Duration = Duration::from_secs(300);
const ASSERTION_TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

pub(super) fn check(
    directory: &Directory,
    app: &Account,
    call: &Call,
    token_endpoints: &[String],
    now: UnixTime,
) -> Result<(), Refusal> {
    if let Some(secret) = call.form("client_secret").map(Secret::from) {
        return by_secret(app, &secret);
    }
    let is_jwt_bearer = call.form("client_assertion_type").as_deref() == Some(ASSERTION_TYPE);
    let Some(assertion) = call.form("client_assertion").filter(|_| is_jwt_bearer) else {
        let text = "The request has no client_secret or client_assertion.";
        return Err(invalid_client(7000218, text));
    };
    let parsed = Unverified::parse(&assertion)
        .map_err(|_| invalid_client(50027, "The client assertion is not a JWT."))?;
    // An app issues its own assertion when it signs with a certificate.
    match parsed.payload().text("iss") {
        Some(issuer) if issuer.eq_ignore_ascii_case(&app.client_id) => {
            by_certificate(app, &assertion, &parsed, token_endpoints, now)
        }
        _ => federated(directory, app, &assertion, &parsed, now),
    }
}

fn by_secret(app: &Account, secret: &Secret) -> Result<(), Refusal> {
    if app.secret.as_ref() != Some(secret) {
        return Err(invalid_client(7000215, "The client secret is wrong."));
    }
    if app.secret_expired {
        return Err(invalid_client(7000222, "The client secret has expired."));
    }
    Ok(())
}

fn by_certificate(
    app: &Account,
    assertion: &str,
    parsed: &Unverified,
    token_endpoints: &[String],
    now: UnixTime,
) -> Result<(), Refusal> {
    let thumbprint = parsed.header("x5t#S256").or(parsed.header("x5t"));
    // Python's client pads it.
    let thumbprint = thumbprint
        .unwrap_or_default()
        .trim_end_matches('=')
        .to_owned();
    let certificate = app
        .certificates
        .iter()
        .find(|certificate| certificate.thumbprints.contains(&thumbprint));
    let certificate = certificate.ok_or_else(|| {
        invalid_client(
            700027,
            "The certificate is not registered for the application.",
        )
    })?;
    let algorithm = if parsed.header("alg") == Some("PS256") {
        Algorithm::Ps256
    } else {
        Algorithm::Rs256
    };
    let is_for_token_endpoint = |found: &[&str]| {
        for endpoint in token_endpoints {
            if found.contains(&endpoint.as_str()) {
                return Ok(());
            }
        }
        Err(Problem::wrong_audience("of the token endpoint", found))
    };
    let payload = certificate
        .key
        .verify(algorithm, assertion, now, LEEWAY, is_for_token_endpoint)
        .map_err(bad_assertion)?;
    if payload.text("sub") != parsed.payload().text("iss") {
        return Err(invalid_client(
            700021,
            "The assertion's subject is not the client id.",
        ));
    }
    Ok(())
}

fn federated(
    directory: &Directory,
    app: &Account,
    assertion: &str,
    parsed: &Unverified,
    now: UnixTime,
) -> Result<(), Refusal> {
    let no_match = || {
        let text = "No federated credential matches the assertion.";
        aadsts(400, "invalid_request", 70021, text)
    };
    if app.federated.is_empty() {
        return Err(no_match());
    }
    // The emulator plays the outside issuers too, with the same keys.
    let (_, key) = directory
        .published()
        .find(|(id, _)| parsed.header("kid") == Some(id))
        .ok_or_else(no_match)?;
    let is_for_exchange = |found: &[&str]| {
        if found.iter().any(|aud| aud.starts_with(EXCHANGE_AUDIENCE)) {
            return Ok(());
        }
        Err(Problem::wrong_audience(EXCHANGE_AUDIENCE, found))
    };
    let payload = key
        .verify(Algorithm::Rs256, assertion, now, LEEWAY, is_for_exchange)
        .map_err(bad_assertion)?;

    let subject = payload.text("sub").ok_or_else(no_match)?;
    let is_trusted = |name: &String| match directory.account(name) {
        // An app can trust only a managed identity of its own tenant.
        Ok(account) => {
            account.is_managed_identity() && account.object_id(&app.home.tenant_id) == Some(subject)
        }
        // Any other name is an outside issuer's subject.
        Err(_) => subject == name,
    };
    if !app.federated.iter().any(is_trusted) {
        let text = "No federated credential matches the assertion's subject.";
        return Err(invalid_client(700213, text));
    }
    Ok(())
}

fn bad_assertion(problem: Problem) -> Refusal {
    let number = match problem.kind() {
        ProblemKind::Expired | ProblemKind::NotYetValid => 700024,
        ProblemKind::WrongAudience => 700023,
        _ => 700027,
    };
    invalid_client(
        number,
        &format!("The client assertion is refused: {problem}."),
    )
}

fn invalid_client(number: u32, text: &str) -> Refusal {
    aadsts(401, "invalid_client", number, text)
}
