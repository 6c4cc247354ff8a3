//! Following a list from page to page. Each link comes from a reply, and will be sent a credential.

use std::collections::HashSet;

use hubauth_core::{Error, ErrorKind};
use reqwest::Url;

use crate::bad_reply;

/// Checks the links of one list: they stay on its host, never repeat, and come to an end.
#[derive(Debug, Clone)]
pub struct Pages {
    first: Url,
    /// Another address of the same service, which its links may name.
    alias: Option<Url>,
    followed: HashSet<Url>,
    limit: usize,
}

impl Pages {
    /// For a list that starts at `first`, and may have `limit` pages in all.
    ///
    /// # Errors
    ///
    /// `first` is not a URL.
    pub fn new(first: &str, limit: usize) -> Result<Self, Error> {
        Ok(Self {
            first: parse(first)?,
            alias: None,
            followed: HashSet::new(),
            limit,
        })
    }

    /// Also takes links to the host of `url`, as from a service behind a gateway.
    ///
    /// # Errors
    ///
    /// `url` is not a URL.
    pub fn with_alias(self, url: &str) -> Result<Self, Error> {
        Ok(Self {
            alias: Some(parse(url)?),
            ..self
        })
    }

    /// Whether `url` has the list's scheme, host and port, and no user name.
    pub fn is_on_its_host(&self, url: &Url) -> bool {
        let mut bases = std::iter::once(&self.first).chain(&self.alias);
        bases.any(|base| base.scheme() == url.scheme() && base.authority() == url.authority())
    }

    /// The URL of the next page. `link` may be relative to the first.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::BadReply`] for another host, a link that was followed before, or a page past the limit.
    pub fn follow(&mut self, link: &str) -> Result<Url, Error> {
        let next = self.first.join(link).ok();
        let Some(next) = next.filter(|url| self.is_on_its_host(url)) else {
            return Err(bad_reply(
                "its next page is at another host, which gets no token",
            ));
        };
        let pages_read = self.followed.len() + 1;
        if pages_read >= self.limit {
            return Err(bad_reply(format!(
                "it goes on past the limit of {} pages",
                self.limit
            )));
        }
        if next == self.first || !self.followed.insert(next.clone()) {
            return Err(bad_reply("its pages repeat"));
        }
        Ok(next)
    }
}

fn parse(url: &str) -> Result<Url, Error> {
    Url::parse(url).map_err(|why| Error::new(ErrorKind::InvalidInput, format!("bad URL: {why}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST: &str = "https://store.example/kv?page=1";

    fn refusal(links: &[&str]) -> Option<String> {
        let mut pages = Pages::new(FIRST, 3).unwrap();
        links
            .iter()
            .find_map(|link| pages.follow(link).err())
            .map(|error| error.to_string())
    }

    #[test]
    fn a_link_stays_on_the_host() {
        assert_eq!(
            refusal(&["/kv?page=2", "https://STORE.example:443/kv?page=3"]),
            None
        );
        let elsewhere = [
            "https://other.example/kv",
            "//other.example/kv",
            "\\\\other.example/kv",
            "http://store.example/kv",
            "https://store.example:444/kv",
            "https://user@store.example/kv",
            "https://store.example@other.example/kv",
            "https://store.example.other.example/kv",
            "blob:https://store.example/kv",
        ];
        for link in elsewhere {
            assert!(refusal(&[link]).unwrap().contains("another host"), "{link}");
        }
    }

    #[test]
    fn a_list_ends() {
        assert!(refusal(&[FIRST]).unwrap().contains("repeat"));
        assert!(refusal(&["?page=2", "?page=2"]).unwrap().contains("repeat"));
        assert!(
            refusal(&["?page=2", "?page=3", "?page=4"])
                .unwrap()
                .contains("limit of 3 pages")
        );
    }
}
