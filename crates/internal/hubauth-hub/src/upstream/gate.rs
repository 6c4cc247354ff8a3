//! The one decision on an upstream call: it has a proof, and it is for one of the backend's hubs.

use std::fmt;
use std::sync::Arc;

use http::{HeaderMap, Method};
use hubauth_core::{Error, NamedEndpoint};
use token_signing::Problem;

use super::identity::{self, Caller, Validator};
use super::verify::{EventHeaders, handshake, verify_signature};
use super::{OwnHubs, Reply, UnprefixedHub, UpstreamError, header};
use crate::HubEndpoints;
use hubauth_service::{Options, Protocol, misconfigured};

/// A hub service's client. This is a trait so that it stays out of that client's public API.
pub trait Gated {
    /// A gate that requires a signature.
    fn gate(&self) -> Gate;
}

/// Admits a client's upstream calls. It follows the client's endpoints when they are replaced.
#[derive(Clone)]
#[must_use]
pub struct Gate {
    client: Arc<dyn CurrentEndpoints>,
    headers: EventHeaders,
    hubs: OwnHubs,
    proof: Proof,
}

#[derive(Clone)]
#[cfg_attr(not(feature = "entra"), expect(dead_code))]
enum Proof {
    Signature,
    Identity(Validator),
    Either(Validator),
    Nothing,
}

/// What a gate has established about a call.
#[derive(Debug)]
pub struct Admitted {
    /// The connection that the call is about.
    pub connection_id: Option<String>,
    /// Its hub.
    pub hub: UnprefixedHub,
    /// The resource's managed identity, where that was the proof.
    pub caller: Option<Caller>,
}

/// [`HubEndpoints`] of either service.
trait CurrentEndpoints: Send + Sync {
    fn named(&self) -> Vec<NamedEndpoint>;
    fn options(&self) -> &Options;
    fn verify_upstream(&self, connection_id: &str, signature: &str) -> Result<(), Problem>;
}

impl<P: Protocol> CurrentEndpoints for HubEndpoints<P> {
    fn named(&self) -> Vec<NamedEndpoint> {
        self.named()
    }

    fn options(&self) -> &Options {
        &self.options
    }

    fn verify_upstream(&self, connection_id: &str, signature: &str) -> Result<(), Problem> {
        self.verify_upstream(connection_id, signature)
    }
}

impl Gate {
    /// A gate that requires a signature by a key of one of `client`'s endpoints.
    pub fn new<P: Protocol>(
        client: &Arc<HubEndpoints<P>>,
        headers: EventHeaders,
        hubs: OwnHubs,
    ) -> Self {
        Self {
            client: Arc::clone(client) as _,
            headers,
            hubs,
            proof: Proof::Signature,
        }
    }

    /// Takes only the events of these hubs.
    pub fn for_hubs(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.hubs.set_names(names);
        self
    }

    /// Requires a token that `validator` accepts, in place of a signature.
    #[cfg(feature = "entra")]
    pub fn by_identity(self, validator: Validator) -> Self {
        Self {
            proof: Proof::Identity(validator),
            ..self
        }
    }

    /// Requires no proof.
    pub fn without_proof(mut self) -> Self {
        self.hubs.take_other_applications();
        Self {
            proof: Proof::Nothing,
            ..self
        }
    }

    /// Also takes a token of the managed identity that the environment names, if it names one.
    ///
    /// # Errors
    ///
    /// Those variables are incomplete, or as for [`check_can_admit`](Self::check_can_admit).
    pub fn by_settings(mut self) -> Result<Self, Error> {
        let endpoints = self.client.named();
        let host = endpoints
            .first()
            .map_or("", |first| first.connection().endpoint().host());
        if let Some(validator) = identity::from_environment(self.client.options(), host)? {
            self.proof = Proof::Either(validator);
        }
        self.check_can_admit()?;
        Ok(self)
    }

    /// # Errors
    ///
    /// Every call of an endpoint would be refused. The message has the remedy.
    pub fn check_can_admit(&self) -> Result<(), Error> {
        self.hubs.check_names()?;
        if !matches!(self.proof, Proof::Signature) {
            return Ok(());
        }
        match self
            .client
            .named()
            .iter()
            .find(|endpoint| !has_key(endpoint))
        {
            Some(keyless) => Err(misconfigured(format!(
                "no upstream call of {keyless} can be admitted, since it has no key to check a \
                 signature with. {}",
                identity::HOW_TO_SET_UP
            ))),
            None => Ok(()),
        }
    }

    /// The answer to Web PubSub's handshake, or `None` if the call is something else.
    pub fn handshake(
        &self,
        method: &Method,
        headers: &HeaderMap,
    ) -> Option<Result<Reply, UpstreamError>> {
        handshake(method, headers, || self.client.named())
    }

    /// Checks the call's proof, and then its hub.
    pub async fn admit(&self, headers: &HeaderMap) -> Result<Admitted, UpstreamError> {
        let caller = match &self.proof {
            Proof::Signature => return self.admit_signed(headers),
            Proof::Identity(validator) => Some(identity::verify(headers, validator).await?),
            Proof::Either(validator) => self.check_either(headers, validator).await?,
            Proof::Nothing => None,
        };
        self.check_hub(headers, caller)
    }

    /// Like [`admit`](Self::admit) by signature, which needs no network.
    pub fn admit_signed(&self, headers: &HeaderMap) -> Result<Admitted, UpstreamError> {
        self.check_signature(headers)?;
        self.check_hub(headers, None)
    }

    /// The token comes first, so that a fault in its setup is logged while the key still covers for it.
    async fn check_either(
        &self,
        headers: &HeaderMap,
        validator: &Validator,
    ) -> Result<Option<Caller>, UpstreamError> {
        let by_token = match identity::verify(headers, validator).await {
            Ok(caller) => return Ok(Some(caller)),
            Err(refusal) => refusal,
        };
        match self.check_signature(headers) {
            Ok(()) => {
                identity::warn_that_only_the_key_admits(&by_token);
                Ok(None)
            }
            Err(by_signature) => Err(by_token.and(&by_signature)),
        }
    }

    fn check_signature(&self, headers: &HeaderMap) -> Result<(), UpstreamError> {
        let verify = |id: &str, signature: &str| self.client.verify_upstream(id, signature);
        let Err(refusal) = verify_signature(headers, self.headers, verify) else {
            return Ok(());
        };
        // The client may have been given other endpoints since the gate was made.
        match self.check_can_admit() {
            Ok(()) => Err(refusal),
            Err(cause) => Err(refusal.and(&cause)),
        }
    }

    fn check_hub(
        &self,
        headers: &HeaderMap,
        caller: Option<Caller>,
    ) -> Result<Admitted, UpstreamError> {
        let hub = self
            .hubs
            .admit(header(headers, self.headers.hub)?.unwrap_or_default())?;
        let connection_id = header(headers, self.headers.connection_id).unwrap_or_default();
        Ok(Admitted {
            connection_id: connection_id.map(str::to_owned),
            hub,
            caller,
        })
    }
}

fn has_key(endpoint: &NamedEndpoint) -> bool {
    endpoint.connection().auth().key().is_some() || endpoint.other_key().is_some()
}

impl fmt::Debug for Gate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gate")
            .field("hubs", &self.hubs)
            .finish_non_exhaustive()
    }
}
