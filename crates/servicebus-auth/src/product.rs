use connstr_parse::Service;
use hubauth_service::entra_resource;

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
            Self::ServiceBus => entra_resource(Service::ServiceBus),
            Self::EventHubs => "https://eventhubs.azure.net",
            Self::Relay => "https://relay.azure.net",
        }
    }
}
