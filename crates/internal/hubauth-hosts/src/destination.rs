//! Where a credential may go. Give these the host that will be dialled, as a URL parser wrote it.

use std::net::IpAddr;

/// Where a caller lets a credential go without TLS.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PlainHttp {
    /// Nowhere.
    Never,
    /// To this machine, where no network can read it.
    ToLoopback,
    /// Anywhere, which the user has opted in to.
    Anywhere,
}

impl PlainHttp {
    /// The rule under the option `allow_plain_http`.
    pub fn by_opt_in(is_allowed: bool) -> Self {
        if is_allowed {
            Self::Anywhere
        } else {
            Self::ToLoopback
        }
    }
}

/// Whether a credential may be sent to `host` by `scheme`, which must be `https` or `http`.
pub fn may_send_credential(scheme: &str, host: &str, plain: PlainHttp) -> bool {
    match (scheme, plain) {
        ("https", _) | ("http", PlainHttp::Anywhere) => true,
        ("http", PlainHttp::ToLoopback) => is_loopback(host),
        _ => false,
    }
}

/// Whether `host` is `localhost` or a loopback address. IPv6 may be in brackets.
pub fn is_loopback(host: &str) -> bool {
    let in_brackets = host
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    let address = in_brackets.unwrap_or(host).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_machine_is_loopback() {
        for host in [
            "localhost",
            "LocalHost",
            "127.0.0.1",
            "127.8.9.1",
            "[::1]",
            "::1",
        ] {
            assert!(is_loopback(host), "{host}");
        }
        for host in [
            "localhost.example",
            "a.localhost",
            "127.0.0.1.example",
            "0.0.0.0",
            "[::]",
            "",
        ] {
            assert!(!is_loopback(host), "{host}");
        }
    }

    #[test]
    fn a_credential_needs_tls_or_loopback_or_an_opt_in() {
        let rules = [PlainHttp::Never, PlainHttp::ToLoopback, PlainHttp::Anywhere];
        let rows = [
            ("https", "gateway.example", [true, true, true]),
            ("http", "localhost", [false, true, true]),
            ("http", "gateway.example", [false, false, true]),
            ("ftp", "localhost", [false, false, false]),
        ];
        for (scheme, host, expected) in rows {
            assert_eq!(
                rules.map(|rule| may_send_credential(scheme, host, rule)),
                expected
            );
        }
    }
}
