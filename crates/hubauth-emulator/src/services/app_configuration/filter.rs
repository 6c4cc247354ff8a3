//! A filter on keys or labels: up to five choices, each exact or a prefix that ends in `*`.

use crate::http::Refusal;

const MAX_CHOICES: usize = 5;

pub(super) struct Filter(Vec<Choice>);

#[derive(Default)]
struct Choice {
    text: String,
    is_prefix: bool,
}

impl Filter {
    /// With none, everything matches.
    pub(super) fn parse(filter: Option<&str>) -> Result<Self, Refusal> {
        let invalid = || {
            Refusal::new(
                400,
                "a filter has up to five values, each with `*` only at its end",
            )
        };
        let (mut choices, mut choice) = (Vec::new(), Choice::default());
        let mut characters = filter.unwrap_or("*").chars();
        while let Some(character) = characters.next() {
            match character {
                ',' => choices.push(std::mem::take(&mut choice)),
                _ if choice.is_prefix => return Err(invalid()),
                '*' => choice.is_prefix = true,
                '\\' => choice.text.push(characters.next().ok_or_else(invalid)?),
                // It stands for no label.
                '\0' => {}
                _ => choice.text.push(character),
            }
        }
        choices.push(choice);
        if choices.len() > MAX_CHOICES {
            return Err(invalid());
        }
        Ok(Self(choices))
    }

    pub(super) fn matches(&self, text: &str) -> bool {
        self.0.iter().any(|choice| {
            text == choice.text || (choice.is_prefix && text.starts_with(&choice.text))
        })
    }
}
