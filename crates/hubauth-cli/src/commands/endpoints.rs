use clap::Args;
use hubauth_core::{Error, NamedEndpoint};
use serde_json::json;

use crate::arguments::{Global, ServiceFlag};
use crate::report::{self, Report};

#[derive(Args)]
pub(crate) struct Endpoints {
    #[command(flatten)]
    service: ServiceFlag,
}

impl Endpoints {
    pub(crate) async fn run(self, global: &Global) -> Result<Report, Error> {
        let endpoints = global.connections()?.all(self.service.get()).await?;
        if endpoints.is_empty() {
            report::warn(
                "no endpoint was found; expected a setting such as Azure:SignalR:ConnectionString",
            );
        }
        let entry = |endpoint: &NamedEndpoint| {
            json!({
                "name": endpoint.name(), "type": endpoint.kind().as_str(),
                "endpoint": endpoint.connection().endpoint().as_str(), "source": endpoint.source(),
                "service": endpoint.connection().service().as_str(), "auth": endpoint.connection().auth().kind(),
            })
        };
        let width = endpoints
            .iter()
            .map(|endpoint| endpoint.connection().endpoint().as_str().len())
            .max()
            .unwrap_or(0);
        let report = endpoints.iter().fold(
            Report::new(endpoints.iter().map(entry).collect()),
            |report, endpoint| {
                let name = if endpoint.name().is_empty() { "(unnamed)" } else { endpoint.name() };
                let (kind, url) = (endpoint.kind().as_str(), endpoint.connection().endpoint());
                report.row(
                    name,
                    format!("{kind:9}  {url:width$}  {}", endpoint.source().unwrap_or_default()),
                )
            },
        );
        Ok(if endpoints.is_empty() {
            report
        } else {
            report.next_step("hubauth doctor, with the same options")
        })
    }
}
