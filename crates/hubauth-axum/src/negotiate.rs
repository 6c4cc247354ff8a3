use axum::Json;
use axum::extract::{FromRequestParts, Request, State};
use axum::http::StatusCode;
use axum::routing::{MethodRouter, on};
use webpubsub_auth::{ClientProtocol, Error};

use crate::HubClient;
use crate::reply::{cannot_issue, refusal, uncacheable};

/// Makes a negotiate route: `POST` for SignalR, and `GET` or `POST` for Web PubSub.
///
/// Its replies are never cacheable. A failure is logged through `tracing`, and the client gets only
/// a status: 503 if a retry may help, 413 for a token that is too long, 400 for a bad name, else 500.
#[derive(Debug)]
#[must_use]
pub struct Negotiate<C> {
    pub(crate) client: C,
    allows_anonymous: bool,
}

impl<C: HubClient> Negotiate<C> {
    /// A route that gives tokens of `client`, to signed-in users only.
    pub fn new(client: &C) -> Self {
        Self { client: client.clone(), allows_anonymous: false }
    }

    /// Also gives a token where the `Access` names no user. Without this, that is a 401.
    pub fn allow_anonymous(self) -> Self {
        Self { allows_anonymous: true, ..self }
    }

    /// The route. `access` takes one axum extractor, or a tuple of them, and says what this caller
    /// gets, or with which status they are refused.
    ///
    /// ```
    /// use hubauth_axum::Negotiate;
    /// use hubauth_axum::axum::{Extension, Router, http::StatusCode};
    /// use hubauth_axum::signalr::{Access, Client};
    ///
    /// #[derive(Clone)]
    /// struct User(String); // Your own sign-in puts this on the request.
    ///
    /// fn app(signalr: &Client) -> Router {
    ///     let access = async |user: Option<Extension<User>>| match user {
    ///         Some(Extension(User(id))) => Ok(Access::hub("chat").user(id)),
    ///         None => Err(StatusCode::UNAUTHORIZED),
    ///     };
    ///     Router::new().route("/chat/negotiate", Negotiate::new(signalr).route(access))
    /// }
    /// ```
    pub fn route<E, F, S>(
        self,
        access: impl Fn(E) -> F + Clone + Send + Sync + 'static,
    ) -> MethodRouter<S>
    where
        E: FromRequestParts<S> + Send + 'static,
        F: Future<Output = Result<C::Access, StatusCode>> + Send + 'static,
        S: Clone + Send + Sync + 'static,
    {
        self.route_with(access, Ok)
    }

    /// The route, whose body is what `shape` makes of the client's reply.
    fn route_with<E, F, S, R>(
        self,
        access: impl Fn(E) -> F + Clone + Send + Sync + 'static,
        shape: fn(C::Reply) -> Result<R, Error>,
    ) -> MethodRouter<S>
    where
        E: FromRequestParts<S> + Send + 'static,
        F: Future<Output = Result<C::Access, StatusCode>> + Send + 'static,
        S: Clone + Send + Sync + 'static,
        R: serde::Serialize + 'static,
    {
        let Self { client, allows_anonymous } = self;
        on(C::NEGOTIATE_METHODS, move |State(state): State<S>, request: Request| async move {
            let access = match E::from_request_parts(&mut request.into_parts().0, &state).await {
                Ok(extracted) => access(extracted),
                Err(rejection) => return uncacheable(rejection),
            };
            let reply = match access.await {
                Ok(access) if allows_anonymous || !C::is_anonymous(&access) => {
                    client.negotiate(&access).await.and_then(shape).map_err(cannot_issue)
                }
                Ok(_) => Err(StatusCode::UNAUTHORIZED),
                Err(status) => Err(status),
            };
            reply.map_or_else(refusal, |reply| uncacheable(Json(reply)))
        })
    }
}

impl Negotiate<webpubsub_auth::Client> {
    /// Like [`route`](Self::route), for Socket.IO clients. The reply is `{"endpoint","path","token"}`.
    pub fn socket_io_route<E, F, S>(
        self,
        access: impl Fn(E) -> F + Clone + Send + Sync + 'static,
    ) -> MethodRouter<S>
    where
        E: FromRequestParts<S> + Send + 'static,
        F: Future<Output = Result<webpubsub_auth::Access<'static>, StatusCode>> + Send + 'static,
        S: Clone + Send + Sync + 'static,
    {
        let for_socket_io = move |extracted| {
            let access = access(extracted);
            async { Ok(access.await?.protocol(ClientProtocol::SocketIo)) }
        };
        self.route_with(for_socket_io, webpubsub_auth::NegotiateReply::into_socket_io)
    }
}
