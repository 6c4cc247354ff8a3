use hubauth_hosts::clouds::{self, CloudHosts};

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
        let mut sovereign = [Self::China, Self::UsGovernment].into_iter();
        sovereign
            .find(|&cloud| hosts(cloud).has_host(host))
            .unwrap_or(Self::Public)
    }

    /// The URL of its Microsoft Entra ID.
    pub fn authority(self) -> &'static str {
        hosts(self).authority
    }
}

/// The cloud's row of the table. It is matched here, where a new cloud cannot be forgotten.
pub fn hosts(cloud: Cloud) -> &'static CloudHosts {
    match cloud {
        Cloud::Public => &clouds::PUBLIC,
        Cloud::China => &clouds::CHINA,
        Cloud::UsGovernment => &clouds::US_GOVERNMENT,
    }
}
