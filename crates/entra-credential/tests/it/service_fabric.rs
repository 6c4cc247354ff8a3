//! Service Fabric, against a TLS server on loopback.
#![cfg(feature = "rustls")]

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use entra_credential::*;
use rcgen::KeyPair;
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ServerConfig, ServerConnection, StreamOwned, SupportedProtocolVersion};

use crate::{SCOPE, options};

const REPLY: &str = r#"{"access_token":"a","token_type":"Bearer","expires_on":1800003600}"#;

/// A server's URL, and the lines of the requests that reached it.
fn serve(
    certificate: &CertificateDer<'static>,
    key: &KeyPair,
    version: &'static SupportedProtocolVersion,
) -> (String, Arc<Mutex<Vec<String>>>) {
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let key = PrivateKeyDer::try_from(key.serialize_der()).unwrap();
    let key = provider.key_provider.load_private_key(key).unwrap();
    let resolver = SingleCertAndKey::from(CertifiedKey::new(vec![certificate.clone()], key));
    let config = ServerConfig::builder_with_provider(provider).with_protocol_versions(&[version]);
    let config = Arc::new(
        config
            .unwrap()
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(resolver)),
    );
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{}/token", listener.local_addr().unwrap());
    let lines = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&lines);
    std::thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let mut stream =
                StreamOwned::new(ServerConnection::new(config.clone()).unwrap(), socket);
            let head = BufReader::new(&mut stream).lines().map_while(Result::ok);
            seen.lock()
                .unwrap()
                .extend(head.take_while(|line| !line.is_empty()));
            let _ = write!(
                stream,
                "HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{REPLY}",
                REPLY.len()
            );
        }
    });
    (url, lines)
}

async fn token(identity: ManagedIdentity, url: &str, thumbprint: &str) -> Result<Token, Error> {
    let variables = [
        ("IDENTITY_ENDPOINT", url),
        ("IDENTITY_HEADER", "cluster-secret"),
        ("IDENTITY_SERVER_THUMBPRINT", thumbprint),
    ];
    Credential::new(
        &Identity::Managed(identity),
        &options(&variables, |_| None).0,
    )
    .token(SCOPE)
    .await
}

#[tokio::test]
async fn service_fabrics_secret_goes_only_to_the_pinned_certificate() {
    let [pinned, other] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["node".to_owned()]).unwrap());
    let hash = digest(&SHA1_FOR_LEGACY_USE_ONLY, pinned.cert.der());
    let thumbprint = hash
        .as_ref()
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect::<Vec<_>>()
        .join(":");
    let system = || ManagedIdentity::SystemAssigned;

    for version in rustls::ALL_VERSIONS {
        let (url, lines) = serve(pinned.cert.der(), &pinned.signing_key, version);
        let plain = url.replace("https", "http");
        let named = ManagedIdentity::ClientId("c".into());
        for (outcome, says) in [
            (token(system(), &plain, &thumbprint).await, "must use https"),
            (token(system(), &url, "00").await, "40 hexadecimal digits"),
            (token(named, &url, &thumbprint).await, "leave out the id"),
        ] {
            let error = outcome.unwrap_err();
            assert!(error.to_string().contains(says), "{error}");
        }
        assert!(lines.lock().unwrap().is_empty());
        token(system(), &url, &thumbprint).await.unwrap();
        assert!(
            lines
                .lock()
                .unwrap()
                .contains(&"secret: cluster-secret".to_owned())
        );

        // Another certificate, and then the right one without its key.
        for (certificate, says) in [(&other.cert, "THUMBPRINT"), (&pinned.cert, "Signature")] {
            let (url, lines) = serve(certificate.der(), &other.signing_key, version);
            let error = token(system(), &url, &thumbprint).await.unwrap_err();
            assert!(error.to_string().contains(says), "{error}");
            assert!(lines.lock().unwrap().is_empty());
        }
    }
}
