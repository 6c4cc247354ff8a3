//! Azure Functions' identity-based connections: a URL, and settings that pick the credential.

use connstr_parse::{AppProof, Auth, Builder, ConnectionString, Identity, ManagedIdentity};

use crate::endpoints::kind_named;
use crate::{EndpointKind, Error, Service, Setting, Settings, misconfigured};

pub(crate) const URL_KEYS: [&str; 2] = ["serviceUri", "fullyQualifiedNamespace"];

pub(crate) const FIELDS: [&str; 13] = [
    "type",
    "clientEndpoint",
    "serverEndpoint",
    "credential",
    "tenantId",
    "clientId",
    "clientSecret",
    "clientCertificate",
    "tokenFilePath",
    "managedIdentityClientId",
    "managedIdentityObjectId",
    "managedIdentityResourceId",
    "additionallyAllowedTenants",
];

pub(crate) fn is_field(name: &str) -> bool {
    FIELDS.iter().any(|field| field.eq_ignore_ascii_case(name))
}

struct Section<'a>(&'a Settings, &'a str);

pub(crate) fn read(
    settings: &Settings,
    section: &str,
    url: &str,
    service: Service,
) -> Result<(ConnectionString, EndpointKind), Error> {
    let section = Section(settings, section);
    let url = if service == Service::ServiceBus && !url.contains("://") {
        format!("sb://{url}")
    } else {
        url.to_owned()
    };
    let builder =
        ConnectionString::builder(url).service(service).auth(Auth::Entra(section.identity()?));
    let builder =
        section.get("clientEndpoint")?.into_iter().fold(builder, Builder::client_endpoint);
    let builder =
        section.get("serverEndpoint")?.into_iter().fold(builder, Builder::server_endpoint);
    let kind = section.get("type")?.map_or(Some(EndpointKind::Primary), kind_named);
    Ok((
        builder.build()?,
        kind.ok_or_else(|| misconfigured("its type must be primary or secondary"))?,
    ))
}

impl<'a> Section<'a> {
    fn get(&self, field: &str) -> Result<Option<&'a str>, Error> {
        self.0.get(&format!("{}:{field}", self.1)).map(Setting::text).transpose()
    }

    fn required(&self, field: &str) -> Result<String, Error> {
        self.get(field)?
            .map(str::to_owned)
            .ok_or_else(|| misconfigured(format!("its credential needs {field} too")))
    }

    fn identity(&self) -> Result<Identity, Error> {
        let proof = match self.get("credential")?.unwrap_or_default().to_ascii_lowercase().as_str()
        {
            "managedidentity" => {
                return Ok(Identity::Managed(
                    self.user_assigned(true)?.unwrap_or(ManagedIdentity::SystemAssigned),
                ));
            }
            "workloadidentity" => AppProof::TokenFile(self.required("tokenFilePath")?),
            "managedidentityasfederatedidentity" => {
                let identity = self.user_assigned(false)?;
                AppProof::ManagedIdentity(identity.ok_or_else(|| {
                    misconfigured("its credential needs managedIdentityClientId too")
                })?)
            }
            "" if self.get("clientSecret")?.is_some() => {
                AppProof::Secret(self.required("clientSecret")?.into())
            }
            "" if self.get("clientCertificate")?.is_some() => {
                return Err(misconfigured(
                    "clientCertificate names a certificate store, which is not supported; use a connection string with ClientCertPath",
                ));
            }
            // The default chain could sign in as someone other than the identity that is named.
            "" => {
                return Ok(self.user_assigned(true)?.map_or(Identity::Default, Identity::Managed));
            }
            _ => {
                return Err(misconfigured(
                    "its credential must be managedidentity, workloadidentity or managedidentityasfederatedidentity",
                ));
            }
        };
        Ok(Identity::App {
            tenant_id: self.required("tenantId")?,
            client_id: self.required("clientId")?,
            proof,
        })
    }

    fn user_assigned(&self, with_client_id: bool) -> Result<Option<ManagedIdentity>, Error> {
        let named = |field, identity: fn(String) -> ManagedIdentity| {
            Ok::<_, Error>(self.get(field)?.map(|id| identity(id.to_owned())))
        };
        let all = [
            named("clientId", ManagedIdentity::ClientId)?.filter(|_| with_client_id),
            named("managedIdentityClientId", ManagedIdentity::ClientId)?,
            named("managedIdentityObjectId", ManagedIdentity::ObjectId)?,
            named("managedIdentityResourceId", ManagedIdentity::ResourceId)?,
        ];
        let mut given = all.into_iter().flatten();
        match (given.next(), given.next()) {
            (one, None) => Ok(one),
            _ => Err(misconfigured("it names a managed identity by two ids; keep one")),
        }
    }
}
