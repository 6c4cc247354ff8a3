use rbac_model::{Action, Condition, ErrorKind, Permissions, Plane, Role};

#[test]
fn guards_are_decided_and_comparisons_are_unknown() {
    let attribute =
        "@Request[a:b] ForAnyOfAnyValues:GuidEquals{49fc33c1886f4b21a00e1d9993234734, 'x y'}";
    let rows = [
        ("((!(ActionMatches{'other/*'})) OR ($))", Some(true)),
        ("((!(ActionMatches{'A/*/WRITE'})) OR ($))", None),
        (
            "(!(ActionMatches{'a/*'} AND NOT SubOperationMatches{'x'})) || $",
            None,
        ),
        ("ActionMatches{'other'} && $", Some(false)),
        (
            "(ActionMatches{'*'} or $)\r\nand not actionmatches{'x'}",
            Some(true),
        ),
        ("Exists @Resource[x]", None),
        ("@Resource[HasObotoken] boolequals true", None),
        (
            "@Environment[UtcNow] DateTimeGreaterThan @Principal[x]",
            None,
        ),
    ];
    for (text, expected) in rows {
        let condition: Condition = text.replace('$', attribute).parse().unwrap();
        assert_eq!(
            condition.holds_for(&Action::new("a/b/write", Plane::Control)),
            expected,
            "{text}"
        );
    }
}

#[test]
fn bad_conditions_are_refused_with_a_position() {
    let guard = "ActionMatches{'a'}";
    for text in [
        "",
        "($",
        "$ $",
        "$ AND $ OR $",
        "ActionMatches{'a}",
        "@Other[x] Equals 1",
        "@Request[x] Equals",
    ] {
        let error = text.replace('$', guard).parse::<Condition>().unwrap_err();
        assert!(
            error.to_string().contains("line 1, column"),
            "{text}: {error}"
        );
    }
    let nested =
        |depth| format!("{}{guard}{}", "(".repeat(depth), ")".repeat(depth)).parse::<Condition>();
    assert!(nested(64).is_ok());
    assert_eq!(nested(65).unwrap_err().kind(), ErrorKind::OverLimit);
    assert_eq!(
        "!".repeat(1_000_000)
            .parse::<Condition>()
            .unwrap_err()
            .kind(),
        ErrorKind::OverLimit
    );
    assert!(
        vec![guard; 100_000]
            .join(" OR ")
            .parse::<Condition>()
            .is_ok()
    );
}

#[test]
fn a_pattern_of_many_wildcards_does_not_backtrack() {
    let block = Permissions::new().include(Plane::Data, ["*a".repeat(5000) + "*b*"]);
    let role = Role::custom("r", "R").with_block(block);
    assert_eq!(
        role.grants(&Action::new(&"a".repeat(20_000), Plane::Data)),
        Some(false)
    );
}
