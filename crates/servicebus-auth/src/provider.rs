use std::sync::{Arc, Mutex, PoisonError, Weak};

use hubauth_service::Link;

use crate::{Access, Client, Error, Signer, Token, TokenKind};

/// Gives the same token until [`Token::renew_at`], and then a new one. An AMQP client can ask it
/// often, and put a token again only when it has changed.
#[derive(Debug)]
pub struct TokenProvider<S = Client> {
    source: S,
    access: Access<'static>,
    current: Mutex<Option<(Token, Weak<Link>)>>,
}

impl<S> TokenProvider<S> {
    pub(crate) fn new(source: S, access: Access<'static>) -> Self {
        Self { source, access, current: Mutex::new(None) }
    }

    fn fresh(&self, link: &Arc<Link>) -> Option<Token> {
        let current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
        let (token, signer) = current.as_ref()?;
        let is_fresh = signer.as_ptr() == Arc::as_ptr(link) && link.now() < token.renew_at();
        is_fresh.then(|| token.clone())
    }

    fn keep(&self, token: Token, link: &Arc<Link>) -> Token {
        // The credential keeps and renews Entra tokens itself.
        if token.kind() == TokenKind::Sas {
            let mut current = self.current.lock().unwrap_or_else(PoisonError::into_inner);
            *current = Some((token.clone(), Arc::downgrade(link)));
        }
        token
    }
}

impl TokenProvider<Signer> {
    /// The current token.
    pub fn token(&self) -> Result<Token, Error> {
        let link = &self.source.member.link;
        self.fresh(link).map_or_else(|| Ok(self.keep(self.source.token(&self.access)?, link)), Ok)
    }
}

impl TokenProvider<Client> {
    /// The current token.
    pub async fn token(&self) -> Result<Token, Error> {
        let link = Arc::clone(&self.source.pool.only()?.link);
        match self.fresh(&link) {
            Some(token) => Ok(token),
            None => Ok(self.keep(self.source.token(&self.access).await?, &link)),
        }
    }
}
