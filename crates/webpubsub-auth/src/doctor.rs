//! What `doctor` asks Web PubSub, and what each reply proves.

use hubauth_hub::probes::{PROBE_HUB, rest_probe};
use hubauth_service::AzureResource;
use hubauth_service::online::{Examined, Finding, Probe, Response, text_fields};

use crate::protocol::WebPubSub;
use crate::requests;

impl Examined for WebPubSub {
    const NOT_SHOWN: &str =
        "that a client can connect, which also depends on the hub's event handlers";

    fn probes(&self, resource: &AzureResource) -> Vec<Probe> {
        if !resource.is_entra() {
            return vec![rest_probe()];
        }
        let request = requests::generate_token(PROBE_HUB).query("minutesToExpire", "1");
        vec![
            Probe {
                request,
                read: read_token,
            },
            rest_probe(),
        ]
    }
}

fn read_token(response: &Response) -> Finding {
    if response.status().is_success() && text_fields(response, ["token"]).is_ok() {
        return Finding::Proves(
            "it may have client tokens made, which connect only if it also has clientConnection/write",
        );
    }
    Finding::ProvesNothing("holds no client token")
}
