//! The little that can be told from an expression that ARM's what-if has not evaluated.

/// The start of an outermost call, such as `[resourceId('a', 'b', guid(…))]`.
struct Call<'a> {
    /// In lower case.
    function: String,
    /// The arguments up to the first that is not plain text.
    literals: Vec<&'a str>,
    /// What follows those.
    rest: &'a str,
}

fn call(expression: &str) -> Option<Call<'_>> {
    let (function, mut rest) = expression.trim().strip_prefix('[')?.split_once('(')?;
    let mut literals = Vec::new();
    while let Some((literal, after)) = rest
        .trim_start()
        .strip_prefix('\'')
        .and_then(|text| text.split_once('\''))
    {
        // Anything else is a quote within the text.
        if !after.starts_with([',', ')']) {
            return None;
        }
        literals.push(literal);
        rest = after.strip_prefix(',').unwrap_or(after);
    }
    Some(Call {
        function: function.to_ascii_lowercase(),
        literals,
        rest,
    })
}

fn is_type(literal: &str) -> bool {
    literal.contains('/') && !literal.starts_with('/')
}

/// The type of the resource whose id `expression` makes, where it is written out.
pub(crate) fn resource_type(expression: &str) -> Option<&str> {
    let call = call(expression).filter(|call| call.function.ends_with("resourceid"))?;
    call.literals.into_iter().find(|literal| is_type(literal))
}

/// The scope of the resource whose id `expression` makes, where it is written out.
pub(crate) fn scope(expression: &str) -> Option<String> {
    let call = call(expression)?;
    let before_type = Vec::from_iter(call.literals.iter().take_while(|literal| !is_type(literal)));
    let has_type = before_type.len() < call.literals.len();
    match (call.function.as_str(), before_type.as_slice()) {
        ("extensionresourceid", [scope]) => Some((**scope).to_owned()),
        ("resourceid", [subscription, group]) if has_type => Some(format!(
            "/subscriptions/{subscription}/resourceGroups/{group}"
        )),
        ("subscriptionresourceid", [subscription]) if has_type => {
            Some(format!("/subscriptions/{subscription}"))
        }
        _ => None,
    }
}

/// The id of the resource, if `expression` is nothing but the object id of its identity.
pub(crate) fn identity(expression: &str) -> Option<&str> {
    let call = call(expression).filter(|call| call.function == "reference")?;
    let id = *call.literals.first()?;
    let is_identity = id
        .to_ascii_lowercase()
        .contains("/microsoft.managedidentity/userassignedidentities/");
    match call.rest.to_ascii_lowercase().as_str() {
        ").principalid]" | ").properties.principalid]" if is_identity => Some(id),
        ").identity.principalid]" => Some(id),
        _ => None,
    }
}
