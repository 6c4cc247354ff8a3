//! A mistake in code for one service must get a compile error that names no other service.
//!
//! The three services share types such as `Error`, and the compiler picks one of their paths to show.

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::libraries::build_libraries;
use crate::workspace::target_dir;

const SERVICES: [&str; 3] = ["servicebus", "signalr", "webpubsub"];

/// Each line gets a type wrong. The program's own `Error` and `Request` make the compiler write paths.
const MISTAKES: &str = "
    pub struct Error;
    pub struct Request;
    pub async fn mistakes(client: &service::Client, request: &service::Request) -> Result<(), Error> {
        client.send(request).await?;
        client.send(&Request).await;
        let _: () = client.authorize(request).await;
        let _: () = client.authorization(\"\").await;
        let _: () = (client.endpoints(), client.doctor().await, service::Options::new());
        client.no_such_method();
        service::Client::new(1);
        Ok(())
    }";

pub(crate) fn check(shell: &Shell) -> Result<()> {
    let libraries = build_libraries(shell)?;
    let target = target_dir(shell)?;
    let dependencies = target.join("debug/deps");
    for facade in ["hubauth", "hubauth_axum"] {
        let library = libraries
            .get(facade)
            .with_context(|| format!("{facade} was not built"))?;
        for service in SERVICES {
            let compiler = cmd!(
                shell,
                "rustc - --edition 2024 --crate-type lib --emit metadata --out-dir {target} -L dependency={dependencies} --extern {facade}={library}"
            );
            let source = format!("use {facade}::{service} as service;{MISTAKES}");
            let output = compiler.stdin(source).quiet().ignore_status().output()?;
            let errors = String::from_utf8_lossy(&output.stderr);
            ensure!(
                errors.contains("E0277") && errors.contains("E0308"),
                "other errors:\n{errors}"
            );
            for other in SERVICES.into_iter().filter(|&other| other != service) {
                ensure!(
                    !errors.to_lowercase().contains(other),
                    "an error in code for {facade}::{service} names {other}:\n{errors}"
                );
            }
        }
    }
    println!("Compile errors name no other service");
    Ok(())
}
