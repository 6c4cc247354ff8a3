//! Identity-based sections: an address, and fields beside it that pick the credential. Azure Functions,
//! Service Connector and Spring each lay them out in their own way.

use hubauth_core::{Error, Service};
use hubauth_hosts::clouds;
use hubauth_text::strip_prefix_any_case;

use crate::error::misconfigured;
use crate::setting::{Setting, View};

/// Those that are read. They are named as Azure Functions names them.
const FIELDS: [&str; 13] = [
    "type",
    "clientEndpoint",
    "serverEndpoint",
    "credential",
    "tenantId",
    "clientId",
    "clientSecret",
    "clientCertificate",
    "clientCertificatePath",
    "tokenFilePath",
    "managedIdentityClientId",
    "managedIdentityObjectId",
    "managedIdentityResourceId",
];

/// Those of them that say nothing of who signs in, or that only choose among the others.
const NO_PART_OF_AN_IDENTITY: [&str; 4] =
    ["type", "clientEndpoint", "serverEndpoint", "credential"];

/// The fields of a workload identity, each with the variable that AKS sets for it.
pub(crate) const WORKLOAD: [(&str, &str); 3] = [
    ("tokenFilePath", "AZURE_FEDERATED_TOKEN_FILE"),
    ("tenantId", "AZURE_TENANT_ID"),
    ("clientId", "AZURE_CLIENT_ID"),
];

/// Microsoft's other fields. The cloud is told from the address.
const UNUSED_FIELDS: [&str; 6] = [
    "additionallyAllowedTenants",
    "azureCloud",
    "clientCertificateStoreLocation",
    "clientCertificateStoreName",
    "serviceConnectionId",
    "systemAccessToken",
];

/// A form that the key of a section's address may have: the section's name, and an ending.
struct AddressKey {
    layout: Layout,
    /// How the section's name must start.
    start: &'static str,
    ending: &'static str,
}

static ADDRESS_KEYS: [AddressKey; 8] = [
    Layout::Functions.key("", ":serviceUri"),
    Layout::Functions.key("", ":fullyQualifiedNamespace"),
    Layout::Functions.key("Aspire:", ":Endpoint"),
    Layout::Connector.key("", "_FULLYQUALIFIEDNAMESPACE"),
    Layout::Connector.key("", "_FULLY_QUALIFIED_NAMESPACE"),
    Layout::Connector.key("AZURE_", "_HOST"),
    Layout::Connector.key("AZURE_", "_ENDPOINT"),
    Layout::Spring.key("spring:", ":namespace"),
];

/// Where Spring keeps what its Azure clients share.
const SPRING: &str = "spring:cloud:azure";
const SPRING_SECTIONS: [&str; 3] = [
    "spring:cloud:azure:servicebus",
    "spring:cloud:azure:eventhubs",
    "spring:jms:servicebus",
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    Functions,
    Connector,
    Spring,
}

impl Layout {
    const fn key(self, start: &'static str, ending: &'static str) -> AddressKey {
        AddressKey {
            layout: self,
            start,
            ending,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Section<'a> {
    pub(crate) view: View<'a>,
    pub(crate) name: &'a str,
    pub(crate) address: &'a Setting,
    layout: Layout,
}

pub(crate) fn is_address(field: &str) -> bool {
    is_among(&["serviceUri", "fullyQualifiedNamespace"], field)
}

pub(crate) fn is_field(field: &str) -> bool {
    is_among(&FIELDS, field) || is_among(&UNUSED_FIELDS, field)
}

fn is_among(names: &[&str], name: &str) -> bool {
    names.iter().any(|listed| listed.eq_ignore_ascii_case(name))
}

/// The name of the section whose address `key` would be.
pub(crate) fn name_by_address(key: &str) -> Option<&str> {
    split_address(key).map(|(name, _)| name)
}

/// The names of the sections that the setting at `key` may be part of.
pub(crate) fn names_around(key: &str) -> impl Iterator<Item = &str> {
    let parents = [':', '_'].map(|separator| key.rsplit_once(separator).map(|(parent, _)| parent));
    let [parent, _] = parents;
    let grandparent = parent.and_then(|parent| Some(parent.rsplit_once(':')?.0));
    let of_spring = strip_prefix_any_case(key, "spring:").map(|_| SPRING_SECTIONS);
    parents
        .into_iter()
        .flatten()
        .chain(grandparent)
        .chain(name_by_address(key))
        .chain(of_spring.into_iter().flatten())
}

/// Whether `setting` is a namespace that Spring passes over for a connection string.
pub(crate) fn is_beside_springs_string(view: View<'_>, setting: &Setting) -> bool {
    matches!(split_address(setting.key()), Some((_, Layout::Spring)))
        && Section::of_address(view, setting).is_none()
}

/// The name and the layout of the section whose address `key` would be.
fn split_address(key: &str) -> Option<(&str, Layout)> {
    ADDRESS_KEYS.iter().find_map(|form| {
        let name_length = key.len().checked_sub(form.ending.len())?;
        let (name, ending) = key.split_at_checked(name_length)?;
        strip_prefix_any_case(name, form.start)?;
        let is_known = form.layout != Layout::Spring || is_among(&SPRING_SECTIONS, name);
        let fits = is_known && ending.eq_ignore_ascii_case(form.ending);
        fits.then_some((name, form.layout))
    })
}

impl<'a> Section<'a> {
    pub(crate) fn at(view: View<'a>, name: &str) -> Option<Self> {
        let mut addresses = ADDRESS_KEYS
            .iter()
            .filter_map(|form| view.get(&format!("{name}{}", form.ending)));
        addresses.find_map(|address| Self::of_address(view, address))
    }

    pub(crate) fn of_address(view: View<'a>, address: &'a Setting) -> Option<Self> {
        let (name, layout) = split_address(address.key())?;
        let section = Self {
            view,
            name,
            address,
            layout,
        };
        let has_string = match layout {
            Layout::Functions => false,
            // People keep whole connection strings under such names too.
            Layout::Connector => strip_prefix_any_case(address.raw(), "Endpoint=").is_some(),
            // Spring prefers it to the namespace.
            Layout::Spring => section.spring("connection-string").is_some(),
        };
        (!has_string).then_some(section)
    }

    /// Whether its address has a key that only a Service Bus namespace has.
    pub(crate) fn is_namespace(self) -> bool {
        self.address
            .key()
            .to_ascii_lowercase()
            .ends_with("namespace")
    }

    /// Every setting that reading it may use.
    pub(crate) fn fields(self) -> impl Iterator<Item = &'a Setting> {
        let fields = FIELDS
            .into_iter()
            .filter_map(move |field| self.setting(field));
        fields.chain(self.variables())
    }

    pub(crate) fn identity_fields_except(
        self,
        used: Vec<&str>,
    ) -> impl Iterator<Item = &'a Setting> {
        let is_left =
            move |field: &&str| !NO_PART_OF_AN_IDENTITY.contains(field) && !used.contains(field);
        FIELDS
            .into_iter()
            .filter(is_left)
            .filter_map(move |field| self.setting(field))
    }

    /// Whether it names a kind of credential that no other field overrules, as a secret does in Spring.
    pub(crate) fn fixes_its_credential(self) -> bool {
        self.layout != Layout::Spring && self.setting("credential").is_some()
    }

    pub(crate) fn is_workload(self) -> bool {
        let credential = self.setting("credential");
        credential.is_some_and(|kind| kind.raw().eq_ignore_ascii_case("workloadidentity"))
    }

    /// The variables that stand in for fields of a workload identity.
    pub(crate) fn variables(self) -> impl Iterator<Item = &'a Setting> {
        let lacks = move |field| self.is_workload() && self.setting(field).is_none();
        let lacking = WORKLOAD.into_iter().filter(move |(field, _)| lacks(field));
        lacking.filter_map(move |(_, variable)| self.view.variable(variable))
    }

    pub(crate) fn get(self, field: &str) -> Result<Option<&'a str>, Error> {
        let text = self.setting(field).map(Setting::text).transpose()?;
        if self.layout == Layout::Spring && field == "credential" {
            let is_enabled = text.is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
            // Spring takes an app that is named in full before a managed identity.
            let has = |field| self.setting(field).is_some();
            let has_proof = has("clientSecret") || has("clientCertificatePath");
            let is_app = has("tenantId") && has("clientId") && has_proof;
            return Ok((is_enabled && !is_app).then_some("managedidentity"));
        }
        if text.is_none()
            && self.layout == Layout::Functions
            && let Some(inner) = self.view.below(&format!("{}:{field}", self.name)).first()
        {
            // To take it for absent could make another identity sign in.
            let message = format!("its {field} must be text, and is a map or a list");
            return Err(misconfigured(message).context(inner.source()));
        }
        Ok(text)
    }

    /// The host or URL that the address's `text` stands for. Spring gives a namespace by its name.
    pub(crate) fn host(self, text: &str) -> Result<String, Error> {
        if self.layout != Layout::Spring || Service::of_host(text) == Some(Service::ServiceBus) {
            return Ok(text.to_owned());
        }
        let property = |name| self.spring(name).map(Setting::text).transpose();
        let cloud_type = property("profile:cloud-type")?.unwrap_or_default();
        let cloud = match cloud_type.to_ascii_lowercase().replace('-', "_").as_str() {
            "azure_china" => clouds::CHINA,
            "azure_us_government" => clouds::US_GOVERNMENT,
            _ => clouds::PUBLIC,
        };
        let domain = property("domain-name")?.unwrap_or(cloud.service_bus);
        if clouds::is_under(text, domain) {
            return Ok(text.to_owned());
        }
        Ok(format!("{text}.{domain}"))
    }

    fn setting(self, field: &str) -> Option<&'a Setting> {
        match (self.layout, field) {
            (Layout::Functions, _) => self.view.get(&format!("{}:{field}", self.name)),
            (Layout::Connector, "clientId" | "clientSecret" | "tenantId") => {
                self.view.get(&format!("{}_{field}", self.name))
            }
            // Functions' variables in a file where `__` is not taken for `:`.
            (Layout::Connector, _) if self.name.ends_with('_') => {
                self.view.get(&format!("{}_{field}", self.name))
            }
            (Layout::Spring, "credential") => self.spring("credential:managed-identity-enabled"),
            (Layout::Spring, "clientId") => self.spring("credential:client-id"),
            (Layout::Spring, "clientSecret") => self.spring("credential:client-secret"),
            (Layout::Spring, "clientCertificatePath") => {
                self.spring("credential:client-certificate-path")
            }
            (Layout::Spring, "tenantId") => self.spring("profile:tenant-id"),
            _ => None,
        }
    }

    /// The section's own property, or else the shared one. Spring takes `clientId` for `client-id`.
    fn spring(self, property: &str) -> Option<&'a Setting> {
        let spellings = [
            property.to_owned(),
            property.replace('-', ""),
            property.replace('-', "_"),
        ];
        [self.name, SPRING].iter().find_map(|parent| {
            spellings
                .iter()
                .find_map(|spelling| self.view.get(&format!("{parent}:{spelling}")))
        })
    }
}
