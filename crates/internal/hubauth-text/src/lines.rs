/// The lines of `text`, whether they end in LF, CRLF or CR. Text that ends in a line break has an
/// empty last line.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split("\r\n").flat_map(|part| part.split(['\r', '\n']))
}

/// `text` with each line ending as LF, for a parser that does not know them all.
pub fn with_line_feeds(text: &str) -> String {
    lines(text).collect::<Vec<_>>().join("\n")
}

/// The line and the column, both counted from 1, of the byte at `offset`.
pub fn line_and_column(text: &str, offset: usize) -> (usize, usize) {
    let before = text.get(..offset).unwrap_or(text);
    let (index, last) = lines(before).enumerate().last().unwrap_or((0, ""));
    (index + 1, last.chars().count() + 1)
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_line_ending_counts_once() {
        assert_eq!(super::line_and_column("a\r\nb\rc\né!", 9), (4, 2));
    }
}
