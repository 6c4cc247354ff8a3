//! One Azure resource: its keys, switches and contents.

use std::collections::BTreeMap;

use connstr_parse::{Auth, ConnectionString, Service};
use rbac_model::{Product, Scope};
use servicebus_auth::rules::{Level, Rights, Rule, Rules};

use super::directory::{Directory, HOME};
use super::{new_guid, or_new_key};
use crate::config::{self, Kind};
use crate::services::hubs::Hubs;
use crate::services::service_bus::Entities;
use crate::{Error, KeySlot, Secret, bad_config};

const GROUP: &str = "/subscriptions/00000000-0000-4000-8000-000000000000/resourceGroups/emulator";

pub(crate) struct ResourceState {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) endpoint: String,
    pub(crate) tenant_id: String,
    pub(crate) scope: Scope,
    pub(crate) is_down: bool,
    pub(crate) is_firewalled: bool,
    pub(crate) local_auth: bool,
    /// SignalR and Web PubSub keep their two access keys as the root rule's.
    pub(crate) rules: Rules,
    pub(crate) hubs: Hubs,
    pub(crate) entities: Entities,
    /// By name in lower case.
    pub(crate) secrets: BTreeMap<String, StoredSecret>,
}

pub(crate) struct StoredSecret {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) value: Secret,
}

impl Kind {
    pub(crate) fn service(self) -> Option<(Service, Product)> {
        match self {
            Self::SignalR => Some((Service::SignalR, Product::SignalR)),
            Self::WebPubSub => Some((Service::WebPubSub, Product::WebPubSub)),
            Self::ServiceBus => Some((Service::ServiceBus, Product::ServiceBus)),
            Self::KeyVault => None,
        }
    }

    pub(crate) fn entra_resource(self) -> &'static str {
        self.service().map_or("https://vault.azure.net", |(service, _)| {
            hubauth_service::entra_resource(service)
        })
    }
}

impl ResourceState {
    pub(super) fn new(
        config: config::Resource,
        endpoint: String,
        directory: &Directory,
    ) -> Result<Self, Error> {
        let kind = config.service;
        let for_bus =
            !(config.queues.is_empty() && config.topics.is_empty() && config.rules.is_empty());
        if (for_bus && kind != Kind::ServiceBus)
            || (!config.secrets.is_empty() && kind != Kind::KeyVault)
        {
            return Err(bad_config(
                "queues, topics and rules are for servicebus, and secrets for keyvault",
            ));
        }
        let resource_type = kind
            .service()
            .map_or("Microsoft.KeyVault/vaults", |(_, product)| product.resource_type());
        let mut resource = Self {
            scope: format!("{GROUP}/providers/{resource_type}/{}", config.name)
                .parse()
                .map_err(from_rbac)?,
            name: config.name,
            kind,
            endpoint,
            tenant_id: directory.tenant_id(config.tenant.as_deref().unwrap_or(HOME))?.to_owned(),
            is_down: false,
            is_firewalled: false,
            local_auth: true,
            rules: Rules::new("localhost"),
            hubs: Hubs::default(),
            entities: Entities::new(&config.queues, &config.topics),
            secrets: BTreeMap::new(),
        };
        let root = Rule::new(
            Rule::ROOT,
            Rights::MANAGE,
            or_new_key(config.primary_key)?,
            or_new_key(config.secondary_key)?,
        )?;
        resource.rules.add(Level::Namespace, root)?;
        for rule in config.rules {
            let (primary, secondary) =
                (or_new_key(rule.primary_key)?, or_new_key(rule.secondary_key)?);
            let level = rule.entity.as_deref().map_or(Level::Namespace, Level::Entity);
            resource.rules.add(
                level,
                Rule::new(rule.name, rule.rights.join(",").parse()?, primary, secondary)?,
            )?;
        }
        config
            .secrets
            .into_iter()
            .try_for_each(|(name, value)| resource.set_secret(&name, value))?;
        resource.set_local_auth(config.local_auth.unwrap_or(true))?;
        Ok(resource)
    }

    /// The scope of a queue, a topic, `topic/subscriptions/name`, or with an empty path the resource.
    pub(crate) fn scope_of(&self, path: &str) -> Result<Scope, Error> {
        let path = path.to_ascii_lowercase();
        let scope = match path.split_once("/subscriptions/") {
            _ if path.is_empty() => Ok(self.scope.clone()),
            Some((topic, name)) => self
                .scope
                .child("topics", topic)
                .and_then(|topic| topic.child("subscriptions", name)),
            None => self
                .scope
                .child(if self.entities.is_topic(&path) { "topics" } else { "queues" }, &path),
        };
        scope.map_err(from_rbac)
    }

    pub(crate) fn key(
        &self,
        level: Level<'_>,
        rule: &str,
        slot: KeySlot,
    ) -> Result<&Secret, Error> {
        if !self.local_auth {
            return Err(bad_config(format!(
                "{} has no keys while local authentication is off",
                self.name
            )));
        }
        let rule = self
            .rules
            .get(level, rule)
            .ok_or_else(|| bad_config(format!("{level} has no rule {rule:.60}")))?;
        Ok(rule.key(slot))
    }

    pub(crate) fn key_string(
        &self,
        entity: Option<&str>,
        rule: &str,
        slot: KeySlot,
    ) -> Result<Secret, Error> {
        let key = self.key(entity.map_or(Level::Namespace, Level::Entity), rule, slot)?.clone();
        let auth = match self.kind {
            Kind::ServiceBus => Auth::SharedAccessKey { name: rule.to_owned(), key },
            _ => Auth::AccessKey(key),
        };
        let builder = self.string_builder()?.auth(auth);
        Ok(entity
            .into_iter()
            .fold(builder, |builder, path| builder.entity_path(path))
            .build()?
            .to_secret())
    }

    pub(crate) fn string_builder(&self) -> Result<connstr_parse::Builder, Error> {
        let (service, _) = self
            .kind
            .service()
            .ok_or_else(|| bad_config("a key vault has no connection string"))?;
        let builder = match self.endpoint.split_once("://") {
            Some((scheme, host)) if service == Service::ServiceBus => {
                ConnectionString::builder(format!("sb://{host}"))
                    .development_emulator(scheme == "http")
            }
            _ => ConnectionString::builder(&self.endpoint),
        };
        Ok(builder.service(service))
    }

    pub(crate) fn regenerate(&mut self, rule: &str, slot: KeySlot) -> Result<(), Error> {
        self.key(Level::Namespace, rule, slot)?;
        self.rules.get_mut(Level::Namespace, rule).map_or(Ok(()), |rule| rule.regenerate(slot))
    }

    /// Turning it off deletes the keys for good.
    pub(crate) fn set_local_auth(&mut self, enabled: bool) -> Result<(), Error> {
        self.local_auth = enabled;
        self.rules.set_local_auth(enabled);
        let mut deleted = self.rules.iter_mut().filter(|_| !enabled);
        deleted.try_for_each(|rule| {
            rule.regenerate(KeySlot::Primary).and(rule.regenerate(KeySlot::Secondary))
        })
    }

    pub(crate) fn set_secret(&mut self, name: &str, value: Secret) -> Result<(), Error> {
        let is_name = (1..=127).contains(&name.len())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
        if self.kind != Kind::KeyVault || !is_name {
            return Err(bad_config(
                "a secret goes in a key vault, and its name has 1 to 127 letters, digits or hyphens",
            ));
        }
        let secret =
            StoredSecret { name: name.to_owned(), version: new_guid().replace('-', ""), value };
        self.secrets.insert(name.to_ascii_lowercase(), secret);
        Ok(())
    }
}

fn from_rbac(error: rbac_model::Error) -> Error {
    bad_config(error.to_string())
}
