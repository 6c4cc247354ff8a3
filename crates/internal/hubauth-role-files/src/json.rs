//! Walks JSON documents down to their records, without building a tree of the whole.

use serde_json::value::RawValue;

use crate::fields::{self, Fields};
use crate::shapes::{is_record, member};
use crate::{Error, Kind, Principal, Reader, Record, not_exports};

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

impl Reader<'_> {
    pub(crate) fn json(&mut self, text: &str) -> Result<(), Error> {
        hubauth_text::check_json_depth(text.as_bytes())
            .map_err(|why| Error::over_limit(why.to_string()))?;
        // Appending one subscription's export to another's leaves several documents in a file.
        for document in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
            self.value(
                document.map_err(|why| Error::export(format!("it is not valid JSON: {why}")))?,
            )?;
        }
        Ok(())
    }

    fn value(&mut self, json: &RawValue) -> Result<(), Error> {
        for item in fields::items(json) {
            if item.get().starts_with('[') {
                self.value(item)?;
            } else {
                self.object(item)?;
            }
        }
        Ok(())
    }

    fn object(&mut self, json: &RawValue) -> Result<(), Error> {
        let number = self.contents.count + 1;
        let in_record = |error: Error| error.within(format_args!("record {number}"));
        let record = Fields::parse(json).map_err(in_record)?;
        if record.has("hubauthExport") {
            return self.manifest(&record);
        } else if record.has("formatVersion") {
            return self.terraform(&record);
        } else if record.has("changes") || (record.has("status") && record.has("error")) {
            return self.what_if(&record);
        } else if record.has("data") && record.has_any(&["count", "totalRecords"]) {
            return self.resource_graph(&record);
        }
        not_exports::check_json(&record)?;
        if is_record(&record) || !record.has_any(&CONTAINERS) {
            self.record(&record).map_err(in_record)?;
        } else {
            self.check_container(&record)?;
        }
        for name in CONTAINERS {
            match record.json(name) {
                Some(inner) if name == "groups" => self.groups(inner)?,
                Some(inner) => self.value(inner)?,
                None => {}
            }
        }
        Ok(())
    }

    fn check_container(&mut self, record: &Fields<'_>) -> Result<(), Error> {
        if record.first(&["nextLink", "@odata.nextLink"])?.is_some() {
            self.warn_unread("a page has a nextLink, so the export is partial unless the later pages are loaded too");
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
    fn resource_graph(&mut self, page: &Fields<'_>) -> Result<(), Error> {
        let counts = page.number::<u64>("count").zip(page.number("totalRecords"));
        let is_partial = page.first(&["skipToken", "$skipToken"])?.is_some()
            || page.flag("resultTruncated")? == Some(true)
            || counts.is_some_and(|(here, in_all)| here < in_all);
        if is_partial {
            self.warn_unread("it is one page of a query, so the export is partial unless the others are loaded too");
        }
        self.warn(
            "Resource Graph leaves out inherited assignments by default, and what you may not read",
        );
        page.json("data").map_or(Ok(()), |rows| self.value(rows))
    }

    fn groups(&mut self, json: &RawValue) -> Result<(), Error> {
        for (id, listed) in fields::entries(json).map_err(|error| error.within("groups"))? {
            self.contents.count += 1;
            let group = Principal {
                id,
                kind: Kind::Group,
                ..Principal::default()
            };
            // It is a group, but its members could not be read.
            if listed.get() == "null" {
                self.add(Record::Principal(group));
                continue;
            }
            let members: Result<_, _> = fields::items(listed).map(member).collect();
            let members = members.map_err(|error| {
                error.within(format_args!("the members of group {:.64}", group.id))
            })?;
            self.add(Record::Members { group, members });
        }
        Ok(())
    }
}
