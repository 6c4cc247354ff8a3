use std::fmt;

use hubauth_hub::upstream::{UnprefixedHub, UpstreamError, header, required_header};

use crate::Secret;
use crate::http::HeaderMap;

/// The client connection that an event is about.
#[derive(Clone)]
pub struct Connection {
    id: String,
    hub: String,
    unprefixed_hub: Option<UnprefixedHub>,
    user: Option<String>,
    claims: Option<String>,
    query: Option<Secret>,
}

impl Connection {
    pub(super) fn read(
        headers: &HeaderMap,
        unprefixed_hub: Option<UnprefixedHub>,
    ) -> Result<Self, UpstreamError> {
        Ok(Self {
            id: required_header(headers, "x-asrs-connection-id")?.to_owned(),
            hub: required_header(headers, "x-asrs-hub")?.to_owned(),
            unprefixed_hub,
            user: header(headers, "x-asrs-user-id")?.map(str::to_owned),
            claims: header(headers, "x-asrs-user-claims")?.map(str::to_owned),
            query: header(headers, "x-asrs-client-query")?.map(Secret::from),
        })
    }

    /// Its id, for REST calls.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its hub as the service names it. With an application name, that is `application_hub`, so give a
    /// client's calls [`unprefixed_hub`](Self::unprefixed_hub).
    pub fn hub(&self) -> &str {
        &self.hub
    }

    /// Its hub as the client's calls take it: without the prefix of the client's application.
    ///
    /// The prefix is known to a [`Guard`](super::Guard), an `UpstreamLayer` and
    /// [`Event::from_signed`](super::Event::from_signed). The other constructors have no client, and with
    /// them this is the same as [`hub`](Self::hub).
    pub fn unprefixed_hub(&self) -> &str {
        self.unprefixed_hub
            .as_ref()
            .map_or(&self.hub, |UnprefixedHub(name)| name)
    }

    /// The user that its token named, unless it is anonymous.
    pub fn user(&self) -> Option<&str> {
        self.user.as_deref()
    }

    /// Its claims as the service writes them: `name: value, name: value`.
    ///
    /// **Do not base a decision on this.** The service escapes nothing, so a display name such as
    /// `x, role: admin` reads as a second claim. Look the [`user`](Self::user) up instead.
    pub fn untrusted_claims(&self) -> Option<&str> {
        self.claims.as_deref()
    }

    /// The query of the client's connect request, with its `?` and still percent-encoded. The client
    /// chose it, and it may hold that client's token.
    pub fn query(&self) -> Option<&Secret> {
        self.query.as_ref()
    }
}

impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut connection = f.debug_struct("Connection");
        connection
            .field("id", &self.id)
            .field("hub", &self.hub)
            .field("user", &self.user);
        connection.finish_non_exhaustive()
    }
}
