mod entity;

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::routing::{MethodRouter, post};
pub use entity::Entity;
use entra_credential::{Caller, TokenValidator};
use rbac_model::{Operation, Query, Scope, Tenant};
use serde::Deserialize;
use servicebus_auth::rules::Rights;
use servicebus_auth::{Access, Client, Error, ErrorKind, Token};

use crate::reply::{cannot_issue, entra_caller, refusal, single_header, uncacheable};

const MAX_BODY: usize = 4096;

type Policy = dyn Fn(SasRequest) -> Pin<Box<dyn Future<Output = bool> + Send>> + Send + Sync;

/// An endpoint that trades a caller's Entra token for a short-lived Service Bus token.
///
/// It takes `POST` with `{"entity": "orders", "right": "send"}` or `"listen"`, and answers
/// `{"token", "expiresOn"}`. Only listed entities are served, Manage never is, and a token is signed by
/// a rule that has exactly the right which was granted.
#[must_use]
pub struct SasIssuer {
    validator: TokenValidator,
    policy: Box<Policy>,
    entities: Vec<Entity>,
    rules: Vec<(Rights, Client)>,
    ttl: Duration,
}

/// What a caller asks for, once their Entra token has been validated.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SasRequest {
    /// Who asks.
    pub caller: Caller,
    /// One of the listed entities.
    pub entity: Entity,
    /// [`Rights::SEND`] or [`Rights::LISTEN`].
    pub right: Rights,
}

#[derive(Deserialize)]
struct Body {
    entity: String,
    right: String,
}

impl SasIssuer {
    /// An issuer that asks your own `policy`.
    pub fn new<F>(
        validator: TokenValidator,
        policy: impl Fn(SasRequest) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = bool> + Send + 'static,
    {
        let policy: Box<Policy> = Box::new(move |request| Box::pin(policy(request)));
        Self {
            validator,
            policy,
            entities: Vec::new(),
            rules: Vec::new(),
            ttl: Duration::from_secs(300),
        }
    }

    /// An issuer that grants what the roles in `tenant` allow, for the namespace with this resource id.
    pub fn with_roles(validator: TokenValidator, tenant: Tenant, namespace: Scope) -> Self {
        Self::new(validator, move |SasRequest { caller, entity, right }| {
            let operation = if right == Rights::SEND {
                Operation::ServiceBusSend
            } else {
                Operation::ServiceBusReceive
            };
            let query = entity
                .scope(&namespace)
                .map(|scope| Query::operation(caller.object_id(), operation, &scope));
            // A token that lists no groups says nothing about them.
            let query = query.map(|query| {
                if caller.groups().is_empty() { query } else { query.member_of(caller.groups()) }
            });
            std::future::ready(query.is_some_and(|query| tenant.check(&query).is_allowed()))
        })
    }

    /// Lists an entity that callers may ask for.
    pub fn entity(mut self, entity: Entity) -> Self {
        self.entities.push(entity);
        self
    }

    /// Adds a client whose rule has just this one right. A key does not show its rights, so this must
    /// match the rule in Azure. A client with an `EntityPath` signs only for that entity.
    pub fn rule(mut self, right: Rights, client: &Client) -> Self {
        self.rules.push((right, client.clone()));
        self
    }

    /// Sets how long tokens last. The default is five minutes.
    pub fn ttl(self, ttl: Duration) -> Self {
        Self { ttl, ..self }
    }

    /// The route. It fails if a token could reach further than what was granted.
    pub fn route<S: Clone + Send + Sync + 'static>(self) -> Result<MethodRouter<S>, Error> {
        let misconfigured = |message: String| Err(Error::new(ErrorKind::Configuration, message));
        if self.rules.is_empty()
            || self
                .rules
                .iter()
                .any(|(right, client)| !is_single(*right) || !has_narrow_key(client))
        {
            return misconfigured("there must be a rule, and each must have a key and only Send or only Listen; the root rule has more".to_owned());
        }
        let mut pairs = self
            .entities
            .iter()
            .flat_map(|outer| self.entities.iter().map(move |inner| (outer, inner)));
        if let Some((outer, inner)) = pairs.find(|(outer, inner)| outer.leaks_into(inner)) {
            return misconfigured(format!(
                "a token for {} would also reach {}; rename one",
                outer.path(),
                inner.path()
            ));
        }
        let issuer = Arc::new(self);
        Ok(post(async move |request: Request| {
            issuer.issue(request).await.map_or_else(refusal, |token| uncacheable(Json(token)))
        }))
    }

    async fn issue(&self, request: Request) -> Result<Token, StatusCode> {
        let (parts, body) = request.into_parts();
        let caller =
            entra_caller(&self.validator, single_header(&parts.headers, "authorization")).await?;
        let body = axum::body::to_bytes(body, MAX_BODY)
            .await
            .map_err(|_| StatusCode::PAYLOAD_TOO_LARGE)?;
        let body: Body = serde_json::from_slice(&body).map_err(|_| StatusCode::BAD_REQUEST)?;
        let right: Rights = body.right.parse().map_err(|_| StatusCode::BAD_REQUEST)?;
        // The caller's text only picks from the list; it never reaches a scope or a token.
        let entity =
            self.entities.iter().find(|entity| entity.path().eq_ignore_ascii_case(&body.entity));
        let (entity, object_id) = (
            entity.filter(|_| is_single(right)).ok_or(StatusCode::FORBIDDEN)?,
            caller.object_id().to_owned(),
        );
        let is_granted = (self.policy)(SasRequest { caller, entity: entity.clone(), right }).await;
        tracing::info!(object_id, entity = entity.path(), %right, is_granted, "a Service Bus token was asked for");
        if !is_granted {
            return Err(StatusCode::FORBIDDEN);
        }
        let access = Access::entity(entity.path()).ttl(self.ttl);
        // A client may have been replaced since the route was made.
        for (_, client) in
            self.rules.iter().filter(|(own, client)| *own == right && has_narrow_key(client))
        {
            match client.token(&access).await {
                Ok(token) if token.kind() == servicebus_auth::TokenKind::Sas => return Ok(token),
                _ => {}
            }
        }
        Err(cannot_issue(Error::new(
            ErrorKind::Configuration,
            format!("no rule with only {right} can sign for {}", entity.path()),
        )))
    }
}

fn is_single(right: Rights) -> bool {
    right == Rights::SEND || right == Rights::LISTEN
}

/// An Entra token or a ready-made signature would hand on the backend's own access.
fn has_narrow_key(client: &Client) -> bool {
    let is_narrow = |name: &str| !name.eq_ignore_ascii_case(servicebus_auth::rules::Rule::ROOT);
    client
        .endpoints()
        .iter()
        .all(|endpoint| endpoint.connection().auth().key_name().is_some_and(is_narrow))
}

impl fmt::Debug for SasIssuer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SasIssuer")
            .field("entities", &self.entities)
            .field("ttl", &self.ttl)
            .finish_non_exhaustive()
    }
}
