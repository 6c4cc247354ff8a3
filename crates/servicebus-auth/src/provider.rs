use std::fmt;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use hubauth_service::AzureResource;

use crate::{Access, Client, Error, Signer, Token, TokenKind};

/// Gives the same token until [`Token::renew_at`], and then a new one. An AMQP client can ask it
/// often, and put a token again only when it has changed.
pub struct TokenProvider<S = Client> {
    source: S,
    access: Access<'static>,
    /// The last signature, and the resource whose key made it.
    current: Mutex<Option<(Token, Weak<AzureResource>)>>,
}

impl<S> TokenProvider<S> {
    pub(crate) fn new(source: S, access: Access<'static>) -> Self {
        Self {
            source,
            access,
            current: Mutex::new(None),
        }
    }

    fn fresh(&self, resource: &Arc<AzureResource>) -> Option<Token> {
        let current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        let (token, signer) = current.as_ref()?;
        let is_fresh =
            signer.as_ptr() == Arc::as_ptr(resource) && resource.now() < token.renew_at();
        is_fresh.then(|| token.clone())
    }

    fn keep(&self, token: Token, resource: &Arc<AzureResource>) -> Token {
        // The credential keeps and renews Entra tokens itself.
        if token.kind() == TokenKind::Sas {
            let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
            *current = Some((token.clone(), Arc::downgrade(resource)));
        }
        token
    }
}

impl TokenProvider<Signer> {
    /// The current token.
    ///
    /// # Errors
    ///
    /// As for [`Signer::token`].
    pub fn token(&self) -> Result<Token, Error> {
        let resource = &self.source.endpoint.resource;
        if let Some(token) = self.fresh(resource) {
            return Ok(token);
        }
        Ok(self.keep(self.source.token(&self.access)?, resource))
    }
}

impl TokenProvider<Client> {
    /// The current token.
    ///
    /// # Errors
    ///
    /// As for [`Client::token`].
    pub async fn token(&self) -> Result<Token, Error> {
        let endpoint = self.source.endpoint.pick();
        if let Some(token) = self.fresh(&endpoint.resource) {
            return Ok(token);
        }
        let token = endpoint
            .protocol
            .token(&endpoint.resource, &self.access)
            .await?;
        Ok(self.keep(token, &endpoint.resource))
    }
}

impl<S: fmt::Debug> fmt::Debug for TokenProvider<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut provider = f.debug_struct("TokenProvider");
        provider
            .field("source", &self.source)
            .field("access", &self.access)
            .finish_non_exhaustive()
    }
}
