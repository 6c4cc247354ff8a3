use proptest::prelude::*;
use webpubsub_auth::{Access, ClientRole, Error, ErrorKind, GroupPattern, Permission, Signer};

#[track_caller]
fn assert_refused(outcome: Result<impl std::fmt::Debug, Error>, says: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidInput, "{error}");
    assert!(error.to_string().contains(says), "{error}");
}

#[test]
fn patterns_match_as_documented() {
    let rows = [
        ("chat-*", "chat-1", true),
        ("chat-*", "chat-", true),
        ("chat-*", "chat-1.a", false),
        ("chat-*", "Chat-1", false),
        ("chat.**", "chat.a.b", true),
        ("chat.***", "chat.a.b", true),
        ("a?c", "aéc", true),
        ("a?c", "a.c", false),
        ("a?c", "ac", false),
        ("*.b", "a.b.b", false),
        ("**.b", "a.b.b", true),
        (r"a\*", "a*", true),
        (r"a\*", "ab", false),
        ("chat", "chat1", false),
        ("**a**a*b", &"a".repeat(1024), false),
    ];
    for (pattern, group, expected) in rows {
        assert_eq!(
            pattern.parse::<GroupPattern>().unwrap().matches(group),
            expected,
            "{pattern} on {group}"
        );
    }
}

#[test]
fn roles_that_the_service_would_void_are_refused() {
    let pattern = |text: &str| format!("webpubsub.sendToGroups.{text}");
    let rows = [
        (pattern(""), "pattern has 1 to 1,024"),
        (pattern(r"a\b"), "escapes only"),
        (pattern("a\\"), "escapes only"),
        (pattern("**a**a**"), "at most 5 `*`"),
        (pattern(&"a".repeat(1025)), "pattern has 1 to 1,024"),
        ("webpubsub.sendToGroup.".into(), "a group name"),
        ("webpubsub.sendtogroup".into(), "case counts"),
        ("webpubsub.sendToGroups".into(), "expected the role"),
        (String::new(), "expected the role"),
    ];
    for (role, says) in rows {
        assert_refused(role.parse::<ClientRole>(), says);
    }
    let signer = Signer::new("Endpoint=https://demo.webpubsub.azure.com;AccessKey=k").unwrap();
    let roles = |count| (0..count).map(|n| format!("webpubsub.sendToGroups.{n}*").parse().unwrap());
    assert!(
        signer
            .negotiate(&roles(9).fold(Access::hub("chat"), Access::role))
            .is_ok()
    );
    let too_many = roles(10).fold(Access::hub("chat"), Access::role);
    assert_refused(signer.negotiate(&too_many), "at most 9 patterns");
    assert_refused(
        signer.negotiate(&Access::hub("chat").group(" ")),
        "a group name",
    );
}

#[test]
fn the_group_state_roles_parse_as_microsofts_chat_sdks_write_them() {
    for text in ["webpubsub.getGroupState", "webpubsub.setGroupState"] {
        let role: ClientRole = text.parse().unwrap();
        assert_eq!(role.to_string(), text);
        assert!(!role.allows(Permission::Send, "g") && !role.allows(Permission::JoinLeave, "g"));
        assert_refused(text.to_lowercase().parse::<ClientRole>(), "case counts");
    }
}

#[test]
fn an_unchecked_role_is_kept_as_given_and_a_known_one_keeps_its_meaning() {
    let unknown = ClientRole::unchecked("webpubsub.getGroupState.g").unwrap();
    assert_eq!(unknown.to_string(), "webpubsub.getGroupState.g");
    assert!(!unknown.allows(Permission::Send, "g"));
    assert!(
        ClientRole::unchecked("webpubsub.sendToGroup.g")
            .unwrap()
            .allows(Permission::Send, "g")
    );
    assert_refused(ClientRole::unchecked(" "), "cannot be blank");
}

#[test]
fn a_pattern_with_many_question_marks_is_accepted() {
    assert!(
        "room-??????"
            .parse::<GroupPattern>()
            .unwrap()
            .matches("room-123456")
    );
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(2000))]

    #[test]
    fn a_name_cannot_widen_its_role(name in r"[as.*?\\]{1,3}", other in r"[as.*?\\]{1,4}") {
        let as_the_service_reads = |role: ClientRole| role.to_string().parse::<ClientRole>().unwrap();
        let exact = as_the_service_reads(ClientRole::group(Permission::Send, &name).unwrap());
        prop_assert_eq!(exact.allows(Permission::Send, &other), other == name);
        prop_assert!(!exact.allows(Permission::JoinLeave, &name));

        let pattern = GroupPattern::with_prefix(&name, "**").unwrap();
        let below = as_the_service_reads(ClientRole::pattern(Permission::Send, pattern));
        prop_assert_eq!(below.allows(Permission::Send, &other), other.starts_with(&name));
    }
}

#[test]
fn a_segment_opens_only_its_own_groups() {
    for unfit in ["bob@example.co", "", "."] {
        let error = GroupPattern::below(unfit).unwrap_err();
        assert_eq!(
            error.kind(),
            webpubsub_auth::ErrorKind::InvalidInput,
            "{unfit}"
        );
    }
    let pattern = GroupPattern::below("b*").unwrap();
    let groups = ["b*.orders.eu", "bob.orders", "b*2.orders", "b*"];
    assert_eq!(
        groups.map(|group| pattern.matches(group)),
        [true, false, false, false]
    );
}
