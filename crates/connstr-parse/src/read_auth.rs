//! Fields to the way a connection string authenticates.

use hubauth_secret::Secret;
use hubauth_text::is_guid;

use crate::fields::{Field, Fields};
use crate::key::Key;
use crate::{AppProof, Auth, Error, ErrorKind, Identity, ManagedIdentity, Service, WarningKind};

const SAS_PREFIX: &str = "SharedAccessSignature ";

pub(crate) const SHARED_ACCESS: [Key; 3] = [
    Key::SharedAccessKeyName,
    Key::SharedAccessKey,
    Key::SharedAccessSignature,
];
const APP_PROOFS: [Key; 3] = [
    Key::ClientSecret,
    Key::ClientCertPath,
    Key::FederatedTokenFile,
];

pub(crate) fn auth(fields: &mut Fields<'_>, service: Service) -> Result<Auth, Error> {
    if let Some(auth_type) = fields.optional(Key::AuthType) {
        let identity = identity(fields, auth_type)?;
        let reason = "AuthType selects Microsoft Entra ID; remove the key from the string";
        fields.ignore(&[Key::AccessKey], reason);
        fields.ignore(&SHARED_ACCESS, reason);
        return Ok(Auth::Entra(identity));
    }
    if service == Service::ServiceBus {
        return service_bus(fields);
    }
    let advice = if fields.is_used_up() {
        "only Endpoint is there, so a shell may have cut the string at `;`: put it in quotes"
    } else {
        "add it, or select Microsoft Entra ID with AuthType=azure, azure.msi or azure.app"
    };
    let field = fields.required(Key::AccessKey, advice)?;
    Ok(Auth::AccessKey(key(fields, field)))
}

fn service_bus(fields: &mut Fields<'_>) -> Result<Auth, Error> {
    let [has_name, has_key, has_signature] = SHARED_ACCESS.map(|key| fields.peek(key).is_some());
    if let Some(field) = fields.optional(Key::Authentication) {
        if !field
            .value
            .replace(' ', "")
            .eq_ignore_ascii_case("ManagedIdentity")
        {
            let message = "Authentication must be `Managed Identity`; for others use AuthType";
            return Err(Error::new(ErrorKind::UnknownAuthType, message).at(field.position));
        }
        if has_name || has_key || has_signature {
            return Err(conflict(field, "a shared access key or signature"));
        }
        return managed_identity(fields).map(Auth::Entra);
    }
    if has_signature {
        let field = fields.required(Key::SharedAccessSignature, "")?;
        if has_name || has_key {
            return Err(conflict(field, "SharedAccessKeyName or SharedAccessKey"));
        }
        return signature(fields, field).map(Auth::SharedAccessSignature);
    }
    if !has_name && !has_key {
        return Ok(Auth::None);
    }
    let name = fields.required(Key::SharedAccessKeyName, "a key needs the name of its rule")?;
    let field = fields.required(Key::SharedAccessKey, "a rule's name needs its key")?;
    if looks_like_a_key(name.value) {
        return Err(name.invalid("holds what looks like a key; expected the name of its rule"));
    }
    Ok(Auth::SharedAccessKey {
        name: name.value.to_owned(),
        key: key(fields, field),
    })
}

fn signature(fields: &mut Fields<'_>, field: Field<'_>) -> Result<Secret, Error> {
    if !field.value.to_ascii_lowercase().contains("sig=") {
        return Err(field.invalid("must be a token: SharedAccessSignature sr=...&sig=...&se=..."));
    }
    if hubauth_text::strip_prefix_any_case(field.value, SAS_PREFIX).is_some() {
        return Ok(field.value.into());
    }
    let message = "the token lacked its leading `SharedAccessSignature `, which was added";
    fields.warn(WarningKind::PrefixAdded, message, field);
    Ok(Secret::concat(&[SAS_PREFIX, field.value]))
}

fn key(fields: &mut Fields<'_>, field: Field<'_>) -> Secret {
    let complaint = if field.value.contains(' ') {
        Some("holds a blank, as when URL decoding turns a `+` into one")
    } else if has_percent_escape(field.value) {
        Some("is percent-encoded; it is used as it stands")
    } else if field.value.len() == 43 && is_base64(field.value) {
        Some("looks like a key that lost its final `=`")
    } else {
        None
    };
    if let Some(complaint) = complaint {
        fields.warn(
            WarningKind::SuspiciousValue,
            format!("{} {complaint}", field.key),
            field,
        );
    }
    field.value.into()
}

fn identity(fields: &mut Fields<'_>, auth_type: Field<'_>) -> Result<Identity, Error> {
    match auth_type.value.to_ascii_lowercase().as_str() {
        "azure" => {
            let reason = "AuthType=azure takes the identity from the environment; to name one \
                          here use azure.msi or azure.app";
            fields.ignore(&[Key::ClientId, Key::TenantId], reason);
            fields.ignore(&APP_PROOFS, reason);
            Ok(Identity::Default)
        }
        "azure.app" => app(fields),
        "aad" if fields.has_value(Key::ClientId) && fields.has_value(Key::TenantId) => app(fields),
        "azure.msi" | "aad" => managed_identity(fields),
        _ => {
            let message = "AuthType must be azure, azure.msi, azure.app or aad; to use the access \
                           key, leave AuthType out";
            Err(Error::new(ErrorKind::UnknownAuthType, message).at(auth_type.position))
        }
    }
}

fn managed_identity(fields: &mut Fields<'_>) -> Result<Identity, Error> {
    let reason = "this string selects a managed identity; to sign in as an app use \
                  AuthType=azure.app with ClientId and TenantId";
    fields.ignore(&APP_PROOFS, reason);
    fields.ignore(&[Key::TenantId], reason);
    let identity = match fields.optional(Key::ClientId) {
        Some(field) => ManagedIdentity::ClientId(id(fields, field)?),
        None => user_assigned(fields)?.unwrap_or(ManagedIdentity::SystemAssigned),
    };
    Ok(Identity::Managed(identity))
}

fn user_assigned(fields: &mut Fields<'_>) -> Result<Option<ManagedIdentity>, Error> {
    let keys = [
        Key::ManagedIdentityClientId,
        Key::ManagedIdentityObjectId,
        Key::ManagedIdentityResourceId,
    ];
    let mut given = keys.map(|key| fields.optional(key)).into_iter().flatten();
    let Some(field) = given.next() else {
        return Ok(None);
    };
    if let Some(second) = given.next() {
        return Err(conflict(second, field.key.name()));
    }
    Ok(Some(match field.key {
        Key::ManagedIdentityClientId => ManagedIdentity::ClientId(id(fields, field)?),
        Key::ManagedIdentityObjectId => ManagedIdentity::ObjectId(id(fields, field)?),
        Key::ManagedIdentityResourceId => ManagedIdentity::ResourceId(field.value.to_owned()),
        _ => return Err(field.invalid("names no managed identity")),
    }))
}

fn app(fields: &mut Fields<'_>) -> Result<Identity, Error> {
    let advice = "an app needs ClientId, TenantId, and ClientSecret or ClientCertPath";
    let client_id = fields.required(Key::ClientId, advice)?;
    let tenant_id = fields.required(Key::TenantId, advice)?;
    let proof = match APP_PROOFS.into_iter().find(|&key| fields.has_value(key)) {
        Some(key) => {
            let field = fields.required(key, advice)?;
            fields.ignore(&APP_PROOFS, &format!("{key} is used"));
            match key {
                Key::ClientCertPath => AppProof::Certificate(field.value.to_owned()),
                Key::FederatedTokenFile => AppProof::TokenFile(field.value.to_owned()),
                Key::ClientSecret => client_secret(fields, field),
                _ => return Err(field.invalid("is no way for an app to sign in")),
            }
        }
        None => match user_assigned(fields)? {
            Some(identity) => AppProof::ManagedIdentity(identity),
            None => {
                let empty = APP_PROOFS
                    .into_iter()
                    .find(|&key| fields.peek(key).is_some());
                let field = fields.required(empty.unwrap_or(Key::ClientSecret), advice)?;
                client_secret(fields, field)
            }
        },
    };
    Ok(Identity::App {
        client_id: id(fields, client_id)?,
        tenant_id: id(fields, tenant_id)?,
        proof,
    })
}

fn client_secret(fields: &mut Fields<'_>, field: Field<'_>) -> AppProof {
    if is_guid(field.value) {
        let message =
            "ClientSecret is a GUID, like a secret's id; Entra ID needs the secret's value";
        fields.warn(WarningKind::SuspiciousValue, message, field);
    }
    AppProof::Secret(field.value.into())
}

/// Ids go into URLs and messages, so a secret pasted in their place must not be kept.
fn id(fields: &mut Fields<'_>, field: Field<'_>) -> Result<String, Error> {
    let is_name = field
        .value
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
    if !is_name || !field.value.starts_with(|c: char| c.is_ascii_alphanumeric()) {
        return Err(field.invalid("must be a GUID, or for a tenant its domain name"));
    }
    if field.key != Key::TenantId && !is_guid(field.value) {
        fields.warn(
            WarningKind::SuspiciousValue,
            format!("{} is not a GUID", field.key),
            field,
        );
    }
    Ok(field.value.to_owned())
}

fn conflict(field: Field<'_>, other: &str) -> Error {
    let message = format!(
        "{} cannot stand beside {other}; keep one of them",
        field.key
    );
    Error::new(ErrorKind::ConflictingAuth, message).at(field.position)
}

fn has_percent_escape(text: &str) -> bool {
    let is_escape = |three: &[u8]| match three {
        [b'%', digits @ ..] => digits.iter().all(u8::is_ascii_hexdigit),
        _ => false,
    };
    text.as_bytes().windows(3).any(is_escape)
}

fn is_base64(text: &str) -> bool {
    text.chars()
        .all(|c| c.is_ascii_alphanumeric() || c == '+' || c == '/')
}

fn looks_like_a_key(text: &str) -> bool {
    text.len() >= 44
        && text
            .strip_suffix('=')
            .is_some_and(|body| is_base64(body.trim_end_matches('=')))
}
