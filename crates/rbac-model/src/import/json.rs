//! Walks JSON documents down to their records, one at a time, so that memory stays small.

use serde_json::value::RawValue;

use super::Importer;
use super::record::{self, Record};
use crate::{Error, ErrorKind, Principal};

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
            if item.get().starts_with('[') { self.value(item) } else { self.object(item) }
        })
    }

    fn object(&mut self, json: &RawValue) -> Result<(), Error> {
        let number = self.found.records + 1;
        let in_record = |error: Error| error.within(format_args!("record {number}"));
        let record = Record::parse(json).map_err(in_record)?;
        if !CONTAINERS.iter().any(|name| record.has(name)) {
            return self.record(&record).map_err(in_record);
        }
        if record.first(&["nextLink", "@odata.nextLink"])?.is_some() {
            self.warn("a page has a nextLink, so the export is partial unless the later pages are loaded too");
        }
        for (name, _) in &record.0 {
            let is_known = |known: &&str| known.eq_ignore_ascii_case(name);
            let has_records =
                record.json(name).is_some_and(|json| json.get().starts_with(['[', '{']));
            if has_records && !CONTAINERS.iter().chain(&["cases"]).any(is_known) {
                return Err(Error::export(format!(
                    "expected lists under {}, found one under {name:.40}",
                    CONTAINERS.join(", ")
                )));
            }
        }
        for (name, inner) in CONTAINERS.iter().filter_map(|&name| Some((name, record.json(name)?)))
        {
            if name == "groups" { self.groups(inner) } else { self.value(inner) }?;
        }
        Ok(())
    }

    fn groups(&mut self, json: &RawValue) -> Result<(), Error> {
        for (group, members) in record::entries(json).map_err(|error| error.within("groups"))? {
            self.found.records += 1;
            let mut listed = Vec::new();
            if members.get() != "null" {
                let read = record::for_each(members, |member| {
                    super::shapes::member(member).map(|member| listed.push(member))
                });
                read.map_err(|error| {
                    error.within(format_args!("the members of group {group:.64}"))
                })?;
            }
            self.tenant.add_members(Principal::new(&group), listed);
        }
        Ok(())
    }
}
