use std::fmt;

/// The Azure service that a connection string is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Service {
    /// Azure SignalR Service.
    SignalR,
    /// Azure Web PubSub.
    WebPubSub,
    /// Azure Service Bus, and Event Hubs, Relay and Notification Hubs, which share its format.
    ServiceBus,
}

impl Service {
    /// `signalr`, `webpubsub` or `servicebus`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::SignalR => "signalr",
            Self::WebPubSub => "webpubsub",
            Self::ServiceBus => "servicebus",
        }
    }

    /// The service that a host name points to. A custom domain or `localhost` points to none.
    pub fn of_host(host: &str) -> Option<Self> {
        const SUFFIXES: [(&str, Service); 6] = [
            (".service.signalr.net", Service::SignalR),
            (".signalr.azure.cn", Service::SignalR),
            (".signalr.azure.us", Service::SignalR),
            (".servicebus.windows.net", Service::ServiceBus),
            (".servicebus.chinacloudapi.cn", Service::ServiceBus),
            (".servicebus.usgovcloudapi.net", Service::ServiceBus),
        ];
        let host = host.to_ascii_lowercase();
        let by_suffix = SUFFIXES.iter().find(|(suffix, _)| host.ends_with(suffix));
        by_suffix.map(|&(_, service)| service).or_else(|| {
            host.split('.')
                .any(|label| label == "webpubsub")
                .then_some(Self::WebPubSub)
        })
    }
}

impl fmt::Display for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SignalR => "SignalR",
            Self::WebPubSub => "Web PubSub",
            Self::ServiceBus => "Service Bus",
        })
    }
}
