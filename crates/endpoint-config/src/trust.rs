//! Where a reference may lead. Whoever can write to a store must not be able to send the reader's
//! token elsewhere.

use connstr_parse::Endpoint;
use hubauth_hosts::clouds::{self, is_under};

use crate::setting::Origin;

/// Whether a value from `origin` may have a token sent to the vault at `target`.
pub(crate) fn may_name_vault(origin: &Origin, target: &Endpoint) -> bool {
    let Origin::Store(store) = origin else {
        // Microsoft's client still gives a vault only a token that is for the vault's own domain.
        return true;
    };
    let is_azures = clouds::ALL
        .iter()
        .any(|cloud| is_under(target.host(), cloud.key_vault));
    is_azures || (store.is_loopback() && target.is_loopback())
}

/// The same for a store, whose token would open every store that the identity may read.
#[cfg(feature = "app-configuration")]
pub(crate) fn may_name_store(origin: &Origin, target: &Endpoint) -> bool {
    let mut domains = clouds::ALL.iter().flat_map(|cloud| cloud.app_configuration);
    let is_azures = domains.any(|domain| is_under(target.host(), domain));
    match origin {
        Origin::Store(store) => is_azures || (store.is_loopback() && **store == *target),
        Origin::File | Origin::Environment => is_azures || target.is_loopback(),
    }
}
