use hubauth_hub::upstream::{EventHeaders, Gate, Gated, OwnHubs};

use super::{Event, UpstreamError};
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
    /// A guard for the events of `hubs`, which are named without the application's prefix. Make one and clone it. The [module](super) has an example.
    ///
    /// # Errors
    ///
    /// It could not admit an endpoint's calls, since that has no key and no managed identity is named;
    /// the variables are incomplete; or there is no hub, or one has a bad name.
    pub fn new(client: &Client, hubs: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, Error> {
        client.gate().for_hubs(hubs).by_settings().map(Self)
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
        let admitted = self.0.admit(request.headers()).await?;
        Event::read(request, Some(admitted.hub))
    }
}

#[doc(hidden)]
impl Gated for Client {
    fn gate(&self) -> Gate {
        let settings = self.endpoints.settings();
        let application = settings.application.as_deref();
        let hubs = OwnHubs::of_application(application, settings.takes_other_applications);
        Gate::new(&self.endpoints, EventHeaders::SIGNALR, hubs)
    }
}
