use token_signing::{Key, upstream};

use crate::KEY;

const SIGNATURE: &str = "sha256=ff437adbe8af604dcd191834d6e1868c6557920eb82c0772b83ed44708fed78e";

#[test]
fn signs_one_entry_for_each_key() {
    let header = upstream::sign(&[Key::new("key1"), Key::new("key1")], "conn1").unwrap();
    let entry = "sha256=66fc2992802909cc03fdc219e39a21e4d3ba9a72ba10a40982975d55c5548c53";
    assert_eq!(header.expose_secret(), format!("{entry},{entry}"));
    assert_eq!(upstream::sign([&Key::new(KEY)], "conn-1").unwrap().expose_secret(), SIGNATURE);
}

#[test]
fn any_entry_in_either_case_verifies_against_any_key() {
    let keys = [Key::new("other"), Key::new(KEY)];
    let other = format!("sha256={}", "0".repeat(64));
    for header in
        [SIGNATURE.to_uppercase(), format!("{other}, {SIGNATURE}"), format!("{SIGNATURE},junk")]
    {
        assert_eq!(upstream::verify(&keys, "conn-1", &header), Ok(()), "{header}");
        assert!(upstream::verify(&keys, "conn-2", &header).is_err());
    }
}

#[test]
fn no_signature_a_cut_signature_or_no_key_is_refused() {
    for header in ["", "sha256=", SIGNATURE.split_at(39).0] {
        assert!(upstream::verify([&Key::new(KEY)], "conn-1", header).is_err(), "{header}");
    }
    assert!(upstream::verify([], "conn-1", SIGNATURE).is_err());
    assert!(upstream::sign([], "conn-1").is_err());
}
