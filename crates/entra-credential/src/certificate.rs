//! An app's certificate, and the assertion that it signs.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use rustls_pki_types::pem::PemObject;
use rustls_pki_types::{CertificateDer, PrivateKeyDer};
use token_signing::jwt::Claims;
use token_signing::rsa::{Algorithm, PrivateKey};

use crate::{Error, Secret, UnixTime, misconfigured};

const ASSERTION_LIFE: Duration = Duration::from_secs(600);
const CONVERT: &str = "convert it with `openssl pkcs8 -topk8 -v2 aes-256-cbc`";

pub(crate) struct Certificate {
    key: PrivateKey,
    /// In DER, with the key's own certificate first.
    chain: Vec<Vec<u8>>,
}

impl Certificate {
    /// Reads PEM, or PKCS#12 as it is or in base64, which is how Key Vault hands it out.
    pub(crate) fn parse(bytes: &[u8], password: Option<&Secret>) -> Result<Self, Error> {
        let password = password.map_or("", Secret::expose_secret);
        let text = Secret::from(
            hubauth_text::decode_lossy(bytes)
                .unwrap_or_default()
                .into_owned(),
        );
        let text = text.expose_secret();
        let (key, mut chain) = if text.contains("-----BEGIN") {
            from_pem(text, password)?
        } else {
            let decoded = STANDARD
                .decode(text.split_whitespace().collect::<String>())
                .ok();
            match decoded.as_deref().unwrap_or(bytes) {
                der @ [0x30, ..] => encrypted::from_pkcs12(der, password)?,
                _ => {
                    return Err(misconfigured(
                        "expected a certificate with its private key, in PEM or PKCS#12 form",
                    ));
                }
            }
        };
        // A file may list the issuers first. A key's own certificate is the one that holds its modulus.
        let public = key.public_key();
        let leaf = chain.iter().position(|der| {
            der.windows(public.modulus().len())
                .any(|part| part == public.modulus())
        });
        let leaf = chain.remove(leaf.ok_or_else(|| {
            misconfigured("it has no certificate for its private key; put both in the one file")
        })?);
        chain.insert(0, leaf);
        Ok(Self { key, chain })
    }

    pub(crate) fn assertion(
        &self,
        client_id: &str,
        token_url: &str,
        send_chain: bool,
        now: UnixTime,
    ) -> Result<Secret, Error> {
        let leaf = self.chain.first().map_or(&[][..], Vec::as_slice);
        let digest = ring::digest::digest(&ring::digest::SHA256, leaf);
        let mut header = vec![("x5t#S256", URL_SAFE_NO_PAD.encode(digest).into())];
        if send_chain {
            let chain = self.chain.iter().map(|der| STANDARD.encode(der));
            header.push(("x5c", chain.collect()));
        }
        let mut claims = Claims::new(token_url, now.saturating_add(ASSERTION_LIFE));
        claims
            .text("iss", client_id)
            .text("sub", client_id)
            .time("nbf", now)
            .time("iat", now);
        claims.text("jti", &format!("{:032x}", fastrand::u128(..)));
        Ok(self.key.sign(Algorithm::Ps256, header, &claims)?)
    }
}

fn from_pem(text: &str, password: &str) -> Result<(PrivateKey, Vec<Vec<u8>>), Error> {
    if text.contains("Proc-Type:") {
        return Err(misconfigured(format!(
            "its key is encrypted in OpenSSL's old format; {CONVERT}"
        )));
    }
    // Editors and YAML indent lines, and change their ends.
    let text = Secret::from(
        hubauth_text::lines(text)
            .map(str::trim)
            .collect::<Vec<_>>()
            .join("\n"),
    );
    let text = text.expose_secret();
    let key = match text.split_once("-----BEGIN ENCRYPTED PRIVATE KEY-----") {
        Some((_, rest)) => {
            let encoded = rest.split("-----").next().unwrap_or_default();
            let der = STANDARD
                .decode(encoded.replace('\n', ""))
                .map_err(|_| misconfigured("its encrypted key is not base64"))?;
            encrypted::from_pkcs8(&der, password)?
        }
        None => {
            let Ok(der) = PrivateKeyDer::from_pem_slice(text.as_bytes()) else {
                return Err(misconfigured(
                    "it has no readable private key; put key and certificate in the one file",
                ));
            };
            PrivateKey::from_der(der.secret_der())?
        }
    };
    let certificates = CertificateDer::pem_slice_iter(text.as_bytes()).flatten();
    Ok((key, certificates.map(|der| der.to_vec()).collect()))
}

#[cfg(feature = "pkcs12")]
mod encrypted {
    use super::{CONVERT, Error, PrivateKey, misconfigured};

    const PASSWORD: &str = "check the password in AZURE_CLIENT_CERTIFICATE_PASSWORD";

    pub(super) fn from_pkcs12(
        der: &[u8],
        password: &str,
    ) -> Result<(PrivateKey, Vec<Vec<u8>>), Error> {
        let archive = p12_keystore::Pkcs12Archive::from_pkcs12(der, password).map_err(|_| {
            misconfigured(format!(
                "it does not open as PKCS#12; {PASSWORD}, or convert it to PEM"
            ))
        })?;
        let bag = archive
            .keys
            .first()
            .ok_or_else(|| misconfigured("it has no private key; export it again with the key"))?;
        Ok((
            PrivateKey::from_der(bag.key.as_der())?,
            archive
                .certs
                .iter()
                .map(|bag| bag.cert.as_der().to_vec())
                .collect(),
        ))
    }

    pub(super) fn from_pkcs8(der: &[u8], password: &str) -> Result<PrivateKey, Error> {
        let info = pkcs8::EncryptedPrivateKeyInfoRef::try_from(der).map_err(|_| {
            misconfigured(format!(
                "its key is encrypted by a scheme other than PBES2; {CONVERT}"
            ))
        })?;
        let key = info.decrypt(password).map_err(|_| {
            misconfigured(format!(
                "its key does not decrypt; {PASSWORD}, or {CONVERT}"
            ))
        })?;
        Ok(PrivateKey::from_der(key.as_bytes())?)
    }
}

#[cfg(not(feature = "pkcs12"))]
mod encrypted {
    use super::{Error, PrivateKey, misconfigured};

    pub(super) fn from_pkcs12(_: &[u8], _: &str) -> Result<(PrivateKey, Vec<Vec<u8>>), Error> {
        Err(misconfigured(
            "PKCS#12 needs the `pkcs12` feature; turn it on, or convert the file to PEM",
        ))
    }

    pub(super) fn from_pkcs8(_: &[u8], _: &str) -> Result<PrivateKey, Error> {
        Err(misconfigured(
            "an encrypted key needs the `pkcs12` feature; turn it on, or decrypt the key",
        ))
    }
}
