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

            /// A client for the resource at `endpoint` that signs in with your own credential.
            #[cfg(feature = "entra")]
            pub fn with_credential(
                endpoint: &str,
                credential: Arc<dyn TokenCredential>,
            ) -> Result<Self, Error> {
                let builder = ConnectionString::builder(endpoint).service(<$protocol>::SERVICE);
                let connection = builder
                    .auth(connstr_parse::Auth::Entra(connstr_parse::Identity::Default))
                    .build()?;
                Builder::new(connection).options(Options::new().credential(credential)).client()
            }

            /// The endpoints in use, primaries first.
            pub fn endpoints(&self) -> Vec<NamedEndpoint> {
                self.pool.endpoints()
            }

            /// Replaces keys and endpoints while requests run. On an error the old ones stay.
            pub fn replace(&self, endpoints: impl IntoEndpoints) -> Result<(), Error> {
                self.pool.replace(endpoints.into_endpoints(<$protocol>::SERVICE)?)
            }

            /// The `Authorization` header for a REST call to `url`, which must be on an endpoint.
            pub async fn authorization(&self, url: &str) -> Result<Secret, Error> {
                self.pool.for_url(url)?.authorization(url).await
            }

            /// Gives `request` its URL and token, for any HTTP client to send. It fails with several
            /// endpoints, since one request cannot reach them all.
            pub async fn authorize(
                &self,
                request: &Request,
            ) -> Result<http::Request<Vec<u8>>, Error> {
                self.pool.only()?.authorize(request).await
            }

            /// Authorizes and sends `request`, to every healthy endpoint if there are several.
            ///
            /// A status other than 2xx is an error that says why, except a 404 to `HEAD`. A call that
            /// may have taken effect is never repeated. With several endpoints it fails if any does,
            /// although the others have been sent to.
            #[cfg(feature = "http")]
            pub async fn send(&self, request: &Request) -> Result<http::Response<Vec<u8>>, Error> {
                self.pool.send(request).await
            }

            /// Checks each endpoint's string, credential, identity, reachability and authorization,
            /// with calls that change nothing.
            #[cfg(feature = "http")]
            pub async fn doctor(&self) -> Vec<Check> {
                self.pool.doctor().await
            }
        }
    };
}

/// Adds what SignalR's and Web PubSub's clients have beyond [`service_api`].
#[macro_export]
macro_rules! hub_api {
    () => {
        impl Client {
            /// One authorized request for each healthy endpoint, so that a broadcast reaches every
            /// client. It fails as a whole only if no endpoint is healthy.
            pub async fn authorize_each(
                &self,
                request: &Request,
            ) -> Result<Vec<Delivery<http::Request<Vec<u8>>>>, Error> {
                self.pool.authorize_each(request).await
            }

            /// Like [`send`](Self::send), with each healthy endpoint's own outcome.
            #[cfg(feature = "http")]
            pub async fn send_each(
                &self,
                request: &Request,
            ) -> Result<Vec<Delivery<http::Response<Vec<u8>>>>, Error> {
                self.pool.send_each(request).await
            }

            /// Checks the signature header of a call from the service to your server, against both keys
            /// of every endpoint. With no keys it refuses. The signature covers only the connection id.
            pub fn verify_upstream(
                &self,
                connection_id: &str,
                signature: &str,
            ) -> Result<(), Problem> {
                self.pool.verify_upstream(connection_id, signature)
            }
        }
    };
}
