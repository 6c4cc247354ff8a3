use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use token_signing::{Key, ProblemKind, SignError, upstream};

use crate::{KEY, forge};

const SIGNATURE: &str = "sha256=ff437adbe8af604dcd191834d6e1868c6557920eb82c0772b83ed44708fed78e";

#[test]
fn signs_one_entry_for_each_key() {
    let header = upstream::sign(&[Key::new("key1"), Key::new("key1")], "conn1").unwrap();
    let entry = "sha256=66fc2992802909cc03fdc219e39a21e4d3ba9a72ba10a40982975d55c5548c53";
    assert_eq!(header.expose_secret(), format!("{entry},{entry}"));
    assert_eq!(
        upstream::sign([&Key::new(KEY)], "conn-1")
            .unwrap()
            .expose_secret(),
        SIGNATURE
    );
}

#[test]
fn any_entry_in_either_case_verifies_against_any_key() {
    let keys = [Key::new("other"), Key::new(KEY)];
    let other = format!("sha256={}", "0".repeat(64));
    for header in [
        SIGNATURE.to_uppercase(),
        format!("{other}, {SIGNATURE}"),
        format!("{SIGNATURE},junk"),
    ] {
        assert_eq!(
            upstream::verify(&keys, "conn-1", &header),
            Ok(()),
            "{header}"
        );
        let refusal = upstream::verify(&keys, "conn-2", &header);
        assert_eq!(refusal.unwrap_err().kind(), ProblemKind::BadSignature);
    }
}

#[test]
fn no_signature_a_cut_signature_or_no_key_is_refused() {
    for header in ["", "sha256=", SIGNATURE.split_at(39).0] {
        let refusal = upstream::verify([&Key::new(KEY)], "conn-1", header);
        assert_eq!(
            refusal.unwrap_err().kind(),
            ProblemKind::Malformed,
            "{header}"
        );
    }
    let refusal = upstream::verify([], "conn-1", SIGNATURE);
    assert_eq!(refusal.unwrap_err().kind(), ProblemKind::BadSignature);
    assert_eq!(
        upstream::sign([], "conn-1").unwrap_err(),
        SignError::EmptyKey
    );
}

#[test]
fn nothing_else_that_the_key_signs_passes_as_an_upstream_signature() {
    let key = Key::new(KEY);
    let headers = [
        r#"{"alg":"HS256","typ":"JWT"}"#,
        r#"{"typ":"JWT","kid":"-1234","alg":"HS256"}"#,
        "\r\n { \"alg\": \"HS256\" }\n",
    ];
    for header in headers {
        let token = forge(header, r#"{"aud":"a","exp":1}"#, KEY.as_bytes());
        let (signed, signature) = token.rsplit_once('.').unwrap();
        let signature = hex::encode(URL_SAFE_NO_PAD.decode(signature).unwrap());
        let refusal = upstream::verify([&key], signed, &format!("sha256={signature}"));
        assert_eq!(
            refusal.unwrap_err().kind(),
            ProblemKind::WrongTokenKind,
            "{header}"
        );
    }

    let signed_by_a_sas = "https%3A%2F%2Fdemo.servicebus.windows.net%2Forders\n1900000000";
    let signature = upstream::sign([&key], signed_by_a_sas).unwrap();
    let refusal = upstream::verify([&key], signed_by_a_sas, signature.expose_secret());
    assert_eq!(refusal.unwrap_err().kind(), ProblemKind::WrongTokenKind);
}

#[test]
fn ids_that_mqtt_clients_choose_still_pass() {
    let key = Key::new(KEY);
    for id in ["a.b", "sensor.eu.17", "eyJ.b", "ey.", ".", "Zoë's phone"] {
        let signature = upstream::sign([&key], id).unwrap();
        assert_eq!(
            upstream::verify([&key], id, signature.expose_secret()),
            Ok(()),
            "{id}"
        );
    }
}
