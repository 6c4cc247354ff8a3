//! An export reads the same in UTF-16, and the two evaluators agree on it: `check`, which goes up
//! from a principal through the index, and `who_can`, which scans and goes down from the assignments.
#![no_main]

use rbac_model::{Action, Holder, Plane, Query, Tenant, Verdict};

const SCOPE: &str = "/subscriptions/s/resourceGroups/g/providers/Microsoft.ServiceBus/namespaces/n";

fn verdicts(export: &[u8]) -> Option<Vec<Verdict>> {
    let mut tenant = Tenant::new();
    tenant
        .import("members-11111111-2222-3333-4444-555555555555", export)
        .ok()?;
    tenant.set_time(1_767_225_600);
    let (action, scope) = (
        Action::new(
            "Microsoft.ServiceBus/namespaces/messages/send/action",
            Plane::Data,
        ),
        SCOPE.parse().unwrap(),
    );
    let who = tenant.who_can(&action, &scope);
    // No name may end its label, or add markup to it.
    for line in who.to_mermaid().lines().skip(1) {
        assert!(matches!(line.matches('"').count(), 0 | 2) && line.starts_with("    n"));
        assert!(!line.replace("<br>", "").contains(['<', '`', '&', '%']));
    }
    let has_unnamed = who
        .undetermined()
        .iter()
        .any(|holder| holder.id() == "(unknown)");
    let verdict = |id: &str| {
        let query = Query::new(id, action.clone(), &scope);
        let (decision, lists) = (tenant.check(&query), |holders: &[Holder]| {
            holders.iter().any(|holder| holder.id() == id)
        });
        assert_eq!(decision.is_allowed(), lists(who.principals()));
        let is_listed = has_unnamed || lists(who.undetermined());
        assert!(decision.verdict() != Verdict::Undetermined || is_listed);
        assert!(!decision.reasons().is_empty() && !decision.to_string().contains(char::is_control));
        decision.verdict()
    };
    Some(["p", "q", "g"].map(verdict).into())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let as_given = verdicts(bytes);
    if let Some(text) = str::from_utf8(bytes)
        .ok()
        .filter(|text| !text.contains('\0') && !text.starts_with("PK"))
    {
        let utf16: Vec<u8> = format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        assert_eq!(verdicts(&utf16), as_given);
    }
});
