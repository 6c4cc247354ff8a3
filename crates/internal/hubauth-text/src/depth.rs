/// The deepest nesting that is read, as in JSON, YAML and role conditions.
pub const MAX_DEPTH: usize = 64;

/// Input nests deeper than [`MAX_DEPTH`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("it nests beyond the limit of {MAX_DEPTH} levels")]
pub struct TooDeep;

/// Checks JSON before it is parsed. serde_json's own bound is another, and does not cover the values
/// that it only skips.
///
/// # Errors
///
/// If it nests deeper than [`MAX_DEPTH`].
pub fn check_json_depth(json: &[u8]) -> Result<(), TooDeep> {
    let mut depth = 0_usize;
    for byte in outside_strings(json) {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(TooDeep);
        }
    }
    Ok(())
}

/// How many items JSON has in all its arrays and objects, with an empty one counted as an item.
/// Each costs dozens of bytes once it is parsed, however short it is.
pub fn count_json_items(json: &[u8]) -> usize {
    outside_strings(json)
        .filter(|byte| matches!(byte, b',' | b'[' | b'{'))
        .count()
}

fn outside_strings(json: &[u8]) -> impl Iterator<Item = u8> {
    let mut in_string = false;
    let mut is_escaped = false;
    json.iter().copied().filter(move |byte| {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = in_string,
            b'"' => in_string = !in_string,
            _ => return !in_string,
        }
        false
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_count_only_outside_strings() {
        let open = "[".repeat(MAX_DEPTH);
        assert_eq!(
            check_json_depth(format!(r#"{open}"\"[[""#).as_bytes()),
            Ok(())
        );
        assert_eq!(
            check_json_depth(format!(r#"{open}"\\"["#).as_bytes()),
            Err(TooDeep)
        );
    }
}
