//! The members of a group, page by page and endpoint by endpoint.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use hubauth_core::Error;
use hubauth_http::{Pages, Response, bad_reply, json_object};
use serde::Deserialize;

use crate::HubEndpoints;
use hubauth_service::{
    AzureResource, Protocol, Request, RequestExt, ServiceEndpoint, invalid_input,
};

/// For one endpoint. At the largest page size, this is a million connections.
const MAX_PAGES: usize = 5000;
const MAX_PAGE_SIZE: u8 = 200;

/// One connection in a group.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct GroupMember {
    /// The connection's id.
    pub connection_id: String,
    /// Its user, if it has one.
    pub user_id: Option<String>,
}

/// Lists a group's connections on all of a client's endpoints. Nothing is sent until a page is asked for.
///
/// ```
/// # use {hubauth_hub::GroupListing, hubauth_service::shared::Error};
/// async fn count(mut listing: GroupListing) -> Result<usize, Error> {
///     let mut members = 0;
///     while let Some(page) = listing.next_page().await? {
///         members += page.len();
///     }
///     Ok(members)
/// }
/// ```
#[must_use]
pub struct GroupListing {
    /// The endpoints that have more pages. The first is being read.
    endpoints: VecDeque<Arc<dyn PageSource>>,
    first_page: Request,
    /// The next page on the first endpoint, once that has been asked.
    next: Option<NextPage>,
    /// How many more members are wanted.
    limit: Option<u32>,
    pages_read: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Page {
    value: Vec<GroupMember>,
    next_link: Option<String>,
}

/// An endpoint of either service.
trait PageSource: Send + Sync {
    fn resource(&self) -> &AzureResource;
    fn get<'a>(&'a self, request: &'a Request) -> BoxFuture<'a, Result<Response, Error>>;
}

impl<P: Protocol> PageSource for ServiceEndpoint<P> {
    fn resource(&self) -> &AzureResource {
        &self.resource
    }

    fn get<'a>(&'a self, request: &'a Request) -> BoxFuture<'a, Result<Response, Error>> {
        Box::pin(async { self.call(request).await.into_result() })
    }
}

impl<P: Protocol> HubEndpoints<P> {
    /// A listing that starts with `first_page` on each endpoint.
    pub fn list_group(&self, first_page: Request) -> GroupListing {
        let current = self.current.load();
        let endpoints = current
            .endpoints
            .iter()
            .map(|hub| Arc::clone(&hub.endpoint) as _)
            .collect();
        GroupListing {
            endpoints,
            first_page,
            next: None,
            limit: None,
            pages_read: 0,
        }
    }
}

impl GroupListing {
    /// Every member that is left.
    ///
    /// # Errors
    ///
    /// As for [`next_page`](Self::next_page).
    pub async fn all(mut self) -> Result<Vec<GroupMember>, Error> {
        let mut members = Vec::new();
        while let Some(page) = self.next_page().await? {
            members.extend(page);
        }
        Ok(members)
    }

    /// The next page, which may be empty, or `None` after the last.
    ///
    /// # Errors
    ///
    /// An endpoint fails or is down, since the list would not be whole; a page links to another host;
    /// or an endpoint has over 5,000 pages or repeats one. The same page can be asked for again.
    pub async fn next_page(&mut self) -> Result<Option<Vec<GroupMember>>, Error> {
        if self.limit == Some(0) {
            return Ok(None);
        }
        let Some(endpoint) = self.endpoints.front() else {
            return Ok(None);
        };
        let next = match &mut self.next {
            Some(next) => next,
            none @ None => none.insert(NextPage::first(
                &self.first_page,
                self.limit,
                endpoint.resource(),
            )?),
        };
        let body = json_object(&endpoint.get(&next.request).await?)?;
        let page: Page = serde_json::from_value(body.into())
            .map_err(|_| bad_reply("expected a page of connections in the reply"))?;

        match page.next_link.filter(|link| !link.is_empty()) {
            Some(link) => next.follow(&link)?,
            None => {
                self.next = None;
                self.endpoints.pop_front();
            }
        }
        let mut members = page.value;
        if let Some(limit) = &mut self.limit {
            members.truncate(*limit as usize);
            *limit -= members.len() as u32;
        }
        self.pages_read += 1;
        Ok(Some(members))
    }

    /// Asks for pages of 1 to 200 members. The service's default is 200.
    pub fn page_size(mut self, size: u8) -> Self {
        self.first_page = match size {
            1..=MAX_PAGE_SIZE => self.first_page.query("maxpagesize", &size.to_string()),
            _ => self
                .first_page
                .require(Err(invalid_input("a page has 1 to 200 members"))),
        };
        self
    }

    /// Stops after this many members.
    pub fn limit(self, count: u32) -> Self {
        // The service takes a signed number.
        Self {
            limit: Some(count.min(i32::MAX as u32)),
            ..self
        }
    }
}

/// Where the listing of one endpoint stands.
struct NextPage {
    request: Request,
    links: Pages,
}

impl NextPage {
    fn first(
        request: &Request,
        limit: Option<u32>,
        resource: &AzureResource,
    ) -> Result<Self, Error> {
        let mut request = request.clone();
        if let Some(limit) = limit {
            request = request.query("top", &limit.to_string());
        }
        // Behind a gateway, the service's links name its own host.
        let links = Pages::new(resource.base_url(), MAX_PAGES)?;
        let links = links.with_alias(resource.connection().endpoint().as_str())?;
        Ok(Self { request, links })
    }

    /// Only the link's query is used, so a token goes to no other route, and the call takes the same
    /// gateway as the last.
    fn follow(&mut self, link: &str) -> Result<(), Error> {
        let url = self
            .links
            .follow(link)
            .map_err(|error| error.context("the listing"))?;
        let query = url.query().unwrap_or_default();
        self.request = Request::get(&format!("{}?{query}", self.request.path()));
        Ok(())
    }
}

impl fmt::Debug for GroupListing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GroupListing")
            .field("pages_read", &self.pages_read)
            .finish_non_exhaustive()
    }
}
