use hubauth_hosts::clouds;

/// Which product a namespace belongs to. Their connection strings look the same, but each takes
/// Entra tokens for its own audience.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Product {
    /// Azure Service Bus.
    #[default]
    ServiceBus,
    /// Azure Event Hubs.
    EventHubs,
    /// Azure Relay.
    Relay,
}

impl Product {
    pub(crate) const ALL: [Self; 3] = [Self::ServiceBus, Self::EventHubs, Self::Relay];

    pub(crate) fn entra_resource(self) -> &'static str {
        match self {
            Self::ServiceBus => clouds::SERVICE_BUS_AUDIENCE,
            Self::EventHubs => clouds::EVENT_HUBS_AUDIENCE,
            Self::Relay => clouds::RELAY_AUDIENCE,
        }
    }
}
