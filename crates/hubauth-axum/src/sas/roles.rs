//! The policy that asks Azure's roles.

use rbac_model::{Operation, Query, Scope, Tenant};
use servicebus_auth::rules::Rights;

use super::SasRequest;

/// Whether the roles allow it, whatever groups the caller is in beyond those that its token lists.
///
/// No `groups` claim is known to be whole. Entra ID leaves it out past 200 groups, and an app may be
/// set to get names, or only some groups. So a listed id may grant or deny, but a deny on a group
/// whose members are not loaded always stands.
pub(super) fn allow(tenant: &Tenant, namespace: &Scope, request: &SasRequest) -> bool {
    let SasRequest {
        caller,
        entity,
        right,
    } = request;
    let operation = match *right {
        Rights::SEND => Operation::ServiceBusSend,
        Rights::LISTEN => Operation::ServiceBusReceive,
        _ => return false,
    };
    let Some(scope) = entity.scope(namespace) else {
        return false;
    };
    let groups = caller
        .groups()
        .into_iter()
        .filter(|group| hubauth_text::is_guid(group));
    let query = Query::operation(caller.object_id(), operation, &scope).member_of_at_least(groups);
    tenant.check(&query).is_allowed()
}

/// The name of the Service Bus namespace that has this resource id.
pub(super) fn namespace_name(scope: &Scope) -> Option<&str> {
    let (kind, name) = scope.as_str().rsplit_once('/')?;
    kind.to_ascii_lowercase()
        .ends_with("/microsoft.servicebus/namespaces")
        .then_some(name)
}
