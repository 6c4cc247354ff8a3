//! Everything the emulator knows, behind one lock. No request holds it across an `await`.
//!
//! Nothing here knows a service. What a resource holds for its service is behind [`Contents`].

pub(crate) mod contents;
pub(crate) mod directory;
pub(crate) mod grants;
pub(crate) mod resource;
mod time;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hubauth_core::{Clock, Error, Secret, UnixTime};

use self::contents::Contents;
use self::directory::Directory;
use self::grants::{Grant, Grants};
use self::resource::ResourceState;
use self::time::Time;
use crate::activity::Activity;
use crate::config::{self, Config};
use crate::error::bad_config;
use crate::log::Log;
use crate::probe::Probes;

pub(crate) struct World {
    pub(crate) time: Time,
    pub(crate) directory: Directory,
    pub(crate) grants: Grants,
    pub(crate) resources: Vec<ResourceState>,
    pub(crate) log: Log,
    pub(crate) activity: Activity,
    pub(crate) probes: Probes,
    pub(crate) control_token: Secret,
}

#[derive(Clone)]
pub(crate) struct Shared(Arc<Mutex<World>>);

impl World {
    /// `endpoints` are those of the configuration's resources, in order. `new_contents` has a
    /// resource's service fill it.
    pub(crate) fn new(
        mut config: Config,
        base: Clock,
        authority: String,
        endpoints: Vec<String>,
        new_contents: impl Fn(&config::Resource) -> Result<Box<dyn Contents>, Error>,
    ) -> Result<Self, Error> {
        let mut directory = Directory::new(&mut config, authority)?;
        let mut resources = Vec::new();
        for (resource, endpoint) in config.resources.drain(..).zip(endpoints) {
            let context = format!("the resource {}", resource.name);
            let resource = new_contents(&resource)
                .and_then(|contents| ResourceState::new(resource, contents, endpoint, &directory))
                .map_err(|error| error.context(context))?;
            directory.audiences.insert(resource.entra_resource());
            resources.push(resource);
        }
        let mut world = Self {
            time: Time::new(base),
            grants: Grants::new(&config),
            resources,
            directory,
            log: Log::default(),
            activity: Activity::default(),
            probes: Probes::default(),
            control_token: token_signing::generate_key()?,
        };
        for assignment in &config.assignments {
            world.set_assigned(assignment, true, Some(0))?;
        }
        Ok(world)
    }

    pub(crate) fn now(&self) -> UnixTime {
        self.time.clock.now()
    }

    pub(crate) fn resource(&mut self, name: &str) -> Result<&mut ResourceState, Error> {
        let mut names = Vec::new();
        for resource in &mut self.resources {
            if resource.name == name {
                return Ok(resource);
            }
            names.push(resource.name.as_str());
        }
        Err(bad_config(format!(
            "expected one of the resources {}, found {name:.60}",
            names.join(", ")
        )))
    }

    /// Gives or takes a role after `delay` seconds, or after the configured propagation delay.
    pub(crate) fn set_assigned(
        &mut self,
        assignment: &config::Assignment,
        assigned: bool,
        delay: Option<u64>,
    ) -> Result<(), Error> {
        let config::Assignment {
            app,
            role,
            resource,
            entity,
        } = assignment;
        self.directory.check_name(app)?;
        let role = self.grants.role_id(role)?;
        // A role on every resource is held at each, so that it can be taken away at one.
        let scopes = match (resource, entity) {
            (Some(name), entity) => {
                vec![
                    self.resource(name)?
                        .scope_of(entity.as_deref().unwrap_or_default())?,
                ]
            }
            (None, None) => self
                .resources
                .iter()
                .map(|resource| resource.scope.clone())
                .collect(),
            (None, Some(_)) => {
                return Err(bad_config(
                    "an assignment with an entity needs its resource",
                ));
            }
        };
        let now = self.now();
        for scope in scopes {
            let grant = Grant {
                holder: app.clone(),
                role_id: role.clone(),
                scope,
            };
            self.grants.change(grant, assigned, delay, now);
        }
        Ok(())
    }
}

impl Shared {
    pub(crate) fn new(world: World) -> Self {
        Self(Arc::new(Mutex::new(world)))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, World> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
