use entra_credential::*;
use token_signing::jwt::Unverified;

use crate::{SCOPE, TOKEN, app, options};

/// By OpenSSL: the SHA-256 of the certificate's DER.
const THUMBPRINT: &str = "FS59JfHBQPsP8v6-C2T7ERkeSdcIRFQ8dLNrfQPvXqM";
const PEM: &str = include_str!("data/pkcs8.pem");

async fn assertion(file: &[u8], password: &str) -> Result<Unverified, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("certificate");
    std::fs::write(&path, file).unwrap();
    let variables = [
        ("AZURE_CLIENT_CERTIFICATE_PASSWORD", password),
        ("AZURE_AUTHORITY_HOST", "https://login.example"),
    ];
    let (options, seen) = options(&variables, |_| Some((200, TOKEN)));
    Credential::new(
        &app(AppProof::Certificate(path.to_str().unwrap().into())),
        &options,
    )
    .token(SCOPE)
    .await?;
    Ok(Unverified::parse(&seen.last_form("client_assertion")).unwrap())
}

#[tokio::test]
async fn every_form_of_a_certificate_gives_the_same_assertion() {
    let utf16 = format!("\u{feff}{}", PEM.replace('\n', "\r\n  "))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let mut files: Vec<(Vec<u8>, _)> = vec![
        (PEM.into(), ""),
        (utf16, ""),
        (include_bytes!("data/pkcs1-after-issuer.pem").into(), ""),
    ];
    if cfg!(feature = "pkcs12") {
        use base64::Engine;
        let legacy = include_bytes!("data/legacy-no-password.pfx");
        files.extend([
            (include_bytes!("data/encrypted.pem").into(), "pw"),
            (include_bytes!("data/aes.pfx").into(), "pw"),
        ]);
        files.extend([
            (legacy.into(), ""),
            (
                base64::engine::general_purpose::STANDARD
                    .encode(legacy)
                    .into(),
                "",
            ),
        ]);
    }
    for (file, password) in files {
        let assertion = assertion(&file, password).await.unwrap();
        assert_eq!(
            (assertion.header("alg"), assertion.header("x5t#S256")),
            (Some("PS256"), Some(THUMBPRINT))
        );
        let claims = ["aud", "iss", "sub"].map(|name| assertion.payload().text(name).unwrap());
        assert_eq!(
            claims,
            ["https://login.example/t/oauth2/v2.0/token", "c", "c"]
        );
    }
}

#[tokio::test]
async fn a_file_that_will_not_do_says_why() {
    let (key, certificate) = PEM.split_at(PEM.find("-----BEGIN CERTIFICATE").unwrap());
    let locked = if cfg!(feature = "pkcs12") {
        "password"
    } else {
        "`pkcs12` feature"
    };
    let rows: [(&[u8], _); 6] = [
        (key.as_bytes(), "no certificate"),
        (certificate.as_bytes(), "no readable private key"),
        (include_bytes!("data/encrypted.pem"), locked),
        (include_bytes!("data/aes.pfx"), locked),
        (b"hello!", "PEM or PKCS#12"),
        (&vec![b'a'; (4 << 20) + 1], "limit of 4 MiB"),
    ];
    for (file, says) in rows {
        let message = assertion(file, "wrong").await.unwrap_err().to_string();
        assert!(message.contains(says), "{message}");
    }
}
