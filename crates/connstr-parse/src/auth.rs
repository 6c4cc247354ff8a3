use std::fmt;

use hubauth_secret::Secret;
use hubauth_text::{shown, shown_id};

/// How a connection string authenticates. Each variant holds all that it needs.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Auth {
    /// `AccessKey`, for SignalR and Web PubSub. It is used as UTF-8 text, never decoded.
    AccessKey(Secret),
    /// A Service Bus authorization rule: a named key with some of the rights Send, Listen and Manage.
    SharedAccessKey {
        /// `SharedAccessKeyName`.
        name: String,
        /// `SharedAccessKey`.
        key: Secret,
    },
    /// A ready-made Service Bus token, starting with `SharedAccessSignature `.
    SharedAccessSignature(Secret),
    /// Microsoft Entra ID.
    Entra(Identity),
    /// A Service Bus endpoint alone, for use with a credential that the caller brings.
    None,
}

/// The Microsoft Entra ID identity that `AuthType` selects.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Identity {
    /// `azure`: the default chain, which looks in the environment, on the host, and in `az`.
    Default,
    /// `azure.msi`: a managed identity, whose credentials Azure keeps for the host.
    Managed(ManagedIdentity),
    /// `azure.app`: an app registration.
    App {
        /// The tenant that issues the token. Across tenants, that is the resource's.
        tenant_id: String,
        /// The application (client) id.
        client_id: String,
        /// How the app proves who it is.
        proof: AppProof,
    },
}

/// Which of the host's managed identities to use.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ManagedIdentity {
    /// The host's own.
    SystemAssigned,
    /// A user-assigned identity, by client id.
    ClientId(String),
    /// A user-assigned identity, by object id.
    ObjectId(String),
    /// A user-assigned identity, by Azure resource id.
    ResourceId(String),
}

/// How an app registration proves who it is.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum AppProof {
    /// `ClientSecret`.
    Secret(Secret),
    /// `ClientCertPath`: the path of a certificate with its private key.
    Certificate(String),
    /// `FederatedTokenFile`: the path of a token from a trusted issuer, as on Kubernetes.
    TokenFile(String),
    /// A user-assigned managed identity that the app trusts as its federated credential.
    ManagedIdentity(ManagedIdentity),
}

impl Auth {
    /// A stable name for the kind of authentication, such as `access-key` or `managed-identity`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::AccessKey(_) => "access-key",
            Self::SharedAccessKey { .. } => "shared-access-key",
            Self::SharedAccessSignature(_) => "shared-access-signature",
            Self::Entra(Identity::Default) => "default",
            Self::Entra(Identity::Managed(_)) => "managed-identity",
            Self::Entra(Identity::App { proof, .. }) => match proof {
                AppProof::Secret(_) => "client-secret",
                AppProof::Certificate(_) => "client-certificate",
                AppProof::TokenFile(_) => "workload-identity",
                AppProof::ManagedIdentity(_) => "federated-managed-identity",
            },
            Self::None => "none",
        }
    }

    /// The access key or shared access key, if that is how this authenticates.
    pub fn key(&self) -> Option<&Secret> {
        match self {
            Self::AccessKey(key) | Self::SharedAccessKey { key, .. } => Some(key),
            _ => None,
        }
    }

    /// The name of the Service Bus rule whose key this is.
    pub fn key_name(&self) -> Option<&str> {
        match self {
            Self::SharedAccessKey { name, .. } => Some(name),
            _ => None,
        }
    }

    /// The Entra identity, if that is how this authenticates.
    pub fn identity(&self) -> Option<&Identity> {
        match self {
            Self::Entra(identity) => Some(identity),
            _ => None,
        }
    }
}

impl Identity {
    /// The client id of the app or the user-assigned identity, where it is named by one.
    pub fn client_id(&self) -> Option<&str> {
        match self {
            Self::App { client_id, .. } | Self::Managed(ManagedIdentity::ClientId(client_id)) => {
                Some(client_id)
            }
            _ => None,
        }
    }

    /// The tenant of an app.
    pub fn tenant_id(&self) -> Option<&str> {
        match self {
            Self::App { tenant_id, .. } => Some(tenant_id),
            _ => None,
        }
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Default => f.write_str("the default credential chain"),
            Self::Managed(identity) => identity.fmt(f),
            Self::App {
                tenant_id,
                client_id,
                ..
            } => {
                write!(
                    f,
                    "app {} in tenant {}",
                    shown_id(client_id),
                    shown_id(tenant_id)
                )
            }
        }
    }
}

impl fmt::Display for ManagedIdentity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SystemAssigned => f.write_str("the system-assigned managed identity"),
            Self::ClientId(id) | Self::ObjectId(id) | Self::ResourceId(id) => {
                write!(f, "managed identity {}", shown_id(id))
            }
        }
    }
}

// `Debug` is written out because a secret may have been pasted in place of an id, a name or a path.

impl fmt::Debug for Auth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AccessKey(key) => f.debug_tuple("AccessKey").field(key).finish(),
            Self::SharedAccessKey { name, key } => f
                .debug_struct("SharedAccessKey")
                .field("name", &shown(name))
                .field("key", key)
                .finish(),
            Self::SharedAccessSignature(token) => {
                f.debug_tuple("SharedAccessSignature").field(token).finish()
            }
            Self::Entra(identity) => f.debug_tuple("Entra").field(identity).finish(),
            Self::None => f.write_str("None"),
        }
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Default => f.write_str("Default"),
            Self::Managed(identity) => f.debug_tuple("Managed").field(identity).finish(),
            Self::App {
                tenant_id,
                client_id,
                proof,
            } => f
                .debug_struct("App")
                .field("tenant_id", &shown_id(tenant_id))
                .field("client_id", &shown_id(client_id))
                .field("proof", proof)
                .finish(),
        }
    }
}

impl fmt::Debug for ManagedIdentity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (variant, id) = match self {
            Self::SystemAssigned => return f.write_str("SystemAssigned"),
            Self::ClientId(id) => ("ClientId", id),
            Self::ObjectId(id) => ("ObjectId", id),
            Self::ResourceId(id) => ("ResourceId", id),
        };
        f.debug_tuple(variant).field(&shown_id(id)).finish()
    }
}

impl fmt::Debug for AppProof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Secret(secret) => f.debug_tuple("Secret").field(secret).finish(),
            Self::Certificate(path) => f.debug_tuple("Certificate").field(&shown(path)).finish(),
            Self::TokenFile(path) => f.debug_tuple("TokenFile").field(&shown(path)).finish(),
            Self::ManagedIdentity(identity) => {
                f.debug_tuple("ManagedIdentity").field(identity).finish()
            }
        }
    }
}
