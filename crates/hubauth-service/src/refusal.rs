//! Turns a service's bare 401 or 403 into an error that says who was refused, and what would help.

use connstr_parse::Service;
use hubauth_core::{Error, ErrorKind, Secret};
use hubauth_http::{Request, Response, excerpt, failure_kind};
use rbac_model::{Operation, Product, Tenant};
use token_signing::TokenKind;
use token_signing::jwt::Unverified;

use crate::{Inquiry, Link, Target, entra_resource};

/// What is kept of a request, to explain its refusal.
pub(crate) struct Sent {
    pub(crate) method: http::Method,
    url: String,
    token: Secret,
}

impl Sent {
    pub(crate) fn of(request: &Request) -> Self {
        let header = request
            .headers()
            .get(http::header::AUTHORIZATION)
            .and_then(|value| value.to_str().ok());
        let token = header.unwrap_or_default().trim_start_matches("Bearer ").into();
        Self { method: request.method().clone(), url: request.uri().to_string(), token }
    }
}

pub(crate) fn explain(link: &Link, sent: &Sent, response: &Response) -> Error {
    let (status, service) = (response.status().as_u16(), link.connection().service());
    let body = String::from_utf8_lossy(response.body());
    let has = |words: &[&str]| words.iter().any(|word| body.contains(word));
    let (kind, message) = match status {
        401 | 403 if has(&["nginx", "<html", "<HTML", "Ip has been prevented"]) => (
            ErrorKind::Firewall,
            "network rules kept the call out before its token was looked at; check the resource's \
             public access, IP rules and private endpoints"
                .to_owned(),
        ),
        // Service Bus answers 401 for a missing right too, and 403 for a full entity.
        401 if has(&["claim(s) are required", "claims required", "SubCode=40100"]) => {
            (ErrorKind::Forbidden, forbidden(link, sent))
        }
        403 if service != Service::ServiceBus => (ErrorKind::Forbidden, forbidden(link, sent)),
        401 => (ErrorKind::Unauthorized, unauthorized(link, sent)),
        404 => (
            ErrorKind::Rejected,
            "there is no such route or item; check the endpoint and the path".to_owned(),
        ),
        _ => (failure_kind(status, ErrorKind::Rejected), "the call failed".to_owned()),
    };
    let said = match kind {
        ErrorKind::Firewall => String::new(),
        _ => excerpt(&service_words(response, &body), &[sent.token.expose_secret()]),
    };
    let said = if said.is_empty() { said } else { format!(". It said: {said}") };
    Error::new(kind, format!("{service} answered {status}: {message}{said}")).with_status(status)
}

/// The message in a JSON or XML body, or in the challenge of a 401.
fn service_words(response: &Response, body: &str) -> String {
    let between = |text: &str, start: &str, end: &str| {
        Some(text.split_once(start)?.1.split(end).next()?.to_owned())
    };
    let json: serde_json::Value = serde_json::from_str(body).unwrap_or_default();
    let challenge = response
        .headers()
        .get(http::header::WWW_AUTHENTICATE)
        .and_then(|value| value.to_str().ok());
    (["/message", "/error/message"]
        .iter()
        .find_map(|path| Some(json.pointer(path)?.as_str()?.to_owned())))
    .or_else(|| between(body, "<Detail>", "</Detail>"))
    .or_else(|| between(challenge?, "error_description=\"", "\""))
    .unwrap_or_else(|| if json.is_null() { body.to_owned() } else { String::new() })
}

fn unauthorized(link: &Link, sent: &Sent) -> String {
    let inquiry = Inquiry::new(sent.token.expose_secret()).at(link.now());
    let diagnosis =
        inquiry.examine(link.connection().service(), &[link.network.entra_resource], |_| Ok(()));
    let who = identity(link, &sent.token);
    match diagnosis.problems().first() {
        Some(problem) if diagnosis.kind() != TokenKind::Unknown => {
            format!("the token of {who} was refused: {problem}")
        }
        _ if link.is_entra() => format!(
            "the token of {who} was refused; it must be for {} and from the resource's own tenant and \
             cloud, and Entra authentication must not be turned off",
            link.network.entra_resource,
        ),
        _ => format!(
            "the token signed with {who} was refused; the key may be wrong or regenerated, local \
             authentication may be off, or this machine's clock may be wrong"
        ),
    }
}

fn forbidden(link: &Link, sent: &Sent) -> String {
    let who = identity(link, &sent.token);
    if !link.is_entra() {
        return format!("{who} lacks the right for this call");
    }
    let path = Target::parse(&sent.url).and_then(|url| {
        url.below(
            link.connection().server_endpoint().into_iter().chain([link.connection().endpoint()]),
        )
    });
    let operation = path.zip(product(link)).and_then(|(url, product)| {
        Operation::of_request(product, sent.method.as_str(), url.path())
    });
    let Some(operation) = operation else {
        return format!("{who} has no role that allows this call");
    };
    let tenant = Tenant::new();
    let suggestion = tenant.suggest(operation.actions());
    let actions: Vec<_> = suggestion.actions().iter().map(|action| action.as_str()).collect();
    let roles: Vec<_> = suggestion.roles().iter().map(|role| role.name()).collect();
    format!(
        "{who} may not do {operation}, which needs {}. The narrowest role for it is {}; a new \
         assignment can take 30 minutes to apply",
        actions.join(" and "),
        roles.join(" with "),
    )
}

fn product(link: &Link) -> Option<Product> {
    match link.connection().service() {
        Service::SignalR => Some(Product::SignalR),
        Service::WebPubSub => Some(Product::WebPubSub),
        service if link.network.entra_resource == entra_resource(service) => {
            Some(Product::ServiceBus)
        }
        _ => link.network.entra_resource.contains("eventhubs").then_some(Product::EventHubs),
    }
}

/// Who `token` stands for. Roles are assigned to the object id, which only the token shows.
pub(crate) fn identity(link: &Link, token: &Secret) -> String {
    let parsed = Unverified::parse(token.expose_secret()).ok();
    let claim = |name| parsed.as_ref().and_then(|token| token.payload().text(name));
    let ids = claim("oid")
        .zip(claim("tid"))
        .map(|(object, tenant)| format!(" (object id {object} in tenant {tenant})"));
    #[cfg(feature = "entra")]
    if let Some(credential) = &link.network.credential {
        return format!("{credential}{}", ids.unwrap_or_default());
    }
    match (link.connection().auth().key_name(), link.connection().auth().key()) {
        (Some(rule), _) => format!("the rule {rule}"),
        (None, Some(_)) => "the access key".to_owned(),
        (None, None) => format!("the ready-made signature{}", ids.unwrap_or_default()),
    }
}
