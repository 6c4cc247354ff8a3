//! The one rule for text that should be harmless, but may be a secret in the wrong place.

use std::path::Path;

use crate::{is_guid, printable};

/// What stands in for text that is withheld.
const WITHHELD: &str = "***";

/// Whether a word has the look of a key, a client secret, a token or a certificate, or is part of a
/// connection string that holds one. A password that a person chose has no such look.
pub fn may_be_secret(word: &str) -> bool {
    const MARKS: [&str; 3] = ["eyJ", "Q~", "-----BEGIN"];
    const LABELS: [&str; 4] = ["key=", "secret=", "password=", "sig="];
    if word.len() > 260 {
        return true;
    }
    let lower = word.to_ascii_lowercase();
    let is_padded_base64 = word.len() >= 24 && word.ends_with('=');
    // How a certificate, a private key or a PFX starts in base64.
    let is_der = word.len() >= 64 && word.starts_with("MII");
    MARKS.iter().any(|mark| word.contains(mark))
        || LABELS.iter().any(|label| lower.contains(label))
        || is_padded_base64
        || is_der
        || looks_random(word)
}

/// In random text, capitals, small letters and digits take turns about every other character. In a
/// name they do so once for each word.
fn looks_random(word: &str) -> bool {
    const WINDOW: usize = 28;
    const MOST_TURNS_IN_A_NAME: usize = 7;
    let characters: Vec<u8> = without_guids(word)
        .filter(u8::is_ascii_alphanumeric)
        .collect();
    let is_turn = |pair: &&[u8]| match pair {
        [a, b] if a.is_ascii_digit() || b.is_ascii_digit() => {
            a.is_ascii_digit() != b.is_ascii_digit()
        }
        [a, b] => a.is_ascii_lowercase() && b.is_ascii_uppercase(),
        _ => false,
    };
    // Hexadecimal ids and hashes have one letter case.
    let has_both_cases = |window: &[u8]| {
        window.iter().any(u8::is_ascii_uppercase) && window.iter().any(u8::is_ascii_lowercase)
    };
    characters
        .windows(characters.len().clamp(20, WINDOW))
        .any(|window| {
            has_both_cases(window)
                && window.windows(2).filter(is_turn).count() > MOST_TURNS_IN_A_NAME
        })
}

/// GUIDs are random, but they are ids.
fn without_guids(word: &str) -> impl Iterator<Item = u8> {
    const LENGTH: usize = 36;
    let mut guid_end = 0;
    word.bytes().enumerate().filter_map(move |(index, byte)| {
        if word.get(index..index + LENGTH).is_some_and(is_guid) {
            guid_end = index + LENGTH;
        }
        (index >= guid_end).then_some(byte)
    })
}

/// A name or a path, unless it [may be a secret](may_be_secret).
pub fn shown(value: &str) -> &str {
    if may_be_secret(value) {
        WITHHELD
    } else {
        value
    }
}

/// Like [`shown`], for the id of a client, a tenant or an identity. Ids have few forms, so whatever
/// has none of them and is long enough for a secret is withheld too.
pub fn shown_id(id: &str) -> &str {
    let is_label = |label: &str| label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    let is_domain = id.contains('.') && id.split('.').all(is_label);
    let is_resource = crate::strip_prefix_any_case(id, "/subscriptions/").is_some();
    if is_guid(id) || is_domain || is_resource || id.len() < 16 {
        shown(id)
    } else {
        WITHHELD
    }
}

/// Like [`shown`], for the path of a file that was to be read. A file that exists is always named.
pub fn shown_path(path: &Path) -> String {
    let text = path.to_string_lossy();
    if may_be_secret(&text) && !path.exists() {
        return "the file given (not shown: expected a path, but it looks like a secret)"
            .to_owned();
    }
    printable(&text).into_owned()
}

/// Like [`shown`], for one word of a server's reply. A server may echo what it was sent, in any
/// letter case, so a word that has a piece of a secret in `sent` is withheld too.
pub fn shown_word<'a>(word: &'a str, sent: &[&str]) -> &'a str {
    let has_piece_of = |secret: &&str| {
        let length = secret.len().clamp(1, 10);
        let is_piece = |piece: &[u8]| {
            secret
                .as_bytes()
                .windows(length)
                .any(|part| part.eq_ignore_ascii_case(piece))
        };
        word.as_bytes().windows(length).any(is_piece)
    };
    if may_be_secret(word) || sent.iter().any(has_piece_of) {
        WITHHELD
    } else {
        word
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn generated_secrets_are_recognised(
            key in "[A-Za-z0-9+/]{43}=",
            long_key in "[A-Za-z0-9]{84}",
            client_secret in "[A-Za-z0-9_~.-]{3}8Q~[A-Za-z0-9_~.-]{34}",
            pfx in "MII[A-Za-z0-9+/]{2000}",
        ) {
            for secret in [key, long_key, client_secret, pfx] {
                prop_assert!(may_be_secret(&secret), "{secret}");
            }
        }
    }

    #[test]
    fn what_servers_say_is_kept() {
        for word in [
            "AADSTS7000215:",
            "SubCode=40100:",
            "Microsoft.SignalRService/SignalR/serverConnection/write",
            "TrackingId:0f8c2a7e-5b1d-4c3a-9e6f-7a2b4d8c1e05_G12,",
            "Timestamp:2030-10-18T19:51:37",
            "https://demo.vault.azure.net/secrets/s/4387e9f3d6e14c459867679a90fd0f79",
            "'https://demo.service.signalr.net/api/hubs/chat/:send?api-version=2022-06-01'",
        ] {
            assert_eq!(shown_word(word, &["another-secret"]), word);
        }
    }
}
