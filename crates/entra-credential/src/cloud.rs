/// One of Azure's clouds, each with its own Microsoft Entra ID.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Cloud {
    /// The global cloud.
    #[default]
    Public,
    /// Azure in China.
    China,
    /// Azure Government.
    UsGovernment,
}

impl Cloud {
    /// The cloud of a resource or an authority at `host`. An unknown host counts as public.
    pub fn of_host(host: &str) -> Self {
        let host = host.to_ascii_lowercase();
        let is_under = |suffixes: [&str; 3]| suffixes.iter().any(|suffix| host.ends_with(suffix));
        if is_under([".azure.cn", ".chinacloudapi.cn", ".microsoftonline.cn"]) {
            Self::China
        } else if is_under([".azure.us", ".usgovcloudapi.net", ".microsoftonline.us"]) {
            Self::UsGovernment
        } else {
            Self::Public
        }
    }

    /// The URL of its Microsoft Entra ID.
    pub fn authority(self) -> &'static str {
        match self {
            Self::Public => "https://login.microsoftonline.com",
            Self::China => "https://login.chinacloudapi.cn",
            Self::UsGovernment => "https://login.microsoftonline.us",
        }
    }

    /// The scope of a managed identity's token when that serves as an app's federated credential.
    pub(crate) fn exchange_scope(self) -> &'static str {
        match self {
            Self::Public => "api://AzureADTokenExchange/.default",
            Self::China => "api://AzureADTokenExchangeChina/.default",
            Self::UsGovernment => "api://AzureADTokenExchangeUSGov/.default",
        }
    }

    /// Where version 1 tokens say that they are from.
    pub(crate) fn version_1_issuer(self) -> &'static str {
        if self == Self::China {
            "https://sts.chinacloudapi.cn"
        } else {
            "https://sts.windows.net"
        }
    }
}
