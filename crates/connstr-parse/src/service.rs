use std::fmt;

use hubauth_hosts::clouds::{self, is_under};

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
        for cloud in clouds::ALL {
            if is_under(host, cloud.signalr) {
                return Some(Self::SignalR);
            }
            if is_under(host, cloud.service_bus) {
                return Some(Self::ServiceBus);
            }
        }
        // Its domains outside the public cloud are not documented, so this goes by one label.
        let names_web_pubsub = host
            .split('.')
            .any(|label| label.eq_ignore_ascii_case("webpubsub"));
        names_web_pubsub.then_some(Self::WebPubSub)
    }
}

/// The audience of the Entra tokens that `service` accepts.
pub fn entra_audience(service: Service) -> &'static str {
    match service {
        Service::SignalR => clouds::SIGNALR_AUDIENCE,
        Service::WebPubSub => clouds::WEB_PUBSUB_AUDIENCE,
        Service::ServiceBus => clouds::SERVICE_BUS_AUDIENCE,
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
