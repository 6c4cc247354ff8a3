//! A scope prints back to itself and lies strictly under each parent, and no name escapes its parent.
#![no_main]

use rbac_model::Scope;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(scope) = text.parse::<Scope>() {
        assert_eq!(scope.as_str().parse(), Ok(scope.clone()));
        let parents: Vec<_> = std::iter::successors(scope.parent(), Scope::parent).collect();
        assert!(
            parents
                .iter()
                .all(|parent| parent.contains(&scope) && !scope.contains(parent))
        );
        assert_eq!(parents.last().unwrap_or(&scope), &Scope::root());
    }
    let namespace: Scope = "/subscriptions/s/providers/Microsoft.ServiceBus/namespaces/n"
        .parse()
        .unwrap();
    if let Ok(queue) = namespace.child("queues", text) {
        assert_eq!(queue.parent(), Some(namespace));
    }
});
