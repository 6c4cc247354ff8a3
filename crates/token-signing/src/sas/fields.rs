//! A token's four fields as received, each read on its own so that a diagnosis can list every fault.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;
use zeroize::Zeroizing;

use super::PREFIX;
use crate::problem::check_length;
use crate::{Problem, ProblemKind, UnixTime};

pub(crate) struct Fields<'a> {
    pub(crate) sr: &'a str,
    sig: &'a str,
    pub(crate) se: &'a str,
    skn: &'a str,
}

pub(crate) fn strip_prefix(token: &str) -> Result<&str, Problem> {
    hubauth_text::strip_prefix_any_case(token, PREFIX).ok_or_else(|| {
        Problem::malformed("expected the token to start with `SharedAccessSignature `")
    })
}

impl<'a> Fields<'a> {
    /// Takes any order and letter case, and passes over unknown fields, as .NET's parser does.
    pub(crate) fn split(fields: &'a str) -> Result<Self, Problem> {
        check_length(fields)?;
        let one = |name: &str| {
            let pairs = fields.split('&').filter_map(|pair| pair.split_once('='));
            let mut named = pairs.filter(|(found, _)| found.eq_ignore_ascii_case(name));
            match (named.next(), named.next()) {
                (Some((_, value)), None) if !value.is_empty() => Ok(value),
                (_, Some(_)) => Err(Problem::malformed(format!("the token gives {name} twice"))),
                _ => Err(Problem::malformed(format!(
                    "the token has no {name}; expected sr, sig, se and skn, joined by `&`"
                ))),
            }
        };
        Ok(Self {
            sr: one("sr")?,
            sig: one("sig")?,
            se: one("se")?,
            skn: one("skn")?,
        })
    }

    /// What the signature covers: `sr` and `se`, never re-encoded.
    pub(crate) fn signed(&self) -> String {
        format!("{}\n{}", self.sr, self.se)
    }

    pub(crate) fn resource(&self) -> Result<String, Problem> {
        decode(self.sr, "sr")
    }

    pub(crate) fn key_name(&self) -> Result<String, Problem> {
        decode(self.skn, "skn")
    }

    pub(crate) fn expires_at(&self) -> Result<UnixTime, Problem> {
        // Rust's parser takes a leading `+`, which is no digit.
        let seconds = self.se.parse().ok().filter(|_| !self.se.starts_with('+'));
        let time = seconds
            .map(UnixTime::from_secs)
            .filter(|&time| time <= UnixTime::LATEST);
        time.ok_or_else(|| Problem::bad_expiry("se"))
    }

    pub(crate) fn check_signature_encoding(&self) -> Result<(), Problem> {
        if !self.sig.contains(['+', ' ']) {
            return Ok(());
        }
        let message = "sig has a raw `+` or a blank, which the service reads as a blank; \
                       percent-encode the signature, so that `+` becomes %2B";
        Err(Problem::new(ProblemKind::NotPercentEncoded, message))
    }

    /// The signature that the signer meant, even if it failed to encode it.
    pub(crate) fn signature(&self) -> Result<Zeroizing<[u8; 32]>, Problem> {
        let text = percent_decode_str(self.sig).map(|byte| if byte == b' ' { b'+' } else { byte });
        let text = Zeroizing::new(text.collect::<Vec<u8>>());
        let mut signature = Zeroizing::new([0; 32]);
        if STANDARD.decode_slice(&*text, signature.as_mut()) == Ok(32) {
            return Ok(signature);
        }
        let message =
            "sig is not 32 bytes in padded base64; it was cut off, changed or encoded twice";
        Err(Problem::new(ProblemKind::BadSignature, message))
    }
}

fn decode(value: &str, name: &str) -> Result<String, Problem> {
    // Python, .NET and Java write a blank as `+`.
    let value = value.replace('+', " ");
    let decoded = percent_decode_str(&value).decode_utf8();
    let decoded =
        decoded.map_err(|_| Problem::malformed(format!("{name} does not decode to UTF-8")))?;
    // These fields are shown, so one that swallowed the signature must not be kept.
    if decoded.to_ascii_lowercase().contains("sig=") {
        return Err(Problem::malformed(format!(
            "{name} runs on into a signature; is a `&` missing?"
        )));
    }
    Ok(decoded.into_owned())
}
