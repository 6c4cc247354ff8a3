//! A condition obeys three-valued logic under negation, OR and AND.
#![no_main]

use rbac_model::{Action, Condition, ErrorKind, Plane};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let action = Action::new("a/b/write", Plane::Control);
    let Ok(value) = text
        .parse::<Condition>()
        .map(|condition| condition.holds_for(&action))
    else {
        return;
    };
    let laws = [
        (format!("NOT ({text})"), value.map(|value| !value)),
        (format!("({text}) OR ActionMatches{{'a/*'}}"), Some(true)),
        (
            format!("({text}) && Exists @Request[x]"),
            value.filter(|value| !value),
        ),
    ];
    for (text, expected) in laws {
        match text.parse::<Condition>() {
            Ok(condition) => assert_eq!(condition.holds_for(&action), expected),
            Err(error) => assert_eq!(error.kind(), ErrorKind::OverLimit),
        }
    }
});
