//! A settings file reads the same in UTF-16 with CRLF, and no message holds a key. The input's `§`
//! stands for a key with its name.
#![no_main]

use endpoint_config::{Error, NamedEndpoint, Service, Settings};

fn endpoints(bytes: &[u8]) -> Result<Vec<Vec<NamedEndpoint>>, Error> {
    let settings = Settings::from_file_contents("file", bytes)?;
    [Service::SignalR, Service::WebPubSub, Service::ServiceBus]
        .map(|service| settings.endpoints(service))
        .into_iter()
        .collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    drop(endpoints(bytes));
    let text = str::from_utf8(bytes)
        .ok()
        .filter(|text| !text.contains(['\0', '\r']) && !text.starts_with("PK"));
    let Some(text) = text.filter(|text| !text.to_lowercase().contains("8xvlm3")) else { return };
    let text = text.replace('§', ";AccessKey=Zq8XvLm3Kd9Wp2Rt");
    let shown = format!("{:?}", endpoints(text.as_bytes()));
    assert!(!shown.to_lowercase().contains("8xvlm3"), "{shown}");

    let from_windows: Vec<u8> = format!("\u{feff}{}", text.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(format!("{:?}", endpoints(&from_windows)), shown);
});
