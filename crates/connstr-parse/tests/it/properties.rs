use connstr_parse::{AppProof, Auth, ConnectionString, Identity, ManagedIdentity};
use proptest::prelude::*;

use crate::{KEY, expand, leaks};

fn auth(text: &'static str) -> impl Strategy<Value = Auth> {
    let id = "[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}";
    let proof = prop_oneof![
        text.prop_map(|secret| AppProof::Secret(secret.into())),
        text.prop_map(AppProof::Certificate),
        text.prop_map(AppProof::TokenFile),
        id.prop_map(|id| AppProof::ManagedIdentity(ManagedIdentity::ObjectId(id))),
    ];
    prop_oneof![
        text.prop_map(|key| Auth::AccessKey(key.into())),
        (text, text).prop_map(|(name, key)| Auth::SharedAccessKey {
            name,
            key: key.into()
        }),
        Just(Auth::Entra(Identity::Default)),
        id.prop_map(|id| Auth::Entra(Identity::Managed(ManagedIdentity::ClientId(id)))),
        (id, id, proof).prop_map(|(tenant_id, client_id, proof)| {
            Auth::Entra(Identity::App {
                tenant_id,
                client_id,
                proof,
            })
        }),
    ]
}

/// A well-formed string with a few characters lost, doubled or replaced.
fn damaged() -> impl Strategy<Value = String> {
    let whole = prop::sample::select(vec![
        "$SR;AccessKey=$K;Version=1.0;",
        "$SB;SharedAccessKeyName=send;SharedAccessKey=$K;EntityPath=q",
        "$SR;AuthType=azure.app;ClientId=$ID;TenantId=$ID;ClientSecret=$K",
    ]);
    (
        whole,
        any::<prop::sample::Index>(),
        0..2usize,
        "[;=\n \",/:<]?",
    )
        .prop_map(|(whole, at, removed, inserted)| {
            let mut text = expand(whole);
            let at = at.index(text.len());
            text.replace_range(at..at + removed, &inserted);
            text
        })
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(1000))]

    #[test]
    fn plain_values_build_and_parse_back(auth in auth("[A-Za-z0-9+/~.é]{1,40}"), port in 1..=u16::MAX) {
        let builder = ConnectionString::builder(format!("https://demo.example:{port}"));
        let built = builder.auth(auth.clone()).build().unwrap();
        let parsed: ConnectionString = built.to_secret().expose_secret().parse().unwrap();
        prop_assert_eq!(parsed.auth(), &auth);
        prop_assert_eq!(parsed, built);
    }

    #[test]
    fn any_value_is_kept_exactly_or_refused(auth in auth("(Port=1|[a;= \n\"'<>]){0,5}")) {
        if let Ok(built) = ConnectionString::builder("https://demo.example").auth(auth.clone()).build() {
            let parsed: ConnectionString = built.to_secret().expose_secret().parse().unwrap();
            prop_assert_eq!(parsed.auth(), &auth);
            prop_assert_eq!(parsed.endpoint().as_str(), "https://demo.example");
        }
    }

    #[test]
    fn nothing_shown_holds_part_of_a_secret(text in damaged()) {
        let shown = match text.parse::<ConnectionString>() {
            Ok(parsed) => format!("{parsed} {parsed:?}"),
            Err(error) => format!("{error} {error:?}"),
        };
        prop_assert!(!leaks(&shown, KEY), "{shown}");
    }

    #[test]
    fn whatever_parses_prints_to_the_same_value(text in prop_oneof![damaged(), any::<String>()]) {
        if let Ok(parsed) = text.parse::<ConnectionString>() {
            let again = ConnectionString::parse_for(parsed.service(), parsed.to_secret().expose_secret());
            prop_assert_eq!(again, Ok(parsed));
        }
    }
}
