//! Identity-based sections: an address, and fields beside it that pick the credential. Azure Functions,
//! Service Connector and Spring each lay them out in their own way.

use hubauth_text::strip_prefix_any_case;

use crate::settings::View;
use crate::{Error, Setting};

const ADDRESSES: [&str; 2] = ["serviceUri", "fullyQualifiedNamespace"];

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

/// Microsoft's other fields. The cloud is told from the address.
const UNUSED_FIELDS: [&str; 6] = [
    "additionallyAllowedTenants",
    "azureCloud",
    "clientCertificateStoreLocation",
    "clientCertificateStoreName",
    "serviceConnectionId",
    "systemAccessToken",
];

/// How an address's key ends, how its section's name must start, the layout, and whether only a
/// Service Bus namespace has such a key.
const ADDRESS_KEYS: [(&str, &str, Layout, bool); 8] = [
    (":serviceUri", "", Layout::Functions, false),
    (":fullyQualifiedNamespace", "", Layout::Functions, true),
    (":Endpoint", "Aspire:", Layout::Functions, false),
    ("_FULLYQUALIFIEDNAMESPACE", "", Layout::Connector, true),
    ("_FULLY_QUALIFIED_NAMESPACE", "", Layout::Connector, true),
    ("_HOST", "AZURE_", Layout::Connector, false),
    ("_ENDPOINT", "AZURE_", Layout::Connector, false),
    (":namespace", "spring:", Layout::Spring, true),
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

#[derive(Clone, Copy)]
pub(crate) struct Section<'a> {
    pub(crate) view: View<'a>,
    pub(crate) name: &'a str,
    pub(crate) address: &'a Setting,
    pub(crate) is_namespace: bool,
    layout: Layout,
}

pub(crate) fn is_address(field: &str) -> bool {
    ADDRESSES.iter().any(|own| own.eq_ignore_ascii_case(field))
}

pub(crate) fn is_field(field: &str) -> bool {
    FIELDS
        .iter()
        .chain(&UNUSED_FIELDS)
        .any(|own| own.eq_ignore_ascii_case(field))
}

/// The name of the section whose address `key` would be.
pub(crate) fn name_by_address(key: &str) -> Option<&str> {
    split_address(key).map(|(name, ..)| name)
}

/// The names of the sections that the setting at `key` may be part of.
pub(crate) fn names_around(key: &str) -> impl Iterator<Item = &str> {
    let parents = [':', '_'].map(|separator| key.rsplit_once(separator).map(|(parent, _)| parent));
    let of_spring = strip_prefix_any_case(key, "spring:").map(|_| SPRING_SECTIONS);
    parents
        .into_iter()
        .flatten()
        .chain(name_by_address(key))
        .chain(of_spring.into_iter().flatten())
}

fn split_address(key: &str) -> Option<(&str, Layout, bool)> {
    ADDRESS_KEYS
        .iter()
        .find_map(|&(ending, start, layout, is_namespace)| {
            let (name, end) = key.split_at_checked(key.len().checked_sub(ending.len())?)?;
            let is_known = layout != Layout::Spring
                || SPRING_SECTIONS
                    .iter()
                    .any(|own| own.eq_ignore_ascii_case(name));
            let fits =
                end.eq_ignore_ascii_case(ending) && strip_prefix_any_case(name, start).is_some();
            (fits && is_known).then_some((name, layout, is_namespace))
        })
}

impl<'a> Section<'a> {
    pub(crate) fn at(view: View<'a>, name: &str) -> Option<Self> {
        let mut addresses = ADDRESS_KEYS
            .iter()
            .filter_map(|(end, ..)| view.get(&format!("{name}{end}")));
        addresses.find_map(|address| Self::of_address(view, address))
    }

    pub(crate) fn of_address(view: View<'a>, address: &'a Setting) -> Option<Self> {
        let (name, layout, is_namespace) = split_address(&address.key)?;
        let section = Self {
            view,
            name,
            address,
            is_namespace,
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

    /// Every setting that reading it may use.
    #[cfg(feature = "key-vault")]
    pub(crate) fn fields(self) -> impl Iterator<Item = &'a Setting> {
        FIELDS
            .into_iter()
            .filter_map(move |field| self.setting(field))
    }

    pub(crate) fn get(self, field: &str) -> Result<Option<&'a str>, Error> {
        let text = self.setting(field).map(Setting::text).transpose()?;
        if self.layout == Layout::Spring && field == "credential" {
            return Ok(text
                .filter(|flag| flag.eq_ignore_ascii_case("true"))
                .and(Some("managedidentity")));
        }
        Ok(text)
    }

    /// The host or URL that the address's `text` stands for. Spring gives a namespace by its name.
    pub(crate) fn host(self, text: &str) -> Result<String, Error> {
        if self.layout != Layout::Spring {
            return Ok(text.to_owned());
        }
        let cloud = self
            .spring("profile:cloud-type")
            .map(Setting::text)
            .transpose()?;
        let of_cloud = match cloud
            .map(|name| name.to_ascii_lowercase().replace('-', "_"))
            .as_deref()
        {
            Some("azure_china") => "servicebus.chinacloudapi.cn",
            Some("azure_us_government") => "servicebus.usgovcloudapi.net",
            _ => "servicebus.windows.net",
        };
        let domain = self.spring("domain-name").map(Setting::text).transpose()?;
        Ok(format!("{text}.{}", domain.unwrap_or(of_cloud)))
    }

    fn setting(self, field: &str) -> Option<&'a Setting> {
        match (self.layout, field) {
            (Layout::Functions, _) => self.view.get(&format!("{}:{field}", self.name)),
            (Layout::Connector, "clientId" | "clientSecret" | "tenantId") => {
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
