//! The replies to a connect.

use hubauth_hub::upstream::{Reply, UpstreamError, cannot_reply, reply};
use hubauth_service::{check_group_to_join, check_user_id};
use serde::Serialize;
use serde_json::{Map, json};

use super::connection::{STATE, encode_state};
use super::{Connect, MqttConnect, UserProperty};
use crate::http::{HeaderValue, Response, StatusCode};
use crate::{ClientRole, role};

/// The reply that lets a client in. A fault is reported by [`finish`](Self::finish).
#[derive(Debug)]
#[must_use]
pub struct Admission<'a> {
    connect: &'a Connect,
    user: Option<String>,
    groups: Vec<String>,
    roles: Option<Vec<ClientRole>>,
    subprotocol: Option<String>,
    state: Option<Result<HeaderValue, UpstreamError>>,
    mqtt_properties: Vec<UserProperty>,
}

/// Why a client is kept out. Each has an HTTP status, and a code for each version of MQTT.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Refusal {
    /// Its user name or password is wrong: 400, and in MQTT 4 or 134.
    BadCredentials,
    /// It may not connect: 401, and in MQTT 5 or 135.
    NotAuthorized,
    /// It is banned: 403, and in MQTT 5 or 138.
    Banned,
    /// It is over a limit: 429, and in MQTT 3 or 151.
    QuotaExceeded,
}

impl<'a> Admission<'a> {
    pub(super) fn new(connect: &'a Connect) -> Self {
        Self {
            connect,
            user: None,
            groups: Vec::new(),
            roles: None,
            subprotocol: None,
            state: None,
            mqtt_properties: Vec::new(),
        }
    }

    /// Names the user, in place of the token's.
    pub fn user(self, id: impl Into<String>) -> Self {
        Self {
            user: Some(id.into()),
            ..self
        }
    }

    /// Adds a group that the client joins. The groups given here replace the token's.
    pub fn group(mut self, name: impl Into<String>) -> Self {
        self.groups.push(name.into());
        self
    }

    /// Sets the client's roles, in place of the token's. With none, it can only send events.
    pub fn roles(self, roles: impl IntoIterator<Item = ClientRole>) -> Self {
        Self {
            roles: Some(roles.into_iter().collect()),
            ..self
        }
    }

    /// Picks one of the subprotocols that the client offers.
    pub fn subprotocol(self, name: impl Into<String>) -> Self {
        Self {
            subprotocol: Some(name.into()),
            ..self
        }
    }

    /// Gives the connection a state, which its later events carry.
    pub fn state(self, state: &impl Serialize) -> Self {
        Self {
            state: Some(encode_state(state)),
            ..self
        }
    }

    /// Adds a user property to an MQTT 5 client's CONNACK packet.
    pub fn mqtt_user_property(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.mqtt_properties.push(UserProperty {
            name: name.into(),
            value: value.into(),
        });
        self
    }

    /// The reply.
    ///
    /// # Errors
    ///
    /// 500, which keeps the client out, for a user id that is empty or that [`Access::user`](crate::Access::user)
    /// refuses, a bad group name, more roles than the service keeps,
    /// a subprotocol that was not offered, or a state that does not serialize.
    pub fn finish(self) -> Result<Reply, UpstreamError> {
        let mut body = Map::new();
        if let Some(user) = self.user {
            // That refuses an empty id too, for which the service would keep the token's user.
            check_user_id(&user)?;
            body.insert("userId".into(), user.into());
        }
        if !self.groups.is_empty() {
            self.groups
                .iter()
                .try_for_each(|group| check_group_to_join(group))?;
            body.insert("groups".into(), self.groups.into());
        }
        if let Some(roles) = self.roles {
            role::check_counts(&roles)?;
            body.insert(
                "roles".into(),
                roles.iter().map(ToString::to_string).collect(),
            );
        }
        if let Some(name) = self.subprotocol {
            if !self.connect.subprotocols().contains(&name) {
                return Err(cannot_reply("the client did not offer that subprotocol"));
            }
            body.insert("subprotocol".into(), name.into());
        }
        if self.connect.mqtt().is_some() && !self.mqtt_properties.is_empty() {
            body.insert(
                "mqtt".into(),
                json!({ "userProperties": self.mqtt_properties }),
            );
        }
        let json = json!(body).to_string().into_bytes();
        let mut response: Response<Vec<u8>> =
            reply(StatusCode::OK, "application/json", json).into();
        if let Some(state) = self.state {
            response.headers_mut().insert(STATE, state?);
        }
        Ok(response.into())
    }
}

pub(super) fn refuse(mqtt: Option<&MqttConnect>, refusal: Refusal, reason: &str) -> Reply {
    let (status, code_in_version_4, code_in_version_5) = match refusal {
        Refusal::BadCredentials => (StatusCode::BAD_REQUEST, 4, 134),
        Refusal::NotAuthorized => (StatusCode::UNAUTHORIZED, 5, 135),
        Refusal::Banned => (StatusCode::FORBIDDEN, 5, 138),
        Refusal::QuotaExceeded => (StatusCode::TOO_MANY_REQUESTS, 3, 151),
    };
    let Some(mqtt) = mqtt else {
        return reply(status, "text/plain; charset=utf-8", reason.into());
    };
    let code = if mqtt.protocol_version >= 5 {
        code_in_version_5
    } else {
        code_in_version_4
    };
    let body = json!({ "mqtt": { "code": code, "reason": reason } });
    reply(status, "application/json", body.to_string().into_bytes())
}
