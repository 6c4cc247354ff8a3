use std::borrow::Cow;
use std::time::Duration;

use hubauth_service::{check_group_to_join, check_hub_name, check_user_id};

use crate::{ClientRole, Error, role};

pub(crate) const DEFAULT_TTL: Duration = Duration::from_secs(3600);

/// What a client's token is for: the hub, the user, the roles and the groups.
#[derive(Debug, Clone)]
#[must_use]
pub struct Access<'a> {
    pub(crate) hub: Cow<'a, str>,
    pub(crate) user: Option<Cow<'a, str>>,
    pub(crate) roles: Vec<ClientRole>,
    pub(crate) groups: Vec<Cow<'a, str>>,
    pub(crate) protocol: ClientProtocol,
    pub(crate) ttl: Duration,
}

/// What a client speaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum ClientProtocol {
    /// WebSocket, plain or with one of Web PubSub's subprotocols.
    #[default]
    Default,
    /// MQTT over WebSocket.
    Mqtt,
    /// Socket.IO.
    SocketIo,
}

impl<'a> Access<'a> {
    /// Anonymous access to the hub `name`, with no roles and a token that lasts an hour.
    pub fn hub(name: impl Into<Cow<'a, str>>) -> Self {
        Self {
            hub: name.into(),
            user: None,
            roles: Vec::new(),
            groups: Vec::new(),
            protocol: ClientProtocol::Default,
            ttl: DEFAULT_TTL,
        }
    }

    /// Names the user, so that messages can be sent to them. An empty id counts as none.
    ///
    /// No token is made for an id that would not reach your backend as it is, or by which the user could
    /// not be closed: one with a blank at either end or an ASCII control character other than a tab,
    /// `.` or `..`.
    pub fn user(self, id: impl Into<Cow<'a, str>>) -> Self {
        Self {
            user: Some(id.into()).filter(|id| !id.is_empty()),
            ..self
        }
    }

    /// Adds a role. With none, a client can only send events.
    pub fn role(mut self, role: ClientRole) -> Self {
        self.roles.push(role);
        self
    }

    /// Adds a group that the client joins as it connects.
    pub fn group(mut self, name: impl Into<Cow<'a, str>>) -> Self {
        self.groups.push(name.into());
        self
    }

    /// Sets what the client speaks.
    pub fn protocol(self, protocol: ClientProtocol) -> Self {
        Self { protocol, ..self }
    }

    /// Sets how long the token lasts. It is checked only when the client connects.
    pub fn ttl(self, ttl: Duration) -> Self {
        Self { ttl, ..self }
    }

    /// Whether it names no user.
    pub fn is_anonymous(&self) -> bool {
        self.user.is_none()
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        check_hub_name(&self.hub)?;
        if let Some(user) = &self.user {
            check_user_id(user)?;
        }
        for group in &self.groups {
            check_group_to_join(group)?;
        }
        role::check_counts(&self.roles)
    }
}

impl ClientProtocol {
    pub(crate) const ALL: [Self; 3] = [Self::Default, Self::Mqtt, Self::SocketIo];

    /// The path up to the hub's name.
    pub(crate) fn path(self) -> &'static str {
        match self {
            Self::Default => "/client/hubs/",
            Self::Mqtt => "/clients/mqtt/hubs/",
            Self::SocketIo => "/clients/socketio/hubs/",
        }
    }
}
