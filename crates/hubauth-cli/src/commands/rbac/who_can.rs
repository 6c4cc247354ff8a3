use clap::Args;
use hubauth_core::Error;
use rbac_model::{Holder, Plane};
use serde_json::json;

use super::exports::Exports;
use super::question::{Asked, bad_input};
use crate::arguments::Global;
use crate::report::{self, Report};

#[derive(Args)]
pub(crate) struct WhoCan {
    #[command(flatten)]
    exports: Exports,
    /// An action such as Microsoft.ServiceBus/namespaces/messages/send/action, or an operation such as servicebus.send
    #[arg(long)]
    action: String,
    /// The resource's id
    #[arg(long)]
    scope: String,
    /// data or control [default: the action's own]
    #[arg(long)]
    plane: Option<Plane>,
    /// Draw the paths from the principals to the scope as a Mermaid flowchart
    #[arg(long)]
    mermaid: bool,
}

impl WhoCan {
    pub(super) fn run(self, global: &Global) -> Result<Report, Error> {
        let scope = self.scope.parse().map_err(bad_input)?;
        let tenant = self.exports.load_some(global)?;
        let who = match Asked::parse(&tenant, &self.action, self.plane)? {
            Asked::Operation(operation) => tenant.who_can_operation(operation, &scope),
            Asked::Action(action) => {
                if let Some(doubt) = action.doubt() {
                    report::warn(doubt);
                }
                tenant.who_can(&action, &scope)
            }
        };
        if self.mermaid {
            let chart = who.to_mermaid();
            let mut json = json!(who);
            if let Some(fields) = json.as_object_mut() {
                fields.insert("mermaid".into(), json!(chart));
            }
            return Ok(Report::new(json).text(chart.trim_end()));
        }
        let report = section(Report::new(json!(who)), "By role", who.principals());
        let report = section(
            report,
            "By taking a key, while local authentication is on",
            who.through_keys(),
        );
        Ok(section(report, "Undetermined", who.undetermined()))
    }
}

fn section(report: Report, title: &str, holders: &[Holder]) -> Report {
    let mut report = report.text(&format!("{title}: {}", holders.len()));
    for holder in holders {
        let text = match holder.name() {
            Some(name) => format!("{name}: {}", holder.via()),
            None => holder.via().to_owned(),
        };
        report = report.row(format!("  {}", holder.id()), text);
    }
    report
}
