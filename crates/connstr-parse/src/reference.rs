//! References to a secret that reached the parser in place of the secret. A damaged one is never
//! resolved, whatever the identity's rights, so its error says what is wrong with it.

use hubauth_text::strip_prefix_any_case;

use crate::grammar::unquoted;
use crate::{Error, ErrorKind};

/// One of the two kinds of reference that App Service resolves.
struct Form {
    kind: ErrorKind,
    /// With its article.
    name: &'static str,
    /// What follows `@Microsoft.`.
    word: &'static str,
    /// It needs every field of one of these sets.
    fields: &'static [&'static [&'static str]],
    example: &'static str,
    /// Why a sound one is passed on as text.
    why_unresolved: &'static str,
}

const KEY_VAULT: Form = Form {
    kind: ErrorKind::KeyVaultReference,
    name: "a Key Vault reference",
    word: "KeyVault",
    fields: &[&["SecretUri"], &["VaultName", "SecretName"]],
    example: "@Microsoft.KeyVault(SecretUri=https://VAULT/secrets/NAME) or \
              (VaultName=VAULT;SecretName=NAME)",
    why_unresolved: "App Service passes it on as text when the app's identity may not read the \
                     secret, and other hosts never resolve it",
};

const APP_CONFIGURATION: Form = Form {
    kind: ErrorKind::AppConfigurationReference,
    name: "an App Configuration reference",
    word: "AppConfiguration",
    fields: &[&["Endpoint", "Key"]],
    example: "@Microsoft.AppConfiguration(Endpoint=https://NAME.azconfig.io; Key=KEY; Label=LABEL)",
    why_unresolved: "App Service resolves it only in Azure, and only if the app's identity may read \
                     the store",
};

/// The error for a connection string that is a reference.
pub(crate) fn as_whole_string(text: &str) -> Option<Error> {
    let unresolved = || {
        let Form {
            kind,
            name,
            why_unresolved,
            ..
        } = form_of(text)?;
        Some(Error::new(
            *kind,
            format!("found {name} that was not resolved; {why_unresolved}"),
        ))
    };
    damaged_reference(text)
        .or_else(unresolved)
        .or_else(|| of_another_product(text))
}

/// The error for one value of a connection string that is a reference.
pub(crate) fn as_value(value: &str) -> Option<Error> {
    let (kind, name) = match form_of(value) {
        Some(form) => (form.kind, form.name),
        None => (of_another_product(value)?.kind(), "a reference to a secret"),
    };
    let message = format!(
        "found {name} that was not resolved, as it is only a part of the setting; store the whole \
         connection string, and refer to that"
    );
    Some(Error::new(kind, message))
}

/// The error for a reference in App Service's form that nothing could resolve.
pub fn damaged_reference(text: &str) -> Option<Error> {
    let form = form_of(text)?;
    let Form {
        kind,
        name,
        example,
        ..
    } = form;
    let damage = form.damage(text)?;
    let message = format!("found {name} that was not resolved, as {damage}; expected {example}");
    Some(Error::new(*kind, message))
}

/// The form that `text` has, or had before a shell took off a part of its start.
fn form_of(text: &str) -> Option<&'static Form> {
    let text = unquoted(text).unwrap_or(text).trim_start();
    let text = text.trim_start_matches(['\\', '`', '^']);
    let has_at_sign = text.starts_with('@');
    let text = text.trim_start_matches('@');
    let text = strip_prefix_any_case(text, "Microsoft")
        .unwrap_or(text)
        .strip_prefix('.')?;
    // With neither mark, it may be a path such as `.keyvault/app.pem`.
    let fits = |form: &&Form| {
        strip_prefix_any_case(text, form.word)
            .is_some_and(|rest| has_at_sign || rest.starts_with('('))
    };
    [&KEY_VAULT, &APP_CONFIGURATION].into_iter().find(fits)
}

impl Form {
    fn damage(&self, text: &str) -> Option<String> {
        if unquoted(text).is_some() {
            return Some("it has quotes around it, which must not be part of the value".into());
        }
        let start = format!("@Microsoft.{}(", self.word);
        let Some(rest) = strip_prefix_any_case(text, &start) else {
            return Some(format!(
                "it does not start with `{start}`, which a shell may have changed"
            ));
        };
        let Some(inside) = rest.strip_suffix(')') else {
            let damage = "it does not end with `)`. A shell may have cut it at `;`, or dropped the \
                          `)`: put it in quotes, or set it from a file";
            return Some(damage.into());
        };
        let has = |name: &&str| field(inside, name).is_some();
        if !self.fields.iter().any(|set| set.iter().all(has)) {
            let sets: Vec<_> = self.fields.iter().map(|set| set.join(" and ")).collect();
            return Some(format!("it needs {}", sets.join(", or ")));
        }
        let is_secrets = field(inside, "SecretUri").is_none_or(|uri| uri.contains("/secrets/"));
        (!is_secrets).then(|| "its SecretUri has no /secrets/NAME".into())
    }
}

fn field<'a>(fields: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = fields.split(';').filter_map(|pair| pair.split_once('='));
    let (_, value) = pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name))?;
    Some(value.trim()).filter(|value| !value.is_empty())
}

/// The error for a reference that only the product which it was written for resolves.
fn of_another_product(text: &str) -> Option<Error> {
    let text = unquoted(text).unwrap_or(text);
    let starts_with = |start| strip_prefix_any_case(text, start).is_some();
    let names_a_secret = text.contains(".vault.") && text.contains("/secrets/");
    let found = if starts_with("keyvaultref:") {
        "Container Apps' form, which works only as the value of one of the app's secrets"
    } else if starts_with("secretref:") {
        "Container Apps' form, which only `az containerapp` reads, in its --env-vars"
    } else if starts_with("akvs://") {
        "the form of azd, which only azd resolves"
    } else if names_a_secret && starts_with("{") && text.contains("\"uri\"") {
        "App Configuration's form, which works only in a store, with a reference's content type"
    } else if names_a_secret && starts_with("https://") {
        "the form of a bare URL, which nothing resolves"
    } else {
        return None;
    };
    let message = format!(
        "found a reference to a secret in {found}; App Service and hubauth take {}",
        KEY_VAULT.example
    );
    Some(Error::new(KEY_VAULT.kind, message))
}
