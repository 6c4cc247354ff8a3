//! Azure Machine Learning, which speaks App Service's protocol of 2017.

use hubauth_http::Repeat;

use super::Managed;
use crate::sources::request::{get, with_query};
use crate::{Error, ManagedIdentity, Options, Token, misconfigured, reply};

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
        let query = self.query("2017-09-01", resource, ["clientid"; 3]);
        let request = get(&with_query(endpoint, &query), &[("secret", secret)])?;
        let Options { http, clock, .. } = &self.options;
        let mut sent = self.doubtful_id();
        sent.push(secret);
        let asked_at = clock.now();
        reply::token(
            http.send(request, Repeat::Freely(&[]), clock).await?,
            asked_at,
            &sent,
        )
    }
}
