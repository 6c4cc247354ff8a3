//! What parses prints back to the same value, and nothing shown holds the secret that follows it.
#![no_main]

use connstr_parse::ConnectionString;

const SECRET: &str = "Zq8XvLm3Kd9Wp2Rt";

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(parsed) = text.parse::<ConnectionString>() {
        let again =
            ConnectionString::parse_for(parsed.service(), parsed.to_secret().expose_secret());
        assert_eq!(again, Ok(parsed));
    }
    if text.to_lowercase().contains("8xvlm3") {
        return;
    }
    for key in ["AccessKey", "SharedAccessKey", "ClientSecret"] {
        let shown = match format!("{text}{key}={SECRET}").parse::<ConnectionString>() {
            Ok(parsed) => format!("{parsed} {parsed:?}"),
            Err(error) => format!("{error} {error:?}"),
        };
        assert!(!shown.to_lowercase().contains("8xvlm3"), "{shown}");
    }
});
