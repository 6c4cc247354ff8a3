//! SignalR's `/refresh` route.

use axum::Json;
use axum::extract::{FromRequest, FromRequestParts, Request, State};
use axum::http::StatusCode;
use axum::response::Response;
use axum::routing::{MethodRouter, post};
use signalr_auth::{Access, CONNECTION_TOKEN_HEADER, Client, Error, ErrorKind, Secret};

use crate::access_handler::{access_for, with_status};
use crate::reply::{single_header, uncacheable};
use crate::{AccessHandler, Negotiate};

impl Negotiate<Client> {
    /// The route by which a SignalR client renews its token. Mount it at `/refresh` beside `/negotiate`,
    /// with the same `access`, which should be `refreshable`.
    ///
    /// A caller can refresh only a connection of their own user, so an anonymous one gets a 401.
    ///
    /// ```
    /// use hubauth_axum::axum::{Extension, Router};
    /// use hubauth_axum::Negotiate;
    /// use hubauth_axum::signalr::{Access, Client};
    ///
    /// #[derive(Clone)]
    /// struct User(String); // Your own sign-in puts this on the request, or answers 401 itself.
    ///
    /// fn app(signalr: &Client) -> Router {
    ///     let access = async |Extension(User(id))| Ok(Access::hub("chat").user(id).close_on_expiry().refreshable());
    ///     Router::new()
    ///         .route("/chat/negotiate", Negotiate::new(signalr).route(access))
    ///         .route("/chat/refresh", Negotiate::new(signalr).refresh_route(access))
    /// }
    /// ```
    pub fn refresh_route<E, F, S>(
        self,
        access: impl Fn(E) -> F + Clone + Send + Sync + 'static,
    ) -> MethodRouter<S>
    where
        E: FromRequestParts<S> + Send + 'static,
        F: Future<Output = Result<Access<'static>, StatusCode>> + Send + 'static,
        S: Clone + Send + Sync + 'static,
    {
        self.refresh_handler(with_status(access, refusal))
    }

    /// Like [`refresh_route`](Self::refresh_route), for a function that [`handler`](Self::handler) takes.
    pub fn refresh_handler<E, M, S>(
        self,
        access: impl AccessHandler<E, Access<'static>>,
    ) -> MethodRouter<S>
    where
        E: FromRequest<S, M> + Send + 'static,
        M: 'static,
        S: Clone + Send + Sync + 'static,
    {
        let client = self.client;
        post(move |State(state): State<S>, request: Request| async move {
            let token = single_header(request.headers(), CONNECTION_TOKEN_HEADER).map(Secret::from);
            let access = match access_for(&access, request, &state).await {
                Ok(access) if access.is_anonymous() => return refusal(StatusCode::UNAUTHORIZED),
                Ok(access) => access,
                Err(refused) => return refused,
            };
            let token = token.as_ref().map_or("", Secret::expose_secret);
            if token.is_empty() {
                return refusal(StatusCode::BAD_REQUEST);
            }
            match client.refresh(token, &access).await {
                Ok(reply) => uncacheable(Json(reply)),
                Err(error) => refusal(status_for(&error)),
            }
        })
    }
}

fn status_for(error: &Error) -> StatusCode {
    tracing::warn!(%error, "a connection was not refreshed");
    match (error.kind(), error.status()) {
        (ErrorKind::Forbidden, _) => StatusCode::FORBIDDEN,
        (ErrorKind::Rejected, Some(404)) => StatusCode::NOT_FOUND,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

/// In the words of Microsoft's own route.
fn refusal(status: StatusCode) -> Response {
    let code = match status.as_u16() {
        400 => "missing_connection_token",
        401 => "invalid_token",
        403 => "permission_change_rejected",
        404 => "connection_not_found",
        _ => "internal_server_error",
    };
    uncacheable((status, Json(serde_json::json!({ "error": code }))))
}
