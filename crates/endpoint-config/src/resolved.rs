//! One connection as one program gets it: the value that won, and what that value hides or leaves.

use connstr_parse::{AppProof, Identity, ManagedIdentity};
use hubauth_core::{Error, NamedEndpoint, Service};
use hubauth_settings_files::is_in_doubt;

use crate::identity::VARIABLES;
use crate::lookup::Found;
use crate::recognise;
use crate::section::Section;
use crate::setting::{Setting, View};

pub(crate) struct Resolved<'a> {
    pub(crate) view: View<'a>,
    pub(crate) found: Found<'a>,
    pub(crate) service: Service,
    pub(crate) endpoint: Result<NamedEndpoint, Error>,
    /// What its own settings show. The resolution adds what it takes all the settings to see.
    pub(crate) warnings: Vec<String>,
}

impl<'a> Resolved<'a> {
    pub(crate) fn new(view: View<'a>, found: Found<'a>, service: Service) -> Self {
        let mut resolved = Self {
            view,
            endpoint: view.read(&found, service),
            found,
            service,
            warnings: Vec::new(),
        };
        resolved.warnings = [
            resolved.hidden_rivals(),
            resolved.unused_fields(),
            resolved.later_sources(),
            resolved.hidden_variables(),
        ]
        .concat();
        resolved
    }

    /// Whether two differ in nothing but where they were configured.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let (Ok(a), Ok(b)) = (&self.endpoint, &other.endpoint) else {
            return false;
        };
        a.name().eq_ignore_ascii_case(b.name())
            && (a.kind(), a.connection()) == (b.kind(), b.connection())
    }

    pub(crate) fn identity(&self) -> Option<&Identity> {
        self.endpoint.as_ref().ok()?.connection().auth().identity()
    }

    /// Whether one more setting could make another identity sign in.
    pub(crate) fn has_open_identity(&self) -> bool {
        let section = self.found.section;
        match self.identity() {
            None | Some(Identity::App { .. }) => false,
            Some(Identity::Default) => true,
            Some(Identity::Managed(ManagedIdentity::SystemAssigned)) => section.is_some(),
            Some(_) => section.is_some_and(|section| !section.fixes_its_credential()),
        }
    }

    /// The profile that has it only from a document or a file which may not apply.
    pub(crate) fn doubtful_profile(&self) -> Option<&'a str> {
        let is_the_profiles = |setting: &Setting| self.view.top.get(setting.key()).is_some();
        let profile = self.view.profile.filter(|profile| is_in_doubt(profile))?;
        self.found
            .settings()
            .any(is_the_profiles)
            .then_some(profile)
    }

    fn hidden_rivals(&self) -> Vec<String> {
        let used = self.found.setting;
        let mut warnings = Vec::new();
        for rival in &self.found.rivals {
            if rival.services().is_empty() && !recognise::is_elsewhere(rival.setting) {
                continue;
            }
            let verdict = match (&self.endpoint, self.view.read(rival, self.service)) {
                (Ok(a), Ok(b)) if a.connection() == b.connection() => continue,
                (Ok(_), Ok(_)) => "differs, and is not",
                _ if rival.setting.raw() == used.raw() => continue,
                _ => "is not",
            };
            let (used, rival) = (used.source(), rival.setting.source());
            warnings.push(format!("{used} is used; {rival} {verdict}"));
        }
        warnings
    }

    fn unused_fields(&self) -> Vec<String> {
        let (Some(section), Some(identity)) = (self.found.section, self.identity()) else {
            return Vec::new();
        };
        let warning = |setting: &Setting| {
            format!(
                "{} is not used, as {identity} signs in; an app needs tenantId, clientId, and a \
                 secret or a certificate",
                setting.source()
            )
        };
        Vec::from_iter(section.unused_by(identity).map(warning))
    }

    fn later_sources(&self) -> Vec<String> {
        let warning = |setting: &Setting| {
            let note = setting.entry.overridable_by.as_ref()?;
            Some(format!("{note}; that may override {}", setting.source()))
        };
        Vec::from_iter(self.found.settings().find_map(warning))
    }

    fn hidden_variables(&self) -> Vec<String> {
        let variables: Vec<_> = match self.identity() {
            Some(Identity::Default) => VARIABLES
                .iter()
                .filter_map(|name| self.view.variable(name))
                .collect(),
            Some(Identity::App {
                proof: AppProof::TokenFile(_),
                ..
            }) => self
                .found
                .section
                .into_iter()
                .flat_map(Section::variables)
                .collect(),
            _ => Vec::new(),
        };
        let warning = |variable: &Setting| {
            let hidden = variable.hides.as_ref()?;
            let name = variable.key();
            Some(format!(
                "the environment's {name} is used; {hidden} differs, and is not"
            ))
        };
        variables.into_iter().filter_map(warning).collect()
    }
}
