//! The variables by which a file chooses who signs in.

use hubauth_core::{Environment, Error};

use crate::identity::VARIABLES;
use crate::resolution::names_in;
use crate::setting::{Setting, View, disagreement};
use crate::settings::Settings;

impl Settings {
    /// `environment` with the files' variables that choose an identity, such as `AZURE_CLIENT_ID`. Give
    /// it to a client's `Options::environment`. As with dotenv and the Functions host, a variable that
    /// is set already stays. No authority, identity endpoint or `PATH` is ever taken from a file.
    ///
    /// ```
    /// # use endpoint_config::{Environment, Settings};
    /// let settings = Settings::from_file_contents(".env", b"AZURE_CLIENT_ID=app\nPATH=/elsewhere")?;
    /// let environment = settings.identity_environment(Environment::empty())?;
    /// assert_eq!((environment.get("AZURE_CLIENT_ID"), environment.get("PATH")), (Some("app"), None));
    /// # Ok::<(), endpoint_config::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If such a variable's value is not in the file, or profiles that have connections disagree on it.
    pub fn identity_environment(&self, mut environment: Environment) -> Result<Environment, Error> {
        let views = self.views_with_connections();
        for name in VARIABLES {
            if environment.get(name).is_some() {
                continue;
            }
            let Some(first) = views.iter().find_map(|view| view.variable(name)) else {
                continue;
            };
            let agrees =
                |view: &View<'_>| view.variable(name).map(Setting::raw) == Some(first.raw());
            if !views.iter().all(agrees) {
                let sources = views
                    .iter()
                    .map(|&view| (view, view.variable(name).map_or("not set", Setting::source)));
                return Err(disagreement(name, sources));
            }
            environment = environment.with(name, first.text()?);
        }
        Ok(environment)
    }

    /// Those of the profiles that have a connection; or if none has, all.
    fn views_with_connections(&self) -> Vec<View<'_>> {
        let has_one = |layer| names_in(layer).next().is_some();
        let mut views = Vec::from_iter(self.views());
        let are_in_profiles =
            views.len() > 1 && !has_one(&self.layers.shared) && self.each_layer().any(has_one);
        if are_in_profiles {
            views.retain(|view| has_one(view.top));
        }
        views
    }
}
