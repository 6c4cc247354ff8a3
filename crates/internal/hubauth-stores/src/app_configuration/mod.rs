//! App Configuration, by its REST API.

mod access;
mod page;

use std::sync::Arc;

use connstr_parse::Endpoint;
use entra_credential::TokenCredential;
use hubauth_core::internal::Annotate;
use hubauth_core::{Clock, Error};
use hubauth_hosts::{PlainHttp, may_send_credential};
use hubauth_http::http::Method;
use hubauth_http::reqwest::Url;
use hubauth_http::{HttpClient, Pages, Repeat, Response, bad_reply, json_object, secret_request};

use self::access::Access;
pub use self::page::{Content, Item, Page};
use self::page::{item_url, list_url};
use crate::error::misconfigured;

/// Azure puts 100 settings on a page.
const MAX_PAGES: usize = 100;
const ACCEPTED: &str = "application/vnd.microsoft.appconfig.kvset+json, \
                        application/vnd.microsoft.appconfig.kv+json, application/problem+json";

/// One App Configuration store. A call fails if the store refuses, and the error then says why.
#[derive(Clone)]
pub struct Store {
    endpoint: Endpoint,
    access: Access,
    /// What sends its requests.
    pub http: HttpClient,
    /// What dates the requests that a key signs.
    pub clock: Clock,
}

impl Store {
    /// The store at `url`, by Microsoft Entra ID. It must be `https`, or on loopback.
    pub fn new(url: &str, credential: Arc<dyn TokenCredential>) -> Result<Self, Error> {
        Self::with_access(url, Access::Entra(credential))
    }

    /// The store of `Endpoint=https://NAME.azconfig.io;Id=…;Secret=…`. An error never quotes the text.
    pub fn from_connection_string(text: &str) -> Result<Self, Error> {
        let (url, access) = access::parse(text)
            .map_err(|error| error.context("App Configuration's connection string"))?;
        Self::with_access(url, access)
    }

    /// Its address.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Hands `take` each item that has `label` and whose key starts with `prefix`, a page at a time.
    /// An empty label is none.
    pub async fn list(
        &self,
        label: &str,
        prefix: &str,
        mut take: impl FnMut(Item) -> Result<(), Error>,
    ) -> Result<Vec<Page>, Error> {
        let mut url = list_url(&self.endpoint, label, prefix)?;
        let mut links = Pages::new(url.as_str(), MAX_PAGES)?;
        let mut pages = Vec::new();
        loop {
            let response = self.get(&url, None).await?;
            let (page, items) = Page::read(url.clone(), &response)?;
            for item in items {
                take(Item(item))?;
            }
            pages.push(page.clone());
            let Some(link) = page.link else {
                return Ok(pages);
            };
            if pages.len() == MAX_PAGES {
                // The store is not at fault, and the caller can mend this.
                return Err(misconfigured(format!(
                    "one label's settings fill more than the limit of {MAX_PAGES} pages; give a key prefix"
                )));
            }
            url = links.follow(&link)?;
            // The link gets a credential, so only its query may differ.
            if url.path() != page.url.path() {
                return Err(bad_reply("its link to the next page leads elsewhere"));
            }
        }
    }

    /// The item that has `key` and `label`. An empty label is none.
    pub async fn item(&self, key: &str, label: &str) -> Result<Item, Error> {
        let url = item_url(&self.endpoint, key, label)?;
        let response = self.get(&url, None).await?;
        Ok(Item(json_object(&response)?.into()))
    }

    /// Whether `page` is still as it was. It is asked for by its ETag, so it is sent only if not.
    pub async fn is_current(&self, page: &Page) -> Result<bool, Error> {
        let Some(etag) = page.etag.as_deref() else {
            return Ok(false);
        };
        // A setting that is added after a full last page may leave that page's ETag as it is.
        let may_gain_a_link = page.is_full && page.link.is_none();
        let unless = if may_gain_a_link { None } else { Some(etag) };
        let response = self.get(&page.url, unless).await?;
        if response.status() == 304 {
            return Ok(true);
        }
        let (new, _) = Page::read(page.url.clone(), &response)?;
        Ok(new.etag == page.etag && new.link == page.link)
    }

    fn with_access(url: &str, access: Access) -> Result<Self, Error> {
        let endpoint: Endpoint = url.parse()?;
        if !may_send_credential(endpoint.scheme(), endpoint.host(), PlainHttp::ToLoopback) {
            return Err(misconfigured(format!(
                "the store at {endpoint} must use https"
            )));
        }
        Ok(Self {
            endpoint,
            access,
            http: HttpClient::new(),
            clock: Clock::system(),
        })
    }

    /// The reply is a success, or with `etag` a 304.
    async fn get(&self, url: &Url, etag: Option<&str>) -> Result<Response, Error> {
        let proof = self
            .access
            .headers(&self.endpoint, url, &self.clock)
            .await?;
        let mut headers = vec![("accept", ACCEPTED)];
        headers.extend(
            proof
                .iter()
                .map(|(name, value)| (*name, value.expose_secret())),
        );
        headers.extend(etag.map(|etag| ("if-none-match", etag)));
        let request = secret_request(Method::GET, url.as_str(), headers, Vec::new())
            .map_err(misconfigured)?;
        let response = self
            .http
            .send(request, Repeat::Freely(&[]), &self.clock)
            .await?;
        let is_for_an_item = url.path().contains("/kv/");
        match response.status().as_u16() {
            200 | 304 => Ok(response),
            404 if is_for_an_item && is_the_stores_own(&response) => {
                let error = misconfigured("it has no setting with that key and label");
                Err(error.with_status(404).absent())
            }
            // A store answers so too, but nothing tells its answer from a gateway's.
            404 if is_for_an_item && response.body().is_empty() => Err(misconfigured(
                "it has no setting with that key and label, or something else answered 404 for it",
            )
            .with_status(404)),
            _ => Err(self.access.refusal(&response)),
        }
    }
}

/// A gateway may give a problem too, but not one of the store's own types.
fn is_the_stores_own(response: &Response) -> bool {
    let problem = json_object(response).unwrap_or_default();
    let kind = problem.get("type").and_then(|kind| kind.as_str());
    kind.is_some_and(|kind| kind.starts_with("https://azconfig.io/errors/"))
}
