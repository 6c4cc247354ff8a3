//! App Service, Functions and Container Apps.

use hubauth_http::Repeat;

use super::{ID_PARAMETERS, IdParameters, Managed, mentions, rejected};
use crate::sources::request::{get, with_query};
use crate::{Error, Options, Token, reply};

impl Managed {
    pub(super) async fn app_service(
        &self,
        endpoint: &str,
        header: &str,
        resource: &str,
    ) -> Result<Token, Error> {
        let names = IdParameters {
            resource: "mi_res_id",
            ..ID_PARAMETERS
        };
        let query = self.query("2019-08-01", resource, names);
        let request = get(
            &with_query(endpoint, &query),
            &[("x-identity-header", header)],
        )?;
        let Options { http, clock, .. } = &self.options;
        let asked_at = clock.now();
        let response = http.send(request, Repeat::Freely(&[]), clock).await?;
        let lacks_identity = response.status() == 400 && mentions(&response, "managed identity");
        let mut sent = self.doubtful_id();
        sent.push(header);
        match reply::token(response, asked_at, &sent) {
            Err(error) if lacks_identity => Err(rejected(error, self.app_service_advice())),
            outcome => outcome,
        }
    }

    fn app_service_advice(&self) -> &'static str {
        match self.id() {
            Some(_) => {
                "Add this identity to the app under Identity, and check that the id is of the kind that its key names."
            }
            None => {
                "Turn on the app's system-assigned identity under Identity, or name a user-assigned one by its client id."
            }
        }
    }
}
