//! Tests of endpoint-config through its public API.
#![cfg(test)]

mod connections;
#[cfg(feature = "yaml")]
mod doubt;
mod files;
mod names;
#[cfg(feature = "yaml")]
mod properties;
#[cfg(feature = "reload")]
mod reload;
#[cfg(feature = "app-configuration")]
mod store;
#[cfg(feature = "yaml")]
mod yaml;

use endpoint_config::{Selector, Settings};

/// Fills in `$x` with a connection string for the host `x`.
fn expand(template: &str) -> String {
    let string = |host| format!("Endpoint=https://{host}.example;AccessKey=$ecret/key+{host}=");
    ["a", "b", "c"]
        .iter()
        .fold(template.to_owned(), |text, host| {
            text.replace(&format!("${host}"), &string(host))
        })
}

/// Each endpoint as `name:type=string`.
fn listed<'a>(settings: &Settings, selector: impl Into<Selector<'a>>) -> Vec<String> {
    let endpoints = settings.endpoints(selector).unwrap().into_iter();
    endpoints
        .map(|e| {
            format!(
                "{}:{}={}",
                e.name(),
                e.kind().as_str(),
                e.connection().to_secret().expose_secret()
            )
        })
        .collect()
}
