//! The part of Web PubSub's OData filters that is emulated. Any other is a 501, and never ignored.

use std::iter::Peekable;
use std::vec::IntoIter;

use super::connections::Connection;
use crate::http::Refusal;

const MAX_DEPTH: usize = 64;

pub(crate) enum Filter {
    Constant(bool),
    Not(Box<Filter>),
    All(Vec<Filter>),
    Any(Vec<Filter>),
    IsAmong(Field, Vec<Literal>),
    Function(fn(&str, &str) -> bool, Field, String),
    InGroup(String),
}

pub(crate) enum Literal {
    Null,
    Text(String),
}

#[derive(Clone, Copy)]
pub(crate) enum Field {
    User,
    Connection,
}

#[derive(PartialEq)]
enum Token {
    /// In lower case.
    Word(String),
    Text(String),
    Mark(char),
}

impl Filter {
    /// With no text, the filter that picks every connection.
    pub(crate) fn parse(text: Option<&str>) -> Result<Self, Refusal> {
        let Some(text) = text else {
            return Ok(Self::Constant(true));
        };
        let parsed = tokens(text).and_then(|tokens| {
            let mut parser = Parser(tokens.into_iter().peekable());
            parser.any(0).filter(|_| parser.0.peek().is_none())
        });
        parsed.ok_or_else(|| {
            Refusal::not_emulated(
                "this filter. It knows and, or, not, eq, ne, in, startswith, endswith and contains, on \
                 userId, connectionId and groups",
            )
        })
    }

    pub(crate) fn picks(&self, connection: &Connection) -> bool {
        self.truth(connection) == Some(true)
    }

    /// In OData, a function of `null` is neither true nor false.
    fn truth(&self, connection: &Connection) -> Option<bool> {
        let value = |field: &Field| match field {
            Field::User => connection.client.user.as_deref(),
            Field::Connection => Some(connection.client.id.as_str()),
        };
        // One false part decides an `and`, and one true part an `or`, even beside an unknown.
        let decided_by = |parts: &[Self], decisive: bool| {
            let truths: Vec<_> = parts.iter().map(|part| part.truth(connection)).collect();
            if truths.contains(&Some(decisive)) {
                return Some(decisive);
            }
            (!truths.contains(&None)).then_some(!decisive)
        };
        match self {
            Self::Constant(truth) => Some(*truth),
            Self::Not(inner) => inner.truth(connection).map(|truth| !truth),
            Self::All(parts) => decided_by(parts, false),
            Self::Any(parts) => decided_by(parts, true),
            Self::IsAmong(field, literals) => Some(literals.iter().any(|literal| match literal {
                Literal::Null => value(field).is_none(),
                Literal::Text(text) => value(field) == Some(text),
            })),
            Self::Function(test, field, argument) => value(field).map(|text| test(text, argument)),
            Self::InGroup(group) => Some(connection.is_in(group)),
        }
    }
}

fn tokens(text: &str) -> Option<Vec<Token>> {
    let mut tokens = Vec::new();
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            ' ' => {}
            '(' | ')' | ',' => tokens.push(Token::Mark(character)),
            '\'' => {
                let mut text = String::new();
                loop {
                    match characters.next()? {
                        // A doubled quote stands for one.
                        '\'' if characters.next_if_eq(&'\'').is_none() => break,
                        other => text.push(other),
                    }
                }
                tokens.push(Token::Text(text));
            }
            'a'..='z' | 'A'..='Z' => {
                let mut word = character.to_string();
                word.extend(std::iter::from_fn(|| {
                    characters.next_if(char::is_ascii_alphabetic)
                }));
                tokens.push(Token::Word(word.to_ascii_lowercase()));
            }
            _ => return None,
        }
    }
    Some(tokens)
}

struct Parser(Peekable<IntoIter<Token>>);

impl Parser {
    fn any(&mut self, depth: usize) -> Option<Filter> {
        let mut parts = vec![self.all(depth)?];
        while self.word("or").is_some() {
            parts.push(self.all(depth)?);
        }
        Some(Filter::Any(parts))
    }

    fn all(&mut self, depth: usize) -> Option<Filter> {
        let mut parts = vec![self.term(depth)?];
        while self.word("and").is_some() {
            parts.push(self.term(depth)?);
        }
        Some(Filter::All(parts))
    }

    fn term(&mut self, depth: usize) -> Option<Filter> {
        if let Some(field) = self.field() {
            return self.comparison(field);
        }
        if let Some(group) = self.text() {
            self.word("in")?;
            return self.word("groups").map(|()| Filter::InGroup(group));
        }
        self.operand(depth)
    }

    /// What `not` may stand before. It binds more tightly than a comparison does.
    fn operand(&mut self, depth: usize) -> Option<Filter> {
        if depth == MAX_DEPTH {
            return None;
        }
        match self.0.next()? {
            Token::Mark('(') => self.any(depth + 1).filter(|_| self.mark(')').is_some()),
            Token::Word(word) => match word.as_str() {
                "true" | "false" => Some(Filter::Constant(word == "true")),
                "not" => Some(Filter::Not(Box::new(self.operand(depth + 1)?))),
                "startswith" => self.function(|text, part| text.starts_with(part)),
                "endswith" => self.function(|text, part| text.ends_with(part)),
                "contains" => self.function(|text, part| text.contains(part)),
                _ => None,
            },
            _ => None,
        }
    }

    fn comparison(&mut self, field: Field) -> Option<Filter> {
        if self.word("eq").is_some() {
            return Some(Filter::IsAmong(field, vec![self.literal()?]));
        }
        if self.word("ne").is_some() {
            return Some(Filter::Not(Box::new(Filter::IsAmong(
                field,
                vec![self.literal()?],
            ))));
        }
        self.word("in")?;
        self.mark('(')?;
        let mut values = vec![self.literal()?];
        while self.mark(',').is_some() {
            values.push(self.literal()?);
        }
        self.mark(')').map(|()| Filter::IsAmong(field, values))
    }

    fn function(&mut self, test: fn(&str, &str) -> bool) -> Option<Filter> {
        self.mark('(')?;
        let field = self.field()?;
        self.mark(',')?;
        let argument = self.text()?;
        self.mark(')')
            .map(|()| Filter::Function(test, field, argument))
    }

    fn field(&mut self) -> Option<Field> {
        let user = self.word("userid").map(|()| Field::User);
        user.or_else(|| self.word("connectionid").map(|()| Field::Connection))
    }

    fn literal(&mut self) -> Option<Literal> {
        if self.word("null").is_some() {
            return Some(Literal::Null);
        }
        self.text().map(Literal::Text)
    }

    fn text(&mut self) -> Option<String> {
        match self.0.next_if(|token| matches!(token, Token::Text(_)))? {
            Token::Text(text) => Some(text),
            _ => None,
        }
    }

    fn word(&mut self, word: &str) -> Option<()> {
        self.0
            .next_if(|token| matches!(token, Token::Word(found) if found == word))
            .map(drop)
    }

    fn mark(&mut self, mark: char) -> Option<()> {
        self.0.next_if_eq(&Token::Mark(mark)).map(drop)
    }
}
