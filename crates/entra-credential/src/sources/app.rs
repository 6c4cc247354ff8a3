//! An app registration, by the client credentials flow.

use std::fmt;
use std::path::Path;

use async_trait::async_trait;
use hubauth_core::internal::unreadable;
use hubauth_http::{Repeat, http};
use hubauth_text::{Contents, MIB, is_guid, shown_id, shown_path};

use super::Source;
use super::managed::Managed;
use crate::certificate::Certificate;
use crate::{AppProof, Error, Options, Secret, Token, misconfigured, reply};

/// AKS sets it for a pod that is to sign in through the cluster's proxy, by an identity binding.
const TOKEN_PROXY: &str = "AZURE_KUBERNETES_TOKEN_PROXY";

pub(super) struct App {
    pub(super) tenant_id: String,
    pub(super) client_id: String,
    pub(super) proof: AppProof,
    pub(super) options: Options,
}

/// Who signs in, and where.
pub(super) struct Client<'a> {
    pub(super) tenant_id: &'a str,
    pub(super) client_id: &'a str,
    pub(super) options: &'a Options,
}

/// What is sent to prove it.
pub(super) enum Proof {
    Secret(Secret),
    Assertion(Secret),
    /// A pod's token that is meant for the cluster's proxy.
    IdentityBinding(Secret),
}

#[async_trait]
impl Source for App {
    async fn fetch(&self, scope: &str) -> Result<Token, Error> {
        let Self {
            tenant_id,
            client_id,
            options,
            ..
        } = self;
        let client = Client {
            tenant_id,
            client_id,
            options,
        };
        let proof = self.proof(&client.token_url()?).await?;
        let is_binding = matches!(proof, Proof::IdentityBinding(_));
        match client.exchange(proof, scope).await {
            Err(error) if is_binding => Err(error.context(format_args!(
                "{TOKEN_PROXY} is set, but AKS identity bindings are not supported; pass a \
                 credential that has them to Options::credential. Without the proxy"
            ))),
            outcome => outcome,
        }
    }
}

impl Client<'_> {
    fn token_url(&self) -> Result<String, Error> {
        self.options.tenant_url(self.tenant_id, "oauth2/v2.0/token")
    }

    pub(super) async fn exchange(&self, proof: Proof, scope: &str) -> Result<Token, Error> {
        let Options { clock, http, .. } = self.options;
        let (Proof::Secret(text) | Proof::Assertion(text) | Proof::IdentityBinding(text)) = &proof;
        let text = text.expose_secret();
        let mut fields = vec![
            ("grant_type", "client_credentials"),
            ("client_id", self.client_id),
            ("scope", scope),
        ];
        match proof {
            Proof::Secret(_) => fields.push(("client_secret", text)),
            Proof::Assertion(_) | Proof::IdentityBinding(_) => fields.extend([
                (
                    "client_assertion_type",
                    "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
                ),
                ("client_assertion", text),
            ]),
        }
        let body = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(fields)
            .finish();
        let request = http::Request::post(self.token_url()?)
            .header("content-type", "application/x-www-form-urlencoded")
            .body(body.into_bytes())
            .map_err(|why| misconfigured(format!("the authority: {why}")))?;
        let asked_at = clock.now();
        let response = http.send(request, Repeat::Freely(&[]), clock).await?;
        let mut sent = reply::doubtful_ids(&[self.client_id, self.tenant_id]);
        sent.push(text);
        if matches!(proof, Proof::IdentityBinding(_)) && !response.status().is_success() {
            // The usual advice is to add a federated credential, which a binding is there to avoid.
            return Err(reply::refusal_with(&response, &sent, |_| None));
        }
        let outcome = reply::token(response, asked_at, &sent);
        if is_guid(text) && !is_guid(self.client_id) {
            return outcome
                .map_err(|error| error.context("the client id and the secret seem swapped"));
        }
        outcome
    }
}

impl App {
    async fn proof(&self, token_url: &str) -> Result<Proof, Error> {
        let options = &self.options;
        match &self.proof {
            AppProof::Secret(secret) => Ok(Proof::Secret(secret.clone())),
            AppProof::Certificate(path) => {
                let from_environment = options
                    .environment
                    .iter()
                    .find(|(name, _)| *name == "AZURE_CLIENT_CERTIFICATE_PASSWORD");
                let password = options
                    .certificate_password
                    .as_ref()
                    .or(from_environment.map(|(_, value)| value))
                    .cloned();
                let certificate = read(path, move |bytes| {
                    Certificate::parse(&bytes, password.as_ref())
                })
                .await?;
                let send_chain = options
                    .environment
                    .get("AZURE_CLIENT_SEND_CERTIFICATE_CHAIN");
                let send_chain =
                    send_chain.is_some_and(|flag| flag == "1" || flag.eq_ignore_ascii_case("true"));
                certificate
                    .assertion(&self.client_id, token_url, send_chain, options.clock.now())
                    .map(Proof::Assertion)
            }
            AppProof::TokenFile(path) => {
                let token = read(path, token_in_file).await?;
                if options.environment.get(TOKEN_PROXY).is_some() {
                    return Ok(Proof::IdentityBinding(token));
                }
                Ok(Proof::Assertion(token))
            }
            AppProof::ManagedIdentity(identity) => {
                let managed = Managed {
                    identity: identity.clone(),
                    probes: false,
                    options: options.clone(),
                };
                let (_, cloud) = options.resolve_authority()?;
                let scope = crate::cloud::hosts(cloud).exchange_scope;
                match managed.fetch(scope).await {
                    Ok(token) => Ok(Proof::Assertion(token.token)),
                    Err(error) => {
                        Err(error.context(format_args!("its federated credential, {managed}")))
                    }
                }
            }
            _ => Err(misconfigured(
                "this way for an app to sign in is not supported",
            )),
        }
    }
}

fn token_in_file(bytes: Contents) -> Result<Secret, Error> {
    let text = hubauth_text::decode(&bytes).map_err(|why| misconfigured(why.to_string()))?;
    match text.trim() {
        "" => Err(misconfigured("it is empty")),
        token => Ok(token.into()),
    }
}

/// Off the runtime's threads, as deriving a key from a password is slow by design.
async fn read<T: Send + 'static>(
    path: &str,
    parse: impl FnOnce(Contents) -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let path = Path::new(path).to_owned();
    let work = tokio::task::spawn_blocking(move || {
        let bytes = hubauth_text::read_file(&path, 4 * MIB).map_err(unreadable);
        bytes
            .and_then(parse)
            .map_err(|error| error.context(format_args!("cannot use {}", shown_path(&path))))
    });
    work.await
        .map_err(|_| misconfigured("reading the credential's file was interrupted"))?
}

impl fmt::Display for App {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "app {} in tenant {}",
            shown_id(&self.client_id),
            shown_id(&self.tenant_id)
        )
    }
}
