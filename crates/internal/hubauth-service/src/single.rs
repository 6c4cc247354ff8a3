//! Step 1 of a call, for Service Bus: there is one endpoint to pick.

use std::fmt;
use std::sync::Arc;

use arc_swap::ArcSwap;
use hubauth_core::{Error, IntoEndpoints, NamedEndpoint};

use crate::setup::{Distinct, warnings};
use crate::{Options, Protocol, ServiceEndpoint, Setup, misconfigured};

/// A client's one endpoint. It can be replaced while requests run, and is read without a lock.
pub struct SingleEndpoint<P: Protocol> {
    current: ArcSwap<Current<P>>,
    options: Options,
    settings: P::Settings,
}

struct Current<P> {
    endpoint: Arc<ServiceEndpoint<P>>,
    left_out: Vec<String>,
}

impl<P: Protocol> SingleEndpoint<P> {
    /// The endpoint that `setup` describes.
    pub fn new(setup: Setup<P>) -> Result<Self, Error> {
        let Setup {
            endpoints,
            options,
            settings,
        } = setup;
        let (named, left_out) = the_one::<P>(endpoints?)?;
        let endpoint = Arc::new(ServiceEndpoint::new_for_client(named, &options, &settings)?);
        Ok(Self {
            current: ArcSwap::from_pointee(Current { endpoint, left_out }),
            options,
            settings,
        })
    }

    /// Swaps the endpoint, unless the new one is refused. With the same string, it keeps its tokens.
    pub fn replace(&self, endpoints: impl IntoEndpoints) -> Result<(), Error> {
        let (named, left_out) = the_one::<P>(endpoints.into_endpoints(P::SERVICE)?)?;
        let endpoint = match self.pick().relabelled(&named) {
            Some(unchanged) => unchanged,
            None => ServiceEndpoint::new_for_client(named, &self.options, &self.settings)?,
        };
        self.current.store(Arc::new(Current {
            endpoint: Arc::new(endpoint),
            left_out,
        }));
        Ok(())
    }

    /// The endpoint in use.
    pub fn pick(&self) -> Arc<ServiceEndpoint<P>> {
        Arc::clone(&self.current.load().endpoint)
    }

    /// What is doubtful in the configuration.
    pub fn warnings(&self) -> Vec<String> {
        let current = self.current.load();
        warnings([&current.endpoint.named].into_iter(), &current.left_out)
    }

    /// A warning for each connection string that was left out.
    pub fn left_out(&self) -> Vec<String> {
        self.current.load().left_out.clone()
    }
}

fn the_one<P: Protocol>(given: Vec<NamedEndpoint>) -> Result<(NamedEndpoint, Vec<String>), Error> {
    let Distinct {
        endpoints,
        left_out,
    } = Distinct::of(given, P::SERVICE)?;
    let [named] = endpoints.try_into().map_err(|all: Vec<_>| {
        let count = all.len();
        misconfigured(format!(
            "a {} client takes one namespace, found {count}; pick one",
            P::SERVICE
        ))
    })?;
    Ok((named, left_out))
}

impl<P: Protocol> fmt::Debug for SingleEndpoint<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pick().fmt(f)
    }
}
