//! A virtual machine's instance metadata service (IMDS).

use std::time::Duration;

use hubauth_core::internal::Annotate;
use hubauth_http::{Repeat, Response};
use tokio::time::{Instant, sleep};

use super::{ID_PARAMETERS, METADATA, Managed, mentions, rejected};
use crate::sources::request::get;
use crate::{Error, ErrorKind, Options, Token, UnixTime, reply, unavailable};

const IMDS: &str = "http://169.254.169.254";
const PROBE_TIMEOUT: Duration = Duration::from_secs(1);
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);

impl Managed {
    pub(super) async fn imds(&self, resource: &str) -> Result<Token, Error> {
        let Options {
            environment,
            http,
            clock,
            ..
        } = &self.options;
        let origin = environment
            .get("AZURE_POD_IDENTITY_AUTHORITY_HOST")
            .unwrap_or(IMDS)
            .trim_end_matches('/');
        let url = format!(
            "{origin}/metadata/identity/oauth2/token?{}",
            self.query("2018-02-01", resource, ID_PARAMETERS)
        );
        // A token has four times the deadline of a call. Stopping just short of that lets the
        // caller see the cause.
        let deadline = Instant::now() + http.timeout().mul_f64(3.8);
        if self.probes {
            // Without its header, IMDS refuses at once. Any answer will do: Container Instances
            // gives this one in plain text.
            let quick = http.clone().with_timeout(PROBE_TIMEOUT);
            let probe = quick.send(get(&url, &[])?, Repeat::Never, clock).await;
            if probe.is_err() {
                return Err(unavailable(
                    "no identity endpoint is set, and the metadata service did not answer within a second",
                ));
            }
        }

        let mut pause = FIRST_PAUSE;
        loop {
            let asked_at = clock.now();
            let request = get(&url, &[METADATA])?;
            // IMDS answers 404 for a moment while it is being updated, and 410 for up to 70 seconds.
            let outcome = http.send(request, Repeat::Freely(&[404]), clock).await;
            let response = outcome.map_err(|error| self.no_reply(error))?;
            if response.status() != 410 || Instant::now() >= deadline {
                return self.judge_imds(response, asked_at);
            }
            sleep(pause.min(deadline.saturating_duration_since(Instant::now()))).await;
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }

    fn no_reply(&self, error: Error) -> Error {
        match (error.kind(), error.status()) {
            (_, Some(status @ 300..400)) => self.not_imds(status),
            (ErrorKind::Unreachable, _) => {
                error.context("there is no metadata service, so this host may not be in Azure")
            }
            _ => error,
        }
    }

    /// The chain goes on only past [`ErrorKind::CredentialUnavailable`].
    fn judge_imds(&self, response: Response, asked_at: UnixTime) -> Result<Token, Error> {
        let status = response.status().as_u16();
        let text = String::from_utf8_lossy(response.body());
        // Damaged JSON counts, as it may well come from IMDS.
        let is_json = text
            .trim_start_matches('\u{feff}')
            .trim_start()
            .starts_with('{');
        // An outage may be worded in any form. The chain does not wait for one to end.
        let may_pass = matches!(status, 408 | 429 | 500..) && !self.probes;
        if !is_json && status != 410 && !may_pass {
            return Err(self.not_imds(status));
        }
        let has_several = mentions(&response, "multiple user assigned identities");
        // The machine has an identity, and Entra ID has refused it.
        let is_entras_refusal = mentions(&response, "aadsts");
        reply::token(response, asked_at, &self.doubtful_id()).map_err(|error| match status {
            400 if is_entras_refusal => rejected(
                error,
                "Entra ID refused this machine's identity, so no other is tried.",
            ),
            400 if has_several => rejected(
                error,
                "Name one in AZURE_CLIENT_ID, or with AuthType=azure.msi in ClientId.",
            ),
            // An identity that was named is meant, so the chain must not go on to another.
            400 if self.probes && self.id().is_some() => rejected(
                error,
                "Assign the identity that AZURE_CLIENT_ID names to this machine, or set \
                 AZURE_TOKEN_CREDENTIALS=dev to sign in as a developer.",
            ),
            400 => {
                let message = format!("{error}; assign the identity to this machine");
                error.reworded(ErrorKind::CredentialUnavailable, message)
            }
            // It is made anew, because from IMDS these statuses pass, whatever their body.
            404 | 410 => Error::new(ErrorKind::ServiceFailure, error.to_string())
                .with_status(status)
                .with_retry_after(error.retry_after()),
            _ => error,
        })
    }

    /// Other clouds, proxies and Docker Desktop answer for the metadata address too.
    fn not_imds(&self, status: u16) -> Error {
        let kind = if self.probes {
            ErrorKind::CredentialUnavailable
        } else {
            ErrorKind::BadReply
        };
        let message = format!(
            "the metadata address answered {status} without JSON, so it is not Azure's metadata \
             service; this host may be in another cloud or behind a proxy"
        );
        Error::new(kind, message).with_status(status).lasting()
    }
}
