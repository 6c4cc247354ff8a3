//! The one result that `endpoints`, `connections` and `passed_over` are views of.
//!
//! First each layer is searched for names under which something looks like a connection. Then each
//! name is looked up as a program would look it up. Last, one pass goes over every value that no
//! connection used or hid, and names those that may be part of one.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use hubauth_settings_files::Role;

use crate::identity::VARIABLES;
use crate::names::{self, SERVICES, Selector};
use crate::recognise::{self, Services};
use crate::resolved::Resolved;
use crate::section::{self, Section};
use crate::setting::{Setting, Values, View};
use crate::settings::Settings;
use crate::stray::{Concern, Stray};

/// Of each kind, for one connection. More would not be read, and would cost the square of the file.
const MAX_WARNINGS: usize = 8;

pub(crate) struct Resolution<'a> {
    settings: &'a Settings,
    pub(crate) named: Vec<Named<'a>>,
    /// The warnings on each value that won, by its source. One value may win under several names.
    by_source: HashMap<&'a str, Vec<String>>,
    /// A note on each value that was passed over, by the connections that it could change.
    notes: HashMap<Concern, Vec<String>>,
    /// The same notes, and those on what was not read, in the order of the sources.
    pub(crate) passed_over: Vec<String>,
}

/// What the programs get that ask for one name.
pub(crate) struct Named<'a> {
    /// At least one. The profiles that override nothing have one between them.
    pub(crate) candidates: Vec<Candidate<'a>>,
    pub(crate) is_inherited: bool,
}

pub(crate) struct Candidate<'a> {
    pub(crate) resolved: Resolved<'a>,
    pub(crate) services: Services,
}

/// The profiles that have settings of their own for a connection. The others see the shared ones.
type Overriding<'a> = BTreeSet<&'a str>;

impl<'a> Resolution<'a> {
    pub(crate) fn of(settings: &'a Settings) -> Self {
        let named = connection_names(settings)
            .into_iter()
            .filter_map(|(name, overriding)| Named::of(settings, &name, overriding));
        let mut resolution = Self {
            settings,
            named: named.collect(),
            by_source: HashMap::new(),
            notes: HashMap::new(),
            passed_over: settings.unread().to_vec(),
        };
        let usual = usual_with_rivals(settings);
        let candidates = resolution.named.iter().flat_map(|named| &named.candidates);
        let mut accounted = HashSet::new();
        let mut hosts = HashSet::new();
        for resolved in candidates
            .map(|candidate| &candidate.resolved)
            .chain(&usual)
        {
            let found = &resolved.found;
            for place in found.rivals.iter().chain([found]) {
                accounted.extend(place.settings().map(std::ptr::from_ref));
            }
            if let Ok(endpoint) = &resolved.endpoint {
                hosts.insert(endpoint.connection().endpoint().host().to_owned());
            }
            let warnings = resolution.by_source.entry(found.setting.source());
            add_new(warnings.or_default(), &resolved.warnings);
        }
        resolution.account(&accounted, &hosts);
        resolution
    }

    /// The warnings on a connection that each of `alike` has.
    pub(crate) fn warnings<'b>(
        &self,
        alike: impl Iterator<Item = &'b Resolved<'b>>,
    ) -> Vec<String> {
        let mut warnings = Vec::new();
        let mut first = None;
        let mut is_sure = false;
        for resolved in alike {
            if let Some(known) = self.by_source.get(resolved.found.setting.source()) {
                add_new(&mut warnings, known);
            }
            add_new(&mut warnings, &resolved.warnings);
            is_sure |= resolved.doubtful_profile().is_none();
            first.get_or_insert(resolved);
        }
        if let Some(resolved) = first {
            if let Some(profile) = resolved.doubtful_profile().filter(|_| !is_sure) {
                let source = resolved.found.setting.source();
                warnings.push(format!(
                    "{source} counts in the profile {profile}, and the file does not tell whether that applies"
                ));
            }
            warnings.extend(self.what_could_change(resolved));
        }
        let printable = |warning: &String| hubauth_text::printable(warning).into_owned();
        warnings.iter().map(printable).collect()
    }

    /// The notes on what was passed over or not read, as far as they concern `resolved`.
    fn what_could_change(&self, resolved: &Resolved<'_>) -> Vec<String> {
        let mut concerns = vec![Concern::All, Concern::Service(resolved.service)];
        if !names::is_usual(resolved.service, resolved.found.key()) {
            concerns.push(Concern::OwnNames);
        }
        let mut warnings = Vec::new();
        if resolved.has_open_identity() {
            concerns.push(Concern::Identity);
            let unread = self.settings.unread().iter().take(MAX_WARNINGS);
            warnings.extend(
                unread.map(|note| format!("{note}; an identity that is set there is not used")),
            );
        }
        let mut left_out = 0;
        for notes in concerns
            .iter()
            .filter_map(|concern| self.notes.get(concern))
        {
            let first_few = notes.iter().take(MAX_WARNINGS);
            warnings.extend(first_few.map(|note| format!("passed over: {note}")));
            left_out += notes.len().saturating_sub(MAX_WARNINGS);
        }
        if left_out > 0 {
            warnings.push(format!(
                "passed over: {left_out} more, which `hubauth endpoints --all` lists"
            ));
        }
        warnings
    }

    /// The one pass over every value. `hosts` are those of the connections.
    fn account(&mut self, accounted: &HashSet<*const Setting>, hosts: &HashSet<String>) {
        let settings = self.settings;
        for note in &settings.notes {
            self.note(Concern::All, note);
        }
        let mut strays = Vec::new();
        for view in settings.each_layer().map(View::of) {
            for setting in settings_in(view.top) {
                if !accounted.contains(&std::ptr::from_ref(setting))
                    && let Some(stray) = Stray::of(setting)
                    && !is_hidden_by_a_rule(settings, view, setting)
                {
                    strays.push((setting, stray));
                }
            }
        }
        for setting in &settings.layers.leftovers {
            strays.extend(Stray::of(setting).map(|stray| (setting, stray)));
        }
        let mut seen = HashSet::new();
        for (setting, stray) in strays {
            // The address of a resource that is in use is no rival to it.
            let is_in_use = stray.host.is_some_and(|host| hosts.contains(&host));
            let concern = if is_in_use {
                Concern::Nothing
            } else {
                stray.concern
            };
            let note = format!("{}: {}", shown_source(setting), stray.why);
            if seen.insert((concern, note.clone())) {
                self.note(concern, &note);
            }
        }
    }

    fn note(&mut self, concern: Concern, note: &str) {
        let note = hubauth_text::printable(note).into_owned();
        self.passed_over.push(note.clone());
        self.notes.entry(concern).or_default().push(note);
    }
}

/// A value that no connection uses may have any key, and some maps have secrets for keys.
fn shown_source(setting: &Setting) -> String {
    let mut source = setting.source().to_owned();
    for part in setting.key().split(':') {
        if hubauth_text::may_be_secret(part) {
            source = source.replace(part, hubauth_text::shown(part));
        }
    }
    source
}

/// `layer` has `setting`, which no connection used.
fn is_hidden_by_a_rule(settings: &Settings, layer: View<'_>, setting: &Setting) -> bool {
    let key = setting.key();
    let is_for_the_chain = setting.entry.role == Role::Variable
        && VARIABLES.iter().any(|name| name.eq_ignore_ascii_case(key));
    let profiles = &settings.layers.profiles;
    let is_overridden_by_all = std::ptr::eq(layer.top, &settings.layers.shared)
        && !profiles.is_empty()
        && profiles.values().all(|values| values.get(key).is_some());
    is_for_the_chain || is_overridden_by_all || section::is_beside_springs_string(layer, setting)
}

impl<'a> Named<'a> {
    fn of(settings: &'a Settings, name: &str, mut overriding: Overriding<'a>) -> Option<Self> {
        // The profiles that override nothing all see the same, so the first stands for them all.
        let inherited = |overriding: &Overriding<'_>| {
            let inherits = |view: &View<'_>| {
                view.profile
                    .is_none_or(|profile| !overriding.contains(profile))
            };
            Candidate::of(settings.views().find(inherits)?, name)
        };
        let mut first = inherited(&overriding);
        let section = first
            .as_ref()
            .and_then(|first| first.resolved.found.section);
        if section.is_some_and(Section::is_workload) {
            // Such a section also reads variables, which have no part of its name.
            for (profile, values) in &settings.layers.profiles {
                if VARIABLES.iter().any(|name| values.get(name).is_some()) {
                    overriding.insert(profile);
                }
            }
            first = inherited(&overriding);
        }
        let is_inherited = first.is_some();
        let mut candidates = Vec::from_iter(first);
        for view in overriding
            .iter()
            .filter_map(|profile| settings.view(profile))
        {
            candidates.extend(Candidate::of(view, name));
        }
        (!candidates.is_empty()).then_some(Self {
            candidates,
            is_inherited,
        })
    }
}

impl<'a> Candidate<'a> {
    /// What a program gets when it asks for `name`, if that may be one of the three services.
    fn of(view: View<'a>, name: &str) -> Option<Self> {
        let any = view.pick(&names::rivals(name))?;
        // A value that hides a connection is reported as that connection's fault.
        let mut places = std::iter::once(&any).chain(&any.rivals);
        let services =
            places.find_map(|place| Some(place.services()).filter(|all| !all.is_empty()))?;
        let service = *services.first()?;
        let mut found = view.pick(&names::keys_of_name(service, name))?;
        found.name =
            hubauth_settings_files::shown_key(names::without_connection_strings(found.key()));
        Some(Self {
            resolved: Resolved::new(view, found, service),
            services,
        })
    }
}

/// The usual endpoints that hide another, which may be listed under a name of its own.
fn usual_with_rivals(settings: &Settings) -> Vec<Resolved<'_>> {
    let mut usual = Vec::new();
    for view in settings.views() {
        for service in SERVICES {
            // A fault here is the error of `endpoints`, and its field is a stray.
            let found = view.find(Selector::from(service)).unwrap_or_default();
            let with_rivals = found.into_iter().filter(|found| !found.rivals.is_empty());
            usual.extend(with_rivals.map(|found| Resolved::new(view, found, service)));
        }
    }
    usual
}

/// The names, in lower case, under which some layer has a connection.
fn connection_names(settings: &Settings) -> BTreeMap<String, Overriding<'_>> {
    let mut all = BTreeMap::new();
    for name in settings.each_layer().flat_map(names_in) {
        all.insert(names::plain(name).to_ascii_lowercase(), Overriding::new());
    }
    for (profile, values) in &settings.layers.profiles {
        for key in values.keys() {
            // A key bears on a connection as its value, or as a field of its section.
            let around = section::names_around(key).chain(names::name_below_a_root(key));
            for name in around.chain([key.as_str()]) {
                if let Some(overriding) = all.get_mut(names::plain(name)) {
                    overriding.insert(profile);
                }
            }
        }
    }
    all
}

/// The names of the connections whose value or address is in `layer`.
pub(crate) fn names_in(layer: &Values) -> impl Iterator<Item = &str> {
    settings_in(layer).filter_map(move |setting| {
        if let Some(section) = Section::of_address(View::of(layer), setting)
            && !recognise::section(section).is_empty()
        {
            return Some(section.name);
        }
        let is_connection = !recognise::value(setting).is_empty();
        is_connection.then_some(setting.key())
    })
}

/// Each value of `layer` once, under the name that the program sees.
fn settings_in(layer: &Values) -> impl Iterator<Item = &Setting> {
    layer
        .iter()
        .filter(|setting| setting.entry.role != Role::Duplicate && setting.entry.has_value())
}

fn add_new(warnings: &mut Vec<String>, more: &[String]) {
    for warning in more {
        if warnings.len() < MAX_WARNINGS && !warnings.contains(warning) {
            warnings.push(warning.clone());
        }
    }
}
