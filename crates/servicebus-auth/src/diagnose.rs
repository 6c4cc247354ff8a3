use connstr_parse::Service;
use hubauth_service::{Examination, Target};
use token_signing::sas::Resource;

use crate::{Diagnosis, Inquiry, Problem, ProblemKind, Product, TokenKind};

/// Lists everything that would make Service Bus refuse a token, short of its rule's rights, which a
/// token does not carry. [`Rules::authorize`](crate::rules::Rules::authorize) checks those.
pub fn diagnose(inquiry: &Inquiry) -> Diagnosis {
    let examination = Examination::new(inquiry, Service::ServiceBus);
    let Examination {
        url, connection, ..
    } = examination;
    let relayed = url.and_then(hybrid_connection);
    let resources = match relayed {
        Some(_) => vec![Product::Relay.entra_resource()],
        None => Product::ALL.map(Product::entra_resource).to_vec(),
    };
    let mut diagnosis = examination.run(&resources, |found| {
        // A URI that does not parse has been listed already.
        let Some(Ok(resource)) = found.first().map(|uri| uri.parse::<Resource>()) else {
            return Ok(());
        };
        if let Some(url) = relayed.as_deref().or(url) {
            return resource.check_covers(url);
        }
        if let Some(endpoint) = connection.map(|connection| connection.endpoint())
            && endpoint.host() != resource.host()
        {
            let expected = format!("to be a URI under {endpoint}");
            return Err(Problem::wrong_audience(&expected, found));
        }
        Ok(())
    });
    let expected = connection.and_then(|connection| connection.auth().key_name());
    let found = diagnosis.claims().get("skn").and_then(|name| name.as_str());
    if let (TokenKind::Sas, Some(expected), Some(found)) = (diagnosis.kind(), expected, found)
        && !expected.eq_ignore_ascii_case(found)
    {
        let [expected, found] = [expected, found].map(hubauth_text::shown);
        let message =
            format!("expected the rule {expected}, whose key this is, found {found} in skn");
        diagnosis.note::<()>(Err(Problem::new(ProblemKind::WrongKeyName, message)));
    }
    diagnosis
}

/// The URI that a token for a Relay WebSocket is signed for: that of `url`, less its leading `$hc`.
fn hybrid_connection(url: &str) -> Option<String> {
    let resource: Resource = url.parse().ok()?;
    if resource.segments().next() != Some("$hc") {
        return None;
    }
    // The path is cut as it was written, so that it is not decoded twice.
    let path = Target::parse(url)?.path().strip_prefix('/')?;
    let (_, below) = path.split_once('/').unwrap_or_default();
    Some(format!("http://{}/{below}", resource.host()))
}
