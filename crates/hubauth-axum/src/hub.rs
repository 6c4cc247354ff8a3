use axum::routing::MethodFilter;
use hubauth_hub::upstream::Gated;
use signalr_auth::{Error, NamedEndpoint, Problem};

/// SignalR's or Web PubSub's `Client`. No other type can implement it.
pub trait HubClient: sealed::Hub {}

pub(crate) mod sealed {
    use super::{Error, Gated, MethodFilter, NamedEndpoint, Problem};

    pub trait Hub: Gated + Clone + Send + Sync + 'static {
        type Access: Send + Sync;
        type Reply: serde::Serialize;
        const NEGOTIATE_METHODS: MethodFilter;

        fn is_anonymous(access: &Self::Access) -> bool;
        fn negotiate(
            &self,
            access: &Self::Access,
        ) -> impl Future<Output = Result<Self::Reply, Error>> + Send;

        // A user's generic code can call these through `HubClient`.
        fn verify_upstream(&self, connection_id: &str, signature: &str) -> Result<(), Problem>;
        fn endpoints(&self) -> Vec<NamedEndpoint>;
    }
}

macro_rules! hub_client {
    ($service:ident, $methods:expr) => {
        impl HubClient for $service::Client {}

        impl sealed::Hub for $service::Client {
            type Access = $service::Access<'static>;
            type Reply = $service::NegotiateReply;
            const NEGOTIATE_METHODS: MethodFilter = $methods;

            fn is_anonymous(access: &Self::Access) -> bool {
                access.is_anonymous()
            }

            fn negotiate(
                &self,
                access: &Self::Access,
            ) -> impl Future<Output = Result<Self::Reply, Error>> + Send {
                self.negotiate(access)
            }

            fn verify_upstream(&self, connection_id: &str, signature: &str) -> Result<(), Problem> {
                self.verify_upstream(connection_id, signature)
            }

            fn endpoints(&self) -> Vec<NamedEndpoint> {
                self.endpoints()
            }
        }
    };
}

hub_client!(signalr_auth, MethodFilter::POST);
hub_client!(webpubsub_auth, MethodFilter::POST.or(MethodFilter::GET));
