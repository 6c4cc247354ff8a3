use hubauth_core::Error;

/// What became of a request on one endpoint.
#[derive(Debug)]
#[non_exhaustive]
pub enum SendOutcome {
    /// The service took it. A 404 to `HEAD` is such an answer too.
    Sent(http::Response<Vec<u8>>),
    /// It had no effect: it was refused, or never left this machine.
    Failed(Error),
    /// It may or may not have taken effect: the reply was late, cut off, a failure of the service, or a
    /// gateway's web page.
    Unconfirmed(Error),
    /// It had no effect, because this endpoint does not have the connection, user or group.
    Absent(Error),
    /// It was not sent, because the endpoint is down. The error is that of its health check.
    Skipped(Error),
}

impl SendOutcome {
    /// The reply if it was sent, and else why not.
    ///
    /// # Errors
    ///
    /// The error that any other outcome holds.
    pub fn into_result(self) -> Result<http::Response<Vec<u8>>, Error> {
        match self {
            Self::Sent(response) => Ok(response),
            Self::Failed(error)
            | Self::Unconfirmed(error)
            | Self::Absent(error)
            | Self::Skipped(error) => Err(error),
        }
    }
}

/// The same outcome, with `change` made to its error.
pub fn map_error(outcome: SendOutcome, change: impl FnOnce(Error) -> Error) -> SendOutcome {
    match outcome {
        SendOutcome::Sent(response) => SendOutcome::Sent(response),
        SendOutcome::Failed(error) => SendOutcome::Failed(change(error)),
        SendOutcome::Unconfirmed(error) => SendOutcome::Unconfirmed(change(error)),
        SendOutcome::Absent(error) => SendOutcome::Absent(change(error)),
        SendOutcome::Skipped(error) => SendOutcome::Skipped(change(error)),
    }
}
