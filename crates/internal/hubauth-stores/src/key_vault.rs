//! Key Vault, with Microsoft's client sending through hubauth's.

use std::sync::Arc;

use azure_core::error::ErrorKind::{Credential, HttpResponse};
use azure_security_keyvault_secrets::models::SecretClientGetSecretOptions;
use azure_security_keyvault_secrets::{SecretClient, SecretClientOptions};
use connstr_parse::Endpoint;
use entra_credential::TokenCredential;
use entra_credential::internal::sending_through;
use futures_util::TryStreamExt;
use hubauth_core::ErrorKind::{Configuration, Firewall, Forbidden, Rejected, Unauthorized};
use hubauth_core::internal::Annotate;
use hubauth_core::{Clock, Error, ErrorKind, Secret};
use hubauth_hosts::{PlainHttp, may_send_credential};
use hubauth_http::{
    HttpClient, Pages, Repeat, Request, Response, bad_reply, failure_kind, json_object, retry_after,
};

use crate::error::{misconfigured, no_token};

const MAX_SECRETS: usize = 10_000;
/// A page has up to 25 secrets, and may have none.
const MAX_PAGES: usize = 500;

/// One key vault.
pub struct Vault {
    url: Endpoint,
    client: SecretClient,
}

impl Vault {
    /// The vault at `url`.
    ///
    /// # Errors
    ///
    /// If `url` is not `https`, even on loopback.
    pub fn new(
        url: Endpoint,
        credential: Arc<dyn TokenCredential>,
        http: HttpClient,
    ) -> Result<Self, Error> {
        if !may_send_credential(url.scheme(), url.host(), PlainHttp::Never) {
            return Err(misconfigured(format!("the vault at {url} must use https")));
        }
        let vault = url.clone();
        let options = SecretClientOptions {
            client_options: sending_through(move |request| {
                send(vault.clone(), http.clone(), request)
            }),
            // The check keeps a token from going to a host outside its audience, which an emulator is.
            verify_challenge_resource: Some(!url.is_loopback()),
            ..SecretClientOptions::default()
        };
        let client =
            SecretClient::new(url.as_str(), credential, Some(options)).map_err(described)?;
        Ok(Self { url, client })
    }

    /// The names of the secrets that are not disabled.
    ///
    /// # Errors
    ///
    /// If the vault refuses, its list is past a limit, or a link in it leads elsewhere.
    pub async fn enabled_names(&self) -> Result<Vec<String>, Error> {
        let mut links = Pages::new(self.url.as_str(), MAX_PAGES)?;
        let list = self.client.list_secret_properties(None);
        let mut pages = list.map_err(described)?.into_pages();
        let mut names = Vec::new();
        let mut count = 0;
        while let Some(page) = pages.try_next().await.map_err(described)? {
            let page = page.into_model().map_err(described)?;
            count += page.value.len();
            if count > MAX_SECRETS {
                return Err(misconfigured(format!(
                    "it has more than the limit of {MAX_SECRETS} secrets"
                )));
            }
            for secret in page.value {
                let enabled = secret.attributes.and_then(|attributes| attributes.enabled);
                if enabled != Some(false) {
                    let name = secret.id.as_deref().and_then(|id| id.rsplit('/').next());
                    names.push(name.unwrap_or_default().to_owned());
                }
            }
            // Microsoft's client would follow any link, for as long as links come.
            if let Some(link) = page.next_link.filter(|link| !link.is_empty()) {
                links.follow(&link).map_err(misconfigured)?;
            }
        }
        Ok(names)
    }

    /// The value of a secret, in its latest version unless one is given.
    ///
    /// # Errors
    ///
    /// If the vault refuses, or has no such secret. The error says what to do.
    pub async fn secret(&self, name: &str, version: Option<String>) -> Result<Secret, Error> {
        let options = SecretClientGetSecretOptions {
            secret_version: version,
            ..SecretClientGetSecretOptions::default()
        };
        let response = self.client.get_secret(name, Some(options)).await;
        let secret = response.and_then(|response| response.into_model());
        // A secret's value may have been written in place of its name.
        let name = hubauth_text::shown(name);
        let secret =
            secret.map_err(|error| described(error).context(format_args!("the secret {name}")))?;
        let value = secret.value.map(Secret::from);
        value.ok_or_else(|| bad_reply(format!("the secret {name} has no value")))
    }
}

async fn send(vault: Endpoint, http: HttpClient, request: Request) -> Result<Response, Error> {
    // Whatever Microsoft's client made of a link, the token stays below the vault's URL.
    if !request.uri().to_string().starts_with(&format!("{vault}/")) {
        return Err(misconfigured(format!(
            "the vault at {vault} pointed to another host"
        )));
    }
    let response = http
        .send(request, Repeat::Freely(&[]), &Clock::system())
        .await?;
    let status = response.status().as_u16();
    // Microsoft's client has no use for such a reply, and would lose how long to wait.
    if let kind @ ErrorKind::ServiceFailure = failure_kind(status, ErrorKind::Rejected) {
        let error = Error::new(kind, format!("Key Vault answered {status}")).with_status(status);
        return Err(error.with_retry_after(retry_after(&response)));
    }
    Ok(response)
}

/// What an error of Microsoft's client means. Its own message may quote a reply, and so a secret.
fn described(error: azure_core::Error) -> Error {
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| {
        match cause.downcast_ref::<azure_core::Error>() {
            Some(azure) => azure.get_ref().map(|inner| inner as _),
            None => cause.source(),
        }
    });
    // One of hubauth's own, from the credential or the HTTP client, is already fit to show.
    if let Some(ours) = causes
        .clone()
        .find_map(|cause| cause.downcast_ref::<Error>())
    {
        return ours.clone();
    }
    for cause in causes.filter_map(|cause| cause.downcast_ref::<azure_core::Error>()) {
        if let Some(status) = cause.http_status() {
            return refusal(status.into(), &error_code(cause).unwrap_or_default());
        }
    }
    match error.kind() {
        Credential => no_token(),
        _ => bad_reply("the reply or its challenge is not that of a key vault at this host"),
    }
}

fn refusal(status: u16, code: &str) -> Error {
    let is_absent = status == 404 && code == "SecretNotFound";
    let (kind, advice) = match (status, code) {
        (401, _) => (Unauthorized, "; the token must be from the vault's tenant"),
        (403, "SecretDisabled") => (
            Configuration,
            "; the secret or this version of it is disabled",
        ),
        (403, "ForbiddenByFirewall") => (
            Firewall,
            "; the vault's network rules do not admit this address",
        ),
        (403, "ForbiddenByConnection") => (
            Firewall,
            "; the vault's public access is off, so call it through its private endpoint",
        ),
        (403, "AccessDenied" | "ForbiddenByPolicy") => (
            Forbidden,
            "; give the identity Get and List on secrets in the vault's access policy",
        ),
        (403, "ForbiddenByRbac") => (
            Forbidden,
            "; give the identity the role Key Vault Secrets User",
        ),
        (403, _) => (
            Forbidden,
            "; give the identity the role Key Vault Secrets User, and check the vault's network rules",
        ),
        (404, _) if is_absent => (Configuration, "; there is no such secret or version"),
        (404, _) => (
            Configuration,
            "; check the vault's URL, and the secret's name",
        ),
        _ => (Rejected, ""),
    };
    let error =
        Error::new(kind, format!("Key Vault answered {status}{advice}")).with_status(status);
    if is_absent { error.absent() } else { error }
}

/// The innermost code. Key Vault calls every 403 `Forbidden`, and gives the cause in `innererror`.
fn error_code(error: &azure_core::Error) -> Option<String> {
    let HttpResponse { raw_response, .. } = error.kind() else {
        return None;
    };
    let reply = Response::new(raw_response.as_ref()?.body().to_vec());
    let body = json_object(&reply).ok()?;
    let error = body.get("error")?;
    let code = error.pointer("/innererror/code").or(error.get("code"))?;
    Some(code.as_str()?.to_owned())
}
