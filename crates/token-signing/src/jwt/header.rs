use base64::Engine;
use serde_json::Value;

use super::compact::{self, BASE64URL};
use super::strict_json::Object;
use crate::{Problem, ProblemKind};

pub(crate) struct Header(Object);

impl Header {
    pub(crate) fn parse(encoded: &str) -> Result<Self, Problem> {
        let header = Self(Object::parse(
            compact::decode_text(encoded, "header")?,
            "header",
        )?);
        // Each of these changes how the payload is to be read, so ignoring one would misread it.
        if let Some(name) = ["crit", "b64", "enc", "zip"]
            .iter()
            .find(|n| header.0.has(n))
        {
            return Err(Problem::malformed(format!(
                "the JWT's header has `{name}`, and no extension is known"
            )));
        }
        if header.text("alg").is_none() {
            return Err(Problem::malformed(
                "the JWT's header names no algorithm in `alg`",
            ));
        }
        Ok(header)
    }

    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.0.text(name)
    }

    pub(crate) fn algorithm(&self) -> &str {
        self.text("alg").unwrap_or_default()
    }

    #[cfg(feature = "ring")]
    pub(crate) fn require(&self, algorithm: &str) -> Result<(), Problem> {
        if self.algorithm() == algorithm {
            Ok(())
        } else {
            Err(self.unsupported(algorithm))
        }
    }

    pub(crate) fn unsupported(&self, expected: &str) -> Problem {
        let found: String = self.algorithm().chars().take(16).collect();
        let message = format!("expected the algorithm {expected}, found {found:?}");
        Problem::new(ProblemKind::UnsupportedAlgorithm, message)
    }
}

pub(crate) fn encode<'a>(
    algorithm: &str,
    more: impl IntoIterator<Item = (&'a str, Value)>,
) -> String {
    let mut json = format!(r#"{{"alg":"{algorithm}","typ":"JWT""#);
    for (name, value) in more {
        json += &format!(",{}:{value}", Value::from(name));
    }
    BASE64URL.encode(json + "}")
}
