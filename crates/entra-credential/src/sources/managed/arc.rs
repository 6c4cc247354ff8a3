//! Azure Arc. Its agent names a file, and gives a token to whoever can read that file.

use std::path::{Path, PathBuf};

use hubauth_core::internal::{Annotate, unreadable};
use hubauth_http::bad_reply;
use hubauth_http::{Repeat, Response, json_object};
use hubauth_text::{KIB, strip_prefix_any_case};

use super::{ID_PARAMETERS, METADATA, Managed};
use crate::sources::request::{get, with_query};
use crate::{Error, ErrorKind, ManagedIdentity, Options, Secret, Token, misconfigured, reply};

const MAX_KEY_LENGTH: usize = 4 * KIB;

impl Managed {
    pub(super) async fn arc(&self, endpoint: &str, resource: &str) -> Result<Token, Error> {
        let Options { http, clock, .. } = &self.options;
        let url = with_query(endpoint, &self.query("2020-06-01", resource, ID_PARAMETERS));
        let challenge = http
            .send(get(&url, &[METADATA])?, Repeat::Freely(&[]), clock)
            .await?;
        if challenge.status().is_success() {
            let message = "the reply has no challenge, so it is not that of Arc's agent";
            return Err(bad_reply(message));
        }
        if challenge.status() != 401 {
            return Err(reply::refusal(&challenge, &self.doubtful_id()));
        }
        let path = key_path(&challenge, &self.key_folder()?)?;
        let key = read_key(&path)?;

        let authorization = Secret::concat(&["Basic ", key.expose_secret()]);
        let request = get(
            &url,
            &[METADATA, ("authorization", authorization.expose_secret())],
        )?;
        let asked_at = clock.now();
        let response = http.send(request, Repeat::Freely(&[]), clock).await?;
        if response.status().is_success() {
            self.check_echo(&response)?;
        }
        let mut sent = self.doubtful_id();
        sent.push(key.expose_secret());
        reply::token(response, asked_at, &sent)
    }

    fn key_folder(&self) -> Result<PathBuf, Error> {
        if let Some(folder) = &self.options.arc_key_folder {
            return Ok(folder.clone());
        }
        if cfg!(target_os = "linux") {
            return Ok("/var/opt/azcmagent/tokens".into());
        }
        if cfg!(windows)
            && let Some(data) = self.options.environment.get("ProgramData")
        {
            return Ok(Path::new(data)
                .join("AzureConnectedMachineAgent")
                .join("Tokens"));
        }
        Err(misconfigured(
            "its agent runs on Linux, and on Windows with ProgramData set",
        ))
    }

    /// An agent that does not know user-assigned identities gives the system's token without a word.
    fn check_echo(&self, response: &Response) -> Result<(), Error> {
        let (id, fields): (_, &[&str]) = match &self.identity {
            ManagedIdentity::ClientId(id) => (id, &["client_id"]),
            ManagedIdentity::ObjectId(id) => (id, &["object_id"]),
            ManagedIdentity::ResourceId(id) => (id, &["msi_res_id", "mi_res_id"]),
            ManagedIdentity::SystemAssigned => return Ok(()),
            _ => return Err(misconfigured("this kind of identity is not supported")),
        };
        let body = json_object(response)?;
        let echo = fields.iter().find_map(|field| body.get(*field)?.as_str());
        if echo.is_some_and(|echo| echo.eq_ignore_ascii_case(id)) {
            return Ok(());
        }
        let message = "the agent did not confirm that the token is this identity's; update the \
                       agent, or use the system-assigned identity";
        Err(Error::new(ErrorKind::CredentialRejected, message))
    }
}

/// The file's text is sent to whoever named it, so it must be one of the agent's own.
fn key_path(challenge: &Response, folder: &Path) -> Result<PathBuf, Error> {
    let header = challenge
        .headers()
        .get("www-authenticate")
        .and_then(|value| value.to_str().ok());
    let realm = header.and_then(|header| strip_prefix_any_case(header, "Basic realm="));
    let path = Path::new(realm.unwrap_or_default().trim_matches('"'));
    if path.parent() == Some(folder) && path.extension().is_some_and(|kind| kind == "key") {
        return Ok(path.to_owned());
    }
    let message = format!(
        "the challenge does not name a .key file in {}",
        folder.display()
    );
    Err(bad_reply(message))
}

fn read_key(path: &Path) -> Result<Secret, Error> {
    let explained = |error: Error| {
        let message = format!(
            "cannot read the agent's key: {error}; the user must be in the group himds, or on Windows \
             in Hybrid Agent Extension Applications"
        );
        error.reworded(ErrorKind::Configuration, message)
    };
    let metadata = path
        .symlink_metadata()
        .map_err(|why| explained(unreadable(why.into())))?;
    // A link could lead out of the folder.
    if !metadata.is_file() {
        return Err(bad_reply("the agent's key is not a plain file"));
    }
    let bytes =
        hubauth_text::read_file(path, MAX_KEY_LENGTH).map_err(|why| explained(unreadable(why)))?;
    let text =
        hubauth_text::decode(&bytes).map_err(|why| explained(misconfigured(why.to_string())))?;
    Ok(text.trim().into())
}
