//! Walks JSON documents down to their records, one at a time, so that memory stays small.

use serde_json::value::RawValue;

use super::record::{self, Record};
use super::shapes::is_record;
use super::{Importer, not_exports};
use crate::{Error, ErrorKind, Principal, PrincipalKind};

/// Fields that hold further records: an ARM page's, and those of several exports kept in one file.
const CONTAINERS: [&str; 8] = [
    "value",
    "roles",
    "roleDefinitions",
    "assignments",
    "roleAssignments",
    "denyAssignments",
    "managementGroups",
    "groups",
];

impl Importer<'_> {
    pub(super) fn json(&mut self, text: &str) -> Result<(), Error> {
        hubauth_text::check_json_depth(text.as_bytes())
            .map_err(|why| Error::new(ErrorKind::OverLimit, why.to_string()))?;
        // Appending one subscription's export to another's leaves several documents in a file.
        for document in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
            self.value(
                document.map_err(|why| Error::export(format!("it is not valid JSON: {why}")))?,
            )?;
        }
        Ok(())
    }

    fn value(&mut self, json: &RawValue) -> Result<(), Error> {
        record::for_each(json, |item| {
            if item.get().starts_with('[') {
                self.value(item)
            } else {
                self.object(item)
            }
        })
    }

    fn object(&mut self, json: &RawValue) -> Result<(), Error> {
        let number = self.found.records + 1;
        let in_record = |error: Error| error.within(format_args!("record {number}"));
        let record = Record::parse(json).map_err(in_record)?;
        if record.has("hubauthExport") {
            return self.manifest(&record);
        } else if record.has("formatVersion") {
            return self.terraform(&record);
        } else if record.has("changes") || (record.has("status") && record.has("error")) {
            return self.what_if(&record);
        } else if record.has("data")
            && ["count", "totalRecords"]
                .iter()
                .any(|name| record.has(name))
        {
            return self.resource_graph(&record);
        }
        not_exports::check_json(&record)?;
        if is_record(&record) || !CONTAINERS.iter().any(|name| record.has(name)) {
            self.record(&record).map_err(in_record)?;
        } else {
            self.check_container(&record)?;
        }
        for (name, inner) in CONTAINERS
            .iter()
            .filter_map(|&name| Some((name, record.json(name)?)))
        {
            if name == "groups" {
                self.groups(inner)
            } else {
                self.value(inner)
            }?;
        }
        Ok(())
    }

    fn check_container(&mut self, record: &Record<'_>) -> Result<(), Error> {
        if record.first(&["nextLink", "@odata.nextLink"])?.is_some() {
            self.warn("a page has a nextLink, so the export is partial unless the later pages are loaded too");
        }
        for name in record.names() {
            let is_known = |known: &&str| known.eq_ignore_ascii_case(name);
            let has_records = record
                .json(name)
                .is_some_and(|json| json.get().starts_with(['[', '{']));
            if has_records && !CONTAINERS.iter().chain(&["cases"]).any(is_known) {
                return Err(Error::export(format!(
                    "expected lists under {}, found one under {name:.40}",
                    CONTAINERS.join(", ")
                )));
            }
        }
        Ok(())
    }

    /// A page of `az graph query`, or of Resource Graph's REST API.
    fn resource_graph(&mut self, page: &Record<'_>) -> Result<(), Error> {
        let number = |name| {
            page.json(name)
                .and_then(|json| json.get().parse::<u64>().ok())
        };
        let is_partial = page.first(&["skipToken", "$skipToken"])?.is_some()
            || page.flag("resultTruncated")? == Some(true)
            || number("count")
                .zip(number("totalRecords"))
                .is_some_and(|(own, all)| own < all);
        if is_partial {
            self.warn("it is one page of a query, so the export is partial unless the others are loaded too");
        }
        self.warn(
            "Resource Graph leaves out inherited assignments by default, and what you may not read",
        );
        page.json("data").map_or(Ok(()), |rows| self.value(rows))
    }

    fn groups(&mut self, json: &RawValue) -> Result<(), Error> {
        for (group, members) in record::entries(json).map_err(|error| error.within("groups"))? {
            self.found.records += 1;
            if members.get() == "null" {
                self.tenant
                    .subjects
                    .add(Principal::new(&group).with_kind(PrincipalKind::Group));
                continue;
            }
            let mut listed = Vec::new();
            let read = record::for_each(members, |member| {
                super::shapes::member(member).map(|member| listed.push(member))
            });
            read.map_err(|error| error.within(format_args!("the members of group {group:.64}")))?;
            self.tenant.add_members(Principal::new(&group), listed);
        }
        Ok(())
    }
}
