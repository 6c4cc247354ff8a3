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
    let (mut depth, mut in_string, mut escaped) = (0_usize, false, false);
    for byte in json {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = in_string,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(TooDeep);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_count_only_outside_strings() {
        let open = "[".repeat(MAX_DEPTH);
        assert_eq!(check_json_depth(format!(r#"{open}"\"[[""#).as_bytes()), Ok(()));
        assert_eq!(check_json_depth(format!(r#"{open}"\\"["#).as_bytes()), Err(TooDeep));
    }
}
