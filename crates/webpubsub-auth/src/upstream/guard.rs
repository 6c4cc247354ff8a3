use hubauth_hub::upstream::{EventHeaders, Gate, Gated, OwnHubs};

use super::{Event, Reply, UpstreamError};
use crate::{Client, Error, http};

/// Turns upstream calls into events, for any server that gives you an `http::Request` with its body.
///
/// It takes a signature while the client has a key. It also takes a token of the resource's managed
/// identity once the client's environment names that, which needs the feature `entra`:
///
/// | Variable | Value |
/// |-|-|
/// | `HUBAUTH_UPSTREAM_TENANT_ID` | The GUID of the resource's tenant |
/// | `HUBAUTH_UPSTREAM_AUDIENCE` | The audience that the upstream has in Azure |
/// | `HUBAUTH_UPSTREAM_CALLER` | The identity's object id, or several with commas between |
#[derive(Debug, Clone)]
pub struct Guard(Gate);

impl Guard {
    /// A guard for the events of `hubs`. Make one and clone it. The [module](super) has an example.
    ///
    /// # Errors
    ///
    /// It could not admit an endpoint's calls, since that has no key and no managed identity is named;
    /// the variables are incomplete; or there is no hub, or one has a bad name.
    pub fn new(client: &Client, hubs: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, Error> {
        client.gate().for_hubs(hubs).by_settings().map(Self)
    }

    /// Like [`handshake`](super::handshake), for the guard's client. Call it before [`event`](Self::event).
    pub fn handshake<B>(&self, request: &http::Request<B>) -> Option<Result<Reply, UpstreamError>> {
        self.0.handshake(request.method(), request.headers())
    }

    /// The event in `request`.
    ///
    /// # Errors
    ///
    /// 401 without a proof, 403 for another caller or another hub, 503 if the keys for a token cannot be
    /// fetched, 413 past [`MAX_BODY`](super::MAX_BODY), and another 4xx for a malformed call.
    pub async fn event(
        &self,
        request: &http::Request<impl AsRef<[u8]>>,
    ) -> Result<Event, UpstreamError> {
        self.0.admit(request.headers()).await?;
        Event::insecure_from_unverified(request)
    }
}

#[doc(hidden)]
impl Gated for Client {
    fn gate(&self) -> Gate {
        Gate::new(
            &self.endpoints,
            EventHeaders::WEB_PUBSUB,
            OwnHubs::default(),
        )
    }
}
