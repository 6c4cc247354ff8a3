//! Walks from the connection string to an authorized call, and says where it stops.

use hubauth_core::{Error, ErrorKind, Secret};
use serde::Serialize;

use crate::{Member, Pool, Protocol, refusal};

/// One step of a client's `doctor`.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The endpoint's name.
    pub endpoint: String,
    /// `string`, `credential`, `identity`, `reachability` or `authorization`.
    pub name: &'static str,
    /// Whether it passed. A step that could not be tried has not.
    pub ok: bool,
    /// What was found.
    pub detail: String,
}

impl<P: Protocol> Pool<P> {
    /// The checks of every endpoint.
    pub async fn doctor(&self) -> Vec<Check> {
        let mut checks = Vec::new();
        for member in self.members.load_full().iter() {
            checks.extend(member.doctor().await);
        }
        checks
    }
}

impl<P: Protocol> Member<P> {
    async fn doctor(&self) -> [Check; 5] {
        let (link, connection) = (&self.link, self.link.connection());
        let warnings: String =
            connection.warnings().iter().map(|warning| format!("; warning: {warning}")).collect();
        let string = format!(
            "{}, {}, by {}{warnings}",
            P::SERVICE,
            link.endpoint(),
            connection.auth().kind()
        );
        let (token, reachable) =
            (self.probe_token().await, link.check_health(&link.network.http).await);
        let authorization = match (&token, &reachable) {
            (Err(_), _) => Err("not tried, as there is no token".to_owned()),
            (_, Err(error))
                if error.kind() == ErrorKind::Unreachable || error.kind() == ErrorKind::Timeout =>
            {
                Err("not tried, as the service cannot be reached".to_owned())
            }
            _ => self.probe_authorization().await,
        };
        let credential = if link.is_entra() {
            "Microsoft Entra ID issued a token"
        } else {
            "a token can be made without the network"
        };
        let steps = [
            ("string", Ok(string)),
            ("credential", token.as_ref().map(|_| credential.to_owned()).map_err(Error::to_string)),
            (
                "identity",
                token
                    .map(|token| refusal::identity(link, &token))
                    .map_err(|_| "not known, as there is no token".to_owned()),
            ),
            (
                "reachability",
                reachable
                    .map(|()| format!("{} answers", link.base_url()))
                    .map_err(|error| error.to_string()),
            ),
            ("authorization", authorization),
        ];
        steps.map(|(name, outcome)| Check {
            endpoint: link.endpoint().name().to_owned(),
            name,
            ok: outcome.is_ok(),
            detail: outcome.unwrap_or_else(|failure| failure),
        })
    }

    async fn probe_token(&self) -> Result<Secret, Error> {
        let (probe, _) = self
            .protocol
            .probes(&self.link)
            .pop()
            .ok_or_else(|| crate::invalid_input("there is no probe"))?;
        let header = self.authorization(&probe.url(self.link.base_url(), &[])?).await?;
        Ok(header.expose_secret().trim_start_matches("Bearer ").into())
    }

    /// A backend may need only one of the things that are probed, so any of them passes.
    async fn probe_authorization(&self) -> Result<String, String> {
        let (mut passed, mut failed) = (Vec::new(), Vec::new());
        for (request, shows) in self.protocol.probes(&self.link) {
            match self.send(&request).await {
                Ok(_) => passed.push(shows.to_owned()),
                // Only a token that was accepted can lack a right.
                Err(error)
                    if error.kind() == ErrorKind::Forbidden
                        && self.link.connection().auth().key_name().is_some() =>
                {
                    passed.push("the rule's key is accepted; it lacks Manage, and Send and Listen cannot be tried harmlessly".to_owned());
                }
                Err(error) => failed.push(error.to_string()),
            }
        }
        match (passed.join("; "), failed.into_iter().next()) {
            (passed, Some(failure)) if passed.is_empty() => Err(failure),
            (passed, Some(failure)) => Ok(format!("{passed}. But {failure}")),
            (passed, None) => Ok(passed),
        }
    }
}
