//! Azure's condition language, by recursive descent with a bound on depth.

use hubauth_text::MAX_DEPTH;

use super::Expression;
use crate::action::Pattern;
use crate::{Error, ErrorKind};

pub(super) fn expression(text: &str) -> Result<Expression, Error> {
    let mut parser = Parser { text, rest: text };
    let expression = parser.chain(0)?;
    if !parser.rest.trim().is_empty() {
        return Err(parser.expected("AND, OR or the end"));
    }
    Ok(expression)
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn chain(&mut self, depth: usize) -> Result<Expression, Error> {
        let first = self.term(depth)?;
        let Some(is_and) = self.connective() else {
            return Ok(first);
        };
        let mut terms = vec![first, self.term(depth)?];
        while let Some(next_is_and) = self.connective() {
            if next_is_and != is_and {
                return Err(self.expected("parentheses where AND and OR are mixed"));
            }
            terms.push(self.term(depth)?);
        }
        Ok(if is_and {
            Expression::All(terms)
        } else {
            Expression::Any(terms)
        })
    }

    fn connective(&mut self) -> Option<bool> {
        let is_and = self.symbol("&&") || self.keyword("AND");
        (is_and || self.symbol("||") || self.keyword("OR")).then_some(is_and)
    }

    fn term(&mut self, depth: usize) -> Result<Expression, Error> {
        if depth > MAX_DEPTH {
            let message = format!("a condition nests beyond the limit of {MAX_DEPTH} levels");
            return Err(Error::new(ErrorKind::OverLimit, message));
        }
        if self.symbol("!") || self.keyword("NOT") {
            return Ok(Expression::Not(Box::new(self.term(depth + 1)?)));
        }
        if self.symbol("(") {
            let inner = self.chain(depth + 1)?;
            return self.require(")").map(|()| inner);
        }
        if self.keyword("ActionMatches") {
            return Ok(Expression::ActionMatches(Pattern::new(self.braced_text()?)));
        }
        if self.keyword("SubOperationMatches") {
            self.braced_text()?;
        } else if self.keyword("Exists") {
            self.operand()?;
        } else {
            self.operand()?;
            self.word()
                .ok_or_else(|| self.expected("an operator, such as StringEquals"))?;
            self.operand()?;
        }
        Ok(Expression::Unknown)
    }

    fn operand(&mut self) -> Result<(), Error> {
        if self.symbol("@") {
            if !["Resource", "Request", "Principal", "Environment"]
                .iter()
                .any(|source| self.keyword(source))
            {
                return Err(self.expected("Resource, Request, Principal or Environment"));
            }
            self.require("[")?;
            return self.until(']').map(drop);
        }
        if !self.symbol("{") {
            return self.literal();
        }
        self.literal()?;
        while self.symbol(",") {
            self.literal()?;
        }
        self.require("}")
    }

    fn literal(&mut self) -> Result<(), Error> {
        if self.symbol("'") {
            return self.until('\'').map(drop);
        }
        self.word()
            .map(drop)
            .ok_or_else(|| self.expected("an attribute or a value"))
    }

    fn braced_text(&mut self) -> Result<&'a str, Error> {
        self.require("{")?;
        self.require("'")?;
        let text = self.until('\'')?;
        self.require("}").map(|()| text)
    }

    fn until(&mut self, end: char) -> Result<&'a str, Error> {
        let (text, rest) = self
            .rest
            .split_once(end)
            .ok_or_else(|| self.expected(&format!("a closing {end}")))?;
        self.rest = rest;
        Ok(text)
    }

    fn word(&mut self) -> Option<&'a str> {
        let start = self.rest.trim_start();
        let is_word = |c: char| c.is_ascii_alphanumeric() || matches!(c, ':' | '-' | '.' | '_');
        let (word, rest) = start.split_at(start.find(|c| !is_word(c)).unwrap_or(start.len()));
        self.rest = rest;
        Some(word).filter(|word| !word.is_empty())
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        let before = self.rest;
        let found = self
            .word()
            .is_some_and(|word| word.eq_ignore_ascii_case(keyword));
        if !found {
            self.rest = before;
        }
        found
    }

    fn symbol(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest
            .strip_prefix(symbol)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn require(&mut self, symbol: &str) -> Result<(), Error> {
        if self.symbol(symbol) {
            Ok(())
        } else {
            Err(self.expected(symbol))
        }
    }

    fn expected(&self, what: &str) -> Error {
        let (line, column) =
            hubauth_text::line_and_column(self.text, self.text.len() - self.rest.len());
        let message = format!("expected {what} at line {line}, column {column} of the condition");
        Error::new(ErrorKind::InvalidCondition, message)
    }
}
