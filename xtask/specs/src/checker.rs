//! Compares calls with a service's operations, and notes which of those are covered.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use signalr_auth::{Check, Options};

use crate::service::{Request, Service};
use crate::spec::{self, Operation};

/// What a client makes of a reply.
#[derive(Debug, PartialEq)]
pub(crate) enum Outcome {
    Done,
    Yes,
    No,
    Failed,
}

impl Outcome {
    pub(crate) fn of_action<T, E>(result: Result<T, E>) -> Self {
        result.map_or(Self::Failed, |_| Self::Done)
    }

    /// A doctor's first call is the health check.
    pub(crate) fn of_doctor(checks: &[Check]) -> Self {
        let is_healthy = checks
            .iter()
            .any(|check| check.name == "reachability" && check.ok);
        if is_healthy { Self::Done } else { Self::Failed }
    }

    pub(crate) fn of_question<E>(result: Result<bool, E>) -> Self {
        result.map_or(
            Self::Failed,
            |is_there| if is_there { Self::Yes } else { Self::No },
        )
    }
}

/// Where our calls differ from the specs on purpose.
pub(crate) struct Exceptions {
    /// Operations that we leave to `Request`.
    pub(crate) left_out: &'static [&'static str],
    /// An operation, and the older path by which we reach it. That path takes no version.
    pub(crate) older_paths: &'static [(&'static str, &'static str)],
    /// Parameters that came after the specs.
    pub(crate) newer_parameters: &'static [&'static str],
    /// The version that an operation is called with, given its name and the oldest spec that has it.
    pub(crate) version: fn(&str, &str) -> String,
}

pub(crate) struct Checker {
    /// Those of the oldest spec come first.
    operations: Vec<Operation>,
    exceptions: Exceptions,
    /// The operations that were called, with the parameters that they were given.
    covered: BTreeMap<String, BTreeSet<String>>,
}

impl Checker {
    pub(crate) fn new(folder: &Path, files: &[&str], exceptions: Exceptions) -> Result<Self> {
        let mut operations = Vec::new();
        for file in files {
            operations.extend(spec::read(&folder.join(file))?);
        }
        Ok(Self {
            operations,
            exceptions,
            covered: BTreeMap::new(),
        })
    }

    /// Checks the first request that `call` makes, and what it makes of each status.
    pub(crate) async fn check(
        &mut self,
        call: impl AsyncFn(Options) -> Result<Outcome>,
    ) -> Result<()> {
        let service = Service::answering(200);
        call(service.options()).await?;
        let request = service.first_call().context("a call sent nothing")?;
        let sent = format!("{} {}", request.method(), request.uri().path());
        let older = self
            .exceptions
            .older_paths
            .iter()
            .find(|(_, path)| *path == sent);
        let wanted = older.map_or(sent.as_str(), |(operation, _)| operation);
        let matching: Vec<_> = self
            .operations
            .iter()
            .filter(|it| it.example() == wanted)
            .collect();
        let Some(oldest) = matching.first() else {
            bail!("no spec has {sent}")
        };

        let mut query: BTreeMap<String, String> =
            form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes())
                .into_owned()
                .collect();
        let version = (self.exceptions.version)(&oldest.name, &oldest.version);
        if older.is_some() {
            query.insert("api-version".into(), version.clone());
        }
        ensure!(
            query.get("api-version") == Some(&version),
            "{sent} should use version {version}"
        );
        for operation in &matching {
            self.check_query(operation, &query)
                .and_then(|()| check_body(operation, &request))
                .with_context(|| sent.clone())?;
            check_statuses(operation, &call)
                .await
                .with_context(|| sent.clone())?;
        }
        self.covered
            .entry(oldest.name.clone())
            .or_default()
            .extend(query.into_keys());
        Ok(())
    }

    fn check_query(&self, operation: &Operation, query: &BTreeMap<String, String>) -> Result<()> {
        for name in query.keys() {
            let is_listed = operation
                .query_parameters()
                .any(|parameter| parameter.name == *name);
            let is_newer = self.exceptions.newer_parameters.contains(&name.as_str());
            ensure!(is_listed || is_newer, "the spec has no parameter {name}");
        }
        for parameter in operation
            .query_parameters()
            .filter(|parameter| parameter.required)
        {
            ensure!(
                query.contains_key(&parameter.name),
                "{} is required",
                parameter.name
            );
        }
        Ok(())
    }

    /// Fails on an operation that no call made, or a parameter that no call gave. Otherwise it returns
    /// how many operations were checked.
    pub(crate) fn finish(self) -> Result<usize> {
        let mut lacking = BTreeSet::new();
        for operation in &self.operations {
            let name = &operation.name;
            match self.covered.get(name) {
                None if self.exceptions.left_out.contains(&name.as_str()) => {}
                None => drop(lacking.insert(name.clone())),
                Some(given) => lacking.extend(
                    operation
                        .query_parameters()
                        .filter(|parameter| !given.contains(&parameter.name))
                        .map(|parameter| format!("{} of {name}", parameter.name)),
                ),
            }
        }
        ensure!(lacking.is_empty(), "we lack {lacking:#?}");
        Ok(self.covered.len())
    }
}

fn check_body(operation: &Operation, request: &Request) -> Result<()> {
    let takes_body = operation
        .parameters
        .iter()
        .any(|parameter| parameter.place == "body");
    ensure!(
        takes_body != request.body().is_empty(),
        "the spec and the call differ on a body"
    );
    if takes_body {
        let content_type = request
            .headers()
            .get("content-type")
            .context("no content type")?;
        ensure!(
            operation
                .content_types
                .iter()
                .any(|listed| listed == content_type),
            "the spec does not take {content_type:?}"
        );
    }
    Ok(())
}

async fn check_statuses(
    operation: &Operation,
    call: &impl AsyncFn(Options) -> Result<Outcome>,
) -> Result<()> {
    let is_question = operation.name.starts_with("HEAD /api/hubs/");
    // The last three stand for the spec's `default`.
    for status in operation.statuses.iter().copied().chain([400, 403, 500]) {
        let expected = match status {
            200..300 if is_question => Outcome::Yes,
            200..300 => Outcome::Done,
            404 if is_question => Outcome::No,
            // What is not there has been removed.
            404 if operation.name.starts_with("DELETE") => Outcome::Done,
            _ => Outcome::Failed,
        };
        let outcome = call(Service::answering(status).options()).await?;
        ensure!(
            outcome == expected,
            "{status} is read as {outcome:?}, not as {expected:?}"
        );
    }
    Ok(())
}
