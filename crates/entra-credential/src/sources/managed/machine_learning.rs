//! Azure Machine Learning, which speaks App Service's protocol of 2017.

use super::{ID_PARAMETERS, IdParameters, Managed};
use crate::sources::request::{get, with_query};
use crate::{Error, ManagedIdentity, Token, misconfigured};

impl Managed {
    pub(super) async fn machine_learning(
        &self,
        endpoint: &str,
        secret: &str,
        resource: &str,
    ) -> Result<Token, Error> {
        // The protocol has no parameter for these, so the host would answer for its default identity.
        if matches!(
            self.identity,
            ManagedIdentity::ObjectId(_) | ManagedIdentity::ResourceId(_)
        ) {
            return Err(misconfigured(
                "it takes a client id, not an object or resource id",
            ));
        }
        let names = IdParameters {
            client: "clientid",
            ..ID_PARAMETERS
        };
        let query = self.query("2017-09-01", resource, names);
        let request = get(&with_query(endpoint, &query), &[("secret", secret)])?;
        self.ask(&self.options.http, request, Some(secret)).await
    }
}
