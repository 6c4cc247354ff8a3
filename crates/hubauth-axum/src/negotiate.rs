use axum::Json;
use axum::extract::{FromRequest, FromRequestParts, Request, State};
use axum::http::StatusCode;
use axum::routing::{MethodRouter, on};
use webpubsub_auth::{ClientProtocol, Error};

use crate::access_handler::{access_for, with_status};
use crate::reply::{cannot_issue, refusal, uncacheable};
use crate::{AccessHandler, HubClient};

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
        Self {
            client: client.clone(),
            allows_anonymous: false,
        }
    }

    /// Also gives a token where the `Access` names no user. Without this, that is a 401.
    pub fn allow_anonymous(self) -> Self {
        Self {
            allows_anonymous: true,
            ..self
        }
    }

    /// The route. `access` is an ordinary axum handler that says what this caller gets. Its error is
    /// the reply to a caller who gets nothing.
    ///
    /// ```
    /// use hubauth_axum::Negotiate;
    /// use hubauth_axum::axum::extract::{Path, State};
    /// use hubauth_axum::axum::{Extension, Router, http::StatusCode};
    /// use hubauth_axum::webpubsub::{Access, Client};
    ///
    /// #[derive(Clone)]
    /// struct User(String); // Your own sign-in puts this on the request.
    ///
    /// async fn access(
    ///     State(rooms): State<Vec<String>>,
    ///     Extension(User(id)): Extension<User>,
    ///     Path(room): Path<String>,
    /// ) -> Result<Access<'static>, (StatusCode, &'static str)> {
    ///     if !rooms.contains(&room) {
    ///         return Err((StatusCode::NOT_FOUND, "There is no such room."));
    ///     }
    ///     Ok(Access::hub("chat").user(id).group(room))
    /// }
    ///
    /// fn app(pubsub: &Client, rooms: Vec<String>) -> Router {
    ///     let negotiate = Negotiate::new(pubsub).handler(access);
    ///     Router::new().route("/rooms/{room}/negotiate", negotiate).with_state(rooms)
    /// }
    /// ```
    pub fn handler<E, M, S>(self, access: impl AccessHandler<E, C::Access>) -> MethodRouter<S>
    where
        E: FromRequest<S, M> + Send + 'static,
        M: 'static,
        S: Clone + Send + Sync + 'static,
    {
        self.route_with(access, |access| access, Ok)
    }

    /// Like [`handler`](Self::handler), for a closure. `access` takes one axum extractor, or a tuple of
    /// them, and says what this caller gets, or with which status they are refused.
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
        self.handler(with_status(access, refusal))
    }

    /// The route. Its token is for what `adjust` makes of the app's access, and its body is what `shape`
    /// makes of the client's reply.
    fn route_with<E, M, S, R>(
        self,
        handler: impl AccessHandler<E, C::Access>,
        adjust: fn(C::Access) -> C::Access,
        shape: fn(C::Reply) -> Result<R, Error>,
    ) -> MethodRouter<S>
    where
        E: FromRequest<S, M> + Send + 'static,
        M: 'static,
        S: Clone + Send + Sync + 'static,
        R: serde::Serialize + 'static,
    {
        let Self {
            client,
            allows_anonymous,
        } = self;
        on(
            C::NEGOTIATE_METHODS,
            move |State(state): State<S>, request: Request| async move {
                let access = match access_for(&handler, request, &state).await {
                    Ok(access) => adjust(access),
                    Err(refused) => return refused,
                };
                if C::is_anonymous(&access) && !allows_anonymous {
                    return refusal(StatusCode::UNAUTHORIZED);
                }
                match client.negotiate(&access).await.and_then(shape) {
                    Ok(reply) => uncacheable(Json(reply)),
                    Err(error) => refusal(cannot_issue(error)),
                }
            },
        )
    }
}

impl Negotiate<webpubsub_auth::Client> {
    /// Like [`handler`](Self::handler), for Socket.IO clients. The reply is `{"endpoint","path","token"}`.
    pub fn socket_io_handler<E, M, S>(
        self,
        access: impl AccessHandler<E, webpubsub_auth::Access<'static>>,
    ) -> MethodRouter<S>
    where
        E: FromRequest<S, M> + Send + 'static,
        M: 'static,
        S: Clone + Send + Sync + 'static,
    {
        self.route_with(
            access,
            |access| access.protocol(ClientProtocol::SocketIo),
            webpubsub_auth::NegotiateReply::into_socket_io,
        )
    }

    /// Like [`socket_io_handler`](Self::socket_io_handler), for a closure that [`route`](Self::route) takes.
    pub fn socket_io_route<E, F, S>(
        self,
        access: impl Fn(E) -> F + Clone + Send + Sync + 'static,
    ) -> MethodRouter<S>
    where
        E: FromRequestParts<S> + Send + 'static,
        F: Future<Output = Result<webpubsub_auth::Access<'static>, StatusCode>> + Send + 'static,
        S: Clone + Send + Sync + 'static,
    {
        self.socket_io_handler(with_status(access, refusal))
    }
}
