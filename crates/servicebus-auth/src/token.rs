use serde::ser::{Serialize, SerializeStruct, Serializer};

use token_signing::sas;

use crate::{Secret, TokenKind, UnixTime};

/// A shared access signature or an Entra token. It serializes as `{"token","expiresOn"}`, with the
/// time in Unix seconds.
#[derive(Debug, Clone)]
pub struct Token {
    pub(crate) kind: TokenKind,
    pub(crate) token: Secret,
    /// What it was asked for, unless the token itself says so.
    pub(crate) uri: Option<String>,
    pub(crate) obtained_at: UnixTime,
    pub(crate) valid_until: UnixTime,
}

/// The fields of the AMQP message that presents a token to the node [`PutToken::NODE`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PutToken<'a> {
    /// The application property `operation`.
    pub operation: &'static str,
    /// The application property `name`: the entity's URI.
    pub name: String,
    /// The application property `type`.
    pub token_type: &'static str,
    /// The application property `expiration`.
    pub expiration: UnixTime,
    /// The body, an AMQP string.
    pub body: &'a Secret,
}

impl PutToken<'_> {
    /// The address to send the message to.
    pub const NODE: &'static str = "$cbs";
}

impl Token {
    /// [`TokenKind::Sas`] or [`TokenKind::Entra`].
    pub fn kind(&self) -> TokenKind {
        self.kind
    }

    /// The token itself.
    pub fn token(&self) -> &Secret {
        &self.token
    }

    /// The value of an `Authorization` header.
    pub fn authorization(&self) -> Secret {
        let scheme = if self.kind == TokenKind::Sas {
            ""
        } else {
            "Bearer "
        };
        Secret::concat(&[scheme, self.token.expose_secret()])
    }

    /// When it expires. AMQP links drop then, unless a new token was put.
    pub fn valid_until(&self) -> UnixTime {
        self.valid_until
    }

    /// When to get the next one: with a quarter of its life left, or 15 minutes if that is less, as
    /// Azure's docs warn that clocks may differ by that much. An Entra token's successor is ready
    /// only in its last five minutes.
    pub fn renew_at(&self) -> UnixTime {
        let most = if self.kind == TokenKind::Sas {
            900
        } else {
            240
        };
        let life = self.valid_until.saturating_since(self.obtained_at);
        let margin = most.min(life.as_secs() / 4);
        UnixTime::from_secs(self.valid_until.as_secs() - margin)
    }

    /// The fields for claims-based security (CBS) over AMQP.
    pub fn put_token(&self) -> PutToken<'_> {
        let is_sas = self.kind == TokenKind::Sas;
        let signed_for = || {
            let parsed = sas::Token::parse(self.token.expose_secret()).ok()?;
            Some(parsed.uri().to_owned())
        };
        let uri = self.uri.clone().or_else(signed_for).unwrap_or_default();
        PutToken {
            operation: "put-token",
            name: uri
                .strip_prefix("https://")
                .map_or(uri.clone(), |rest| format!("sb://{rest}")),
            token_type: if is_sas {
                "servicebus.windows.net:sastoken"
            } else {
                "jwt"
            },
            expiration: self.valid_until,
            body: &self.token,
        }
    }
}

impl Serialize for Token {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut token = serializer.serialize_struct("Token", 2)?;
        token.serialize_field("token", self.token.expose_secret())?;
        token.serialize_field("expiresOn", &self.valid_until.as_secs())?;
        token.end()
    }
}
