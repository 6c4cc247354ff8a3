//! The part of the public API that is the same in all three service crates. It is a macro, so that
//! each crate owns its types and can add methods to them.

/// Defines `Client`, `Signer` and `Builder` for a [`Protocol`](crate::Protocol).
#[macro_export]
macro_rules! service_api {
    ($protocol:ty) => {
        use std::sync::Arc;

        use $crate::shared::*;
        use $crate::{Member, Pool, Protocol};

        /// Gives tokens and authorized requests, whichever way the connection string authenticates.
        ///
        /// Clones are cheap and share all state. With a key and one endpoint, futures that send
        /// nothing are ready at once, under any executor; all else needs a Tokio runtime.
        #[derive(Debug, Clone)]
        pub struct Client {
            pub(crate) pool: Arc<Pool<$protocol>>,
        }

        /// Signs with a key in plain function calls, for code that has no runtime. Clones are cheap.
        #[derive(Debug, Clone)]
        pub struct Signer {
            pub(crate) member: Arc<Member<$protocol>>,
        }

        /// Configures a [`Client`] or a [`Signer`].
        #[derive(Debug)]
        #[must_use]
        pub struct Builder {
            endpoints: Result<Vec<NamedEndpoint>, Error>,
            pub(crate) settings: <$protocol as Protocol>::Settings,
            options: Options,
        }

        impl Builder {
            /// Starts from a connection string or from endpoints.
            pub fn new(endpoints: impl IntoEndpoints) -> Self {
                let endpoints = endpoints.into_endpoints(<$protocol>::SERVICE);
                Self { endpoints, settings: Default::default(), options: Options::new() }
            }

            /// Sets the clock and what else comes from the surroundings.
            pub fn options(self, options: Options) -> Self {
                Self { options, ..self }
            }

            /// Builds a client. Nothing is contacted yet.
            pub fn client(self) -> Result<Client, Error> {
                Ok(Client { pool: Pool::new(self.endpoints?, self.options, self.settings)? })
            }

            /// Builds a signer. It fails unless there is one endpoint, which needs no Entra ID.
            pub fn signer(self) -> Result<Signer, Error> {
                let member = Member::offline(self.endpoints?, &self.options, &self.settings)?;
                Ok(Signer { member: Arc::new(member) })
            }
        }

        impl Signer {
            /// A signer for a connection string that has a key. [`Builder`] has more settings.
            pub fn new(connection_string: impl IntoEndpoints) -> Result<Self, Error> {
                Builder::new(connection_string).signer()
            }

            /// The `Authorization` header for a REST call to `url`, which must be on the endpoint.
            pub fn authorization(&self, url: &str) -> Result<Secret, Error> {
                self.member.key_authorization(url)
            }

            /// Gives `request` its URL and token, for any HTTP client to send.
            pub fn authorize(&self, request: &Request) -> Result<http::Request<Vec<u8>>, Error> {
                self.member.authorize_by_key(request)
            }
        }

        impl Client {
            /// A client for a connection string or for endpoints. [`Builder`] has more settings.
            pub fn new(endpoints: impl IntoEndpoints) -> Result<Self, Error> {
                Builder::new(endpoints).client()
            }

            /// Replaces keys and endpoints while requests run. On an error the old ones stay.
            pub fn replace(&self, endpoints: impl IntoEndpoints) -> Result<(), Error> {
                self.pool.replace(endpoints.into_endpoints(<$protocol>::SERVICE)?)
            }

            /// The `Authorization` header for a REST call to `url`, which must be on an endpoint.
            pub async fn authorization(&self, url: &str) -> Result<Secret, Error> {
                self.pool.only()?.authorization(url).await
            }

            /// Gives `request` its URL and token, for any HTTP client to send.
            pub async fn authorize(
                &self,
                request: &Request,
            ) -> Result<http::Request<Vec<u8>>, Error> {
                self.pool.only()?.authorize(request).await
            }
        }
    };
}
