//! Several endpoints: their health, failover for one client, and fan-out of one request to all.
//! Without the feature `http`, `several_absent.rs` takes this folder's place.

mod failover;
mod fan_out;
mod health;
mod listing;
mod summary;
mod typed;

pub(super) use failover::negotiate_with_failover;
pub(super) use fan_out::authorize_each;
pub(super) use health::HealthWatch;
use hubauth_core::Error;
pub use listing::{GroupListing, GroupMember};

use super::HubEndpoints;
use hubauth_service::Protocol;
use hubauth_service::online::{self, Check, Examined};

pub(super) fn check_is_supported() -> Result<(), Error> {
    Ok(())
}

impl<P: Protocol + Examined> HubEndpoints<P> {
    /// The checks of every endpoint.
    pub async fn doctor(&self) -> Vec<Check> {
        let current = self.current.load_full();
        let mut checks = Vec::new();
        let mut warnings = current.left_out.as_slice();
        for hub in &current.endpoints {
            // They are about the whole client, so only the first endpoint lists them.
            checks.extend(online::doctor(&hub.endpoint, std::mem::take(&mut warnings)).await);
        }
        checks
    }
}
