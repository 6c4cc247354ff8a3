use std::sync::Arc;

use hubauth_hub::HubEndpoints;

use crate::protocol::SignalR;
use crate::{
    Access, Builder, Delivery, Error, IntoEndpoints, NamedEndpoint, NegotiateReply, Problem,
    Request, Secret, http,
};

/// Gives clients their tokens and calls SignalR's REST API, by access key or by Microsoft Entra ID,
/// on one endpoint or on several.
///
/// Make one and clone it: clones are cheap and share all state. With a key and one endpoint, futures
/// that send nothing are ready at once, under any executor. All else needs a Tokio runtime.
#[derive(Debug, Clone)]
pub struct Client {
    pub(crate) endpoints: Arc<HubEndpoints<SignalR>>,
}

impl Client {
    /// The reply to a client's negotiate request: where to connect, and a token for `access`.
    ///
    /// With Entra ID the first call waits for a temporary key, which is then renewed in the background.
    /// Of several endpoints a healthy primary is chosen, and the next is tried if that fails.
    ///
    /// ```
    /// use signalr_auth::{Access, Client};
    ///
    /// # pollster::block_on(async {
    /// let signalr = Client::new("Endpoint=https://demo.service.signalr.net;AccessKey=made-up")?;
    /// let reply = signalr.negotiate(&Access::hub("chat").user("alice")).await?;
    /// assert_eq!(reply.url(), "https://demo.service.signalr.net/client/?hub=chat");
    /// # Ok::<(), signalr_auth::Error>(()) }).unwrap();
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Signer::negotiate`](crate::Signer::negotiate). With Entra ID also a refused credential, a
    /// missing role, which the message names, or a failure of the network. With several endpoints the
    /// message gives each one's cause.
    pub async fn negotiate(&self, access: &Access<'_>) -> Result<NegotiateReply, Error> {
        self.endpoints.negotiate(access).await
    }

    /// A client for a connection string or for endpoints. Nothing is contacted yet. [`Builder`] has
    /// more settings.
    ///
    /// # Errors
    ///
    /// As for [`Builder::client`].
    pub fn new(endpoints: impl IntoEndpoints) -> Result<Self, Error> {
        Builder::new(endpoints).client()
    }

    /// A client for the resource at `endpoint`, such as `https://demo.service.signalr.net`, that signs in
    /// with your own credential.
    ///
    /// Needs the feature `entra`.
    ///
    /// # Errors
    ///
    /// `endpoint` is not a URL.
    #[cfg(feature = "entra")]
    pub fn with_credential(
        endpoint: &str,
        credential: Arc<dyn crate::TokenCredential>,
    ) -> Result<Self, Error> {
        let options = crate::Options::new().credential(credential);
        let connection = hubauth_service::Setup::<SignalR>::entra_connection(endpoint)?;
        Builder::new(connection).options(options).client()
    }

    /// Authorizes and sends `request`. With several endpoints it goes to each one that is not down,
    /// since a hub's clients may be on any. A call that may have taken effect is never repeated.
    ///
    /// `Ok` means that every endpoint which is up accepted the message. It does not mean that any client
    /// got it, and clients of an endpoint that is down have missed it. A request that closes, removes or
    /// asks cannot miss an endpoint, so it fails as [`call`](Self::call) does.
    ///
    /// Needs the feature `http`.
    ///
    /// ```
    /// use signalr_auth::{Client, Error, requests};
    ///
    /// async fn greet(client: &Client) -> Result<(), Error> {
    ///     client.send(&requests::send_to_all("chat", "message", ["hello"])).await?;
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// Any status but 2xx is an error that says why, except a 404 to `HEAD`. With several endpoints it
    /// fails if any does, or if all are down. If another took the request, the error
    /// [`is_partly_sent`](Error::is_partly_sent). An endpoint that does not have the connection, user
    /// or group has not failed, as long as another has it.
    #[cfg(feature = "http")]
    pub async fn send(&self, request: &Request) -> Result<http::Response<Vec<u8>>, Error> {
        self.endpoints.send(request).await
    }

    /// Runs a call of [`requests`](crate::requests) that has a typed reply, on every endpoint.
    ///
    /// With several endpoints, a question is answered yes by any one of them, and no only by all. A call
    /// that closes, removes or revokes is done only once all have answered. Each is safe to repeat.
    ///
    /// Needs the feature `http`.
    ///
    /// ```
    /// use signalr_auth::{Client, Error, requests};
    ///
    /// async fn sign_out(client: &Client, user: &str) -> Result<(), Error> {
    ///     client.call(&requests::remove_user_from_all_groups("chat", user)).await?;
    ///     client.call(&requests::close_user_connections("chat", user).reason("signed out")).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// A name is bad; the service refuses, and on a 403 the message names the action and the role; an
    /// endpoint whose answer matters is down; or what is to be added is on no endpoint
    /// ([`is_absent`](Error::is_absent)).
    #[cfg(feature = "http")]
    pub async fn call<T>(&self, call: &crate::Call<T>) -> Result<T, Error> {
        self.endpoints.call(call).await
    }

    /// The connections in `group`, on every endpoint.
    ///
    /// Needs the feature `http`.
    ///
    /// ```
    /// async fn size(client: &signalr_auth::Client) -> Result<usize, signalr_auth::Error> {
    ///     Ok(client.list_group("chat", "lobby").all().await?.len())
    /// }
    /// ```
    #[cfg(feature = "http")]
    pub fn list_group(&self, hub: &str, group: &str) -> crate::GroupListing {
        self.endpoints
            .list_group(crate::requests::list_group(hub, group))
    }

    /// Like [`send`](Self::send), and it says what became of the request on every endpoint, also on
    /// those that were skipped because they are down.
    ///
    /// Needs the feature `http`.
    ///
    /// ```
    /// use signalr_auth::{Client, Request, SendOutcome};
    ///
    /// async fn reached_all(client: &Client, request: &Request) -> bool {
    ///     let report = client.send_and_report(request).await;
    ///     report.iter().all(|(_endpoint, outcome)| matches!(outcome, SendOutcome::Sent(_)))
    /// }
    /// ```
    #[cfg(feature = "http")]
    pub async fn send_and_report(
        &self,
        request: &Request,
    ) -> Vec<(NamedEndpoint, crate::SendOutcome)> {
        self.endpoints.send_and_report(request).await
    }

    /// Like [`send`](Self::send), with the outcome on each endpoint. One that is down is left out for
    /// a message, and comes last with an error for a [`Call`](crate::Call)'s request.
    ///
    /// Needs the feature `http`.
    ///
    /// # Errors
    ///
    /// It fails as a whole only if every endpoint is down.
    #[cfg(feature = "http")]
    pub async fn send_each(
        &self,
        request: &Request,
    ) -> Result<Vec<Delivery<http::Response<Vec<u8>>>>, Error> {
        self.endpoints.send_each(request).await
    }

    /// Gives `request` its URL and token, for any HTTP client to send.
    ///
    /// # Errors
    ///
    /// The request has a bad name, no token can be had, or the client has several endpoints, which one
    /// request cannot reach.
    pub async fn authorize(&self, request: &Request) -> Result<http::Request<Vec<u8>>, Error> {
        self.endpoints.pick_only()?.authorize(request).await
    }

    /// One authorized request for each endpoint that is not down, so that a broadcast reaches every client.
    /// For a [`Call`](crate::Call)'s request, an endpoint that is down comes last with an error.
    ///
    /// # Errors
    ///
    /// It fails as a whole only if every endpoint is down.
    pub async fn authorize_each(
        &self,
        request: &Request,
    ) -> Result<Vec<Delivery<http::Request<Vec<u8>>>>, Error> {
        self.endpoints.authorize_each(request).await
    }

    /// The `Authorization` header for a REST call to `url`.
    ///
    /// # Errors
    ///
    /// `url` is on none of the endpoints or would expose the token, or no token can be had.
    pub async fn authorization(&self, url: &str) -> Result<Secret, Error> {
        self.endpoints.pick_for_url(url)?.authorization(url).await
    }

    /// Answers a client's `/refresh` request: the service gives its open connection the claims and the
    /// lifetime of `access`, and a new token is signed for it.
    ///
    /// `connection_token` is the request's [`CONNECTION_TOKEN_HEADER`](crate::CONNECTION_TOKEN_HEADER).
    /// Build `access` from the caller's own sign-in, as for [`negotiate`](Self::negotiate).
    ///
    /// Needs the feature `http`.
    ///
    /// ```
    /// use signalr_auth::{Access, Client, Error, RefreshReply};
    ///
    /// async fn refresh(signalr: &Client, token: &str, user: &str) -> Result<RefreshReply, Error> {
    ///     signalr.refresh(token, &Access::hub("chat").user(user).close_on_expiry()).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`Forbidden`](crate::ErrorKind::Forbidden) if the connection is another user's, status 404 if no
    /// endpoint has it, and [`InvalidInput`](crate::ErrorKind::InvalidInput) if `access` names no user.
    /// What [`negotiate`](Self::negotiate) would refuse is refused before the connection is changed.
    #[cfg(feature = "http")]
    pub async fn refresh(
        &self,
        connection_token: &str,
        access: &Access<'_>,
    ) -> Result<crate::RefreshReply, Error> {
        crate::refresh::refresh(&self.endpoints, connection_token, access).await
    }

    /// Like [`Signer::server_connection`](crate::Signer::server_connection). With Entra ID, the token is
    /// the Entra token itself.
    ///
    /// # Errors
    ///
    /// The hub's name is bad, no token can be had, or the client has several endpoints.
    pub async fn server_connection(
        &self,
        hub: &str,
        server_id: &str,
    ) -> Result<NegotiateReply, Error> {
        let endpoint = self.endpoints.pick_only()?;
        endpoint
            .protocol
            .server_connection(&endpoint.resource, hub, server_id)
            .await
    }

    /// Checks the `X-ASRS-Signature` header of a call from the service to your server, against both
    /// keys of every endpoint. The signature covers only the connection id.
    ///
    /// # Errors
    ///
    /// No key gives the signature, there is no key, or the id is the signed part of a token.
    pub fn verify_upstream(&self, connection_id: &str, signature: &str) -> Result<(), Problem> {
        self.endpoints.verify_upstream(connection_id, signature)
    }

    /// The endpoints in use, primaries first.
    pub fn endpoints(&self) -> Vec<NamedEndpoint> {
        self.endpoints.named()
    }

    /// What is doubtful in the connection strings, such as an unknown key, another service's host, or two
    /// strings for one resource. With the feature `http`, these are also logged.
    pub fn warnings(&self) -> Vec<String> {
        self.endpoints.warnings()
    }

    /// Replaces keys and endpoints while requests run. An endpoint whose connection string has not
    /// changed keeps its tokens and its health.
    ///
    /// # Errors
    ///
    /// As for [`Builder::client`]. The old endpoints then stay.
    pub fn replace(&self, endpoints: impl IntoEndpoints) -> Result<(), Error> {
        self.endpoints.replace(endpoints)
    }

    /// Checks each endpoint's string, credential, identity, reachability and authorization, with
    /// calls that change nothing.
    ///
    /// Needs the feature `http`.
    #[cfg(feature = "http")]
    pub async fn doctor(&self) -> Vec<crate::Check> {
        self.endpoints.doctor().await
    }
}
