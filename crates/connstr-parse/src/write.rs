//! A connection string's parts to text.

use hubauth_secret::Secret;

use crate::key::Key;
use crate::{AppProof, Auth, Builder, Identity, ManagedIdentity};

pub(crate) const REDACTED: &str = "***";

pub(crate) fn exposed(parts: &Builder) -> Secret {
    let known = pairs(parts)
        .into_iter()
        .map(|(key, value)| (key.name(), value));
    let other = parts
        .other
        .iter()
        .map(|(name, value)| (name.expose_secret(), value.expose_secret()));
    Secret::concat(&pieces(parts, known.chain(other)))
}

pub(crate) fn redacted(parts: &Builder) -> String {
    let known = pairs(parts)
        .into_iter()
        .map(|(key, value)| (key.name(), shown_value(key, value)));
    let other = parts.other.iter().map(|(name, _)| {
        (
            Key::from_name(name.expose_secret()).map_or(REDACTED, Key::name),
            REDACTED,
        )
    });
    pieces(parts, known.chain(other)).concat()
}

/// Any value may be a secret that was pasted after the wrong key.
fn shown_value(key: Key, value: &str) -> &str {
    match key {
        _ if key.is_secret() => REDACTED,
        Key::ClientId
        | Key::TenantId
        | Key::ManagedIdentityClientId
        | Key::ManagedIdentityObjectId
        | Key::ManagedIdentityResourceId => hubauth_text::shown_id(value),
        Key::Endpoint | Key::ClientEndpoint | Key::ServerEndpoint => value,
        _ => hubauth_text::shown(value),
    }
}

fn pieces<'a>(parts: &Builder, pairs: impl Iterator<Item = (&'a str, &'a str)>) -> Vec<&'a str> {
    let mut pieces: Vec<_> = pairs
        .flat_map(|(name, value)| [name, "=", value, ";"])
        .collect();
    // As in the portal, only the strings that carry a Version end in `;`.
    if parts.version.is_none() {
        pieces.pop();
    }
    pieces
}

pub(crate) fn pairs(parts: &Builder) -> Vec<(Key, &str)> {
    let mut pairs = vec![(Key::Endpoint, parts.endpoint.as_str())];
    match &parts.auth {
        Auth::AccessKey(key) => pairs.push((Key::AccessKey, key.expose_secret())),
        Auth::SharedAccessKey { name, key } => pairs.extend([
            (Key::SharedAccessKeyName, name.as_str()),
            (Key::SharedAccessKey, key.expose_secret()),
        ]),
        Auth::SharedAccessSignature(token) => {
            pairs.push((Key::SharedAccessSignature, token.expose_secret()));
        }
        Auth::Entra(identity) => pairs.extend(identity_pairs(identity)),
        Auth::None => {}
    }
    let optional = [
        (Key::ClientEndpoint, parts.client_endpoint.as_deref()),
        (Key::ServerEndpoint, parts.server_endpoint.as_deref()),
        (Key::EntityPath, parts.entity_path.as_deref()),
        (
            Key::UseDevelopmentEmulator,
            parts.emulator.then_some("true"),
        ),
        (Key::Version, parts.version.as_deref()),
    ];
    pairs.extend(
        optional
            .into_iter()
            .filter_map(|(key, value)| Some((key, value?))),
    );
    pairs
}

fn identity_pairs(identity: &Identity) -> Vec<(Key, &str)> {
    match identity {
        Identity::Default => vec![(Key::AuthType, "azure")],
        Identity::Managed(managed) => [(Key::AuthType, "azure.msi")]
            .into_iter()
            .chain(id(managed, Key::ClientId))
            .collect(),
        Identity::App {
            tenant_id,
            client_id,
            proof,
        } => {
            let proof = match proof {
                AppProof::Secret(secret) => Some((Key::ClientSecret, secret.expose_secret())),
                AppProof::Certificate(path) => Some((Key::ClientCertPath, path.as_str())),
                AppProof::TokenFile(path) => Some((Key::FederatedTokenFile, path.as_str())),
                AppProof::ManagedIdentity(managed) => id(managed, Key::ManagedIdentityClientId),
            };
            let app = [
                (Key::AuthType, "azure.app"),
                (Key::ClientId, client_id),
                (Key::TenantId, tenant_id),
            ];
            app.into_iter().chain(proof).collect()
        }
    }
}

fn id(identity: &ManagedIdentity, client_id_key: Key) -> Option<(Key, &str)> {
    match identity {
        ManagedIdentity::SystemAssigned => None,
        ManagedIdentity::ClientId(id) => Some((client_id_key, id)),
        ManagedIdentity::ObjectId(id) => Some((Key::ManagedIdentityObjectId, id)),
        ManagedIdentity::ResourceId(id) => Some((Key::ManagedIdentityResourceId, id)),
    }
}
