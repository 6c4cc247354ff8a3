//! Files that people try in place of an export, each with the way to a readable one.

use crate::{Error, Fields};

const SHOW_PLAN: &str = "run `terraform plan -out=tfplan`, then `terraform show -json tfplan`";
const WHAT_IF: &str = "use the output of `az deployment group what-if --no-pretty-print`";

fn refuse(what: &str, advice: &str) -> Result<(), Error> {
    Err(Error::export(format!(
        "it is {what}, which is not read; {advice}"
    )))
}

/// A saved plan is a zip archive with an entry of this name.
pub(crate) fn check_bytes(bytes: &[u8]) -> Result<(), Error> {
    if bytes.starts_with(b"PK\x03\x04") && bytes.windows(6).any(|name| name == b"tfplan") {
        return refuse(
            "a saved Terraform plan",
            "use the output of `terraform show -json FILE`",
        );
    }
    Ok(())
}

pub(crate) fn check_json(record: &Fields<'_>) -> Result<(), Error> {
    if record.has("resources") && record.has_any(&["contentVersion", "$schema"]) {
        refuse("an ARM template", WHAT_IF)
    } else if record.has("terraformVersion") && record.has_any(&["lineage", "version"]) {
        refuse(
            "a raw Terraform state",
            "use the output of `terraform show -json`",
        )
    } else if record.has("@level") && record.has("@module") {
        refuse("Terraform's log", SHOW_PLAN)
    } else {
        Ok(())
    }
}

pub(crate) fn check_text(text: &str) -> Result<(), Error> {
    for line in hubauth_text::lines(text).map(str::trim_start) {
        let starts = |starts: &[&str]| starts.iter().any(|start| line.starts_with(start));
        if starts(&["resource \"", "module \"", "terraform {"]) {
            return refuse("a Terraform configuration", SHOW_PLAN);
        } else if line.contains("Terraform will perform") || line.contains("Terraform used the") {
            return refuse("a Terraform plan as text", SHOW_PLAN);
        } else if starts(&["param ", "targetScope"])
            || (starts(&["resource ", "module "]) && line.contains(" '"))
        {
            return refuse("a Bicep file", WHAT_IF);
        } else if starts(&["Resource and property changes", "Resource changes:"]) {
            return refuse("a what-if result as text", WHAT_IF);
        }
    }
    Ok(())
}
