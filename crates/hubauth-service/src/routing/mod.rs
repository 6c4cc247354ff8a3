//! Which endpoint serves a client: a healthy primary, else a healthy secondary, else none.

#[cfg(feature = "http")]
mod several;

use std::sync::Arc;

use arc_swap::Guard;
use hubauth_core::{Error, ErrorKind};
#[cfg(feature = "http")]
pub use several::Routing;
#[cfg(feature = "http")]
pub(crate) use several::{Health, Router};

use crate::pool::Members;
use crate::{Member, Options, Protocol};

/// The endpoints that one negotiation may still try.
#[derive(Debug)]
pub struct Route<'a, P> {
    members: Guard<Arc<Members<P>>>,
    /// `None` with one endpoint, which is never checked and needs no choice.
    #[cfg(feature = "http")]
    several: Option<several::Choice<'a>>,
    #[cfg(not(feature = "http"))]
    borrowed: std::marker::PhantomData<&'a ()>,
}

impl<'a, P: Protocol> Route<'a, P> {
    #[inline]
    #[cfg_attr(not(feature = "http"), expect(unused_variables))]
    pub(crate) async fn new(
        members: Guard<Arc<Members<P>>>,
        options: &'a Options,
        hub: &'a str,
        user: Option<&'a str>,
    ) -> Self {
        Self {
            #[cfg(feature = "http")]
            several: match members.len() {
                1 => None,
                _ => Some(Box::pin(several::Choice::new(&members, options, hub, user)).await),
            },
            #[cfg(not(feature = "http"))]
            borrowed: std::marker::PhantomData,
            members,
        }
    }

    /// The next endpoint to try, or why none is left.
    #[inline]
    pub fn next_member(&mut self) -> Result<&Member<P>, Error> {
        #[cfg(feature = "http")]
        if let Some(choice) = &mut self.several {
            return choice.next(&self.members);
        }
        let first = self.members.first().map(Arc::as_ref);
        first.ok_or_else(|| Error::new(ErrorKind::Configuration, "there is no endpoint"))
    }

    /// Notes that the last endpoint failed. It returns the error unless another could do better.
    pub fn failed(&mut self, error: Error) -> Result<(), Error> {
        #[cfg(feature = "http")]
        if let Some(choice) = &mut self.several {
            return choice.failed(&self.members, error);
        }
        Err(error)
    }

    pub(crate) fn into_healthy(self) -> Result<Members<P>, Error> {
        #[cfg(feature = "http")]
        if let Some(choice) = &self.several {
            return choice.healthy(&self.members);
        }
        Ok(self.members.to_vec())
    }
}
