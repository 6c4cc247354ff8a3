//! A settings file of any format reads the same in UTF-16 with CRLF, and no message holds a key. The
//! input's `§` stands for a key with its name.
#![no_main]

use endpoint_config::{Environment, Error, Service, Settings};

/// All that the file makes the library say.
fn described(name: &str, bytes: &[u8]) -> Result<String, Error> {
    let settings = Settings::from_file_contents(name, bytes)?;
    let usual = [Service::SignalR, Service::WebPubSub, Service::ServiceBus]
        .map(|service| settings.endpoints(service));
    let connections = settings.connections();
    let about_each = Vec::from_iter(connections.iter().map(|own| (own.source(), own.warnings())));
    let profiles = Vec::from_iter(settings.profiles());
    let identity = settings.identity_environment(Environment::empty());
    let notes = settings.passed_over();
    Ok(format!(
        "{usual:?} {connections:?} {about_each:?} {profiles:?} {identity:?} {notes:?}"
    ))
}

fn in_each_format(bytes: &[u8]) -> String {
    format!(
        "{:?}",
        ["file.yaml", "file.properties"].map(|name| described(name, bytes))
    )
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    drop(described("file", bytes));
    let text = str::from_utf8(bytes)
        .ok()
        .filter(|text| !text.contains(['\0', '\r']) && !text.starts_with("PK"));
    let Some(text) = text.filter(|text| !text.to_lowercase().contains("8xvlm3")) else {
        return;
    };
    let text = text.replace('§', ";AccessKey=Zq8XvLm3Kd9Wp2Rt");
    let shown = in_each_format(text.as_bytes());
    assert!(!shown.to_lowercase().contains("8xvlm3"), "{shown}");

    let from_windows: Vec<u8> = format!("\u{feff}{}", text.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(in_each_format(&from_windows), shown);
});
