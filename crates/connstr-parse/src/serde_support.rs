use hubauth_secret::Secret;
use serde::{Deserialize, Deserializer, Serializer, de};

use crate::ConnectionString;

impl<'de> Deserialize<'de> for ConnectionString {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Secret::deserialize(deserializer)?
            .expose_secret()
            .parse()
            .map_err(de::Error::custom)
    }
}

impl ConnectionString {
    /// Writes the text with its secrets, for `#[serde(serialize_with = "...")]`. There is no
    /// `Serialize`, because it would have to either leak the secrets or lose them.
    ///
    /// # Errors
    ///
    /// Only those of the serializer.
    pub fn serialize_exposing_secrets<S: Serializer>(
        &self,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.to_secret().expose_secret())
    }
}
