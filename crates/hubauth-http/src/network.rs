//! The transport on reqwest.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use hubauth_core::{Error, ErrorKind};

use crate::{MAX_REPLY, Request, Response};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// Clients are built on first use, since loading the system's roots is slow and may fail.
pub(crate) struct Network {
    builder: Box<dyn Fn() -> reqwest::ClientBuilder + Send + Sync>,
    through_proxy: OnceLock<Result<reqwest::Client, Error>>,
    direct: OnceLock<Result<reqwest::Client, Error>>,
}

impl Network {
    pub(crate) fn new(
        builder: impl Fn() -> reqwest::ClientBuilder + Send + Sync + 'static,
    ) -> Self {
        Self { builder: Box::new(builder), through_proxy: OnceLock::new(), direct: OnceLock::new() }
    }

    pub(crate) async fn send(self: Arc<Self>, mut request: Request) -> Result<Response, Error> {
        // Azure's front ends answer 411 to a POST without a length.
        if request.body().is_empty()
            && matches!(*request.method(), http::Method::POST | http::Method::PUT)
        {
            request.headers_mut().insert(http::header::CONTENT_LENGTH, 0.into());
        }
        let client = self.client_for(request.uri())?;
        let mut reply =
            client.execute(request.try_into().map_err(described)?).await.map_err(described)?;
        if reply.content_length().is_some_and(|length| length > MAX_REPLY as u64) {
            return Err(too_large());
        }
        let mut response = Response::default();
        (*response.status_mut(), *response.headers_mut()) =
            (reply.status(), std::mem::take(reply.headers_mut()));
        while let Some(chunk) = reply.chunk().await.map_err(described)? {
            if response.body().len() + chunk.len() > MAX_REPLY {
                return Err(too_large());
            }
            response.body_mut().extend_from_slice(&chunk);
        }
        Ok(response)
    }

    /// A proxy could read plain http, and cannot reach this host's identity endpoint or loopback.
    fn client_for(&self, uri: &http::Uri) -> Result<reqwest::Client, Error> {
        let is_direct = uri.scheme_str() == Some("http")
            || matches!(uri.host(), Some("localhost" | "127.0.0.1" | "[::1]"));
        let build = || {
            let builder = (self.builder)()
                .redirect(reqwest::redirect::Policy::none())
                .connect_timeout(CONNECT_TIMEOUT);
            let built = if is_direct { builder.no_proxy() } else { builder }.build();
            built.map_err(|why| {
                Error::new(
                    ErrorKind::Configuration,
                    format!("cannot set up HTTP: {}", root_cause(&why)),
                )
            })
        };
        if is_direct { &self.direct } else { &self.through_proxy }.get_or_init(build).clone()
    }
}

pub(crate) fn too_large() -> Error {
    Error::new(ErrorKind::BadReply, "the reply is larger than the limit of 4 MiB")
}

fn described(error: reqwest::Error) -> Error {
    let error = error.without_url();
    let cause = root_cause(&error);
    if error.is_builder() {
        return Error::new(ErrorKind::InvalidInput, format!("the request cannot be sent: {cause}"));
    }
    if !error.is_connect() {
        return Error::new(
            ErrorKind::BadReply,
            format!("the reply was cut off or is not HTTP: {cause}"),
        );
    }
    let advice = match &cause {
        text if text.contains("certificate") => {
            "; for a private CA or the emulator, add its root certificate"
        }
        text if text.contains("scheme is not http") => {
            "; turn on the `rustls` feature, or pass your own HTTP client"
        }
        _ => "",
    };
    Error::new(ErrorKind::Unreachable, format!("cannot connect: {cause}{advice}"))
}

fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| error.source())
        .last()
        .map(ToString::to_string)
        .unwrap_or_default()
}
