//! Reading from ARM or Microsoft Graph, which page, throttle and word their errors alike.

use std::collections::HashSet;
use std::time::Duration;

use entra_credential::Credential;
use hubauth_core::internal::Annotate;
use hubauth_core::{Clock, Error, ErrorKind, Secret};
use hubauth_http::http::header::AUTHORIZATION;
use hubauth_http::http::{HeaderValue, Request};
use hubauth_http::{HttpClient, Repeat, Response, excerpt, failure_kind, json_object, retry_after};
use rbac_model::MAX_EXPORT_LENGTH;
use serde_json::{Map, Value};
use url::Url;

const MOST_PAGES: usize = 5_000;
/// How often one request waits out throttling that outlasts the HTTP client's own retries.
const MOST_WAITS: usize = 5;
const USUAL_WAIT: Duration = Duration::from_secs(10);
const LONGEST_WAIT: Duration = Duration::from_secs(300);

pub(crate) struct Api<'a> {
    /// `ARM` or `Microsoft Graph`.
    pub(crate) name: &'static str,
    pub(crate) endpoint: Url,
    pub(crate) token_scope: &'static str,
    pub(crate) credential: &'a Credential,
    pub(crate) http: &'a HttpClient,
    pub(crate) progress: &'a (dyn Fn(&str) + Send + Sync),
}

impl Api<'_> {
    /// Each segment of `path` is escaped, so a name in it cannot add a query.
    pub(crate) fn url(&self, path: &str, query: &[(&str, &str)]) -> Url {
        let mut url = self.endpoint.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments
                .pop_if_empty()
                .extend(path.split('/').filter(|segment| !segment.is_empty()));
        }
        let pairs = query.iter().map(|(name, value)| format!("{name}={value}"));
        url.set_query(Some(&Vec::from_iter(pairs).join("&")));
        url
    }

    /// The records of every page. `what` names them for progress and errors.
    pub(crate) async fn list(&self, what: &str, first: Url) -> Result<Vec<Value>, Error> {
        let (mut records, mut size, mut visited) = (Vec::new(), 0, HashSet::new());
        let mut next = Some(first);
        while let Some(url) = next {
            (self.progress)(&format!("{what}: {} so far", records.len()));
            if !visited.insert(url.clone())
                || visited.len() > MOST_PAGES
                || size > MAX_EXPORT_LENGTH
            {
                let message =
                    format!("its pages repeat, or are past the limit of {MOST_PAGES} or 256 MiB");
                return Err(self.bad_reply(&message));
            }
            let response = self.send(&url).await?;
            size += response.body().len();
            let mut page = json_object(&response)?;
            let Some(Value::Array(own)) = page.remove("value") else {
                return Err(self.bad_reply("a page has no list under `value`"));
            };
            records.extend(own);
            next = self.next_page(&page)?;
        }
        Ok(records)
    }

    pub(crate) async fn get(&self, url: &Url) -> Result<Map<String, Value>, Error> {
        json_object(&self.send(url).await?)
    }

    fn next_page(&self, page: &Map<String, Value>) -> Result<Option<Url>, Error> {
        let link = match page.get("nextLink").or(page.get("@odata.nextLink")) {
            None | Some(Value::Null) => return Ok(None),
            Some(link) if link == "" => return Ok(None),
            Some(link) => link.as_str().and_then(|link| Url::parse(link).ok()),
        };
        let is_own = |link: &Url| {
            let has_user = !link.username().is_empty() || link.password().is_some();
            link.scheme() == self.endpoint.scheme()
                && link.origin() == self.endpoint.origin()
                && !has_user
        };
        match link.filter(is_own) {
            None => Err(self.bad_reply("its next page is at another host, which gets no token")),
            link => Ok(link),
        }
    }

    /// A reply with the status 200.
    async fn send(&self, url: &Url) -> Result<Response, Error> {
        let mut waits = 0;
        loop {
            let token = self.credential.token(self.token_scope).await?;
            let request = authorized_get(url, token.token())?;
            let response = self
                .http
                .send(request, Repeat::Freely(&[]), &Clock::system())
                .await?;
            let wait = retry_after(&response).unwrap_or(USUAL_WAIT);
            match response.status().as_u16() {
                200 => return Ok(response),
                429 if waits < MOST_WAITS && wait <= LONGEST_WAIT => {
                    (self.progress)(&format!("{} asks to wait {} s", self.name, wait.as_secs()));
                    tokio::time::sleep(wait).await;
                    waits += 1;
                }
                _ => return Err(self.refusal(&response, token.token())),
            }
        }
    }

    fn refusal(&self, response: &Response, token: &Secret) -> Error {
        let status = response.status().as_u16();
        let kind = match status {
            401 => ErrorKind::Unauthorized,
            403 => ErrorKind::Forbidden,
            _ => failure_kind(status, ErrorKind::Rejected),
        };
        let body = Value::from(json_object(response).unwrap_or_default());
        let text = |pointer| {
            body.pointer(pointer)
                .and_then(Value::as_str)
                .unwrap_or_default()
        };
        let words = format!("{} {}", text("/error/code"), text("/error/message"));
        let words = excerpt(&words, &[token.expose_secret()]);
        Error::new(
            kind,
            format!("{} answered {status} {words}", self.name).trim_end(),
        )
        .with_status(status)
        .with_retry_after(retry_after(response))
    }

    pub(crate) fn bad_reply(&self, complaint: &str) -> Error {
        hubauth_http::bad_reply(format!("{} answered, but {complaint}", self.name))
    }
}

fn authorized_get(url: &Url, token: &Secret) -> Result<hubauth_http::Request, Error> {
    let unsendable = || {
        Error::new(
            ErrorKind::InvalidInput,
            "the URL or the token cannot be sent",
        )
    };
    let bearer = Secret::from(format!("Bearer {}", token.expose_secret()));
    let mut header = HeaderValue::from_str(bearer.expose_secret()).map_err(|_| unsendable())?;
    header.set_sensitive(true);
    Request::get(url.as_str())
        .header(AUTHORIZATION, header)
        .body(Vec::new())
        .map_err(|_| unsendable())
}
