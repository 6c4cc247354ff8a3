//! The HMAC that App Configuration takes on each request.
//!
//! ```
//! use token_signing::app_configuration::{AccessKey, content_hash};
//!
//! let key = AccessKey::new("bWFkZS11cA==").ok_or("not base64")?;
//! let headers = ["Fri, 15 Jan 2027 08:00:00 GMT", "demo.azconfig.io", &content_hash(b"")];
//! let signature = key.sign("GET", "/kv?api-version=1.0", &headers);
//! assert!(key.verifies("GET", "/kv?api-version=1.0", &headers, &signature));
//! # Ok::<(), &str>(())
//! ```

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::key::fed;

/// A store's secret. Unlike the keys of the three messaging services, it is decoded before use.
#[derive(Clone)]
pub struct AccessKey(Hmac<Sha256>);

impl AccessKey {
    /// `None` if `secret` is empty, or is not base64.
    pub fn new(secret: &str) -> Option<Self> {
        let bytes = Zeroizing::new(STANDARD.decode(secret).ok()?);
        Hmac::new_from_slice(&bytes)
            .ok()
            .filter(|_| !bytes.is_empty())
            .map(Self)
    }

    /// The signature in base64. `target` is the path and query as they are sent, and `headers` are
    /// the values of the signed headers, in order.
    pub fn sign(&self, method: &str, target: &str, headers: &[&str]) -> String {
        STANDARD.encode(self.mac(method, target, headers).finalize().into_bytes())
    }

    /// Whether `signature` is that of [`sign`](Self::sign). It compares in constant time.
    pub fn verifies(&self, method: &str, target: &str, headers: &[&str], signature: &str) -> bool {
        let mac = self.mac(method, target, headers);
        STANDARD
            .decode(signature)
            .is_ok_and(|bytes| mac.verify_slice(&bytes).is_ok())
    }

    fn mac(&self, method: &str, target: &str, headers: &[&str]) -> Hmac<Sha256> {
        let method = method.to_ascii_uppercase();
        fed(
            &self.0,
            format!("{method}\n{target}\n{}", headers.join(";")).as_bytes(),
        )
    }
}

/// The value of `x-ms-content-sha256` for a body, which may be empty.
pub fn content_hash(body: &[u8]) -> String {
    STANDARD.encode(Sha256::digest(body))
}

impl fmt::Debug for AccessKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("AccessKey(***)")
    }
}
