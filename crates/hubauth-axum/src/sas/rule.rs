//! The rules that sign, and what must hold of them for a token to give no more than was granted.

use connstr_parse::Service;
use servicebus_auth::rules::{self, Rights};
use servicebus_auth::{Access, Client, ConnectionString, Token};
use token_signing::{Key, sas};

/// A client, and the one right that its rule is declared to have.
pub(super) struct Rule {
    pub(super) right: Rights,
    client: Client,
    /// The rules that the client had then. The declaration says nothing of any other.
    declared_names: Vec<String>,
}

impl Rule {
    pub(super) fn new(right: Rights, client: &Client) -> Self {
        let connections = connections(client);
        let names = connections
            .iter()
            .filter_map(|connection| connection.auth().key_name());
        Self {
            right,
            client: client.clone(),
            declared_names: names.map(str::to_owned).collect(),
        }
    }

    /// The client's connection strings as they are now, or why it must not sign.
    pub(super) fn check(
        &self,
        all: &[Self],
        namespace: Option<&str>,
    ) -> Result<Vec<ConnectionString>, String> {
        let current = connections(&self.client);
        let of_other_right: Vec<_> = all
            .iter()
            .filter(|other| other.right != self.right)
            .flat_map(|other| connections(&other.client))
            .collect();
        for connection in &current {
            self.check_name(connection)?;
            if let Some(namespace) = namespace {
                check_namespace(connection, namespace)?;
            }
            let is_shared = |other| may_be_one_rule(connection, other);
            if of_other_right.iter().any(is_shared) {
                return Err(
                    "one rule or key is declared as both Send and Listen, so each token \
                            could do both; make a rule for each"
                        .to_owned(),
                );
            }
        }
        Ok(current)
    }

    fn check_name(&self, connection: &ConnectionString) -> Result<(), String> {
        // An Entra token or a ready-made signature would hand on the backend's own access.
        let name = connection.auth().key_name();
        let has_one_right =
            |name: &&str| is_single(self.right) && !name.eq_ignore_ascii_case(rules::Rule::ROOT);
        let Some(name) = name.filter(has_one_right) else {
            return Err(
                "each rule must have a key, and only Send or only Listen; the root rule \
                        has more"
                    .to_owned(),
            );
        };
        let is_this_rule = |declared: &String| declared.eq_ignore_ascii_case(name);
        if !self.declared_names.iter().any(is_this_rule) {
            return Err(format!(
                "the client for {} was given another rule, whose rights were never declared",
                self.right
            ));
        }
        Ok(())
    }

    /// A token by one of the `checked` keys. The client may have been replaced since the check.
    pub(super) async fn sign(
        &self,
        access: &Access<'_>,
        checked: &[ConnectionString],
    ) -> Option<Token> {
        let token = self.client.token(access).await.ok()?;
        let parsed = sas::Token::parse(token.token().expose_secret()).ok()?;
        let mut keys = checked
            .iter()
            .filter_map(|connection| connection.auth().key());
        let is_by_a_checked_key =
            keys.any(|key| parsed.is_signed_by(&Key::new(key.expose_secret())));
        is_by_a_checked_key.then_some(token)
    }
}

pub(super) fn is_single(right: Rights) -> bool {
    right == Rights::SEND || right == Rights::LISTEN
}

fn connections(client: &Client) -> Vec<ConnectionString> {
    client
        .endpoints()
        .iter()
        .map(|endpoint| endpoint.connection().clone())
        .collect()
}

/// Only on Azure's own domains does a host tell which namespace it is.
fn check_namespace(connection: &ConnectionString, namespace: &str) -> Result<(), String> {
    let host = connection.endpoint().host().trim_end_matches('.');
    let name = host.split('.').next().unwrap_or_default();
    if Service::of_host(host) == Some(Service::ServiceBus) && !name.eq_ignore_ascii_case(namespace)
    {
        return Err(format!(
            "the roles are those of namespace {namespace}, but a key is for {host}"
        ));
    }
    Ok(())
}

/// A rule's name is not signed, so a shared key is as good as a shared rule. A rule has two keys, so
/// different keys do not show different rules, unless they belong to different entities.
fn may_be_one_rule(a: &ConnectionString, b: &ConnectionString) -> bool {
    // `None` if either is absent.
    let same = |a: Option<&str>, b: Option<&str>| Some(a?.eq_ignore_ascii_case(b?));
    let same_namespace = a.endpoint().authority() == b.endpoint().authority();
    let same_name = same(a.auth().key_name(), b.auth().key_name()) == Some(true);
    let entities_differ = same(a.entity_path(), b.entity_path()) == Some(false);
    let same_key = a.auth().key() == b.auth().key();
    same_key || (same_namespace && same_name && !entities_differ)
}
