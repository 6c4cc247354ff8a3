//! What Microsoft Graph knows: the groups that a principal is in.
//!
//! It is asked from the principal's side, since a group's list of members leaves out apps.

use hubauth_core::{Error, ErrorKind};
use serde_json::{Value, json};

use crate::api::Api;

/// Where a principal may be.
struct Collection {
    name: &'static str,
    /// The type of its principals.
    kind: &'static str,
    /// The least permission that reads their groups.
    permission: &'static str,
}

const COLLECTIONS: [Collection; 3] = [
    Collection {
        name: "servicePrincipals",
        kind: "ServicePrincipal",
        permission: "Application.Read.All",
    },
    Collection {
        name: "users",
        kind: "User",
        permission: "User.Read.All",
    },
    Collection {
        name: "groups",
        kind: "Group",
        permission: "GroupMember.Read.All",
    },
];

/// What Graph says of a principal.
pub(crate) enum Answer {
    /// Its entry for the manifest.
    Found(Value),
    NoSuchId,
    /// A warning that names the missing permission.
    Refused(String),
}

pub(crate) async fn principal(graph: &Api<'_>, id: &str) -> Result<Answer, Error> {
    let what = format!("the groups of {id}");
    let (mut needed, mut refusal) = (Vec::new(), None);
    // An id does not show its kind. One call serves all kinds, but needs Directory.Read.All.
    for Collection {
        name,
        kind,
        permission,
    } in COLLECTIONS
    {
        let path = format!("v1.0/{name}/{id}");
        let url = graph.url(
            &format!("{path}/transitiveMemberOf"),
            &[("$select", "id,displayName")],
        );
        match graph.list(&what, url).await {
            Ok(objects) => return Ok(Answer::Found(found(graph, &path, id, kind, objects).await)),
            Err(error) if is_refusal(&error) => {
                needed.push(format!("{permission} for {name}"));
                refusal = Some(error);
            }
            Err(error) if error.status() == Some(404) => {}
            Err(error) => return Err(error.context(format_args!("cannot read {what}"))),
        }
    }
    let Some(error) = refusal else {
        return Ok(Answer::NoSuchId);
    };
    let needed = needed.join(", or ");
    Ok(Answer::Refused(format!(
        "cannot read {what}: the export needs Microsoft Graph's {needed}. {error}"
    )))
}

/// An identity that serves for ARM may get no token for Graph, as under Conditional Access.
fn is_refusal(error: &Error) -> bool {
    use ErrorKind::{CredentialRejected, CredentialUnavailable, Forbidden, Unauthorized};
    matches!(
        error.kind(),
        Forbidden | Unauthorized | CredentialRejected | CredentialUnavailable
    )
}

async fn found(
    graph: &Api<'_>,
    path: &str,
    id: &str,
    kind: &str,
    mut objects: Vec<Value>,
) -> Value {
    // Directory roles and administrative units are listed too, and hold no Azure role.
    objects.retain(|object| {
        object
            .get("@odata.type")
            .is_none_or(|kind| kind == "#microsoft.graph.group")
    });
    // Names only serve people, so the export is whole without them.
    let select = if kind == "User" {
        "displayName,userPrincipalName"
    } else {
        "displayName"
    };
    let names = graph
        .get(&graph.url(path, &[("$select", select)]))
        .await
        .unwrap_or_default();
    json!({
        "id": id,
        "type": kind,
        "displayName": names.get("displayName"),
        "userPrincipalName": names.get("userPrincipalName"),
        "transitiveMemberOf": objects,
    })
}
