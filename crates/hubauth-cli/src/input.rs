//! Where secrets and settings come from.

use std::io;
use std::path::Path;

use hubauth_core::{
    Clock, ConnectionString, Environment, Error, ErrorKind, Secret, Service, UnixTime,
};
use hubauth_text::{Contents, KIB, ReadError, shown_path};
use signalr_auth::Options;

use crate::arguments::Global;
use crate::report;

const VARIABLE: &str = "HUBAUTH_CONNECTION_STRING";

/// Reads a file, or standard input for `-`.
pub(crate) fn read(path: &Path, limit: usize) -> Result<Contents, ReadError> {
    if path == Path::new("-") {
        return hubauth_text::read_limited(io::stdin().lock(), limit);
    }
    hubauth_text::read_file(path, limit)
}

pub(crate) fn unreadable(path: &Path, why: impl std::fmt::Display) -> Error {
    let name = if path == Path::new("-") { "standard input".to_owned() } else { shown_path(path) };
    Error::new(ErrorKind::InvalidInput, format!("cannot read {name}: {why}"))
}

/// Reads a connection string, a key or a token. The parsers hold the text to its limit of 64 KiB;
/// its file may be four times that, as UTF-32.
pub(crate) fn read_secret(path: &Path) -> Result<Secret, Error> {
    let bytes = read(path, 4 * 64 * KIB + 16).map_err(|why| match why {
        ReadError::TooLarge(_) => Error::new(
            ErrorKind::TokenTooLong,
            unreadable(path, ReadError::TooLarge(64 * KIB)).to_string(),
        ),
        why => unreadable(path, why),
    })?;
    let text = hubauth_text::decode(&bytes).map_err(|why| unreadable(path, why))?;
    Ok(Secret::from(text.into_owned()))
}

impl Global {
    pub(crate) fn clock(&self) -> Clock {
        self.now.map_or_else(Clock::system, |seconds| Clock::fixed(UnixTime::from_secs(seconds)))
    }

    pub(crate) fn options(&self) -> Result<Options, Error> {
        Ok(Options::new().clock(self.clock()).allow_plain_http(self.allow_plain_http))
    }

    /// The connection string, if any source has one.
    pub(crate) fn find_connection(
        &self,
        service: Option<Service>,
    ) -> Result<Option<ConnectionString>, Error> {
        let text = match &self.connection_file {
            Some(path) => Some(read_secret(path)?),
            None => Environment::process().get(VARIABLE).map(Secret::from),
        };
        let parse = |text: Secret| match service {
            Some(service) => ConnectionString::parse_for(service, text.expose_secret()),
            None => text.expose_secret().parse(),
        };
        Ok(text.map(parse).transpose()?)
    }

    pub(crate) fn connection(&self, service: Option<Service>) -> Result<ConnectionString, Error> {
        self.find_connection(service)?.ok_or_else(|| {
            let message = format!("no connection string was found; pass -c FILE or set {VARIABLE}");
            Error::new(ErrorKind::Configuration, message)
        })
    }

    /// The endpoints to use. Their warnings go to standard error.
    pub(crate) fn endpoints(&self, service: Option<Service>) -> Result<ConnectionString, Error> {
        let connection = self.connection(service)?;
        connection.warnings().iter().for_each(report::warn);
        Ok(connection)
    }
}
