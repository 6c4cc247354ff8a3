//! What events say of an MQTT client.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hubauth_hub::upstream::{UpstreamError, bad_request};
use serde::{Deserialize, Serialize};

use crate::Secret;

/// An MQTT 5 user property. `Debug` hides its value.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UserProperty {
    /// Its name.
    pub name: String,
    /// Its value.
    pub value: String,
}

/// What an MQTT client's CONNECT packet holds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct MqttConnect {
    /// 4 for MQTT 3.1.1, or 5.
    pub protocol_version: u8,
    /// Whether the client asks for a new session. A reply's user, groups and roles count only for one.
    pub clean_start: bool,
    /// The name that the client gives. Nobody has checked it.
    pub username: Option<String>,
    /// The password, if there is one and it is text.
    pub password: Option<Secret>,
    /// The password in base64, whatever its bytes are.
    pub password_base64: Option<Secret>,
    /// Its user properties.
    pub user_properties: Vec<UserProperty>,
}

/// How an MQTT session ended.
#[derive(Debug, Clone, Deserialize)]
#[serde(from = "MqttDisconnectBody")]
#[non_exhaustive]
pub struct MqttDisconnect {
    /// Whether the client ended it.
    pub initiated_by_client: bool,
    /// The reason code of the DISCONNECT packet, if there was one.
    pub code: Option<u8>,
    /// That packet's user properties.
    pub user_properties: Vec<UserProperty>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct MqttConnectBody {
    protocol_version: u8,
    #[serde(default)]
    clean_start: bool,
    username: Option<String>,
    password: Option<String>,
    user_properties: Option<Vec<UserProperty>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct MqttDisconnectBody {
    #[serde(default)]
    initiated_by_client: bool,
    disconnect_packet: Option<DisconnectPacket>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct DisconnectPacket {
    code: Option<u8>,
    user_properties: Option<Vec<UserProperty>>,
}

impl MqttConnect {
    pub(super) fn read(body: MqttConnectBody) -> Result<Self, UpstreamError> {
        let password_base64 = body.password.map(Secret::from);
        let mut password = None;
        if let Some(encoded) = &password_base64 {
            let bytes = STANDARD
                .decode(encoded.expose_secret())
                .map_err(|_| bad_request("the MQTT password is not base64"))?;
            password = String::from_utf8(bytes).ok().map(Secret::from);
        }
        Ok(Self {
            protocol_version: body.protocol_version,
            clean_start: body.clean_start,
            username: body.username,
            password,
            password_base64,
            user_properties: body.user_properties.unwrap_or_default(),
        })
    }
}

impl From<MqttDisconnectBody> for MqttDisconnect {
    fn from(body: MqttDisconnectBody) -> Self {
        let packet = body.disconnect_packet.unwrap_or_default();
        Self {
            initiated_by_client: body.initiated_by_client,
            code: packet.code,
            user_properties: packet.user_properties.unwrap_or_default(),
        }
    }
}

impl std::fmt::Debug for UserProperty {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("UserProperty")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}
