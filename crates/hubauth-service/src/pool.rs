use std::sync::Arc;

use arc_swap::ArcSwap;
use hubauth_core::{Error, NamedEndpoint};

use crate::{Member, Options, Protocol};

/// A client's endpoints, which can be replaced while requests run.
#[derive(Debug)]
pub struct Pool<P: Protocol> {
    member: ArcSwap<Member<P>>,
    options: Options,
    settings: P::Settings,
}

impl<P: Protocol> Pool<P> {
    /// A pool of `endpoints`.
    pub fn new(
        endpoints: Vec<NamedEndpoint>,
        options: Options,
        settings: P::Settings,
    ) -> Result<Arc<Self>, Error> {
        let member = ArcSwap::from_pointee(Member::offline(endpoints, &options, &settings)?);
        Ok(Arc::new(Self { member, options, settings }))
    }

    /// Swaps the endpoints, unless one is refused.
    pub fn replace(&self, endpoints: Vec<NamedEndpoint>) -> Result<(), Error> {
        self.member.store(Arc::new(Member::offline(endpoints, &self.options, &self.settings)?));
        Ok(())
    }

    /// The one endpoint.
    pub fn only(&self) -> Result<Arc<Member<P>>, Error> {
        Ok(self.member.load_full())
    }
}
