use std::sync::Arc;

use connstr_parse::Service;
use hubauth_core::{Error, Secret};

use crate::{AzureResource, Target, entra_resource};

/// What a service crate adds to an [`AzureResource`]: its URLs and audiences, and signing for them.
pub trait Protocol: Sized + Send + Sync + 'static {
    /// The service.
    const SERVICE: Service;
    /// The path and query that say, without a token, whether the service is up.
    const HEALTH_ROUTE: Option<&'static str>;
    /// The service crate's name, if that crate was built without its feature `entra` and needs it. Another
    /// crate may have turned the feature on here.
    const BUILT_WITHOUT_ENTRA: Option<&'static str>;
    /// What the service's builder collects.
    type Settings: Default + Send + Sync;

    /// Prepares for one resource.
    fn new(resource: &Arc<AzureResource>, settings: &Self::Settings) -> Result<Self, Error>;

    /// A gateway for the backend's own calls, where the builder names one.
    fn server_endpoint(_settings: &Self::Settings) -> Option<&str> {
        None
    }

    /// The audience of its Entra tokens.
    fn entra_audience(_settings: &Self::Settings) -> &str {
        entra_resource(Self::SERVICE)
    }

    /// Query parameters that a REST call to `path` gets, unless it has them.
    fn default_query(&self, _path: &str) -> Vec<(&str, &str)> {
        Vec::new()
    }

    /// The `Authorization` header for `url`, made without Microsoft Entra ID.
    fn key_authorization(
        &self,
        resource: &AzureResource,
        url: &str,
        target: Target<'_>,
    ) -> Result<Secret, Error>;
}
