//! App Service's `@Microsoft.AppConfiguration(...)` syntax.

use std::sync::Arc;

use entra_credential::{HttpClient, TokenCredential};
use hubauth_http::json_object;

use super::page::Request;
use super::{AppConfiguration, items};
use crate::{Error, Setting, misconfigured, recognise, stand_in};

const STORE_DOMAINS: [&str; 6] = [
    ".azconfig.io",
    ".azconfig.azure.cn",
    ".azconfig.azure.us",
    ".appconfig.azure.com",
    ".appconfig.azure.cn",
    ".appconfig.azure.us",
];

/// Replaces `setting` by the item that it refers to, if it is such a reference. That item may be a
/// Key Vault reference in turn.
pub(crate) async fn resolve(
    setting: &mut Setting,
    credential: &Arc<dyn TokenCredential>,
    http: &HttpClient,
) -> Result<(), Error> {
    let Some(fields) =
        hubauth_text::strip_prefix_any_case(setting.raw(), stand_in::APP_CONFIGURATION)
    else {
        return Ok(());
    };
    if let Some(damage) = connstr_parse::internal::damaged_reference(setting.raw()) {
        return Err(misconfigured(damage.to_string()));
    }
    let field = |name| recognise::pair(fields.strip_suffix(')')?, name);
    let (Some(url), Some(key)) = (field("Endpoint"), field("Key")) else {
        return Err(misconfigured(
            "expected @Microsoft.AppConfiguration(Endpoint=https://NAME.azconfig.io; Key=KEY; Label=LABEL)",
        ));
    };
    let store = AppConfiguration::new(url, Arc::clone(credential))?.http_client(http.clone());
    let endpoint = &store.endpoint;
    // The token would open every store that the identity may read.
    if !endpoint.is_loopback()
        && !STORE_DOMAINS
            .iter()
            .any(|domain| endpoint.host().ends_with(domain))
    {
        return Err(misconfigured(format!(
            "{endpoint} is not a store of Azure's"
        )));
    }
    let request = Request::item(
        endpoint,
        key,
        field("Label").filter(|label| !label.is_empty()),
    )?;
    let response = store.get(&request, None).await;
    let item = response.and_then(|response| json_object(&response));
    let item = item.map_err(|error| store.about_the_store(error))?;
    let mut resolved = items::setting(
        endpoint,
        &item.into(),
        setting.key.clone(),
        setting.source.clone(),
    );
    resolved.resolved_to(format_args!("{} in {endpoint}", hubauth_text::shown(key)));
    if !resolved.has_value() {
        return Err(store.about_the_store(misconfigured("that setting is empty")));
    }
    *setting = Setting {
        role: setting.role,
        ..resolved
    };
    Ok(())
}
