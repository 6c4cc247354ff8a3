//! The input is a role or a pattern, a line break and a group. Roles print back as they were, a name
//! never widens its role, and the matcher agrees with one that backtracks.
#![no_main]

use webpubsub_auth::{ClientRole, GroupPattern, Permission};

fn backtrack(pattern: &[char], group: &[char]) -> bool {
    match (pattern, group) {
        ([], _) => group.is_empty(),
        (['*', rest @ ..], _) => {
            let more_stars = rest.iter().take_while(|&&c| c == '*').count();
            let reach = group
                .iter()
                .take_while(|&&c| more_stars > 0 || c != '.')
                .count();
            (0..=reach).any(|skipped| backtrack(&rest[more_stars..], &group[skipped..]))
        }
        (_, []) => false,
        (['?', rest @ ..], [first, tail @ ..]) => *first != '.' && backtrack(rest, tail),
        (['\\', literal, rest @ ..] | [literal, rest @ ..], [first, tail @ ..]) => {
            literal == first && backtrack(rest, tail)
        }
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (first, group) = text.split_once('\n').unwrap_or((text, "a.b"));
    if let Ok(role) = first.parse::<ClientRole>() {
        assert_eq!(role.to_string(), first);
    }
    if let Ok(pattern) = GroupPattern::with_prefix(first, "**") {
        let role: ClientRole = ClientRole::pattern(Permission::Send, pattern)
            .to_string()
            .parse()
            .unwrap();
        assert_eq!(
            role.allows(Permission::Send, group),
            group.starts_with(first)
        );
    }
    if let (Ok(pattern), ..=24) = (first.parse::<GroupPattern>(), group.len()) {
        let [first, characters] = [first, group].map(|text| text.chars().collect::<Vec<_>>());
        assert_eq!(pattern.matches(group), backtrack(&first, &characters));
    }
});
