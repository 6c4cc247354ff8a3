//! Calls from a hub service to the backend. They go only to loopback.

use std::collections::HashSet;
use std::fmt;
use std::time::Duration;

use axum::http::{HeaderName, Method, Uri};
use hubauth_core::{Clock, Error, Secret};
use hubauth_http::{HttpClient, Repeat, Request, Response};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use token_signing::Key;

use super::state::{Hubs, Upstream};
use crate::activity::Work;
use crate::error::bad_config;
use crate::services::visit::Visit;
use crate::world::directory::SYSTEM_IDENTITY;
use crate::world::resource::ResourceState;
use crate::world::{Shared, World};

const DEADLINE: Duration = Duration::from_secs(30);
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// Sets where a resource's events go, or with `None` stops them.
pub(crate) fn configure(
    resource: &mut ResourceState,
    url_template: Option<&str>,
    audience: Option<&str>,
) -> Result<(), Error> {
    let hubs = resource.contents_mut::<Hubs>()?;
    let Some(url_template) = url_template else {
        hubs.upstream = None;
        return Ok(());
    };
    // A client chooses its events' names. No host has this one in it, so no name can pick the host.
    url(url_template, ["_", "_", "_"])?;
    hubs.upstream = Some(Upstream {
        url_template: url_template.to_owned(),
        audience: audience.map(str::to_owned),
        validated: HashSet::new(),
        http: HttpClient::new().with_timeout(DEADLINE),
    });
    Ok(())
}

fn url(template: &str, [hub, category, event]: [&str; 3]) -> Result<Uri, Error> {
    let mut url = template.to_owned();
    for (place, value) in [("{hub}", hub), ("{category}", category), ("{event}", event)] {
        url = url.replace(place, &utf8_percent_encode(value, RESERVED).to_string());
    }
    let is_on_loopback = |uri: &Uri| {
        let authority = uri.authority().map_or("", |authority| authority.as_str());
        let port = uri
            .port_u16()
            .map(|port| format!(":{port}"))
            .unwrap_or_default();
        let host = uri.host().unwrap_or_default();
        let has_no_user = authority == format!("{host}{port}");
        matches!(uri.scheme_str(), Some("http" | "https"))
            && has_no_user
            && hubauth_hosts::is_loopback(host)
    };
    url.parse().ok().filter(is_on_loopback).ok_or_else(|| {
        bad_config("an upstream URL must be on localhost or a loopback address; the emulator calls nothing else")
    })
}

/// The connection that events come from.
#[derive(Clone)]
pub(crate) struct Origin {
    pub(crate) shared: Shared,
    pub(crate) resource: String,
    /// The resource's URL.
    pub(crate) endpoint: String,
    pub(crate) hub: String,
    pub(crate) connection_id: String,
    pub(crate) user: Option<String>,
}

/// A call that still lacks its service's own headers and its body.
pub(crate) struct UpstreamCall {
    pub(crate) request: Request,
    /// One entry for each access key, unless local authentication is off.
    pub(crate) signature: Option<Secret>,
    event: String,
    origin: Origin,
    http: HttpClient,
    _work: Work,
}

impl Origin {
    pub(crate) fn new(
        visit: &Visit<'_>,
        hub: &str,
        connection_id: String,
        user: Option<&str>,
    ) -> Self {
        Self {
            shared: visit.shared.clone(),
            resource: visit.resource.name.clone(),
            endpoint: visit.resource.endpoint.clone(),
            hub: hub.to_ascii_lowercase(),
            connection_id,
            user: user.map(str::to_owned),
        }
    }

    /// A `POST` for one event, or `None` if the resource has no upstream.
    pub(crate) fn prepare(
        &self,
        category: &str,
        event: &str,
    ) -> Option<Result<UpstreamCall, Error>> {
        let mut world = self.shared.lock();
        let prepared = self.prepare_in(&mut world, category, event).transpose()?;
        if let Err(error) = &prepared {
            world.log.record(
                &self.resource,
                "UPSTREAM",
                event,
                500,
                Some(&error.to_string()),
            );
        }
        Some(prepared)
    }

    fn prepare_in(
        &self,
        world: &mut World,
        category: &str,
        event: &str,
    ) -> Result<Option<UpstreamCall>, Error> {
        let now = world.now();
        let work = world.activity.begin();
        let resource = world.resource(&self.resource)?;
        let Some(upstream) = &resource.contents::<Hubs>()?.upstream else {
            return Ok(None);
        };
        let mut request = Request::default();
        *request.method_mut() = Method::POST;
        *request.uri_mut() = url(&upstream.url_template, [&self.hub, category, event])?;
        let mut call = UpstreamCall {
            request,
            signature: signature(resource, &self.connection_id),
            event: event.to_owned(),
            origin: self.clone(),
            http: upstream.http.clone(),
            _work: work,
        };
        if let Some(audience) = upstream.audience.clone() {
            let tenant_id = resource.tenant_id.clone();
            let token = world
                .directory
                .issue(SYSTEM_IDENTITY, &tenant_id, &audience, now)?;
            call.set(
                "authorization",
                &format!("Bearer {}", token.expose_secret()),
            )?;
        }
        Ok(Some(call))
    }

    /// Whether Web PubSub's handshake has passed at `url`.
    pub(crate) fn is_validated(&self, url: &Uri) -> bool {
        self.with_upstream(|upstream| upstream.validated.contains(&url.to_string()))
            .unwrap_or(false)
    }

    pub(crate) fn note_validated(&self, url: &Uri) {
        self.with_upstream(|upstream| upstream.validated.insert(url.to_string()));
    }

    fn with_upstream<T>(&self, act: impl FnOnce(&mut Upstream) -> T) -> Option<T> {
        let mut world = self.shared.lock();
        let resource = world.resource(&self.resource).ok()?;
        let hubs = resource.contents_mut::<Hubs>().ok()?;
        hubs.upstream.as_mut().map(act)
    }

    pub(crate) fn log(&self, method: &str, what: &str, status: u16, reason: Option<&str>) {
        self.shared
            .lock()
            .log
            .record(&self.resource, method, what, status, reason);
    }
}

fn signature(resource: &ResourceState, connection_id: &str) -> Option<Secret> {
    let keys = resource
        .access_keys()?
        .map(|key| Key::new(key.expose_secret()));
    token_signing::upstream::sign(&keys, connection_id).ok()
}

impl UpstreamCall {
    /// Sets a header, unless its value is empty. Names go as raw UTF-8, as the services send them.
    pub(crate) fn set(&mut self, name: &'static str, value: &str) -> Result<(), Error> {
        if value.is_empty() {
            return Ok(());
        }
        let Ok(value) = hubauth_hosts::secret_header(value) else {
            let reason = format!("the header {name} would have a control character");
            return Err(bad_config(reason));
        };
        self.request
            .headers_mut()
            .insert(HeaderName::from_static(name), value);
        Ok(())
    }

    /// Makes one attempt, and logs it. No reply at all counts as a 500.
    pub(crate) async fn send(&self) -> Response {
        let outcome = self
            .http
            .send(self.request.clone(), Repeat::Never, &Clock::system())
            .await;
        let (response, reason) = match outcome {
            Ok(response) if response.status().is_success() => (response, None),
            Ok(response) => (
                response,
                Some("the backend did not answer with 2xx".to_owned()),
            ),
            Err(error) => (failure(&error), Some(error.to_string())),
        };
        self.origin.log(
            "UPSTREAM",
            &self.event,
            response.status().as_u16(),
            reason.as_deref(),
        );
        response
    }
}

/// What stands for the reply of a call that could not be made.
pub(crate) fn failure(why: impl fmt::Display) -> Response {
    let mut response = Response::default();
    *response.status_mut() = axum::http::StatusCode::INTERNAL_SERVER_ERROR;
    response.extensions_mut().insert(NoReply(why.to_string()));
    response
}

/// Why `reply` is no success. It leaves out the body, so that it can be logged.
pub(crate) fn why_failed(reply: &Response) -> String {
    match reply.extensions().get() {
        Some(NoReply(why)) => why.clone(),
        None => format!("the backend answered {}", reply.status().as_u16()),
    }
}

#[derive(Clone)]
struct NoReply(String);
