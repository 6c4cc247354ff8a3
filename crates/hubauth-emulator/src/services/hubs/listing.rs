//! The pages of a group's connections.

use serde_json::json;

use super::connections::Connections;
use crate::http::{Answer, Call, Refusal, json};

const MAX_PAGE_SIZE: usize = 200;

/// `endpoint` is the resource's URL, for the link to the next page.
pub(super) fn page(
    connections: &mut Connections,
    call: &Call,
    endpoint: &str,
    hub: &str,
    group: &str,
) -> Answer {
    let size = number(call, "maxpagesize", MAX_PAGE_SIZE)?.unwrap_or(MAX_PAGE_SIZE);
    let top = number(call, "top", i32::MAX as usize)?;
    // The token is the id of the last connection that was listed.
    let after = call.query("continuationToken").unwrap_or_default();
    let mut members = connections
        .of_hub(hub)
        .filter(|connection| connection.is_in(group) && connection.client.id > after)
        .map(|connection| &connection.client);
    let page: Vec<_> = members
        .by_ref()
        .take(size.min(top.unwrap_or(size)))
        .collect();

    let left = top.map(|top| top - page.len());
    let has_more = left != Some(0) && members.next().is_some();
    let next_link = page.last().filter(|_| has_more).map(|last| {
        let mut query = form_urlencoded::Serializer::new(String::new());
        for name in ["api-version", "application", "maxpagesize"] {
            query.extend_pairs(call.query(name).map(|value| (name, value)));
        }
        query.extend_pairs(left.map(|left| ("top", left.to_string())));
        query.append_pair("continuationToken", &last.id);
        format!("{endpoint}{}?{}", call.path(), query.finish())
    });
    let value = page
        .iter()
        .map(|client| json!({ "connectionId": client.id, "userId": client.user }));
    Ok(json(
        200,
        &json!({ "value": Vec::from_iter(value), "nextLink": next_link }),
    ))
}

fn number(call: &Call, name: &str, most: usize) -> Result<Option<usize>, Refusal> {
    let Some(text) = call.query(name) else {
        return Ok(None);
    };
    let number = text
        .parse()
        .ok()
        .filter(|number| (1..=most).contains(number));
    number
        .map(Some)
        .ok_or_else(|| Refusal::new(400, format!("{name} must be from 1 to {most}")))
}
