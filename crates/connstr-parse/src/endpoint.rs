use std::fmt;
use std::str::FromStr;

use url::Url;

use crate::{Error, ErrorKind};

/// A base URL in normal form: a lower-case host, no default port, no trailing slash, and no user,
/// query or fragment.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Endpoint {
    text: String,
    url: Url,
}

impl Endpoint {
    /// The error completes a sentence that starts with the key's name.
    pub(crate) fn parse(text: &str, port: Option<u16>) -> Result<Self, String> {
        if !text.contains("://") {
            return Err("must be an absolute URL, such as https://demo.service.signalr.net".into());
        }
        let mut url = Url::parse(text).map_err(|cause| format!("is not a URL: {cause}"))?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err("must not hold a user name or password".into());
        }
        if url.query().is_some() || url.fragment().is_some() {
            return Err("must not hold a query or a fragment".into());
        }
        if text.contains(char::is_whitespace) {
            return Err("must not hold blanks".into());
        }
        // For schemes it does not know, such as sb, `Url` neither checks nor lowers the host.
        let host = url::Host::parse(url.host_str().unwrap_or_default())
            .map_err(|cause| format!("has no valid host: {cause}"))?
            .to_string();
        if host.contains([';', '=', ',', '"', '\'', '{', '}', '$']) {
            return Err("has a character in its host that no host name can have".into());
        }
        if has_secret_for_host(text, &host) {
            return Err("looks like a secret where its host should be".into());
        }
        url.set_host(Some(&host))
            .map_err(|cause| format!("has no valid host: {cause}"))?;
        let port = port.or(url.port());
        if port == Some(0) || url.set_port(port).is_err() {
            return Err("must have a port from 1 to 65535".into());
        }
        Ok(Self::from_url(url))
    }

    fn from_url(mut url: Url) -> Self {
        let path = url.path().trim_end_matches('/').to_owned();
        url.set_path(&path);
        Self {
            text: url.as_str().trim_end_matches('/').to_owned(),
            url,
        }
    }

    pub(crate) fn without_path(&self) -> Self {
        let mut url = self.url.clone();
        url.set_path("");
        Self::from_url(url)
    }

    /// The whole URL. Append a path that starts with `/`.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// `https`, `http` or `sb`, for example.
    pub fn scheme(&self) -> &str {
        self.url.scheme()
    }

    /// The host, with brackets around an IPv6 address.
    pub fn host(&self) -> &str {
        self.url.host_str().unwrap_or_default()
    }

    /// The port, unless it is the scheme's default.
    pub fn port(&self) -> Option<u16> {
        self.url.port()
    }

    /// The host, and the port if there is one.
    pub fn authority(&self) -> &str {
        self.url.authority()
    }

    /// A gateway's path prefix, such as `/signalr`, or the empty string.
    pub fn path(&self) -> &str {
        self.url.path().trim_end_matches('/')
    }

    /// Whether the host is `localhost` or a loopback address.
    pub fn is_loopback(&self) -> bool {
        hubauth_hosts::is_loopback(self.host())
    }
}

/// A host is shown in messages and sent to DNS. `host` is that of `url`, in lower case, which would
/// hide a secret's look.
fn has_secret_for_host(url: &str, host: &str) -> bool {
    const SHORTEST_SECRET: usize = 40;
    let written = url.split_once("://").map_or(url, |(_, rest)| rest);
    let is_domain = host
        .rsplit_once('.')
        .is_some_and(|(_, last)| last.len() <= 12 && last.chars().all(|c| c.is_ascii_alphabetic()));
    let is_address = host.starts_with('[') || host.parse::<std::net::Ipv4Addr>().is_ok();
    if is_address || hubauth_hosts::is_loopback(host) {
        return false;
    }
    if is_domain && !host.contains('~') {
        let first_label = written.split('.').next().unwrap_or(written);
        return first_label.len() >= SHORTEST_SECRET && hubauth_text::may_be_secret(first_label);
    }
    // A `/` in a key puts the rest of it in the path.
    hubauth_text::may_be_secret(written)
}

impl FromStr for Endpoint {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text.trim(), None)
            .map_err(|why| Error::new(ErrorKind::InvalidValue, format!("the endpoint {why}")))
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.text, f)
    }
}
