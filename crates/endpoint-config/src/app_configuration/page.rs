//! Requests to a store, and the pages that it answers with.

use connstr_parse::Endpoint;
use hubauth_core::internal::Annotate;
use hubauth_http::reqwest::Url;
use hubauth_http::{Repeat, Response, bad_reply, http, json_object};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::AppConfiguration;
use crate::{Error, misconfigured};

/// The first that gives a page an ETag is 2023-10-01.
const API_VERSION: &str = "2023-11-01";
const PAGE_LENGTH: usize = 100;
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// A URL on the store, in the form in which it is sent, and so signed.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Request(Url);

/// What it takes to tell later whether a page has changed.
#[derive(Clone)]
pub(super) struct Page {
    request: Request,
    etag: Option<String>,
    is_full: bool,
    pub(super) next: Option<Request>,
}

impl Request {
    /// An empty `label` is none.
    pub(super) fn list(store: &Endpoint, label: &str, prefix: &str) -> Result<Self, Error> {
        let key = encoded(&format!("{}*", literal(prefix)));
        // Without this parameter, a list has every label.
        let label = encoded(&literal(if label.is_empty() { "\0" } else { label }));
        Self::parse(&format!(
            "{store}/kv?api-version={API_VERSION}&key={key}&label={label}"
        ))
    }

    pub(super) fn item(store: &Endpoint, key: &str, label: Option<&str>) -> Result<Self, Error> {
        if matches!(key, "" | "." | "..") {
            return Err(misconfigured("no setting can have that key"));
        }
        let label = label
            .map(|label| format!("&label={}", encoded(label)))
            .unwrap_or_default();
        Self::parse(&format!(
            "{store}/kv/{}?api-version={API_VERSION}{label}",
            encoded(key)
        ))
    }

    pub(super) fn target(&self) -> String {
        format!("{}?{}", self.0.path(), self.0.query().unwrap_or_default())
    }

    fn is_for_an_item(&self) -> bool {
        self.0.path().contains("/kv/")
    }

    fn parse(url: &str) -> Result<Self, Error> {
        Url::parse(url)
            .map(Self)
            .map_err(|why| misconfigured(format!("its URL: {why}")))
    }

    /// The link gets a credential, so only its query may differ.
    fn follow(&self, link: &str) -> Result<Self, Error> {
        let is_same_list = |url: &Url| {
            (url.scheme(), url.authority(), url.path())
                == (self.0.scheme(), self.0.authority(), self.0.path())
        };
        let next = self.0.join(link).ok().filter(is_same_list);
        next.map(Self)
            .ok_or_else(|| bad_reply("its link to the next page leads elsewhere"))
    }
}

impl AppConfiguration {
    pub(super) async fn page(&self, request: Request) -> Result<(Page, Vec<Value>), Error> {
        let response = self.get(&request, None).await?;
        read_page(request, &response)
    }

    pub(super) async fn is_current(&self, page: &Page) -> Result<bool, Error> {
        let Some(etag) = &page.etag else {
            return Ok(false);
        };
        // A setting that is added after a full last page may leave that page's ETag as it is.
        let may_gain_a_link = page.is_full && page.next.is_none();
        let response = self
            .get(
                &page.request,
                Some(etag.as_str()).filter(|_| !may_gain_a_link),
            )
            .await?;
        if response.status() == 304 {
            return Ok(true);
        }
        let (new, _) = read_page(page.request.clone(), &response)?;
        Ok(new.etag == page.etag && new.next == page.next)
    }

    /// The reply is a success, or with `etag` a 304.
    pub(super) async fn get(
        &self,
        request: &Request,
        etag: Option<&str>,
    ) -> Result<Response, Error> {
        let accepted = "application/vnd.microsoft.appconfig.kvset+json, \
                        application/vnd.microsoft.appconfig.kv+json, application/problem+json";
        let mut builder = http::Request::get(request.0.as_str()).header("accept", accepted);
        for (name, value) in self
            .access
            .headers(&self.endpoint, request, &self.clock)
            .await?
        {
            builder = builder.header(name, value.expose_secret());
        }
        if let Some(etag) = etag {
            builder = builder.header("if-none-match", etag);
        }
        let mut sent = builder
            .body(Vec::new())
            .map_err(|why| misconfigured(why.to_string()))?;
        sent.headers_mut()
            .values_mut()
            .for_each(|value| value.set_sensitive(true));
        let response = self
            .http
            .send(sent, Repeat::Freely(&[]), &self.clock)
            .await?;
        match response.status().as_u16() {
            200 | 304 => Ok(response),
            404 if request.is_for_an_item() && is_the_stores_own(&response) => {
                let error = misconfigured("it has no setting with that key and label");
                Err(error.with_status(404).absent())
            }
            _ => Err(self.access.refusal(&response)),
        }
    }
}

fn read_page(request: Request, response: &Response) -> Result<(Page, Vec<Value>), Error> {
    let mut body = json_object(response)?;
    let Some(Value::Array(items)) = body.remove("items") else {
        return Err(bad_reply("the reply has no list of items"));
    };
    let link = body
        .get("@nextLink")
        .and_then(Value::as_str)
        .filter(|link| !link.is_empty());
    let next = link.map(|link| request.follow(link)).transpose()?;
    let etag = response
        .headers()
        .get("etag")
        .and_then(|value| value.to_str().ok())
        .map(str::to_owned);
    Ok((
        Page {
            request,
            etag,
            is_full: items.len() >= PAGE_LENGTH,
            next,
        },
        items,
    ))
}

/// A store's 404 has no body, or a problem in its own media type. Any other may be a gateway's.
fn is_the_stores_own(response: &Response) -> bool {
    let content_type = response.headers().get("content-type");
    let is_problem =
        content_type.is_some_and(|own| own.as_bytes().starts_with(b"application/problem+json"));
    is_problem || response.body().is_empty()
}

/// A filter that matches only `text`.
fn literal(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('*', "\\*")
        .replace(',', "\\,")
}

fn encoded(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

/// A secret may have been given as a label.
impl std::fmt::Debug for Page {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Page").finish_non_exhaustive()
    }
}
