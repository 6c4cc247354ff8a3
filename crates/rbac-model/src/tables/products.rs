use super::expand;
use crate::{Action, Plane, Scope};

/// A product whose actions are in the built-in tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Product {
    /// Azure SignalR Service.
    SignalR,
    /// Azure Web PubSub.
    WebPubSub,
    /// Azure Service Bus.
    ServiceBus,
    /// Azure Event Hubs.
    EventHubs,
    /// Azure Relay.
    Relay,
}

impl Product {
    /// Every product.
    pub const ALL: &[Self] = &[
        Self::SignalR,
        Self::WebPubSub,
        Self::ServiceBus,
        Self::EventHubs,
        Self::Relay,
    ];

    /// Its resource type, such as `Microsoft.ServiceBus/namespaces`.
    pub fn resource_type(self) -> &'static str {
        self.prefix().trim_end_matches('/')
    }

    pub(crate) fn prefix(self) -> &'static str {
        match self {
            Self::SignalR => "Microsoft.SignalRService/SignalR/",
            Self::WebPubSub => "Microsoft.SignalRService/WebPubSub/",
            Self::ServiceBus => "Microsoft.ServiceBus/namespaces/",
            Self::EventHubs => "Microsoft.EventHub/namespaces/",
            Self::Relay => "Microsoft.Relay/namespaces/",
        }
    }

    /// All of its data actions.
    pub fn data_actions(self) -> Vec<Action> {
        const HUBS: &[&str] = &[
            "auth/{accessKey,accessToken}/action",
            "clientConnection/{generateToken/action,read,send/action,write}",
            "group/{read,send/action,write}",
            "hub/send/action",
            "livetrace/{read,write}",
            "user/{read,send/action}",
        ];
        const BROKERS: &[&str] = &[
            "messages/{send,receive}/action",
            "{generateUserDelegationKey,revokeUserDelegationKeys}/action",
        ];
        let (shared, particular): (&[&str], &[&str]) = match self {
            Self::SignalR => (
                HUBS,
                &[
                    "auth/clientToken/action",
                    "hub/{execute/action,write}",
                    "{serverConnection,user}/write",
                ],
            ),
            Self::WebPubSub => (HUBS, &[]),
            Self::ServiceBus => (BROKERS, &[]),
            Self::EventHubs => (BROKERS, &["schemas/{read,write,delete}"]),
            Self::Relay => (&[], &["messages/{send,listen}/action"]),
        };
        self.actions(Plane::Data, &[shared, particular].concat())
    }

    /// The control actions that reveal or set its keys.
    pub fn key_actions(self) -> Vec<Action> {
        let entities: &[&str] = match self {
            Self::SignalR | Self::WebPubSub => {
                return self.actions(Plane::Control, &["{listkeys,regeneratekey}/action"]);
            }
            Self::ServiceBus => &["", "queues/", "topics/"],
            Self::EventHubs => &["", "eventhubs/"],
            Self::Relay => &["", "HybridConnections/", "WcfRelays/"],
        };
        let of_rules = |entity| {
            format!("{entity}authorizationRules/{{listkeys/action,regenerateKeys/action,write}}")
        };
        let of_alias = "disasterRecoveryConfigs/authorizationRules/listkeys/action".to_owned();
        self.actions(
            Plane::Control,
            &Vec::from_iter(entities.iter().map(of_rules).chain([of_alias])),
        )
    }

    /// Each key action that gives a key for `scope`, with the scope that it must be held at: a
    /// namespace's keys are read at the namespace, and a queue's at the queue.
    pub(crate) fn key_actions_at(self, scope: &Scope) -> Vec<(Action, Scope)> {
        let marker = format!("/providers/{}", self.prefix()).to_ascii_lowercase();
        let resource = scope
            .lineage()
            .take_while(|scope| scope.key().contains(&marker))
            .last();
        let entity = scope
            .lineage()
            .find(|scope| resource.is_some() && scope.parent() == resource);
        let place = |action: Action| {
            let kind = action
                .lower()
                .get(self.prefix().len()..)?
                .split('/')
                .next()?;
            let on_entity = action.lower().contains("/authorizationrules/")
                && !matches!(kind, "authorizationrules" | "disasterrecoveryconfigs");
            let at = match (&resource, &entity) {
                (None, _) => scope,
                (Some(resource), _) if !on_entity => resource,
                // One entity's key does not reach the whole namespace.
                (_, entity) => entity
                    .as_ref()
                    .filter(|entity| entity.key().rsplit('/').nth(1) == Some(kind))?,
            };
            Some((action, at.clone()))
        };
        self.key_actions().into_iter().filter_map(place).collect()
    }

    pub(super) fn actions(self, plane: Plane, entries: &[impl AsRef<str>]) -> Vec<Action> {
        let suffixes = entries.iter().flat_map(|entry| expand(entry.as_ref()));
        suffixes
            .map(|suffix| Action::new(&format!("{}{suffix}", self.prefix()), plane))
            .collect()
    }
}
