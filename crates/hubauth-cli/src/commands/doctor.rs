use clap::Args;
use hubauth_core::{Error, ErrorKind};
use serde_json::{Value, json};
use signalr_auth::Check;

use crate::arguments::{Global, ServiceFlag};
use crate::connections::GUESSED;
use crate::connections::in_use::{InUse, with_client};
use crate::report::Report;

#[derive(Args)]
pub(crate) struct Doctor {
    #[command(flatten)]
    service: ServiceFlag,
}

impl Doctor {
    pub(crate) async fn run(self, global: &Global) -> Result<Report, Error> {
        // A bad option is bad usage, whatever the settings hold.
        global.options().map(drop)?;
        let connections = global.connections().await?;
        let groups = match connections.groups(self.service.get()).await {
            Ok(groups) if groups.is_empty() => {
                return Err(connections.none_found(self.service.get()));
            }
            Ok(groups) => groups,
            Err(error) if matches!(error.kind(), ErrorKind::ConnectionString(_)) => {
                vec![Err(error)]
            }
            Err(error) => return Err(error),
        };
        let is_alone = groups.len() == 1;
        let mut checks = Vec::new();
        for group in groups {
            match group.map(|group| connections.prepare(group)) {
                Ok(Ok(in_use)) => {
                    let is_guessed = self.service.get().is_none()
                        && in_use
                            .endpoints
                            .iter()
                            .any(|endpoint| connections.is_guessed(endpoint));
                    checks.extend(examine(in_use, is_guessed).await);
                }
                Ok(Err(error)) if is_alone => return Err(error),
                Ok(Err(error)) | Err(error) => checks.push(failed(&error)),
            }
        }
        Ok(Report::checklist("checks", checks))
    }
}

async fn examine(in_use: InUse, is_guessed: bool) -> Vec<Value> {
    let InUse {
        endpoints, options, ..
    } = in_use;
    match with_client!(endpoints, options, |client| Ok(client.doctor().await)) {
        Ok(checks) if is_guessed => checks.into_iter().map(with_the_guess).collect(),
        Ok(checks) => checks.iter().map(|check| json!(check)).collect(),
        Err(error) => vec![failed(&error)],
    }
}

/// Web PubSub refuses SignalR's tokens as it does a wrong key, so the guess comes before that advice.
fn with_the_guess(mut check: Check) -> Value {
    match check.name {
        "string" => check.detail += &format!("; {GUESSED}"),
        "authorization" if !check.ok => {
            check.detail = format!("{GUESSED}. As SignalR: {}", check.detail);
        }
        _ => {}
    }
    json!(check)
}

fn failed(error: &Error) -> Value {
    json!({ "endpoint": "", "name": "string", "ok": false, "detail": error.to_string() })
}
