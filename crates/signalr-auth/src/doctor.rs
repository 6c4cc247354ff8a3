//! What `doctor` asks SignalR, and what each reply proves.

use hubauth_hub::probes::{PROBE_HUB, rest_probe};
use hubauth_service::AzureResource;
use hubauth_service::online::{Examined, Finding, Probe, Response, text_fields};

use crate::Request;
use crate::protocol::{AUTH_API, SignalR};

impl Examined for SignalR {
    const NOT_SHOWN: &str = "the service mode. Without a .NET hub server it must be Serverless, or \
        clients are refused, and a new resource is in Default mode. Set it with \
        `az signalr update --name NAME --resource-group GROUP --service-mode Serverless`";

    fn probes(&self, resource: &AzureResource) -> Vec<Probe> {
        if !resource.is_entra() {
            return vec![rest_probe()];
        }
        let negotiate = if self.generates_tokens {
            let request = self
                .generate_token_request(PROBE_HUB)
                .query("minutesToExpire", "1");
            Probe {
                request,
                read: read_token,
            }
        } else {
            Probe {
                request: Request::get(AUTH_API),
                read: read_temporary_key,
            }
        };
        vec![negotiate, rest_probe()]
    }
}

fn read_temporary_key(response: &Response) -> Finding {
    if response.status().is_success() && text_fields(response, ["KeyId", "AccessKey"]).is_ok() {
        return Finding::Proves("it may fetch temporary keys, so negotiate works");
    }
    Finding::ProvesNothing("holds no temporary key")
}

fn read_token(response: &Response) -> Finding {
    if response.status().is_success() && text_fields(response, ["token"]).is_ok() {
        return Finding::Proves("it may have client tokens made, so negotiate works");
    }
    Finding::ProvesNothing("holds no client token")
}
