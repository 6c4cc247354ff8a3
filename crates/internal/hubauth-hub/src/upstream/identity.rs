//! A managed identity's token as the proof. Without the feature `entra`, `identity_absent.rs` takes
//! this file's place.

use entra_credential::Requirements;
pub(super) use entra_credential::{Caller, TokenValidator as Validator};
use http::{HeaderMap, StatusCode};
use hubauth_core::{Error, ErrorKind};

use super::verify::unauthorized;
use super::{UpstreamError, header};
use hubauth_service::{Options, OptionsExt, misconfigured};

const TENANT: &str = "HUBAUTH_UPSTREAM_TENANT_ID";
const AUDIENCE: &str = "HUBAUTH_UPSTREAM_AUDIENCE";
const CALLER: &str = "HUBAUTH_UPSTREAM_CALLER";

pub(super) const HOW_TO_SET_UP: &str = "Have the resource call with its managed identity, and name \
    that in HUBAUTH_UPSTREAM_TENANT_ID, HUBAUTH_UPSTREAM_AUDIENCE and HUBAUTH_UPSTREAM_CALLER, which \
    UpstreamLayer::new and upstream::Guard read";

/// A validator for the identity that the variables name, or `None` if none of them is set. `host` is
/// the resource's, and shows the cloud.
pub(super) fn from_environment(options: &Options, host: &str) -> Result<Option<Validator>, Error> {
    let environment = options.variables();
    if [TENANT, AUDIENCE, CALLER]
        .iter()
        .all(|name| environment.get(name).is_none())
    {
        return Ok(None);
    }
    let required = |name: &str, meaning: &str| {
        let missing = || misconfigured(format!("{name} must be set too, to {meaning}"));
        environment.get(name).ok_or_else(missing)
    };
    let tenant = required(TENANT, "the GUID of the resource's tenant")?;
    let audience = required(AUDIENCE, "the audience that the upstream has in Azure")?;
    // Without a caller, any app of the tenant could pose as the service.
    let callers = required(CALLER, "the object id of the resource's managed identity")?;
    let callers: Vec<_> = callers.split(',').map(str::trim).collect();
    if !callers.iter().all(|id| hubauth_text::is_guid(id)) {
        return Err(misconfigured(format!(
            "{CALLER} must be the object id of the resource's managed identity, which is a GUID, or \
             several with commas between"
        )));
    }
    let requirements = Requirements::new(tenant, audience).callers(callers);
    let validator = Validator::new(requirements, &options.for_entra(host));
    validator.map(Some).map_err(|error| error.context(TENANT))
}

/// Who the call's Entra token stands for.
pub async fn verify(headers: &HeaderMap, validator: &Validator) -> Result<Caller, UpstreamError> {
    let mut value = header(headers, "authorization").map_err(unauthorized)?;
    if value.is_none() {
        // One page of Azure's docs names this header.
        value = header(headers, "authentication").map_err(unauthorized)?;
    }
    let Some(token) = value.and_then(|value| hubauth_text::strip_prefix_any_case(value, "Bearer "))
    else {
        return Err(unauthorized(
            "the call has no bearer token; in Azure, have the upstream use the resource's managed identity",
        ));
    };
    validator.validate(token.trim()).await.map_err(|error| {
        let status = match error.kind() {
            ErrorKind::Unauthorized => StatusCode::UNAUTHORIZED,
            ErrorKind::Forbidden => StatusCode::FORBIDDEN,
            _ => StatusCode::SERVICE_UNAVAILABLE,
        };
        UpstreamError::caused_by(status, error)
    })
}

pub(super) fn warn_that_only_the_key_admits(by_token: &UpstreamError) {
    tracing::warn!(
        error = %by_token,
        "an upstream call passed only by its signature, and would be refused without the key"
    );
}
