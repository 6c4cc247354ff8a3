//! The app's own function that says what a caller gets.

use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use crate::reply::uncacheable;

/// An async function like any axum handler, which returns `Result<Access<'static>, E>`.
///
/// It takes up to twelve extractors, of which the last may read the body. `E` is any type that axum can
/// turn into a response.
pub trait AccessHandler<Extractors, A>: sealed::Call<Extractors, A> {}

impl<H: sealed::Call<Extractors, A>, Extractors, A> AccessHandler<Extractors, A> for H {}

mod sealed {
    use super::Response;

    #[diagnostic::on_unimplemented(
        message = "`{Self}` is not an async function from axum's extractors to `Result<{A}, E>`",
        note = "`E` must implement `IntoResponse`, and the future must be `Send`"
    )]
    pub trait Call<Extractors, A>: Clone + Send + Sync + 'static {
        fn call(&self, extractors: Extractors) -> impl Future<Output = Result<A, Response>> + Send;
    }
}

/// Implements `Call` for functions of these arguments, and of each shorter list.
macro_rules! for_functions_of {
    ($($extractor:ident)*) => {
        impl<H, F, A, E, $($extractor),*> sealed::Call<($($extractor,)*), A> for H
        where
            H: Fn($($extractor),*) -> F + Clone + Send + Sync + 'static,
            F: Future<Output = Result<A, E>> + Send,
            E: IntoResponse,
        {
            #[allow(non_snake_case, reason = "each value is named after its type")]
            fn call(
                &self,
                ($($extractor,)*): ($($extractor,)*),
            ) -> impl Future<Output = Result<A, Response>> + Send {
                let access = self($($extractor),*);
                async { access.await.map_err(IntoResponse::into_response) }
            }
        }
        for_functions_of!(@shorter $($extractor)*);
    };
    (@shorter) => {};
    (@shorter $first:ident $($rest:ident)*) => { for_functions_of!($($rest)*); };
}

for_functions_of!(T1 T2 T3 T4 T5 T6 T7 T8 T9 T10 T11 T12);

/// What `handler` gives the caller of `request`, or its refusal.
pub(crate) async fn access_for<E, M, S, A>(
    handler: &impl AccessHandler<E, A>,
    request: Request,
    state: &S,
) -> Result<A, Response>
where
    E: FromRequest<S, M>,
{
    let extractors = E::from_request(request, state).await.map_err(uncacheable)?;
    handler.call(extractors).await.map_err(uncacheable)
}

/// A function of one extractor that refuses with a status, as a handler. `word` makes the refusal's reply.
pub(crate) fn with_status<E, F, A>(
    access: impl Fn(E) -> F + Clone + Send + Sync + 'static,
    word: fn(StatusCode) -> Response,
) -> impl AccessHandler<(E,), A>
where
    F: Future<Output = Result<A, StatusCode>> + Send + 'static,
{
    move |extractor: E| {
        let access = access(extractor);
        async move { access.await.map_err(word) }
    }
}
