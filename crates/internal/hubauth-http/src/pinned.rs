//! A client that trusts one certificate, in place of any roots.

use std::fmt;
use std::sync::Arc;

use hubauth_core::internal::Annotate;
use hubauth_core::{Error, ErrorKind};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, SignatureScheme};

use crate::HttpClient;

/// A client that sends only over TLS, through no proxy, and only to the holder of a certificate whose
/// DER `accepts` takes. `pin` names the setting behind that, for messages.
///
/// # Errors
///
/// [`ErrorKind::Configuration`] without the feature `rustls`.
pub fn pinned_client(
    pin: &'static str,
    accepts: impl Fn(&[u8]) -> bool + Send + Sync + 'static,
) -> Result<HttpClient, Error> {
    let provider = Arc::new(crypto::aws_lc_rs::default_provider());
    let algorithms = provider.signature_verification_algorithms;
    let config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|why| {
            Error::new(
                ErrorKind::Configuration,
                format!("cannot set up TLS: {why}"),
            )
            .caused_by(why)
        })?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Pin {
            name: pin,
            accepts,
            algorithms,
        }))
        .with_no_client_auth();
    Ok(HttpClient::from_reqwest(move || {
        let builder = reqwest::Client::builder()
            .http1_only()
            .https_only(true)
            .no_proxy();
        builder.tls_backend_preconfigured(config.clone())
    }))
}

struct Pin<F> {
    name: &'static str,
    accepts: F,
    algorithms: WebPkiSupportedAlgorithms,
}

impl<F: Fn(&[u8]) -> bool + Send + Sync> ServerCertVerifier for Pin<F> {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if (self.accepts)(certificate) {
            return Ok(ServerCertVerified::assertion());
        }
        Err(rustls::Error::General(format!(
            "the server is not the one that {} names",
            self.name
        )))
    }

    // A certificate is public. These two prove that the server holds its key.

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

impl<F> fmt::Debug for Pin<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pin").field(&self.name).finish()
    }
}
