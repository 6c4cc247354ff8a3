/// Why a token could not be signed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SignError {
    /// The key is empty, so anyone could sign with it.
    #[error("the signing key is empty; is a variable not set?")]
    EmptyKey,
    /// The expiry is after [`UnixTime::LATEST`](crate::UnixTime::LATEST).
    #[error("the expiry is after the year 9999; give it in seconds, not milliseconds")]
    ExpiryOutOfRange,
    /// Two claims have the same name.
    #[error("a claim is given twice; put its values in one list")]
    DuplicateClaim,
    /// The token would be longer than [`MAX_TOKEN_LENGTH`](crate::MAX_TOKEN_LENGTH).
    #[error("the token would be longer than the limit of 64 KiB; put less in it")]
    TooLong,
    /// A shared access signature needs both a resource and a rule name.
    #[error("a shared access signature needs a resource URI and the name of a rule")]
    EmptyField,
    /// An RSA key was refused. The text says why.
    #[error("expected an RSA key of 2048 to 4096 bits in PKCS#8 or PKCS#1 form: {0}")]
    BadRsaKey(String),
    /// The operating system gave no random bytes.
    #[error("the operating system's random number generator failed")]
    NoRandomness,
}
