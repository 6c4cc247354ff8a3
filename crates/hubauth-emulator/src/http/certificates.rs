//! The CA and the server's certificate, and the RSA keys of Entra ID and its apps.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubauth_core::{Error, Secret};
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair, KeyUsagePurpose,
};
use ring::digest::{self, SHA1_FOR_LEGACY_USE_ONLY, SHA256};
use rustls_pki_types::pem::PemObject;
use rustls_pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use token_signing::rsa;
use tokio_rustls::{TlsAcceptor, TlsConnector};

use crate::error::bad_config;
use crate::ids::new_guid;

pub(crate) struct Tls {
    pub(crate) ca_pem: String,
    pub(crate) acceptor: TlsAcceptor,
    pub(crate) connector: TlsConnector,
}

/// A certificate that an app may sign in with.
pub(crate) struct Registered {
    /// Its SHA-256 and SHA-1 digests, as an assertion's header names it.
    pub(crate) thumbprints: [String; 2],
    pub(crate) key: rsa::PublicKey,
}

/// The CA's key is dropped once it has signed for loopback, so trusting the CA trusts nothing else.
pub(crate) fn new_tls() -> Result<Tls, Error> {
    let make = || -> Result<Tls, Box<dyn std::error::Error>> {
        let mut ca = named(&format!("hubauth emulator CA {}", new_guid()), &[])?;
        ca.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        ca.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        let ca = CertifiedIssuer::self_signed(ca, KeyPair::generate()?)?;
        let (mut server, key) = (
            named("localhost", &["localhost", "127.0.0.1"])?,
            KeyPair::generate()?,
        );
        server.use_authority_key_identifier_extension = true;
        server.extended_key_usages = vec![rcgen::ExtendedKeyUsagePurpose::ServerAuth];
        let chain = vec![server.signed_by(&key, &ca)?.into()];

        // The provider is passed along, never installed for the process.
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let server = rustls::ServerConfig::builder_with_provider(Arc::clone(&provider))
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(chain, PrivatePkcs8KeyDer::from(key.serialize_der()).into())?;
        let mut roots = rustls::RootCertStore::empty();
        roots.add(ca.der().clone())?;
        let client = rustls::ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots)
            .with_no_client_auth();
        Ok(Tls {
            ca_pem: ca.pem(),
            acceptor: Arc::new(server).into(),
            connector: Arc::new(client).into(),
        })
    };
    make().map_err(failed)
}

pub(crate) fn new_rsa_key() -> Result<rsa::PrivateKey, Error> {
    Ok(rsa::PrivateKey::from_der(rsa_pair()?.serialized_der())?)
}

/// A self-signed certificate after its private key, in PEM.
pub(crate) fn new_client_certificate(app: &str) -> Result<Secret, Error> {
    let key = rsa_pair()?;
    let certificate = named(app, &[])
        .and_then(|params| params.self_signed(&key))
        .map_err(failed)?;
    Ok(Secret::concat(&[&key.serialize_pem(), &certificate.pem()]))
}

pub(crate) fn register(pem: &str) -> Result<Registered, Error> {
    let unreadable = || bad_config("an app's certificate must be PEM text, with an RSA key");
    let der = CertificateDer::from_pem_slice(pem.as_bytes()).map_err(|_| unreadable())?;
    let (_, certificate) = x509_parser::parse_x509_certificate(&der).map_err(|_| unreadable())?;
    let Ok(x509_parser::public_key::PublicKey::RSA(key)) = certificate.public_key().parsed() else {
        return Err(unreadable());
    };
    Ok(Registered {
        thumbprints: [&SHA256, &SHA1_FOR_LEGACY_USE_ONLY]
            .map(|hash| URL_SAFE_NO_PAD.encode(digest::digest(hash, &der))),
        key: rsa::PublicKey::new(key.modulus.to_vec(), key.exponent.to_vec()),
    })
}

fn rsa_pair() -> Result<KeyPair, Error> {
    KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256).map_err(failed)
}

fn named(name: &str, hosts: &[&str]) -> Result<CertificateParams, rcgen::Error> {
    let mut params = CertificateParams::new(Vec::from_iter(hosts.iter().map(ToString::to_string)))?;
    params.distinguished_name.push(DnType::CommonName, name);
    Ok(params)
}

fn failed(why: impl std::fmt::Display) -> Error {
    bad_config(format!("cannot make a key or a certificate: {why}"))
}
