//! Why reqwest could not complete a request, and what would help.

use std::io;

use hubauth_core::internal::Annotate;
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
    if let Some(advice) = tls_advice(error, route) {
        return unreachable(format!("cannot connect: {cause}; {advice}")).lasting();
    }
    let Some(proxy) = route.proxy() else {
        return unreachable(format!("cannot connect: {cause}"));
    };
    unreachable(format!(
        "cannot connect through the proxy {proxy}: {cause}; check HTTPS_PROXY and ALL_PROXY, and \
         that the proxy is up and admits this host, or add {} to NO_PROXY",
        route.uri.host().unwrap_or_default()
    ))
}

#[cfg(feature = "rustls")]
fn tls_advice(error: &reqwest::Error, _: &Route) -> Option<&'static str> {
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

/// Without TLS, reqwest refuses `https` before it does any I/O.
#[cfg(not(feature = "rustls"))]
fn tls_advice(error: &reqwest::Error, route: &Route) -> Option<&'static str> {
    let was_tried = error.is_timeout() || find::<io::Error>(error).is_some();
    let lacks_tls = route.uri.scheme_str() == Some("https") && !was_tried;
    lacks_tls.then_some("turn on the `rustls` feature, or pass your own HTTP client")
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

fn causes(error: &Cause) -> impl Iterator<Item = &Cause> {
    std::iter::successors(Some(error), |&cause| {
        match cause.downcast_ref::<io::Error>() {
            // Its `source` would skip the error that it wraps.
            Some(wrapper) => wrapper.get_ref().map(|inner| inner as &Cause),
            None => cause.source(),
        }
    })
}
