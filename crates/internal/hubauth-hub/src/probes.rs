//! The probes of `doctor` that both hub services have.

use http::Method;

use hubauth_service::Request;
use hubauth_service::online::{Finding, Probe, Response, says_absent};

/// A hub that nobody uses.
pub const PROBE_HUB: &str = "hubauth_doctor";

/// Asks whether a user exists who does not. Only the service's own code shows that it looked.
pub fn rest_probe() -> Probe {
    fn read(response: &Response) -> Finding {
        if says_absent(response) {
            return Finding::Proves("it may call the REST API");
        }
        Finding::ProvesNothing(
            "lacks the service's x-ms-error-code, so a gateway or a wrong path may have given it",
        )
    }
    let request =
        Request::new(Method::HEAD, "/api/hubs/{hub}/users/nobody").param("hub", PROBE_HUB);
    Probe { request, read }
}
