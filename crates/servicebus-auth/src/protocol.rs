//! One namespace: which URI a token is for, and signing it.

use std::sync::Arc;

use connstr_parse::{Auth, Service};
use hubauth_service::{Link, Protocol, Target, invalid_input};
use percent_encoding::percent_decode_str;
use token_signing::sas::{self, Resource};

use crate::access::{Reach, entity_path};
use crate::{
    Access, Error, ErrorKind, Problem, Product, Request, Secret, Token, TokenKind, requests,
};

#[derive(Debug)]
pub(crate) struct ServiceBus {
    /// `https://host/`.
    namespace: String,
    /// The connection string's `EntityPath`.
    limit: Option<String>,
    signer: Option<sas::Signer>,
}

impl Protocol for ServiceBus {
    const SERVICE: Service = Service::ServiceBus;
    type Settings = Product;

    fn new(link: &Arc<Link>, _: &Product) -> Result<Self, Error> {
        let limit = link.connection().entity_path().map(entity_path).transpose();
        let namespace = format!("https://{}/", link.connection().endpoint().authority());
        let rule = link.key().ok().zip(link.connection().auth().key_name());
        Ok(Self {
            signer: rule.map(|(key, name)| sas::Signer::new(key.clone(), name, &namespace)),
            namespace,
            limit: limit.map_err(|error| error.context("EntityPath"))?.map(str::to_owned),
        })
    }

    fn entra_resource(product: &Product) -> &'static str {
        product.entra_resource()
    }

    fn probes(&self, _: &Link) -> Vec<(Request, &'static str)> {
        // An entity that does not exist gives an empty feed, once the call is authorized.
        vec![(
            requests::get_entity(self.limit.as_deref().unwrap_or("hubauth-doctor")),
            "it may read entities",
        )]
    }

    fn default_query(&self) -> Vec<(&str, &str)> {
        Vec::new()
    }

    fn key_authorization(&self, link: &Link, _: &str, target: Target<'_>) -> Result<Secret, Error> {
        let path = percent_decode_str(target.path()).decode_utf8_lossy();
        let path = path.trim_matches('/');
        // As in Microsoft's samples, a message route is signed for its entity.
        let entity =
            ["/messages", "/messages/head"].iter().find_map(|route| path.strip_suffix(route));
        let access = match entity.unwrap_or(path) {
            "" => Access::resource(&self.namespace),
            entity => Access::entity(entity),
        };
        Ok(self.token_by_key(link, &access)?.token)
    }
}

impl ServiceBus {
    #[inline]
    pub(crate) fn token_by_key(&self, link: &Link, access: &Access<'_>) -> Result<Token, Error> {
        let now = link.now();
        // The usual case needs no URI but the one in the token.
        if let (Some(signer), Reach::Entity(path), None) =
            (&self.signer, &access.reach, &self.limit)
        {
            let valid_until = access.expiry(now)?;
            let token = signer.sign(entity_path(path)?, valid_until)?;
            return Ok(Token {
                kind: TokenKind::Sas,
                token,
                uri: None,
                obtained_at: now,
                valid_until,
            });
        }
        let uri = self.uri(access)?;
        let (token, valid_until) = match link.connection().auth() {
            Auth::SharedAccessSignature(token) => {
                let asked = (!matches!(access.reach, Reach::Configured)).then_some(uri.as_str());
                let parsed = sas::Token::parse(token.expose_secret()).and_then(|parsed| {
                    parsed.check_scope(asked.unwrap_or(parsed.uri()), now).map(|()| parsed)
                });
                (token.clone(), parsed.map_err(ready_made_is_unfit)?.expires_at())
            }
            auth => {
                let (name, expiry) = (auth.key_name().unwrap_or_default(), access.expiry(now)?);
                (sas::sign(link.key()?, name, &uri, expiry)?, expiry)
            }
        };
        Ok(Token { kind: TokenKind::Sas, token, uri: Some(uri), obtained_at: now, valid_until })
    }

    /// The entity that `access` names, if it names one.
    #[inline]
    pub(crate) fn entity<'a>(&'a self, access: &'a Access<'_>) -> Result<Option<&'a str>, Error> {
        match &access.reach {
            Reach::Entity(path) => entity_path(path).map(Some),
            Reach::Configured | Reach::Uri(_) => Ok(self.limit.as_deref()),
        }
    }

    #[inline]
    pub(crate) fn uri(&self, access: &Access<'_>) -> Result<String, Error> {
        let uri = match &access.reach {
            Reach::Uri(uri) => resource(uri).map(|_| uri.to_string())?,
            _ => [&self.namespace, self.entity(access)?.unwrap_or_default()].concat(),
        };
        if let Some(limit) = &self.limit {
            let asked = resource(&uri)?;
            if !resource(&format!("{}/{limit}", asked.host()))?.covers(&asked) {
                return Err(invalid_input(format!(
                    "the connection string is for EntityPath={limit}, but {asked} was asked for; \
                     use a string for that entity or for the namespace"
                )));
            }
        }
        Ok(uri)
    }
}

fn resource(uri: &str) -> Result<Resource, Error> {
    uri.parse().map_err(|problem: Problem| invalid_input(problem.to_string()))
}

fn ready_made_is_unfit(problem: Problem) -> Error {
    let message = format!("the connection string's SharedAccessSignature will not do: {problem}");
    Error::new(ErrorKind::Configuration, message)
}
