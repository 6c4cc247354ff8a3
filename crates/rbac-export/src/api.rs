//! Reading from ARM or Microsoft Graph, which page, throttle and word their errors alike.

use std::time::Duration;

use entra_credential::Credential;
use hubauth_core::internal::Annotate;
use hubauth_core::{Clock, Error, ErrorKind, Secret};
use hubauth_http::http::Method;
use hubauth_http::{
    HttpClient, Pages, Repeat, Response, excerpt, failure_kind, json_object, retry_after,
    secret_request,
};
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
        let mut pages = Pages::new(first.as_str(), MOST_PAGES)?;
        let mut records = Vec::new();
        let mut size = 0;
        let mut url = first;
        loop {
            (self.progress)(&format!("{what}: {} so far", records.len()));
            let response = self.send(&url).await?;
            let mut page = json_object(&response)?;
            let Some(Value::Array(on_page)) = page.remove("value") else {
                return Err(self.bad_reply("a page has no list under `value`"));
            };
            records.extend(on_page);

            let Some(link) = self.next_link(&page)? else {
                return Ok(records);
            };
            size += response.body().len();
            if size > MAX_EXPORT_LENGTH {
                return Err(self.bad_reply("its pages are past the limit of 256 MiB"));
            }
            url = pages
                .follow(link)
                .map_err(|error| error.context(self.name))?;
        }
    }

    pub(crate) async fn get(&self, url: &Url) -> Result<Map<String, Value>, Error> {
        json_object(&self.send(url).await?)
    }

    fn next_link<'p>(&self, page: &'p Map<String, Value>) -> Result<Option<&'p str>, Error> {
        match page.get("nextLink").or(page.get("@odata.nextLink")) {
            None | Some(Value::Null) => Ok(None),
            Some(Value::String(link)) if link.is_empty() => Ok(None),
            Some(Value::String(link)) => Ok(Some(link)),
            Some(_) => Err(self.bad_reply("its link to the next page is not text")),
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
    let bearer = Secret::concat(&["Bearer ", token.expose_secret()]);
    let headers = [("authorization", bearer.expose_secret())];
    secret_request(Method::GET, url.as_str(), headers, Vec::new())
}
