//! SignalR's upstream calls.

use axum::extract::ws::Message;
use hubauth_core::Error;
use hubauth_http::Response;
use serde_json::json;

use super::claims::Claims;
use super::wire::Wire;
use crate::services::hubs::upstream::{Origin, UpstreamCall, failure};

/// What each of a connection's calls says of it.
#[derive(Clone)]
pub(super) struct Events {
    pub(super) origin: Origin,
    pub(super) claims: Claims,
    pub(super) query: String,
}

impl Events {
    /// The reply is only logged, so it cannot refuse the client.
    pub(super) async fn connected(self) -> Option<Message> {
        let body = json!({ "type": 10 }).to_string();
        self.post("connections", "connected", "application/json", body.into())
            .await;
        None
    }

    /// Azure capitalises the names of this one.
    pub(super) async fn disconnected(self, error: Option<String>) {
        let body = match error {
            Some(error) => json!({ "Type": 11, "Error": error }),
            None => json!({ "Type": 11 }),
        };
        self.post(
            "connections",
            "disconnected",
            "application/json",
            body.to_string().into(),
        )
        .await;
    }

    /// What the client is sent in the end, if it waits for that.
    pub(super) async fn invoke(
        self,
        wire: Wire,
        id: Option<String>,
        target: String,
        body: Vec<u8>,
    ) -> Option<Message> {
        let reply = self
            .post("messages", &target, wire.content_type(), body)
            .await;
        let id = id?;
        // Azure would leave the call open for ever, which helps nobody's test.
        let Some(reply) = reply else {
            return Some(wire.completion(
                &id,
                Some("the emulator has no app server or upstream to invoke"),
            ));
        };
        Some(match reply.status().as_u16() {
            200 if !reply.body().is_empty() => wire.verbatim(reply.into_body()),
            200 | 204 => wire.completion(&id, None),
            status => wire.completion(
                &id,
                Some(&format!("Invocation failed, status code {status}")),
            ),
        })
    }

    /// `None` if the resource has no upstream.
    async fn post(
        &self,
        category: &str,
        event: &str,
        content_type: &str,
        body: Vec<u8>,
    ) -> Option<Response> {
        let mut call = match self.origin.prepare(category, event)? {
            Ok(call) => call,
            Err(error) => return Some(failure(error)),
        };
        if let Err(error) = self.describe(&mut call, [category, event, content_type]) {
            self.origin
                .log("UPSTREAM", event, 500, Some(&error.to_string()));
            return Some(failure(error));
        }
        *call.request.body_mut() = body;
        Some(call.send().await)
    }

    fn describe(
        &self,
        call: &mut UpstreamCall,
        [category, event, content_type]: [&str; 3],
    ) -> Result<(), Error> {
        call.set("content-type", content_type)?;
        call.set("x-asrs-connection-id", &self.origin.connection_id)?;
        call.set("x-asrs-hub", &self.origin.hub)?;
        call.set("x-asrs-category", category)?;
        call.set("x-asrs-event", event)?;
        call.set(
            "x-asrs-user-id",
            self.origin.user.as_deref().unwrap_or_default(),
        )?;
        // As in Azure, nothing is escaped here, and nothing is taken out of the query.
        let claims: Vec<_> = self
            .claims
            .iter()
            .map(|(name, value)| format!("{name}: {value}"))
            .collect();
        call.set("x-asrs-user-claims", &claims.join(", "))?;
        call.set("x-asrs-client-query", &format!("?{}", self.query))?;
        if let Some(signature) = call.signature.take() {
            let upper_case = signature
                .expose_secret()
                .to_ascii_uppercase()
                .replace("SHA256=", "sha256=");
            call.set("x-asrs-signature", &upper_case)?;
        }
        Ok(())
    }
}
