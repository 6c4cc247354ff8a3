//! Cloud Shell, whose tokens are those of the user who is signed in.

use hubauth_http::http::Method;

use super::{METADATA, Managed};
use crate::sources::request;
use crate::{Error, Token};

impl Managed {
    pub(super) async fn cloud_shell(&self, endpoint: &str, resource: &str) -> Result<Token, Error> {
        self.refuse_a_choice()?;
        let headers = [
            METADATA,
            ("content-type", "application/x-www-form-urlencoded"),
        ];
        let body = request::encoded_pair("resource", resource).into_bytes();
        let request = request::new(Method::POST, endpoint, &headers, body)?;
        self.ask(&self.options.http, request, None).await
    }
}
