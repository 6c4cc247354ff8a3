use std::fmt;

use connstr_parse::{ConnectionString, Endpoint, Service};
use hubauth_core::{Clock, Secret, UnixTime};
use percent_encoding::percent_decode_str;
use token_signing::{Diagnosis, Problem, ProblemKind, TokenKind};

use crate::{Target, entra_resource};

/// A token to diagnose, with whatever else is known about the request that it was refused for.
///
/// ```
/// # use hubauth_service::Inquiry;
/// // Give it to a service's `diagnose`.
/// let inquiry = Inquiry::new("Bearer made-up").url("https://demo.service.signalr.net/client/?hub=chat");
/// ```
#[derive(Clone)]
#[must_use]
pub struct Inquiry {
    token: Secret,
    url: Option<String>,
    connection: Option<ConnectionString>,
    now: UnixTime,
}

impl Inquiry {
    /// Takes a JWT, a shared access signature, an `Authorization` line, a URL with `access_token`
    /// or `sb-hc-token`, or a negotiate reply in JSON.
    pub fn new(text: &str) -> Self {
        let text = text.trim().trim_matches(['"', '\'']);
        let json: serde_json::Value = serde_json::from_str(text).unwrap_or_default();
        let field = |name: &str| json.get(name).and_then(|value| value.as_str());
        let text = ["accessToken", "token", "authorization"]
            .into_iter()
            .find_map(field)
            .unwrap_or(text);
        let in_query = token_in_query(text);
        let url = match in_query {
            Some(_) => Target::parse(text).map(|_| text),
            None => field("url"),
        };
        let token = in_query.unwrap_or_else(|| {
            let prefixes = ["ServiceBusAuthorization:", "Authorization:", "Bearer "];
            prefixes.into_iter().fold(text, without_prefix).into()
        });
        let inquiry = Self {
            token,
            url: None,
            connection: None,
            now: Clock::system().now(),
        };
        match url {
            Some(url) => inquiry.url(url),
            None => inquiry,
        }
    }

    /// Checks that the token fits a request for `url`.
    pub fn url(self, url: &str) -> Self {
        // The URL is quoted in messages.
        let (base, query) = url.trim().split_once('?').unwrap_or((url.trim(), ""));
        // `sig` is what is left of a shared access signature that was not encoded.
        let is_token = |pair: &str| token_in_pair(pair).is_some() || pair.starts_with("sig=");
        let kept: Vec<_> = query
            .split('&')
            .filter(|pair| !pair.is_empty() && !is_token(pair))
            .collect();
        let url = if kept.is_empty() {
            base.to_owned()
        } else {
            format!("{base}?{}", kept.join("&"))
        };
        Self {
            url: Some(url),
            ..self
        }
    }

    /// Checks the token against this string's endpoint, and against its key if it has one.
    pub fn connection_string(self, connection: ConnectionString) -> Self {
        Self {
            connection: Some(connection),
            ..self
        }
    }

    /// Judges the token at `now` instead of the present.
    pub fn at(self, now: UnixTime) -> Self {
        Self { now, ..self }
    }

    /// The service that the connection string, the URL or else the token points to.
    pub fn service(&self) -> Service {
        let stated = self.connection.as_ref().filter(|connection| {
            // SignalR is also what a string is taken for when nothing in it names a service.
            connection.service() != Service::SignalR
                || Service::of_host(connection.endpoint().host()).is_some()
        });
        let of_url = |url: &str| {
            let all = [Service::SignalR, Service::WebPubSub, Service::ServiceBus];
            let target = Target::parse(url)?;
            let has_hub_path =
                target.path().contains("/client") && target.path().contains("/hubs/");
            Service::of_host(target.host())
                .or(all
                    .into_iter()
                    .find(|&service| url.starts_with(entra_resource(service))))
                .or(has_hub_path.then_some(Service::WebPubSub))
        };
        let token = Diagnosis::of(self.token.expose_secret(), None, self.now);
        (stated.map(ConnectionString::service))
            .or_else(|| self.url.as_deref().and_then(of_url))
            .or((token.kind() == TokenKind::Sas).then_some(Service::ServiceBus))
            .or_else(|| token.audiences().into_iter().find_map(of_url))
            .unwrap_or(Service::SignalR)
    }

    #[doc(hidden)]
    pub fn token(&self) -> &Secret {
        &self.token
    }

    #[doc(hidden)]
    pub fn parts(&self) -> (Option<&str>, Option<&ConnectionString>) {
        (self.url.as_deref(), self.connection.as_ref())
    }

    /// The checks that all services share. `entra_resources` are the audiences that the service
    /// takes on an Entra token; `check_audiences` judges those of a token signed with a key.
    #[doc(hidden)]
    pub fn examine(
        &self,
        service: Service,
        entra_resources: &[&str],
        check_audiences: impl FnOnce(&[&str]) -> Result<(), Problem>,
    ) -> Diagnosis {
        let key = self
            .connection
            .as_ref()
            .and_then(|connection| connection.auth().key());
        let mut diagnosis = Diagnosis::of(self.token.expose_secret(), key, self.now);
        let audiences = diagnosis.audiences();
        let wrong_kind = |message: &str| Err(Problem::new(ProblemKind::WrongTokenKind, message));
        let outcome = match (diagnosis.kind(), service == Service::ServiceBus) {
            (TokenKind::Jwt, true) => wrong_kind(
                "Service Bus takes a shared access signature or an Entra token, not a JWT signed with a key",
            ),
            (TokenKind::Sas, false) => wrong_kind(&format!(
                "{service} takes a JWT, not a shared access signature, which is for Service Bus"
            )),
            _ if diagnosis.claims().is_empty() => Ok(()),
            (TokenKind::Entra, _) => self.check_entra(service, entra_resources, &audiences),
            _ => check_audiences(&audiences),
        };
        diagnosis.note(outcome);
        if diagnosis.kind() == TokenKind::Entra {
            diagnosis.note(self.check_tenant(&diagnosis));
        }
        diagnosis
    }

    fn check_tenant(&self, token: &Diagnosis) -> Result<(), Problem> {
        let expected = self
            .connection
            .as_ref()
            .and_then(|connection| connection.auth().identity()?.tenant_id());
        // A tenant may also be named by a domain, whose id only Entra ID knows.
        let expected = expected.filter(|tenant| hubauth_text::is_guid(tenant));
        let found = token.claims().get("tid").and_then(|tenant| tenant.as_str());
        match (expected, found) {
            (Some(expected), Some(found)) if !expected.eq_ignore_ascii_case(found) => {
                let message = format!(
                    "expected the tenant {expected}, which is the connection string's TenantId, \
                     found {found:.60} in tid; sign in to the resource's own tenant"
                );
                Err(Problem::new(ProblemKind::WrongIssuer, message))
            }
            _ => Ok(()),
        }
    }

    fn check_entra(
        &self,
        service: Service,
        resources: &[&str],
        found: &[&str],
    ) -> Result<(), Problem> {
        if !found
            .iter()
            .any(|audience| resources.contains(&audience.trim_end_matches('/')))
        {
            return Err(Problem::wrong_audience(&resources.join(" or "), found));
        }
        let path = self
            .url
            .as_deref()
            .and_then(Target::parse)
            .map(|url| url.path())
            .unwrap_or_default();
        let is_client = !path.contains("/api/")
            && path
                .split('/')
                .any(|part| matches!(part, "client" | "clients"));
        if is_client && service != Service::ServiceBus {
            let message = "a client connects with a token from negotiate, not with an Entra token";
            return Err(Problem::new(ProblemKind::WrongTokenKind, message));
        }
        Ok(())
    }

    /// What can be checked with no URL: that there is an audience, on the endpoint if one is known.
    #[doc(hidden)]
    pub fn check_host(&self, found: &[&str]) -> Result<(), Problem> {
        let endpoint = self.connection.as_ref().map(ConnectionString::endpoint);
        let fits = |audience: &&str| {
            Target::parse(audience)
                .is_some_and(|url| endpoint.is_none_or(|endpoint| url.is_at(endpoint)))
        };
        if found.iter().any(fits) {
            return Ok(());
        }
        let base = endpoint.map_or("the resource's endpoint", Endpoint::as_str);
        Err(Problem::wrong_audience(
            &format!("to be a URL under {base}"),
            found,
        ))
    }
}

/// The decoded token in a URL's query, or in a query alone.
fn token_in_query(text: &str) -> Option<Secret> {
    let query = match Target::parse(text) {
        Some(url) => url.path_and_query().split_once('?')?.1,
        None => text,
    };
    let encoded = query.split('&').find_map(token_in_pair)?;
    // Some of Relay's clients write the blank after `SharedAccessSignature` as `+`.
    let encoded = Secret::from(encoded.replace('+', " "));
    Some(
        percent_decode_str(encoded.expose_secret())
            .decode_utf8_lossy()
            .into_owned()
            .into(),
    )
}

fn token_in_pair(pair: &str) -> Option<&str> {
    let names = ["access_token=", "sb-hc-token="];
    names
        .into_iter()
        .find_map(|name| hubauth_text::strip_prefix_any_case(pair, name))
}

fn without_prefix<'a>(text: &'a str, prefix: &str) -> &'a str {
    hubauth_text::strip_prefix_any_case(text, prefix).map_or(text, str::trim_start)
}

impl fmt::Debug for Inquiry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inquiry")
            .field("now", &self.now)
            .finish_non_exhaustive()
    }
}
