//! An endpoint's Entra tokens, and the calls that only they can make.

use std::time::Duration;

use connstr_parse::{Auth, ConnectionString};
use entra_credential::Credential;
use hubauth_core::{Error, ErrorKind, Secret, UnixTime};
use token_signing::jwt::Unverified;

use crate::{Link, Options, Request};

pub(crate) fn credential(connection: &ConnectionString, options: &Options) -> Option<Credential> {
    let entra =
        options.entra.clone().clock(options.clock.clone()).http_client(options.http.clone());
    let entra = entra.for_host(connection.endpoint().host());
    match (connection.auth(), &options.credential) {
        (Auth::Entra(_) | Auth::None, Some(own)) => {
            Some(Credential::from_token_credential(own.clone(), &entra))
        }
        (Auth::Entra(identity), None) => Some(Credential::new(identity, &entra)),
        _ => None,
    }
}

impl Link {
    /// An Entra token that may be sent to `url`, and its expiry.
    pub async fn entra_token(&self, url: &str) -> Result<(Secret, UnixTime), Error> {
        self.check_url(url)?;
        let credential = self.network.credential.as_ref().ok_or_else(|| self.no_key())?;
        let token = credential.token(&format!("{}/.default", self.network.entra_resource)).await?;
        Ok((token.token().clone(), token.valid_until()))
    }

    pub(crate) async fn bearer_for(&self, url: &str) -> Result<Secret, Error> {
        Ok(Secret::concat(&["Bearer ", self.entra_token(url).await?.0.expose_secret()]))
    }

    /// Makes a harmless call with an Entra token, and reads these strings from its JSON reply.
    pub async fn fetch<const N: usize>(
        &self,
        request: &Request,
        names: [&str; N],
    ) -> Result<[Secret; N], Error> {
        let url = request.url(self.base_url(), &[])?;
        let response =
            self.execute(request.to_http(&url, self.bearer_for(&url).await?)?, true).await?;
        let body = hubauth_http::json_object(&response)?;
        let field =
            |name: &str| body.iter().find(|(key, _)| key.eq_ignore_ascii_case(name))?.1.as_str();
        match names.iter().find(|name| field(name).is_none_or(str::is_empty)) {
            Some(name) => Err(Error::new(
                ErrorKind::BadReply,
                format!("the reply's {name} is missing or empty"),
            )),
            None => Ok(names.map(|name| field(name).unwrap_or_default().into())),
        }
    }

    /// Has the service sign a client token, and returns it with its expiry.
    pub async fn generate_token(
        &self,
        request: Request,
        ttl: Duration,
    ) -> Result<(Secret, UnixTime), Error> {
        let (now, minutes) = (self.now(), (ttl.as_secs() / 60).max(1));
        crate::expiry(now, ttl)?;
        let [token] =
            self.fetch(&request.query("minutesToExpire", &minutes.to_string()), ["token"]).await?;
        // It goes into a URL as it is.
        if !token.expose_secret().chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c)) {
            return Err(Error::new(
                ErrorKind::BadReply,
                "the reply's token has a character that no JWT has",
            ));
        }
        let stated = Unverified::parse(token.expose_secret())
            .ok()
            .and_then(|token| token.payload().expires_at());
        Ok((token, stated.unwrap_or(now.saturating_add(Duration::from_secs(minutes * 60)))))
    }
}
