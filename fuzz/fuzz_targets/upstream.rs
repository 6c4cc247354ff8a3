//! A header is accepted only if it holds the signature, and still is among any other entries.
#![no_main]

use token_signing::{Key, upstream};

const SIGNATURE: &str = "sha256=66fc2992802909cc03fdc219e39a21e4d3ba9a72ba10a40982975d55c5548c53";

libfuzzer_sys::fuzz_target!(|text: &str| {
    let keys = [Key::new("key1")];
    let holds_it = text
        .split(',')
        .any(|entry| entry.trim().eq_ignore_ascii_case(SIGNATURE));
    assert_eq!(upstream::verify(&keys, "conn1", text).is_ok(), holds_it);
    assert!(upstream::verify(&keys, "conn1", &format!("{text},{SIGNATURE}")).is_ok());
    assert_eq!(
        upstream::verify(&keys, text, SIGNATURE).is_ok(),
        text == "conn1"
    );
});
