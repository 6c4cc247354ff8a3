//! The transport on reqwest.

use hubauth_core::{Error, ErrorKind};

use crate::{MAX_REPLY, ReasonPhrase, Request, Response};

pub(crate) async fn send(
    client: &reqwest::Client,
    mut request: Request,
) -> Result<Response, Error> {
    // Azure's front ends answer 411 to a POST without a length.
    let may_have_body = matches!(*request.method(), http::Method::POST | http::Method::PUT);
    if may_have_body && request.body().is_empty() {
        request.headers_mut().insert(http::header::CONTENT_LENGTH, 0.into());
    }
    let request = request.try_into().map_err(described)?;
    let mut reply = client.execute(request).await.map_err(described)?;
    if reply.content_length().is_some_and(|length| length > MAX_REPLY as u64) {
        return Err(too_large());
    }
    let mut response = Response::default();
    *response.status_mut() = reply.status();
    *response.headers_mut() = std::mem::take(reply.headers_mut());
    if let Some(reason) = reply.extensions_mut().remove::<ReasonPhrase>() {
        response.extensions_mut().insert(reason);
    }
    while let Some(chunk) = reply.chunk().await.map_err(described)? {
        if response.body().len() + chunk.len() > MAX_REPLY {
            return Err(too_large());
        }
        response.body_mut().extend_from_slice(&chunk);
    }
    Ok(response)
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
            "; for a private CA or the emulator, add its root certificate with \
             HttpClient::with_root_certificates, or with the command's --ca-file"
        }
        text if text.contains("scheme is not http") => {
            "; turn on the `rustls` feature, or pass your own HTTP client"
        }
        _ => "",
    };
    Error::new(ErrorKind::Unreachable, format!("cannot connect: {cause}{advice}"))
}

pub(crate) fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| error.source())
        .last()
        .map(ToString::to_string)
        .unwrap_or_default()
}
