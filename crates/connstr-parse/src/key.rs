//! The names that a connection string may hold.

use std::fmt;

use crate::{Error, ErrorKind};

macro_rules! keys {
    ($($name:ident),+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[allow(clippy::enum_variant_names, reason = "the variants are the names in the text")]
        pub(crate) enum Key { $($name),+ }

        impl Key {
            pub(crate) const ALL: &[Self] = &[$(Self::$name),+];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$name => stringify!($name)),+ }
            }
        }
    };
}

keys!(
    Endpoint,
    Port,
    Version,
    ClientEndpoint,
    ServerEndpoint,
    AccessKey,
    AuthType,
    ClientId,
    TenantId,
    ClientSecret,
    ClientCertPath,
    FederatedTokenFile,
    ManagedIdentityClientId,
    ManagedIdentityObjectId,
    ManagedIdentityResourceId,
    SharedAccessKeyName,
    SharedAccessKey,
    SharedAccessSignature,
    EntityPath,
    UseDevelopmentEmulator,
    Authentication,
    TransportType,
    OperationTimeout
);

impl Key {
    pub(crate) fn from_name(name: &str) -> Option<Self> {
        // The docs say ClientCertPath; Microsoft's SDK reads ClientCert.
        if name.eq_ignore_ascii_case("ClientCert") {
            return Some(Self::ClientCertPath);
        }
        Self::ALL
            .iter()
            .copied()
            .find(|key| key.name().eq_ignore_ascii_case(name))
    }

    /// The known key that `name` is most likely a slip for.
    pub(crate) fn nearest(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        Self::ALL
            .iter()
            .filter(|key| key.name().len().abs_diff(name.len()) <= 3)
            .map(|&key| {
                (
                    strsim::osa_distance(&name, &key.name().to_ascii_lowercase()),
                    key,
                )
            })
            .filter(|(distance, key)| *distance <= (key.name().len() / 4).min(3))
            .min_by_key(|&(distance, _)| distance)
            .map(|(_, key)| key)
    }

    /// A key whose `Name=value` stands inside `value`, as when a `;` was lost.
    pub(crate) fn inside(value: &str) -> Option<Self> {
        // Trailing `=` is base64 padding.
        let (before_last, _) = value.trim_end_matches('=').rsplit_once('=')?;
        before_last.split('=').find_map(|before| {
            let before = before.trim_end().as_bytes();
            let ends_before = |key: &Self| {
                let tail = before
                    .len()
                    .checked_sub(key.name().len())
                    .and_then(|at| before.get(at..));
                tail.is_some_and(|tail| tail.eq_ignore_ascii_case(key.name().as_bytes()))
            };
            Self::ALL
                .iter()
                .copied()
                .filter(ends_before)
                .max_by_key(|key| key.name().len())
        })
    }

    pub(crate) fn is_secret(self) -> bool {
        matches!(
            self,
            Self::AccessKey
                | Self::ClientSecret
                | Self::SharedAccessKey
                | Self::SharedAccessSignature
        )
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The error for a name that gives away a string of some other kind.
pub(crate) fn foreign(name: &str) -> Option<Error> {
    const FOREIGN: [(&[&str], ErrorKind, &str); 3] = [
        (
            &["SharedSecretIssuer", "SharedSecretValue", "StsEndpoint"],
            ErrorKind::RetiredAcs,
            "this string uses the Access Control Service (ACS), which is retired; copy a string \
             with SharedAccessKeyName from the namespace's shared access policies",
        ),
        (
            &[
                "AccountName",
                "AccountKey",
                "DefaultEndpointsProtocol",
                "UseDevelopmentStorage",
                "BlobEndpoint",
                "QueueEndpoint",
            ],
            ErrorKind::StorageString,
            "this is an Azure Storage connection string; expected one for SignalR, Web PubSub or \
             Service Bus, which starts with Endpoint=",
        ),
        (
            &["HostName", "DeviceId"],
            ErrorKind::IotHubString,
            "this is an IoT Hub connection string; expected one that starts with Endpoint=, such \
             as the hub's Event Hubs-compatible one",
        ),
    ];
    FOREIGN
        .iter()
        .find(|(names, ..)| names.iter().any(|known| known.eq_ignore_ascii_case(name)))
        .map(|&(_, kind, message)| Error::new(kind, message))
}
