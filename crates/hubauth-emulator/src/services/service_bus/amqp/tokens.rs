//! Claims-based security: the tokens that a connection has put, and what they allow.

use hubauth_amqp::fault::Fault;
use hubauth_core::{Secret, UnixTime};
use rbac_model::Operation;
use servicebus_auth::rules::Operation as RuleOperation;
use token_signing::{ProblemKind, sas};

use super::address::Address;
use super::denial::Denial;
use crate::http::Refusal;
use crate::services::visit::{Visit, action_of};

const MAX_TOKENS: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Claim {
    Send,
    Listen,
    /// A genuine token, whatever its rights. azservicebus attaches to `$management` even to send.
    Any,
}

/// A token that was genuine when it was put.
pub(super) struct Token {
    text: Secret,
    pub(super) permit: Permit,
}

/// What a link keeps of the token that let it in.
#[derive(Clone)]
pub(super) struct Permit {
    /// The name that the token was put under.
    pub(super) audience: Address,
    pub(super) until: UnixTime,
}

/// One for each audience.
#[derive(Default)]
pub(super) struct Tokens(Vec<Token>);

impl Claim {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Send => "Send",
            Self::Listen => "Listen",
            Self::Any => "Manage,Send,Listen",
        }
    }
}

impl Token {
    /// Accepts a live token of this namespace or its tenant. Its rights are not looked at yet.
    pub(super) fn new(visit: &Visit<'_>, text: Secret, audience: Address) -> Result<Self, Denial> {
        match authorize(visit, text.expose_secret(), Claim::Any, &audience) {
            Ok(until) => Ok(Self {
                text,
                permit: Permit { audience, until },
            }),
            Err(refusal) => Err(Denial::bad_token(refusal, text.expose_secret(), visit.now)),
        }
    }

    /// Decides anew, by the keys and roles of this moment.
    pub(super) fn allows(
        &self,
        visit: &Visit<'_>,
        claim: Claim,
        address: &Address,
    ) -> Result<(), String> {
        if !self.permit.audience.covers(address) {
            return Err(no_token_for(address));
        }
        let outcome = authorize(visit, self.text.expose_secret(), claim, address);
        outcome.map(drop).map_err(|refusal| refusal.reason)
    }
}

impl Tokens {
    /// Keeps `token` in place of the one for the same audience.
    pub(super) fn put(&mut self, token: Token, now: UnixTime) -> Result<&Token, Denial> {
        self.0.retain(|kept| {
            let is_replaced = kept.permit.audience == token.permit.audience;
            now < kept.permit.until && !is_replaced
        });
        let index = self.0.len();
        if index < MAX_TOKENS {
            self.0.push(token);
        }
        self.0
            .get(index)
            .ok_or_else(|| Fault::over_limit(MAX_TOKENS, "tokens on a connection").into())
    }

    pub(super) fn has_live(&self, now: UnixTime) -> bool {
        self.0.iter().any(|token| now < token.permit.until)
    }

    /// The longest permit that any of the tokens gives.
    pub(super) fn permit(
        &self,
        visit: &Visit<'_>,
        claim: Claim,
        address: &Address,
    ) -> Result<Permit, Denial> {
        let mut covering = Vec::from_iter(&self.0);
        covering.retain(|token| token.permit.audience.covers(address));
        covering.sort_by_key(|token| std::cmp::Reverse(token.permit.until));
        // If none will do, the log gets the reason of the one that lasts longest.
        let mut first_reason = None;
        for token in covering {
            match token.allows(visit, claim, address) {
                Ok(()) => return Ok(token.permit.clone()),
                Err(reason) => first_reason.get_or_insert(reason),
            };
        }
        let reason = first_reason.unwrap_or_else(|| no_token_for(address));
        Err(Denial::lacks_claim(claim.name(), address, reason))
    }
}

fn no_token_for(address: &Address) -> String {
    format!("the connection has put no token for {address}")
}

/// Returns when the token expires. Clients label a signature `jwt` too, so only its text can tell.
fn authorize(
    visit: &Visit<'_>,
    token: &str,
    claim: Claim,
    address: &Address,
) -> Result<UnixTime, Refusal> {
    if token.contains("sig=") {
        by_rule(visit, token, claim, address)
    } else {
        by_role(visit, token, claim, address)
    }
}

fn by_rule(
    visit: &Visit<'_>,
    token: &str,
    claim: Claim,
    address: &Address,
) -> Result<UnixTime, Refusal> {
    let operation = match claim {
        Claim::Send => RuleOperation::Send,
        Claim::Listen | Claim::Any => RuleOperation::Receive,
    };
    let rules = &visit.resource.rules;
    match rules.authorize(token, operation, address.path(), visit.now) {
        Ok(_) => {}
        // The right is the last thing that is checked, so all else is in order.
        Err(problem) if claim == Claim::Any && problem.kind() == ProblemKind::MissingRight => {}
        Err(problem) => return Err(problem.into()),
    }
    Ok(sas::Token::parse(token)?.expires_at())
}

fn by_role(
    visit: &Visit<'_>,
    token: &str,
    claim: Claim,
    address: &Address,
) -> Result<UnixTime, Refusal> {
    let resource = &*visit.resource;
    let audience = resource.entra_resource();
    let caller = visit
        .directory
        .validate(token, &resource.tenant_id, audience, visit.now)?;
    let operation = match claim {
        Claim::Send => Some(Operation::ServiceBusSend),
        Claim::Listen => Some(Operation::ServiceBusReceive),
        Claim::Any => None,
    };
    if let Some(operation) = operation {
        let scope = resource.scope_of(address.entity())?;
        visit.require_role(caller.object_id(), action_of(operation)?, &scope)?;
    }
    caller
        .payload()
        .expires_at()
        .ok_or_else(|| Refusal::new(401, "the token has no expiry"))
}
