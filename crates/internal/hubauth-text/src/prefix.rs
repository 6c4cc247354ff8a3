/// Like [`str::strip_prefix`], without regard to the case of ASCII letters.
#[inline]
pub fn strip_prefix_any_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

#[cfg(test)]
mod tests {
    #[test]
    fn case_is_ignored_and_no_character_is_split() {
        let rests =
            ["aBc", "ab", "a", "aé", "xbc"].map(|text| super::strip_prefix_any_case(text, "Ab"));
        assert_eq!(rests, [Some("c"), Some(""), None, None, None]);
    }
}
