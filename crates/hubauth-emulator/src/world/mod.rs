//! Everything the emulator knows, behind one lock. No request holds it across an `await`.

pub(crate) mod directory;
pub(crate) mod grants;
pub(crate) mod resource;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use directory::Directory;
use grants::Grants;
use hubauth_core::UnixTime;
use resource::ResourceState;

use crate::config::Config;
use crate::log::Log;
use crate::{Clock, Error, Secret, bad_config};

pub(crate) struct World {
    pub(crate) time: Time,
    pub(crate) directory: Directory,
    pub(crate) grants: Grants,
    pub(crate) resources: Vec<ResourceState>,
    pub(crate) log: Log,
    pub(crate) control_token: Secret,
}

#[derive(Clone)]
pub(crate) struct Shared(Arc<Mutex<World>>);

/// A clock that can be moved forward.
pub(crate) struct Time {
    pub(crate) clock: Clock,
    ahead: Arc<AtomicU64>,
}

impl World {
    /// `endpoints` are those of the configuration's resources, in order.
    pub(crate) fn new(
        mut config: Config,
        base: Clock,
        authority: String,
        endpoints: Vec<String>,
    ) -> Result<Self, Error> {
        let directory = Directory::new(&mut config, authority)?;
        let resources = std::mem::take(&mut config.resources).into_iter().zip(endpoints);
        let resources = resources.map(|(resource, endpoint)| {
            let context = format!("the resource {}", resource.name);
            ResourceState::new(resource, endpoint, &directory)
                .map_err(|error| error.context(context))
        });
        let mut world = Self {
            time: Time::new(base),
            grants: Grants::new(&config),
            resources: resources.collect::<Result<_, _>>()?,
            directory,
            log: Log::default(),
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
}

impl Shared {
    pub(crate) fn new(world: World) -> Self {
        Self(Arc::new(Mutex::new(world)))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, World> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Time {
    fn new(base: Clock) -> Self {
        let ahead = Arc::new(AtomicU64::new(0));
        let seconds = Arc::clone(&ahead);
        let now = move || {
            UnixTime::from_secs(base.now().as_secs().saturating_add(seconds.load(Ordering::SeqCst)))
        };
        Self { clock: Clock::from_fn(now), ahead }
    }

    pub(crate) fn advance(&self, seconds: u64) {
        // Callers hold the world's lock.
        self.ahead
            .store(self.ahead.load(Ordering::SeqCst).saturating_add(seconds), Ordering::SeqCst);
    }
}

/// A random GUID, for ids that need not be secret.
pub(crate) fn new_guid() -> String {
    let part = |bits: u32| fastrand::u64(..1 << bits);
    format!(
        "{:08x}-{:04x}-4{:03x}-8{:03x}-{:012x}",
        part(32),
        part(16),
        part(12),
        part(12),
        part(48)
    )
}

pub(crate) fn or_new_key(configured: Option<Secret>) -> Result<Secret, Error> {
    configured.map_or_else(|| Ok(token_signing::generate_key()?), Ok)
}
