//! Azure's hosts and scopes in each cloud. A domain is written without a leading dot.

/// The audience of SignalR's Entra tokens, in every cloud.
pub const SIGNALR_AUDIENCE: &str = "https://signalr.azure.com";
/// The audience of Web PubSub's.
pub const WEB_PUBSUB_AUDIENCE: &str = "https://webpubsub.azure.com";
/// The audience of Service Bus's.
pub const SERVICE_BUS_AUDIENCE: &str = "https://servicebus.azure.net";
/// The audience of Event Hubs'.
pub const EVENT_HUBS_AUDIENCE: &str = "https://eventhubs.azure.net";
/// The audience of Relay's.
pub const RELAY_AUDIENCE: &str = "https://relay.azure.net";

/// One cloud.
#[derive(Debug)]
pub struct CloudHosts {
    /// The domains under which its resources and its Entra ID lie.
    pub domains: &'static [&'static str],
    /// The URL of its Microsoft Entra ID.
    pub authority: &'static str,
    /// All the URLs of its Entra ID, if there are several. A token may name any of them.
    pub interchangeable_authorities: &'static [&'static str],
    /// Where version 1 tokens say that they are from.
    pub version_1_issuer: &'static str,
    /// The scope of a managed identity's token when that serves as an app's federated credential.
    pub exchange_scope: &'static str,
    /// The domain of its SignalR resources.
    pub signalr: &'static str,
    /// The domain of its Service Bus namespaces.
    pub service_bus: &'static str,
    /// The domain of its key vaults.
    pub key_vault: &'static str,
    /// The domains of its App Configuration stores.
    pub app_configuration: &'static [&'static str],
    /// The scope of those stores' tokens.
    pub app_configuration_scope: &'static str,
    /// Azure Resource Manager.
    pub management: Api,
    /// Microsoft Graph.
    pub graph: Api,
}

/// A service that has one address in a cloud.
#[derive(Debug, Clone, Copy)]
pub struct Api {
    /// Its address.
    pub url: &'static str,
    /// The scope of its tokens.
    pub scope: &'static str,
}

/// Every cloud.
pub const ALL: [&CloudHosts; 3] = [&PUBLIC, &CHINA, &US_GOVERNMENT];

/// The global cloud.
pub const PUBLIC: CloudHosts = CloudHosts {
    domains: &[
        "azconfig.io",
        "azure.com",
        "azure.net",
        "windows.net",
        "signalr.net",
        "microsoftonline.com",
    ],
    authority: "https://login.microsoftonline.com",
    interchangeable_authorities: &[],
    version_1_issuer: "https://sts.windows.net",
    exchange_scope: "api://AzureADTokenExchange/.default",
    signalr: "service.signalr.net",
    service_bus: "servicebus.windows.net",
    key_vault: "vault.azure.net",
    app_configuration: &["azconfig.io", "appconfig.azure.com"],
    app_configuration_scope: "https://appconfig.azure.com/.default",
    management: Api {
        url: "https://management.azure.com",
        scope: "https://management.azure.com/.default",
    },
    graph: Api {
        url: "https://graph.microsoft.com",
        scope: "https://graph.microsoft.com/.default",
    },
};

/// Azure in China.
pub const CHINA: CloudHosts = CloudHosts {
    domains: &["azure.cn", "chinacloudapi.cn", "microsoftonline.cn"],
    authority: "https://login.chinacloudapi.cn",
    interchangeable_authorities: &[
        "https://login.chinacloudapi.cn",
        "https://login.partner.microsoftonline.cn",
    ],
    version_1_issuer: "https://sts.chinacloudapi.cn",
    exchange_scope: "api://AzureADTokenExchangeChina/.default",
    signalr: "signalr.azure.cn",
    service_bus: "servicebus.chinacloudapi.cn",
    key_vault: "vault.azure.cn",
    app_configuration: &["azconfig.azure.cn", "appconfig.azure.cn"],
    app_configuration_scope: "https://appconfig.azure.cn/.default",
    management: Api {
        url: "https://management.chinacloudapi.cn",
        scope: "https://management.chinacloudapi.cn/.default",
    },
    graph: Api {
        url: "https://microsoftgraph.chinacloudapi.cn",
        scope: "https://microsoftgraph.chinacloudapi.cn/.default",
    },
};

/// Azure Government.
pub const US_GOVERNMENT: CloudHosts = CloudHosts {
    domains: &["azure.us", "usgovcloudapi.net", "microsoftonline.us"],
    authority: "https://login.microsoftonline.us",
    interchangeable_authorities: &[],
    version_1_issuer: "https://sts.windows.net",
    exchange_scope: "api://AzureADTokenExchangeUSGov/.default",
    signalr: "signalr.azure.us",
    service_bus: "servicebus.usgovcloudapi.net",
    key_vault: "vault.usgovcloudapi.net",
    app_configuration: &["azconfig.azure.us", "appconfig.azure.us"],
    app_configuration_scope: "https://appconfig.azure.us/.default",
    management: Api {
        url: "https://management.usgovcloudapi.net",
        scope: "https://management.core.usgovcloudapi.net/.default",
    },
    graph: Api {
        url: "https://graph.microsoft.us",
        scope: "https://graph.microsoft.us/.default",
    },
};

impl CloudHosts {
    /// Whether `host` is under one of its domains.
    pub fn has_host(&self, host: &str) -> bool {
        self.domains.iter().any(|domain| is_under(host, domain))
    }
}

/// Whether `host` is a name below `domain`, in any letter case.
pub fn is_under(host: &str, domain: &str) -> bool {
    let host = host.to_ascii_lowercase();
    host.strip_suffix(domain)
        .is_some_and(|name| name.ends_with('.'))
}
