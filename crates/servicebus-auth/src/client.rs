use connstr_parse::Auth;

use crate::protocol::ServiceBus;
use crate::{Access, Product, Token, TokenProvider};

hubauth_service::service_api!(ServiceBus);

impl Builder {
    /// Says that the namespace is for Event Hubs or Relay. It matters only for Entra ID.
    pub fn product(mut self, product: Product) -> Self {
        self.settings = product;
        self
    }
}

impl Signer {
    /// A shared access signature. It fails on a bad path, and on one outside the connection string's
    /// `EntityPath`. A ready-made signature is returned as it is, if it is live and covers the path.
    #[inline]
    pub fn token(&self, access: &Access<'_>) -> Result<Token, Error> {
        self.member.protocol.token_by_key(&self.member.link, access)
    }

    /// A connection string with an expiring signature in place of the key, for an AMQP client.
    pub fn connection_string(&self, access: &Access<'_>) -> Result<ConnectionString, Error> {
        narrowed(&self.member, access)
    }

    /// A provider that keeps one token and renews it before it expires.
    pub fn provider(&self, access: Access<'static>) -> TokenProvider<Self> {
        TokenProvider::new(self.clone(), access)
    }
}

impl Client {
    /// Like [`Signer::token`]. With Entra ID it is a bearer token, whose reach is that of the
    /// identity's roles and whose life is Entra ID's choice.
    pub async fn token(&self, access: &Access<'_>) -> Result<Token, Error> {
        let member = self.pool.only()?;
        #[cfg(feature = "entra")]
        if member.link.is_entra() {
            let uri = Some(member.protocol.uri(access)?);
            let (token, valid_until) = member.link.entra_token(member.link.base_url()).await?;
            return Ok(Token {
                kind: TokenKind::Entra,
                token,
                uri,
                obtained_at: member.link.now(),
                valid_until,
            });
        }
        member.protocol.token_by_key(&member.link, access)
    }

    /// Like [`Signer::connection_string`]. It needs a key.
    pub fn connection_string(&self, access: &Access<'_>) -> Result<ConnectionString, Error> {
        narrowed(&*self.pool.only()?, access)
    }

    /// Like [`Signer::provider`]. It also renews when the key is replaced.
    pub fn provider(&self, access: Access<'static>) -> TokenProvider<Self> {
        TokenProvider::new(self.clone(), access)
    }
}

fn narrowed(member: &Member<ServiceBus>, access: &Access<'_>) -> Result<ConnectionString, Error> {
    // A ready-made signature would be handed on with its whole reach and life.
    member.link.key()?;
    let token = member.protocol.token_by_key(&member.link, access)?.token;
    let original = member.link.connection();
    // Built anew, so that nothing of the original but its address is handed on.
    let builder = ConnectionString::builder(original.endpoint().as_str())
        .development_emulator(original.uses_development_emulator())
        .auth(Auth::SharedAccessSignature(token));
    Ok(member
        .protocol
        .entity(access)?
        .into_iter()
        .fold(builder, |b, path| b.entity_path(path))
        .build()?)
}
