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
        let mut query = self.query("2017-09-01", resource, names);
        // The host names its default identity, which Microsoft's Go library sends too.
        let default_id = self.options.environment.get("DEFAULT_IDENTITY_CLIENT_ID");
        if let (None, Some(id)) = (self.id(), default_id) {
            let mut longer = form_urlencoded::Serializer::new(query);
            query = longer.append_pair("clientid", id).finish();
        }
        let request = get(&with_query(endpoint, &query), &[("secret", secret)])?;
        self.ask(&self.options.http, request, Some(secret)).await
    }
}
