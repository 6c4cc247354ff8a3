//! Routes each request to its service, and logs the outcome.

mod control;
pub(crate) mod entra;
pub(crate) mod hubs;
mod key_vault;
pub(crate) mod service_bus;

use axum::Router;
use axum::extract::Request;
use axum::response::Response;
use hubauth_core::UnixTime;
use rbac_model::{Action, Scope};

use crate::config::Kind;
use crate::http::{Answer, Call, Refusal, empty, with_header};
use crate::world::directory::Directory;
use crate::world::grants::Grants;
use crate::world::resource::ResourceState;
use crate::world::{Shared, World};

/// What listens on a port.
#[derive(Clone)]
pub(crate) enum Listener {
    Entra,
    Identity,
    Control,
    Resource(String),
}

/// What a resource needs in order to answer one request.
struct Visit<'a> {
    resource: &'a mut ResourceState,
    directory: &'a Directory,
    grants: &'a Grants,
    shared: &'a Shared,
    now: UnixTime,
}

pub(crate) fn router(shared: Shared, listener: Listener) -> Router {
    Router::new().fallback(async move |request: Request| {
        let (mut call, read) = Call::read(request).await;
        let mut world = shared.lock();
        let (name, answer) = match &listener {
            Listener::Entra => ("entra", read.and_then(|()| entra::answer(&mut world, &call))),
            Listener::Identity => {
                ("identity", read.and_then(|()| entra::identity::answer(&mut world, &call)))
            }
            Listener::Control => {
                return read
                    .and_then(|()| control::answer(&mut world, &call))
                    .unwrap_or_else(control::word);
            }
            Listener::Resource(name) => {
                (name.as_str(), read.and_then(|()| visit(&mut world, &shared, name, &mut call)))
            }
        };
        let status = answer
            .as_ref()
            .map_or_else(|refusal| refusal.status, |response| response.status().as_u16());
        let reason = answer.as_ref().err().map(|refusal| refusal.reason.as_str());
        world.log.record(name, call.method(), call.path(), status, reason);
        match listener {
            Listener::Resource(_) => word(&mut world, name, &call, answer),
            _ => answer.unwrap_or_else(|refusal| entra::word(&refusal, world.now())),
        }
    })
}

const FIREWALL: &str = "firewall";

fn visit(world: &mut World, shared: &Shared, name: &str, call: &mut Call) -> Answer {
    let now = world.now();
    let World { resources, directory, grants, .. } = world;
    let resource = resources
        .iter_mut()
        .find(|resource| resource.name == name)
        .ok_or_else(Refusal::no_route)?;
    if resource.is_down {
        return Err(Refusal::new(503, "the service is having an outage"));
    }
    if resource.is_firewalled {
        return Err(
            Refusal::new(403, "the resource's network rules keep the caller out").coded(FIREWALL)
        );
    }
    let kind = resource.kind;
    let mut visit = Visit { resource, directory, grants, shared, now };
    match kind {
        Kind::SignalR | Kind::WebPubSub => hubs::answer(&mut visit, call),
        Kind::ServiceBus => service_bus::answer(&mut visit, call),
        Kind::KeyVault => key_vault::answer(&visit, call),
    }
}

/// Puts a refusal in the form that the resource's service gives it.
fn word(world: &mut World, name: &str, call: &Call, answer: Answer) -> Response {
    let authority = world.directory.authority.clone();
    let Ok(resource) = world.resource(name) else { return empty(404) };
    match (resource.kind, answer) {
        (_, Err(refusal)) if refusal.code == FIREWALL => {
            with_header(empty(403), "content-type", "text/html")
                .map(|_| "<html><body><h1>403 Forbidden</h1><hr>nginx</body></html>".into())
        }
        (Kind::SignalR | Kind::WebPubSub, answer) => {
            hubs::with_cors(call, answer.unwrap_or_else(hubs::word))
        }
        (Kind::ServiceBus, answer) => answer.unwrap_or_else(service_bus::word),
        (Kind::KeyVault, answer) => {
            answer.unwrap_or_else(|refusal| key_vault::word(&refusal, &authority, resource))
        }
    }
}

impl Visit<'_> {
    /// Accepts an Entra token of the resource's tenant whose principal may do `action` at `scope`,
    /// and returns that principal.
    fn authorize_entra(
        &self,
        token: &str,
        action: Action,
        scope: &Scope,
    ) -> Result<String, Refusal> {
        let resource = &*self.resource;
        let caller = self.directory.validate(
            token,
            &resource.tenant_id,
            resource.kind.entra_resource(),
            self.now,
        )?;
        self.require_role(caller.object_id(), action, scope).map(|()| caller.object_id().to_owned())
    }

    fn require_role(&self, object_id: &str, action: Action, scope: &Scope) -> Result<(), Refusal> {
        let refusal = self.grants.refusal(
            self.directory,
            &self.resource.tenant_id,
            (object_id, action, scope),
            self.now,
        );
        refusal.map_or(Ok(()), |reasons| Err(Refusal::new(403, reasons)))
    }
}

/// The action that an operation's REST call checks.
fn action_of(operation: rbac_model::Operation) -> Result<Action, Refusal> {
    operation.actions().into_iter().next().ok_or_else(Refusal::no_route)
}

/// Segments as a slice that patterns can match.
fn borrowed(segments: &[String]) -> Vec<&str> {
    segments.iter().map(String::as_str).collect()
}
