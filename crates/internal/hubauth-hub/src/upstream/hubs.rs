//! Whose events a backend takes. A key or an identity vouches for a whole resource, which other apps may share.

use http::StatusCode;
use hubauth_core::Error;
use hubauth_text::strip_prefix_any_case;

use super::UpstreamError;
use hubauth_service::{check_hub_name, misconfigured};

/// The hubs of one backend.
#[derive(Debug, Clone, Default)]
pub struct OwnHubs {
    /// SignalR's application name, which stands before the name of each of its hubs.
    application: Option<String>,
    takes_other_applications: bool,
    /// Without the application's prefix. With `None`, any name will do.
    names: Option<Vec<String>>,
}

/// The name of an event's hub as the client's calls take it: without the application's prefix.
#[derive(Debug, Clone)]
pub struct UnprefixedHub(pub String);

impl OwnHubs {
    /// The hubs of `application`, and with `and_others` those of any other.
    pub fn of_application(application: Option<&str>, and_others: bool) -> Self {
        Self {
            application: application.map(str::to_ascii_lowercase),
            takes_other_applications: and_others,
            names: None,
        }
    }

    pub(super) fn set_names(&mut self, names: impl IntoIterator<Item: AsRef<str>>) {
        self.names = Some(
            names
                .into_iter()
                .map(|name| name.as_ref().to_owned())
                .collect(),
        );
    }

    pub(super) fn take_other_applications(&mut self) {
        self.takes_other_applications = true;
    }

    /// Refuses names that no event could have.
    pub(super) fn check_names(&self) -> Result<(), Error> {
        let Some(names) = &self.names else {
            return Ok(());
        };
        if names.is_empty() {
            return Err(misconfigured(
                "no hub is named, so no event would be admitted; name one",
            ));
        }
        names.iter().try_for_each(|name| check_hub_name(name))
    }

    /// Refuses an event of another hub. `hub` is empty for a call that names none.
    pub(super) fn admit(&self, hub: &str) -> Result<UnprefixedHub, UpstreamError> {
        let unprefixed = self.without_prefix(hub)?;
        if let Some(names) = &self.names
            && !names
                .iter()
                .any(|name| name.eq_ignore_ascii_case(unprefixed))
        {
            let expected = format!("the hubs {names:?}");
            return Err(foreign(unprefixed, &expected, "name that hub too"));
        }
        Ok(UnprefixedHub(unprefixed.to_owned()))
    }

    fn without_prefix<'a>(&self, hub: &'a str) -> Result<&'a str, UpstreamError> {
        let Some(application) = &self.application else {
            return Ok(hub);
        };
        let after_application = strip_prefix_any_case(hub, application);
        match after_application.and_then(|rest| rest.strip_prefix('_')) {
            Some(name) if !name.is_empty() => Ok(name),
            _ if self.takes_other_applications => Ok(hub),
            _ => {
                let expected = format!("the hubs of the application {application}");
                Err(foreign(
                    hub,
                    &expected,
                    "build the client with events_of_other_applications",
                ))
            }
        }
    }
}

fn foreign(hub: &str, expected: &str, how_to_admit: &str) -> UpstreamError {
    let hub = hubauth_text::shown(hub);
    let message = format!(
        "the event is for the hub \"{hub:.200}\", and this backend takes only {expected}; narrow the \
         upstream's hub rule in Azure, or {how_to_admit}"
    );
    UpstreamError::new(StatusCode::FORBIDDEN, message)
}
