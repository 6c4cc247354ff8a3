use clap::Args;
use hubauth_core::{Error, NamedEndpoint};
use serde_json::{Value, json};

use crate::arguments::{Global, ServiceFlag};
use crate::report::{self, Report};

#[derive(Args)]
pub(crate) struct Endpoints {
    /// List every connection in the settings, under any name
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    service: ServiceFlag,
}

impl Endpoints {
    pub(crate) async fn run(self, global: &Global) -> Result<Report, Error> {
        let connections = global.connections().await?;
        let groups = match self.all {
            true => connections.all(self.service.get()).await?,
            false => connections.groups(self.service.get()).await?,
        };
        let (mut endpoints, mut failures) = (Vec::new(), Vec::new());
        for group in groups {
            match group {
                Ok(group) => endpoints.extend(group.endpoints),
                Err(error) => failures.push(error),
            }
        }
        // One that cannot be read does not hide the others, but it does not pass for none either.
        let fatal = if endpoints.is_empty() {
            failures.pop()
        } else {
            None
        };
        failures
            .iter()
            .for_each(|error| report::warn(format!("not listed: {error}")));
        if self.all || endpoints.is_empty() {
            connections.warn_of_what_was_passed_over();
        }
        if let Some(error) = fatal {
            return Err(error);
        }
        if endpoints.is_empty() {
            report::warn(
                "no endpoint was found: no setting holds a connection string or an identity-based \
                 section of the service",
            );
        }
        Ok(listing(&endpoints))
    }
}

fn listing(endpoints: &[NamedEndpoint]) -> Report {
    let urls = endpoints
        .iter()
        .map(|endpoint| endpoint.connection().endpoint().as_str());
    let width = urls.map(str::len).max().unwrap_or(0).min(200);
    let mut report = Report::new(endpoints.iter().map(entry).collect());
    for endpoint in endpoints {
        let name = if endpoint.name().is_empty() {
            "(unnamed)"
        } else {
            endpoint.name()
        };
        let (kind, url) = (endpoint.kind().as_str(), endpoint.connection().endpoint());
        let source = endpoint.source().unwrap_or_default();
        report = report.row(name, format!("{kind:9}  {url:width$}  {source}"));
    }
    if endpoints.is_empty() {
        report
    } else {
        report.next_step("hubauth doctor, with the same options")
    }
}

fn entry(endpoint: &NamedEndpoint) -> Value {
    let connection = endpoint.connection();
    json!({
        "name": endpoint.name(), "type": endpoint.kind().as_str(),
        "endpoint": connection.endpoint().as_str(), "source": endpoint.source(),
        "service": connection.service().as_str(), "auth": connection.auth().kind(),
    })
}
