use std::borrow::Cow;
use std::time::Duration;

use crate::own_claims::can_follow;

pub(crate) const DEFAULT_TTL: Duration = Duration::from_secs(3600);

/// What a client's token is for: the hub, the user and the claims.
#[derive(Debug, Clone)]
#[must_use]
pub struct Access<'a> {
    pub(crate) hub: Cow<'a, str>,
    pub(crate) user: Option<Cow<'a, str>>,
    pub(crate) claims: Vec<(Cow<'a, str>, Cow<'a, str>)>,
    /// Whether they need no renaming and no sorting.
    pub(crate) are_claims_ready: bool,
    pub(crate) ttl: Duration,
    pub(crate) closes_on_expiry: bool,
    pub(crate) is_refreshable: bool,
}

impl<'a> Access<'a> {
    /// Anonymous access to the hub `name`, with a token that lasts an hour.
    #[inline]
    pub fn hub(name: impl Into<Cow<'a, str>>) -> Self {
        Self {
            hub: name.into(),
            user: None,
            claims: Vec::new(),
            are_claims_ready: true,
            ttl: DEFAULT_TTL,
            closes_on_expiry: false,
            is_refreshable: false,
        }
    }

    /// Names the user, so that messages can be sent to them. An empty id counts as none.
    #[inline]
    pub fn user(self, id: impl Into<Cow<'a, str>>) -> Self {
        Self { user: Some(id.into()).filter(|id| !id.is_empty()), ..self }
    }

    /// Adds a claim for the app server or upstream to read.
    ///
    /// A name that repeats becomes an array. Registered names such as `aud` and `exp` get the prefix
    /// `asrs.u.`, as in Microsoft's SDK. Names that start with `asrs.s.` are refused.
    #[inline(always)]
    pub fn claim(mut self, name: impl Into<Cow<'a, str>>, value: impl Into<Cow<'a, str>>) -> Self {
        let name = name.into();
        self.are_claims_ready &= can_follow(&name, &self.claims);
        if self.claims.is_empty() {
            // One allocation for the usual number of claims.
            self.claims.reserve(8);
        }
        // Built in its place, which is measurably quicker than moving it there by `push`.
        self.claims.extend(std::iter::once_with(|| (name, value.into())));
        self
    }

    /// Sets how long the token lasts. An open WebSocket outlives its token, unless it is to
    /// [`close_on_expiry`](Self::close_on_expiry).
    pub fn ttl(self, ttl: Duration) -> Self {
        Self { ttl, ..self }
    }

    /// Has the service close the connection when the token expires. A client that reconnects by itself
    /// then negotiates again, so your backend decides anew.
    pub fn close_on_expiry(self) -> Self {
        Self { closes_on_expiry: true, ..self }
    }

    /// Adds `tokenLifetimeSeconds` to the negotiate reply. A client with `withAuthenticationRefresh()`
    /// then calls your `/refresh` route before the token ends, which `Client::refresh` answers.
    pub fn refreshable(self) -> Self {
        Self { is_refreshable: true, ..self }
    }

    /// Whether it names no user.
    pub fn is_anonymous(&self) -> bool {
        self.user.is_none()
    }
}
