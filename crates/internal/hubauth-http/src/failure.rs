//! Why reqwest could not complete a request, and what would help.

use std::io;

use hubauth_core::internal::{Annotate, causes};
use hubauth_core::{Error, ErrorKind};

use crate::bad_reply;
use crate::connections::Route;

type Cause = dyn std::error::Error + 'static;

pub(crate) fn described(error: reqwest::Error, route: &Route) -> Error {
    // A URL's query may hold a secret.
    let error = error.without_url();
    let cause = root_cause(&error);
    let described = if error.is_builder() {
        Error::new(
            ErrorKind::InvalidInput,
            format!("the request cannot be sent: {cause}"),
        )
    } else if error.is_connect() {
        not_connected(&error, route)
    } else if find::<hyper::Error>(&error).is_some_and(hyper::Error::is_parse) {
        bad_reply(format!("the reply is not HTTP: {cause}"))
    } else {
        Error::new(
            ErrorKind::BadReply,
            format!("the reply was cut off: {cause}"),
        )
    };
    described.caused_by(error)
}

fn not_connected(error: &reqwest::Error, route: &Route) -> Error {
    let cause = root_cause(error);
    let unreachable = |message: String| Error::new(ErrorKind::Unreachable, message);
    #[cfg(feature = "rustls")]
    if let Some(advice) = certificate_advice(error) {
        return unreachable(format!("cannot connect: {cause}; {advice}")).lasting();
    }
    // NO_PROXY takes an IPv6 address without its brackets.
    let host = route
        .uri
        .host()
        .unwrap_or_default()
        .trim_matches(['[', ']']);
    let mut message = match route.proxy() {
        None => format!("cannot connect: {cause}"),
        Some(proxy) => format!(
            "cannot connect through the proxy {proxy}: {cause}; check HTTPS_PROXY and ALL_PROXY, and \
             that the proxy is up and admits this host, or add {} to NO_PROXY",
            host
        ),
    };
    if may_lack_tls(error, route) {
        message += "; if this build has no TLS, turn on the `rustls` feature, or pass your own HTTP client";
    }
    unreachable(message)
}

#[cfg(feature = "rustls")]
fn certificate_advice(error: &reqwest::Error) -> Option<&'static str> {
    use rustls::CertificateError::{
        Expired, ExpiredContext, NotValidForName, NotValidForNameContext, NotValidYet,
        NotValidYetContext,
    };
    let rustls::Error::InvalidCertificate(problem) = find(error)? else {
        return None;
    };
    Some(match problem {
        NotValidForName | NotValidForNameContext { .. } => {
            "the certificate is for another host, so use the resource's own name as the endpoint, \
             also behind a private endpoint"
        }
        Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. } => {
            "check this machine's clock, or renew the server's certificate"
        }
        _ => {
            "for a private CA or the emulator, add its root certificate with \
             HttpClient::with_root_certificates, or with the command's --ca-file"
        }
    })
}

/// Without TLS, reqwest refuses `https` before it does any I/O. The app may have given it other TLS.
fn may_lack_tls(error: &reqwest::Error, route: &Route) -> bool {
    let was_tried = error.is_timeout() || find::<io::Error>(error).is_some();
    cfg!(not(feature = "rustls")) && route.uri.scheme_str() == Some("https") && !was_tried
}

pub(crate) fn root_cause(error: &Cause) -> String {
    causes(error)
        .last()
        .map(ToString::to_string)
        .unwrap_or_default()
}

fn find<T: std::error::Error + 'static>(error: &Cause) -> Option<&T> {
    causes(error).find_map(|cause| cause.downcast_ref())
}
