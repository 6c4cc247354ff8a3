//! How the documents of one file lie on each other. In Spring a later one wins, where it applies.
//!
//! Modelled are a list of profiles' names, and one `!name`. A document with any other condition
//! may or may not apply, so a profile gets a variant with it and one without.

use std::collections::BTreeSet;

use crate::error::Error;
use crate::file::{File, NO_VARIANT, check_profiles, shown_name, variant};
use crate::layers::{Layers, Values};

const ACTIVATE: &str = "spring:config:activate";
const ON_PROFILE: &str = "spring:config:activate:on-profile";
/// Before Spring Boot 2.4, this took the place of [`ON_PROFILE`].
const PROFILES: &str = "spring:profiles";
const GROUPS: &str = "spring:profiles:group";
/// The keys by which a document has more settings read, which then override its own.
const IMPORTS: [&str; 3] = [
    "spring:config:import",
    "spring:cloud:azure:appconfiguration:stores",
    "spring:cloud:azure:keyvault:secret:property-sources",
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Applies {
    No,
    Maybe,
    Yes,
}

struct Document {
    values: Values,
    /// The profiles that it is for, as they are written. It is empty if it is for all.
    expression: String,
    /// The names in that.
    names: BTreeSet<String>,
    has_other_condition: bool,
    matters: bool,
}

/// A profile, or a variant of one.
struct Run<'a> {
    name: String,
    profile: &'a str,
    /// The one document that is taken although it may not apply.
    with_document: Option<usize>,
}

/// The profiles that may be active beside the one that was asked for.
#[derive(Default)]
struct Companions {
    included: BTreeSet<String>,
    groups: BTreeSet<String>,
    in_groups: BTreeSet<String>,
}

pub(super) fn join(mut file: File<'_>, mut documents: Vec<Values>) -> Result<Layers, Error> {
    documents.retain(|values| !values.is_empty());
    check_profiles(documents.len())?;
    let is_spring = |values: &Values| values.below("spring").next().is_some();
    if documents.iter().any(is_spring) {
        let documents = documents
            .into_iter()
            .map(|values| Document::new(&file, values));
        let documents = documents.collect();
        return join_springs(file, documents);
    }
    if documents.len() == 1 {
        return Ok(Layers::of(documents.swap_remove(0)));
    }
    // Nothing gives these an order, so each is a profile.
    for (index, values) in documents.into_iter().enumerate() {
        file.add_profile(&label(index), values)?;
    }
    Ok(file.layers)
}

fn join_springs(mut file: File<'_>, mut documents: Vec<Document>) -> Result<Layers, Error> {
    note_imports(&mut file, &mut documents);
    let companions = Companions::of(&documents);
    let profiles = profiles_in(&documents, &companions);
    check_profiles(profiles.len())?;
    let runs = runs_of(&profiles, &documents, &companions)?;
    for run in &runs {
        file.layers
            .extend_profile(run.name.clone(), Values::default());
    }
    for (index, document) in documents.into_iter().enumerate() {
        if document.is_for_all() {
            file.layers.extend(Layers::of(document.values));
            continue;
        }
        let takes_it = |run: &&Run<'_>| {
            run.with_document == Some(index)
                || document.applies(run.profile, &companions) == Applies::Yes
        };
        for (count, run) in runs.iter().filter(takes_it).enumerate() {
            // Reading the document has paid for its first use.
            if count > 0 {
                file.charge_for(&document.values)?;
            }
            file.layers
                .extend_profile(run.name.clone(), document.values.clone());
        }
    }
    Ok(file.layers)
}

fn note_imports(file: &mut File<'_>, documents: &mut [Document]) {
    if !documents.iter().any(Document::imports) {
        return;
    }
    let note = file.note_unread("the application", "what it imports");
    for document in documents {
        if document.is_for_all() || document.imports() {
            document.values.may_be_overridden(&note);
        }
    }
}

fn profiles_in(documents: &[Document], companions: &Companions) -> BTreeSet<String> {
    let mut profiles = BTreeSet::new();
    for document in documents.iter().filter(|document| !document.is_for_all()) {
        // The program may also run with no profile.
        profiles.insert("default".to_owned());
        profiles.extend(companions.groups.iter().cloned());
        profiles.extend(document.names.iter().cloned());
        profiles.insert(document.expression.clone());
    }
    profiles.remove("");
    profiles
}

fn runs_of<'a>(
    profiles: &'a BTreeSet<String>,
    documents: &[Document],
    companions: &Companions,
) -> Result<Vec<Run<'a>>, Error> {
    let mut runs = Vec::new();
    for profile in profiles {
        let mut name = profile.clone();
        for (index, document) in documents.iter().enumerate() {
            if document.matters && document.applies(profile, companions) == Applies::Maybe {
                name = variant(profile, NO_VARIANT);
                runs.push(Run {
                    name: variant(profile, &label(index)),
                    profile,
                    with_document: Some(index),
                });
            }
        }
        runs.push(Run {
            name,
            profile,
            with_document: None,
        });
        check_profiles(runs.len())?;
    }
    Ok(runs)
}

fn label(index: usize) -> String {
    format!("document-{}", index + 1)
}

impl Document {
    fn new(file: &File<'_>, values: Values) -> Self {
        let mut written = list_at(&values, ON_PROFILE);
        let conditions = values.below(ACTIVATE).filter(|entry| entry.has_value());
        let has_other_condition = conditions.count() > written.len();
        if written.is_empty() {
            written = list_at(&values, PROFILES);
        }
        let expression = written.join(",");
        let matters = file.matters(&values);
        Self {
            names: names_in(&expression).collect(),
            expression: shown_name(&expression),
            has_other_condition: has_other_condition && matters,
            matters,
            values,
        }
    }

    fn is_for_all(&self) -> bool {
        self.expression.is_empty() && !self.has_other_condition
    }

    fn imports(&self) -> bool {
        IMPORTS
            .iter()
            .any(|key| self.values.filled(key).is_some() || self.values.below(key).next().is_some())
    }

    fn applies(&self, profile: &str, companions: &Companions) -> Applies {
        match self.is_for(profile, companions) {
            Applies::Yes if self.has_other_condition => Applies::Maybe,
            applies => applies,
        }
    }

    fn is_for(&self, profile: &str, companions: &Companions) -> Applies {
        if self.expression.is_empty() || self.expression == profile {
            return Applies::Yes;
        }
        let is_named = self.names.contains(profile);
        let may_be_named = companions.may_be_among(&self.names, profile);
        let is_list = |text: &str| text.chars().all(|c| is_in_name(c) || ",| ".contains(c));
        let negated = self.expression.strip_prefix('!');
        if negated.is_some_and(|name| name.chars().all(is_in_name)) {
            return match (is_named, may_be_named) {
                (true, _) => Applies::No,
                (false, true) => Applies::Maybe,
                (false, false) => Applies::Yes,
            };
        }
        if is_named && is_list(&self.expression) {
            return Applies::Yes;
        }
        // With only `&` and `|`, one of its names must be active.
        let needs_a_name = is_list(&self.expression.replace(['&', '(', ')'], ""));
        if is_named || may_be_named || !needs_a_name {
            Applies::Maybe
        } else {
            Applies::No
        }
    }
}

impl Companions {
    fn of(documents: &[Document]) -> Self {
        let mut companions = Self::default();
        for Document { values, .. } in documents {
            for text in list_at(values, "spring:profiles:include") {
                companions.included.extend(names_in(text));
            }
            for entry in values.below(GROUPS) {
                let group = entry.key.split(':').nth(3).unwrap_or_default();
                companions
                    .groups
                    .extend(names_in(group.split('[').next().unwrap_or(group)));
                companions.in_groups.extend(names_in(entry.raw()));
            }
        }
        companions
    }

    fn may_be_among(&self, names: &BTreeSet<String>, profile: &str) -> bool {
        let is_group = self.groups.contains(profile);
        !self.included.is_disjoint(names) || (is_group && !self.in_groups.is_disjoint(names))
    }
}

/// The one value at `key`, or the items of the list there.
fn list_at<'a>(values: &'a Values, key: &str) -> Vec<&'a str> {
    let item = |index: usize| {
        let in_yaml = values.filled(&format!("{key}:{index}"));
        in_yaml.or_else(|| values.filled(&format!("{key}[{index}]")))
    };
    let entries = values.filled(key).into_iter().chain((0..).map_while(item));
    entries.map(|entry| entry.raw()).collect()
}

fn names_in(expression: &str) -> impl Iterator<Item = String> {
    // Its words become profiles' names, and a part of a secret no longer looks like one.
    let is_shown = shown_name(expression) == expression;
    let words = if is_shown { expression } else { "" }.split(|c| !is_in_name(c));
    words.filter(|word| !word.is_empty()).map(str::to_owned)
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || "-_.".contains(character)
}
