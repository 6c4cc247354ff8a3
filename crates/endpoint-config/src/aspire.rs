//! Aspire's connection strings, which give only an address and mean the default chain.

use connstr_parse::{Auth, ConnectionString, Endpoint, Identity};
use hubauth_core::{Error, Service};
use hubauth_settings_files::CONNECTION_STRINGS;
use hubauth_text::strip_prefix_any_case;

/// A host, a URL, or `Endpoint=https://…` with at most a hub or an entity.
pub(crate) struct Form<'a> {
    address: Endpoint,
    has_hub: bool,
    entity_path: Option<&'a str>,
}

impl<'a> Form<'a> {
    /// Only under `ConnectionStrings`, where Aspire writes them. Elsewhere, a string without a key is
    /// more likely one that a shell cut.
    pub(crate) fn parse(key: &str, text: &'a str) -> Option<Self> {
        strip_prefix_any_case(key, CONNECTION_STRINGS)?;
        let mut parts = text
            .split(';')
            .map(str::trim)
            .filter(|part| !part.is_empty());
        let first = parts.next()?;
        let address = match strip_prefix_any_case(first, "Endpoint=") {
            Some(url) => strip_prefix_any_case(url, "https://").map(|_| url)?,
            None => first,
        };
        let mut form = Self {
            address: bare_address(address)?,
            has_hub: false,
            entity_path: None,
        };
        for part in parts {
            if let Some(path) = strip_prefix_any_case(part, "EntityPath=") {
                form.entity_path = Some(path);
            } else {
                strip_prefix_any_case(part, "Hub=")?;
                form.has_hub = true;
            }
        }
        Some(form)
    }

    /// The service, if the form itself tells it.
    pub(crate) fn service(&self) -> Option<Service> {
        let by_hub = self.has_hub.then_some(Service::WebPubSub);
        Service::of_host(self.address.host()).or(by_hub)
    }

    pub(crate) fn is_for(&self, service: Service) -> bool {
        self.service()
            .map_or(self.address.is_loopback(), |told| told == service)
    }

    pub(crate) fn read(&self, service: Service) -> Result<ConnectionString, Error> {
        let url = match service {
            Service::ServiceBus => format!("sb://{}", self.address.authority()),
            _ => self.address.to_string(),
        };
        let mut builder = ConnectionString::builder(url)
            .service(service)
            .auth(Auth::Entra(Identity::Default));
        if let Some(path) = self.entity_path {
            builder = builder.entity_path(path);
        }
        Ok(builder.build()?)
    }
}

/// `text` if it is a host, or a URL without a path.
pub(crate) fn bare_address(text: &str) -> Option<Endpoint> {
    let url = if text.contains("://") {
        text.to_owned()
    } else {
        format!("https://{text}")
    };
    let address: Endpoint = url.parse().ok()?;
    (address.path().is_empty() && matches!(address.scheme(), "https" | "sb")).then_some(address)
}
