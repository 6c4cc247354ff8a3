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
        return match (Some(secret) == app.secret, app.secret_expired) {
            (true, false) => Ok(()),
            (true, true) => Err(invalid_client(7000222, "The client secret has expired.")),
            (false, _) => Err(invalid_client(7000215, "The client secret is wrong.")),
        };
    }
    let assertion = call
        .form("client_assertion")
        .filter(|_| call.form("client_assertion_type").as_deref() == Some(ASSERTION_TYPE));
    let assertion = assertion.ok_or_else(|| {
        invalid_client(
            7000218,
            "The request has no client_secret or client_assertion.",
        )
    })?;
    let parsed = Unverified::parse(&assertion)
        .map_err(|_| invalid_client(50027, "The client assertion is not a JWT."))?;
    match parsed.payload().text("iss") {
        Some(issuer) if issuer.eq_ignore_ascii_case(&app.client_id) => {
            by_certificate(app, &assertion, &parsed, token_endpoints, now)
        }
        _ => federated(directory, app, &assertion, &parsed, now),
    }
}

fn by_certificate(
    app: &Account,
    assertion: &str,
    parsed: &Unverified,
    token_endpoints: &[String],
    now: UnixTime,
) -> Result<(), Refusal> {
    // Python's client pads its thumbprint.
    let named = parsed
        .header("x5t#S256")
        .or(parsed.header("x5t"))
        .unwrap_or_default()
        .trim_end_matches('=');
    let certificate = app
        .certificates
        .iter()
        .find(|certificate| certificate.thumbprints.iter().any(|own| own == named));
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
    let payload = certificate
        .key
        .verify(algorithm, assertion, now, LEEWAY, |found| {
            let fits = token_endpoints
                .iter()
                .any(|endpoint| found.contains(&endpoint.as_str()));
            fits.then_some(())
                .ok_or_else(|| Problem::wrong_audience("of the token endpoint", found))
        });
    if payload.map_err(bad_assertion)?.text("sub") != parsed.payload().text("iss") {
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
    let key = directory
        .published()
        .find(|(id, _)| parsed.header("kid") == Some(id))
        .filter(|_| !app.federated.is_empty());
    let (_, key) = key.ok_or_else(|| {
        aadsts(
            400,
            "invalid_request",
            70021,
            "No federated credential matches the assertion.",
        )
    })?;
    let payload = key.verify(Algorithm::Rs256, assertion, now, LEEWAY, |found| {
        let fits = found
            .iter()
            .any(|audience| audience.starts_with(EXCHANGE_AUDIENCE));
        fits.then_some(())
            .ok_or_else(|| Problem::wrong_audience(EXCHANGE_AUDIENCE, found))
    });
    let payload = payload.map_err(bad_assertion)?;
    let is_trusted = |name: &String| match directory.account(name) {
        // An app can trust only a managed identity of its own tenant.
        Ok(identity) => {
            identity.secret.is_none() && payload.text("sub") == identity.object_id(app.home().0)
        }
        Err(_) => payload.text("sub") == Some(name),
    };
    match app.federated.iter().any(is_trusted) {
        true => Ok(()),
        false => Err(invalid_client(
            700213,
            "No federated credential matches the assertion's subject.",
        )),
    }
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
