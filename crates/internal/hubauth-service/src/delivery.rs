use hubauth_core::{Error, NamedEndpoint};

/// One endpoint's part in a call to several.
#[derive(Debug)]
#[non_exhaustive]
pub struct Delivery<T> {
    /// The endpoint.
    pub endpoint: NamedEndpoint,
    /// Its own outcome, which the others' do not affect.
    pub outcome: Result<T, Error>,
}

/// Makes one, which other crates cannot do by its fields.
pub fn delivery<T>(endpoint: NamedEndpoint, outcome: Result<T, Error>) -> Delivery<T> {
    Delivery { endpoint, outcome }
}
