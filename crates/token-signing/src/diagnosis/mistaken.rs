//! Things that people paste in place of a token.

use zeroize::Zeroizing;

use crate::Problem;
use crate::sas::fields;

/// Says what `text` is, if it is one of them. It quotes nothing, as they hold keys.
pub(super) fn check(text: &str) -> Result<(), Problem> {
    if fields::strip_prefix(text).is_ok() {
        return Ok(());
    }
    let text = Zeroizing::new(text.to_ascii_lowercase());
    let is_scheme = |scheme: &str| scheme.bytes().all(|b| b.is_ascii_alphabetic());
    let is_url = text
        .split_once("://")
        .is_some_and(|(scheme, _)| is_scheme(scheme));
    let message = if is_url {
        "this is a URL with no access_token or sb-hc-token, not a token"
    } else if text.contains("sharedaccesssignature=") {
        "this is a connection string; its token is the value of SharedAccessSignature"
    } else if text.contains("endpoint=") || text.contains("accesskey=") {
        "this is a connection string, not a token; a token is made from it, and sent in its place"
    } else {
        return Ok(());
    };
    Err(Problem::malformed(message))
}
