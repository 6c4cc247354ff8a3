use std::fmt;
use std::str::FromStr;

use hubauth_service::invalid_input;

use crate::Error;

const MAX_LENGTH: usize = 1024;
const MAX_STARS: usize = 5;

/// A pattern for whole group names: `?` is one character other than a dot, `*` any number of those,
/// and `**` anything. `\` escapes `\`, `*` and `?`.
///
/// Keep to five of `?`, `*` and `**` together. More `?` are accepted here, as the service's documentation
/// allows them, but Microsoft's emulator refuses such a pattern.
///
/// Never format a name from outside into a pattern. Use [`below`](Self::below), so that
/// neither a `*` nor a dot in it can widen the role.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct GroupPattern {
    text: String,
    pieces: Vec<Piece>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Piece {
    Literal(char),
    One,
    WithinSegment,
    Anything,
}

impl GroupPattern {
    /// The groups whose first segment is exactly `segment`: `segment.**`. Use it for a name from outside.
    ///
    /// ```
    /// # use webpubsub_auth::GroupPattern;
    /// let pattern = GroupPattern::below("contoso")?;
    /// assert!(pattern.matches("contoso.orders.eu") && !pattern.matches("contoso2.orders"));
    /// # Ok::<(), webpubsub_auth::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `segment` is empty or too long, or it has a dot. With one, `bob@example.co` would reach the groups
    /// of `bob@example.co.uk`.
    pub fn below(segment: &str) -> Result<Self, Error> {
        if segment.contains('.') {
            return Err(invalid_input(
                "the segment has a dot, so the pattern would reach the groups of longer names; use an id without one",
            ));
        }
        Self::with_prefix(segment, ".**")
    }

    /// The groups that start with exactly `prefix` and go on as the pattern `rest` says.
    ///
    /// That includes the groups of any longer name which starts so. For a name from outside, use
    /// [`below`](Self::below).
    ///
    /// ```
    /// let pattern = webpubsub_auth::GroupPattern::with_prefix("contoso", ".**")?;
    /// assert!(pattern.matches("contoso.orders.eu") && !pattern.matches("fabrikam.orders"));
    /// # Ok::<(), webpubsub_auth::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `prefix` is empty, `rest` has a bad escape or more than five `*`, or the pattern has over 1,024
    /// characters.
    pub fn with_prefix(prefix: &str, rest: &str) -> Result<Self, Error> {
        if prefix.is_empty() {
            return Err(invalid_input(
                "the prefix is empty, so the pattern would reach other groups",
            ));
        }
        (Self::escape(prefix) + rest).parse()
    }

    /// The pattern text that matches `name` and nothing else.
    pub fn escape(name: &str) -> String {
        name.replace('\\', r"\\")
            .replace('*', r"\*")
            .replace('?', r"\?")
    }

    /// Whether it matches all of `group`. Case counts.
    pub fn matches(&self, group: &str) -> bool {
        // Tracks every place in the pattern at once, so that no input makes it backtrack.
        let mut reached = vec![0];
        self.skip_stars(&mut reached);
        for character in group.chars() {
            let step = |&at: &usize| match *self.pieces.get(at)? {
                Piece::Literal(literal) => (literal == character).then_some(at + 1),
                Piece::One => (character != '.').then_some(at + 1),
                Piece::WithinSegment => (character != '.').then_some(at),
                Piece::Anything => Some(at),
            };
            reached = reached.iter().filter_map(step).collect();
            self.skip_stars(&mut reached);
        }
        reached.contains(&self.pieces.len())
    }

    /// A star may match nothing. Two are never neighbours, so one step past each is enough.
    fn skip_stars(&self, reached: &mut Vec<usize>) {
        let is_star = |at: &&usize| {
            matches!(
                self.pieces.get(**at),
                Some(Piece::WithinSegment | Piece::Anything)
            )
        };
        let past: Vec<_> = reached.iter().filter(is_star).map(|at| at + 1).collect();
        reached.extend(past);
        reached.sort_unstable();
        reached.dedup();
    }
}

impl FromStr for GroupPattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if text.is_empty() || text.encode_utf16().count() > MAX_LENGTH {
            return Err(invalid_input("a group pattern has 1 to 1,024 characters"));
        }
        let (mut pieces, mut stars) = (Vec::new(), 0);
        let mut characters = text.chars();
        while let Some(character) = characters.next() {
            let piece = match character {
                '\\' => match characters.next() {
                    Some(escaped @ ('\\' | '*' | '?')) => Piece::Literal(escaped),
                    _ => {
                        return Err(invalid_input(
                            r"in a group pattern, \ escapes only \, * and ?",
                        ));
                    }
                },
                '?' => Piece::One,
                '*' => {
                    stars += 1;
                    let after_star = pieces
                        .pop_if(|last| matches!(last, Piece::WithinSegment | Piece::Anything));
                    if after_star.is_some() {
                        Piece::Anything
                    } else {
                        Piece::WithinSegment
                    }
                }
                literal => Piece::Literal(literal),
            };
            pieces.push(piece);
        }
        if stars > MAX_STARS {
            return Err(invalid_input(format!(
                "a group pattern has at most {MAX_STARS} `*`, found {stars}"
            )));
        }
        Ok(Self {
            text: text.to_owned(),
            pieces,
        })
    }
}

impl fmt::Display for GroupPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
