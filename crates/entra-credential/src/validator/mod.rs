mod accepted;

use std::sync::Arc;
use std::time::Duration;

use hubauth_core::internal::Annotate;
use hubauth_http::bad_reply;
use hubauth_http::{Repeat, failure_kind, http};
use hubauth_refresh::{Fetched, Lease, Refreshing};
use token_signing::ProblemKind;
use token_signing::entra::KeySet;
use token_signing::internal::{Presented, check_times, with_default_issuers};

use self::accepted::{AcceptedTokens, Fingerprint};
use crate::{Caller, Clock, Error, ErrorKind, Options, Requirements, misconfigured};

const RENEW_AFTER: Duration = Duration::from_secs(3600);
const KEEP_FOR: Duration = Duration::from_secs(24 * 3600);
/// Anyone can send an unknown key id, so it must not be able to cause a fetch each time.
const MIN_REFETCH_INTERVAL: Duration = Duration::from_secs(300);

/// Validates the Entra tokens that callers present, with the tenant's published keys.
///
/// Keys that are over an hour old are renewed before they are used, and also on an unknown key id, at
/// most every five minutes. While Entra ID is down they are kept for a day. Clones share them.
///
/// A token that was accepted before is not verified again: the validator remembers up to 1,024 of them,
/// by their SHA-256 hashes, until the keys are next renewed. Its times are still checked on every call.
///
/// ```no_run
/// use entra_credential::{Options, Requirements, TokenValidator};
///
/// # async fn run(tenant_id: &str, bearer: &str) -> Result<(), entra_credential::Error> {
/// let requirements = Requirements::new(tenant_id, "api://my-backend");
/// let validator = TokenValidator::new(requirements, &Options::new())?; // Make one and clone it.
/// let caller = validator.validate(bearer).await?;
/// println!("called by {}", caller.object_id());
/// # Ok(())
/// # }
/// ```
#[derive(Debug, Clone)]
pub struct TokenValidator(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    requirements: Requirements,
    keys: Refreshing<Keys>,
    clock: Clock,
}

/// What one fetch published. The memory ends with it, so no token outlives a key that is withdrawn.
struct Keys {
    published: KeySet,
    accepted: AcceptedTokens<Caller>,
}

impl TokenValidator {
    /// A validator for the cloud that `options` select. Nothing is contacted yet.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Configuration`] if the tenant is not given by its GUID, or the authority is unusable.
    pub fn new(requirements: Requirements, options: &Options) -> Result<Self, Error> {
        let (authority, cloud) = options.resolve_authority()?;
        let tenant = requirements.tenant_id();
        if !hubauth_text::is_guid(tenant) {
            return Err(misconfigured(
                "tokens name their tenant by its GUID, so the validator needs that too",
            ));
        }
        let url = options.tenant_url(tenant, "discovery/v2.0/keys")?;
        let hosts = crate::cloud::hosts(cloud);
        let mut issuers = vec![
            format!("{}/{tenant}/", hosts.version_1_issuer),
            format!("{authority}/{tenant}/v2.0"),
        ];
        for other in hosts.interchangeable_authorities {
            issuers.push(format!("{other}/{tenant}/v2.0"));
        }
        let (clock, options) = (options.clock.clone(), options.clone());
        let keys = Refreshing::new(clock.clone(), move || {
            fetch_keys(url.clone(), options.clone())
        });
        Ok(Self(Arc::new(Inner {
            requirements: with_default_issuers(requirements, issuers),
            keys,
            clock,
        })))
    }

    /// Who `token` stands for.
    ///
    /// # Errors
    ///
    /// A bad token is [`ErrorKind::Unauthorized`], and a caller who is not allowed
    /// [`ErrorKind::Forbidden`]. Any other error means that the keys could not be had.
    pub async fn validate(&self, token: &str) -> Result<Caller, Error> {
        let Inner {
            requirements,
            clock,
            ..
        } = &*self.0;
        let presented = Presented::parse(token).map_err(refused)?;
        let keys = self.keys_for(presented.key_id()).await?;
        let Keys {
            published,
            accepted,
        } = keys.value();
        let now = clock.now();

        let fingerprint = Fingerprint::of(token);
        if let Some(caller) = accepted.get(fingerprint) {
            check_times(requirements, &caller, now).map_err(refused)?;
            return Ok(caller);
        }
        let caller = presented
            .validate(requirements, published, now)
            .map_err(refused)?;
        accepted.insert(fingerprint, caller.clone());
        Ok(caller)
    }

    async fn keys_for(&self, key_id: Option<&str>) -> Result<Lease<Keys>, Error> {
        let keys = &self.0.keys;
        // Stale keys may include one that has been withdrawn since.
        let known = keys.get_fresh().await?;
        if key_id.is_none_or(|id| known.value().published.contains(id)) {
            return Ok(known);
        }
        keys.force(MIN_REFETCH_INTERVAL).await;
        keys.get().await
    }
}

fn refused(problem: token_signing::Problem) -> Error {
    let kind = if problem.kind() == ProblemKind::WrongCaller {
        ErrorKind::Forbidden
    } else {
        ErrorKind::Unauthorized
    };
    Error::new(kind, problem.to_string()).caused_by(problem)
}

async fn fetch_keys(url: String, options: Options) -> Result<Fetched<Keys>, Error> {
    let request = http::Request::get(&url)
        .body(Vec::new())
        .map_err(|why| misconfigured(format!("the authority: {why}")))?;
    let response = options
        .http
        .send(request, Repeat::Freely(&[]), &options.clock)
        .await?;
    let keys = match response.status().as_u16() {
        200 => KeySet::from_jwks(response.body()).map_err(|why| bad_reply(why.to_string())),
        status => Err(Error::new(
            failure_kind(status, ErrorKind::Configuration),
            format!("status {status}"),
        )
        .with_status(status)
        .with_retry_after(hubauth_http::retry_after(&response))),
    };
    let published =
        keys.map_err(|error| error.context(format_args!("no signing keys from {url}")))?;
    let value = Keys {
        published,
        accepted: AcceptedTokens::new(),
    };
    Ok(Fetched {
        value,
        renew_after: RENEW_AFTER,
        life: KEEP_FOR,
    })
}
