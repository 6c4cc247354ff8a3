use std::borrow::Cow;
use std::time::Duration;

use hubauth_service::{check_user_id, invalid_input};

use crate::Error;
use crate::own_claims::{can_follow, names_the_user};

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
    ///
    /// No token is made for an id that would not reach your backend as it is, or by which the user could
    /// not be closed: one with a blank at either end or an ASCII control character other than a tab,
    /// `.`, `..`, or one of over
    /// 1,024 characters.
    #[inline]
    pub fn user(self, id: impl Into<Cow<'a, str>>) -> Self {
        Self {
            user: Some(id.into()).filter(|id| !id.is_empty()),
            ..self
        }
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
        self.claims
            .extend(std::iter::once_with(|| (name, value.into())));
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
        Self {
            closes_on_expiry: true,
            ..self
        }
    }

    /// Adds `tokenLifetimeSeconds` to the negotiate reply. A client with `withAuthenticationRefresh()`
    /// then calls your `/refresh` route before the token ends, which `Client::refresh` answers.
    pub fn refreshable(self) -> Self {
        Self {
            is_refreshable: true,
            ..self
        }
    }

    /// Whether it names no user.
    pub fn is_anonymous(&self) -> bool {
        self.user.is_none()
    }

    /// Checks each text that the service may take for the user. Without a user, a claim can name one.
    #[inline]
    pub(crate) fn check_user(&self) -> Result<(), Error> {
        if let Some(user) = &self.user {
            return check_user(user);
        }
        for (name, value) in &self.claims {
            if names_the_user(name) && !value.is_empty() {
                check_user(value)?;
            }
        }
        Ok(())
    }
}

/// The call that closes a user's connections takes no longer id.
const MAX_USER_LENGTH: usize = 1024;

#[inline]
fn check_user(user: &str) -> Result<(), Error> {
    check_user_id(user)?;
    // The service counts as .NET does, which never gives more than the count of bytes.
    if user.len() > MAX_USER_LENGTH && user.encode_utf16().count() > MAX_USER_LENGTH {
        return Err(invalid_input(
            "the user id has over 1,024 characters, so its connections could not be closed",
        ));
    }
    Ok(())
}
