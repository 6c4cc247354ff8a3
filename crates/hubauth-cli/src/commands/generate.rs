use std::path::PathBuf;

use clap::{Args, ValueEnum};
use connstr_parse::{AppProof, Auth, ConnectionString, Identity, ManagedIdentity};
use hubauth_core::{Error, ErrorKind, Secret};
use serde_json::json;

use crate::arguments::ServiceFlag;
use crate::input::read_secret;
use crate::report::{self, Report};

#[derive(Args)]
pub(crate) struct Generate {
    /// The resource's URL
    #[arg(long, value_name = "URL")]
    endpoint: String,
    /// How the string authenticates
    #[arg(long, value_name = "TYPE", ignore_case = true)]
    auth: AuthType,
    /// The app, or the user-assigned managed identity
    #[arg(long, value_name = "ID")]
    client_id: Option<String>,
    /// The tenant that issues the app's tokens
    #[arg(long, value_name = "ID")]
    tenant_id: Option<String>,
    /// The app's certificate with its private key
    #[arg(long, value_name = "PATH")]
    cert_path: Option<String>,
    /// The Service Bus rule that the key belongs to
    #[arg(long, value_name = "NAME")]
    key_name: Option<String>,
    /// The gateway that clients connect through
    #[arg(long, value_name = "URL")]
    client_endpoint: Option<String>,
    /// The gateway for the backend's own calls
    #[arg(long, value_name = "URL")]
    server_endpoint: Option<String>,
    /// The one Service Bus entity that the string is for
    #[arg(long, value_name = "PATH")]
    entity_path: Option<String>,
    /// Read the key, signature or client secret from FILE; - is standard input
    #[arg(long, value_name = "FILE")]
    secret_file: Option<PathBuf>,
    #[command(flatten)]
    service: ServiceFlag,
}

#[derive(Clone, Copy, ValueEnum)]
enum AuthType {
    AccessKey,
    SharedAccessKey,
    SharedAccessSignature,
    #[value(alias = "azure")]
    Default,
    #[value(alias = "azure.msi")]
    ManagedIdentity,
    ClientSecret,
    ClientCertificate,
    None,
}

impl Generate {
    pub(crate) fn run(mut self) -> Result<Report, Error> {
        let auth = self.take_auth()?;
        let unused = [
            ("--client-id", self.client_id.is_some()),
            ("--tenant-id", self.tenant_id.is_some()),
            ("--cert-path", self.cert_path.is_some()),
            ("--key-name", self.key_name.is_some()),
            ("--secret-file", self.secret_file.is_some()),
        ];
        if let Some((flag, _)) = unused.iter().find(|(_, given)| *given) {
            let message = format!(
                "{flag} has no meaning with --auth {}; leave it out",
                auth.kind()
            );
            return Err(Error::new(ErrorKind::InvalidInput, message));
        }
        let mut builder = ConnectionString::builder(self.endpoint).auth(auth);
        if let Some(service) = self.service.get() {
            builder = builder.service(service);
        }
        if let Some(url) = self.client_endpoint {
            builder = builder.client_endpoint(url);
        }
        if let Some(url) = self.server_endpoint {
            builder = builder.server_endpoint(url);
        }
        if let Some(path) = self.entity_path {
            builder = builder.entity_path(path);
        }
        let connection = builder.build()?;
        connection.warnings().iter().for_each(report::warn);
        let text = connection.to_secret();
        Ok(
            Report::new(json!({ "connection_string": text.expose_secret() }))
                .verbatim(text.expose_secret()),
        )
    }

    fn take_auth(&mut self) -> Result<Auth, Error> {
        let proof = match self.auth {
            AuthType::AccessKey => return Ok(Auth::AccessKey(self.take_secret()?)),
            AuthType::SharedAccessKey => {
                let name = required(&mut self.key_name, "--key-name")?;
                return Ok(Auth::SharedAccessKey {
                    name,
                    key: self.take_secret()?,
                });
            }
            AuthType::SharedAccessSignature => {
                return Ok(Auth::SharedAccessSignature(self.take_secret()?));
            }
            AuthType::Default => return Ok(Auth::Entra(Identity::Default)),
            AuthType::ManagedIdentity => {
                let identity = self
                    .client_id
                    .take()
                    .map_or(ManagedIdentity::SystemAssigned, ManagedIdentity::ClientId);
                return Ok(Auth::Entra(Identity::Managed(identity)));
            }
            AuthType::None => return Ok(Auth::None),
            AuthType::ClientSecret => AppProof::Secret(self.take_secret()?),
            AuthType::ClientCertificate => {
                AppProof::Certificate(required(&mut self.cert_path, "--cert-path")?)
            }
        };
        let client_id = required(&mut self.client_id, "--client-id")?;
        let tenant_id = required(&mut self.tenant_id, "--tenant-id")?;
        Ok(Auth::Entra(Identity::App {
            tenant_id,
            client_id,
            proof,
        }))
    }

    fn take_secret(&mut self) -> Result<Secret, Error> {
        let path = required(&mut self.secret_file, "--secret-file")?;
        Ok(read_secret(&path)?.expose_secret().trim().into())
    }
}

fn required<T>(value: &mut Option<T>, flag: &str) -> Result<T, Error> {
    value.take().ok_or_else(|| {
        Error::new(
            ErrorKind::InvalidInput,
            format!("this --auth type needs {flag}"),
        )
    })
}
