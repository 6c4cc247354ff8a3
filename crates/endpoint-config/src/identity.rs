//! An identity-based section as a connection string.

use connstr_parse::{AppProof, Auth, ConnectionString, Identity, ManagedIdentity};
use hubauth_core::{EndpointKind, Error, Service};

use crate::error::misconfigured;
use crate::names;
use crate::section::{Section, WORKLOAD};
use crate::setting::Setting;

/// The variables that say who signs in. Those that say where to, or what to run, are not among them.
pub(crate) const VARIABLES: [&str; 8] = [
    "AZURE_CLIENT_ID",
    "AZURE_TENANT_ID",
    "AZURE_CLIENT_SECRET",
    "AZURE_CLIENT_CERTIFICATE_PATH",
    "AZURE_CLIENT_CERTIFICATE_PASSWORD",
    "AZURE_CLIENT_SEND_CERTIFICATE_CHAIN",
    "AZURE_FEDERATED_TOKEN_FILE",
    "AZURE_TOKEN_CREDENTIALS",
];

/// Those of them that name someone. A path may well differ from one host to the next.
pub(crate) const IDS_AND_SECRET: [&str; 3] =
    ["AZURE_CLIENT_ID", "AZURE_TENANT_ID", "AZURE_CLIENT_SECRET"];

const MANAGED_IDS: [&str; 3] = [
    "managedIdentityClientId",
    "managedIdentityObjectId",
    "managedIdentityResourceId",
];

pub(crate) fn read(
    section: Section<'_>,
    address: &str,
    service: Service,
) -> Result<(ConnectionString, EndpointKind), Error> {
    if address.contains([';', '=']) {
        return Err(misconfigured(
            "it takes a bare host or a URL, such as demo.servicebus.windows.net; a connection string \
             goes under the section's own name",
        ));
    }
    let url = match (section.host(address)?, service) {
        (url, _) if url.contains("://") => url,
        (host, Service::ServiceBus) => format!("sb://{host}"),
        (host, _) if section.is_namespace() => host,
        (host, _) => format!("https://{host}"),
    };
    let identity = section.identity()?;
    let mut builder = ConnectionString::builder(url)
        .service(service)
        .auth(Auth::Entra(identity));
    if let Some(url) = section.get("clientEndpoint")? {
        builder = builder.client_endpoint(url);
    }
    if let Some(url) = section.get("serverEndpoint")? {
        builder = builder.server_endpoint(url);
    }
    let kind = section
        .get("type")?
        .map_or(Some(EndpointKind::Primary), names::kind_named);
    let kind = kind.ok_or_else(|| misconfigured("its type must be primary or secondary"))?;
    Ok((builder.build()?, kind))
}

fn needs(field: &str) -> Error {
    misconfigured(format!("its credential needs {field} too"))
}

impl<'a> Section<'a> {
    /// Its fields that have no part in `identity`, which it was read as.
    pub(crate) fn unused_by(self, identity: &Identity) -> impl Iterator<Item = &'a Setting> {
        let mut used = Vec::new();
        match identity {
            Identity::Managed(_) => {
                used.push("clientId");
                used.extend(MANAGED_IDS);
                // Where only its id asks for it, a tenant shows that an app may be meant.
                if matches!(self.get("credential"), Ok(Some(_))) {
                    used.push("tenantId");
                }
            }
            Identity::App { proof, .. } => {
                used.extend(["tenantId", "clientId"]);
                match proof {
                    AppProof::Secret(_) => used.push("clientSecret"),
                    AppProof::Certificate(_) => used.push("clientCertificatePath"),
                    AppProof::TokenFile(_) => used.push("tokenFilePath"),
                    AppProof::ManagedIdentity(_) => used.extend(MANAGED_IDS),
                    // Its fields are then named, which is safe.
                    _ => {}
                }
            }
            _ => {}
        }
        self.identity_fields_except(used)
    }

    fn identity(self) -> Result<Identity, Error> {
        let credential = self
            .get("credential")?
            .unwrap_or_default()
            .to_ascii_lowercase();
        let proof = match credential.as_str() {
            "managedidentity" => {
                let identity = self.user_assigned(true)?;
                return Ok(Identity::Managed(
                    identity.unwrap_or(ManagedIdentity::SystemAssigned),
                ));
            }
            "workloadidentity" => return self.workload(),
            "managedidentityasfederatedidentity" => {
                let identity = self.user_assigned(false)?;
                AppProof::ManagedIdentity(identity.ok_or_else(|| needs("managedIdentityClientId"))?)
            }
            "" if self.get("clientSecret")?.is_some() => {
                AppProof::Secret(self.required("clientSecret")?.into())
            }
            "" if self.get("clientCertificatePath")?.is_some() => {
                AppProof::Certificate(self.required("clientCertificatePath")?)
            }
            "" if self.get("clientCertificate")?.is_some() => {
                return Err(misconfigured(
                    "clientCertificate names a certificate store, which is not supported; use a \
                     connection string with ClientCertPath",
                ));
            }
            // An app that lacks its secret must not pass for a managed identity.
            "" if self.get("tenantId")?.is_some() && self.get("clientId")?.is_some() => {
                return Err(misconfigured(
                    "it has an app's tenantId and clientId, but no clientSecret or \
                     clientCertificatePath; add one, or for a managed identity remove tenantId",
                ));
            }
            // The default chain could sign in as someone other than the identity that is named.
            "" => {
                return Ok(self
                    .user_assigned(true)?
                    .map_or(Identity::Default, Identity::Managed));
            }
            _ => {
                return Err(misconfigured(
                    "its credential must be managedidentity, workloadidentity or \
                     managedidentityasfederatedidentity; in Azure Pipelines, keep only the address, \
                     and set AZURE_TOKEN_CREDENTIALS=AzurePipelinesCredential",
                ));
            }
        };
        let tenant_id = self.required("tenantId")?;
        let client_id = self.required("clientId")?;
        Ok(Identity::App {
            tenant_id,
            client_id,
            proof,
        })
    }

    /// Each field falls back on the variable that AKS sets for it.
    fn workload(self) -> Result<Identity, Error> {
        let field_or = |(field, variable)| {
            if let Some(text) = self.get(field)? {
                return Ok(text.to_owned());
            }
            match self.view.variable(variable) {
                Some(setting) => setting.text().map(str::to_owned),
                None => Err(needs(&format!("{field} or {variable}"))),
            }
        };
        let [path, tenant_id, client_id] = WORKLOAD.map(field_or);
        let path = path?;
        Ok(Identity::App {
            tenant_id: tenant_id?,
            client_id: client_id?,
            proof: AppProof::TokenFile(path),
        })
    }

    fn required(self, field: &str) -> Result<String, Error> {
        self.get(field)?
            .map(str::to_owned)
            .ok_or_else(|| needs(field))
    }

    /// The managed identity that it names. Without `with_client_id`, `clientId` is an app's.
    fn user_assigned(self, with_client_id: bool) -> Result<Option<ManagedIdentity>, Error> {
        let named = |field| Ok::<_, Error>(self.get(field)?.map(str::to_owned));
        let client_id = named("clientId")?.filter(|_| with_client_id);
        let all = [
            client_id.map(ManagedIdentity::ClientId),
            named("managedIdentityClientId")?.map(ManagedIdentity::ClientId),
            named("managedIdentityObjectId")?.map(ManagedIdentity::ObjectId),
            named("managedIdentityResourceId")?.map(ManagedIdentity::ResourceId),
        ];
        let mut given = all.into_iter().flatten();
        match (given.next(), given.next()) {
            (one, None) => Ok(one),
            _ => Err(misconfigured(
                "it names a managed identity by two ids; keep one",
            )),
        }
    }
}
