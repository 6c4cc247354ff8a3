use clap::Args;
use hubauth_core::{Error, ErrorKind};
use serde_json::json;

use crate::arguments::{Global, ServiceFlag};
use crate::connections::with_client;
use crate::report::Report;

#[derive(Args)]
pub(crate) struct Doctor {
    #[command(flatten)]
    service: ServiceFlag,
}

impl Doctor {
    pub(crate) async fn run(self, global: &Global) -> Result<Report, Error> {
        let options = global.options()?;
        let checks = match global.connections()?.to_use(self.service.get()).await {
            Ok(endpoints) => with_client!(endpoints, options, |client| Ok(client.doctor().await)),
            Err(error) if matches!(error.kind(), ErrorKind::ConnectionString(_)) => Err(error),
            Err(error) => return Err(error),
        };
        Ok(match checks {
            Ok(checks) => {
                Report::checklist("checks", checks.iter().map(|check| json!(check)).collect())
            }
            Err(error) => Report::checklist(
                "checks",
                vec![json!({ "name": "string", "ok": false, "detail": error.to_string() })],
            ),
        })
    }
}
