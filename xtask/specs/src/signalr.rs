//! Every call of signalr-auth that the specs have, with all of its options.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use signalr_auth::requests::*;
use signalr_auth::{Access, Builder, Options};

use crate::checker::{Checker, Exceptions, Outcome};
use crate::service::{BY_ENTRA, BY_KEY};

const SPECS: &[&str] = &["signalr-2022-06-01.json", "signalr-2023-07-01.json"];

const EXCEPTIONS: Exceptions = Exceptions {
    left_out: &["POST /api/hubs/{hub}/:execute"],
    older_paths: &[("GET /api/auth/accessKey", "GET /api/v1/auth/accessKey")],
    newer_parameters: &[],
    version: |operation, oldest_spec| match operation {
        // Azure's reference has it from a version between the two specs.
        "POST /api/hubs/{hub}/:generateToken" => "2022-11-01".into(),
        _ => oldest_spec.into(),
    },
};

pub(crate) async fn check(folder: &Path) -> Result<()> {
    let mut checker = Checker::new(folder, SPECS, EXCEPTIONS)?;
    let client = |options: Options| {
        Builder::new(BY_KEY)
            .application("app")
            .options(options)
            .client()
    };

    let sends = [
        send_to_all("chat", "m", [1]).excluding("c2"),
        send_to_group("chat", "room", "m", [1]).excluding("c2"),
        send_to_user("chat", "alice", "m", [1]),
        send_to_connection("chat", "c1", "m", [1]),
    ];
    for send in &sends {
        checker
            .check(async |options| Ok(Outcome::of_action(client(options)?.send(send).await)))
            .await?;
    }
    let actions = [
        add_connection_to_group("chat", "room", "c1"),
        remove_connection_from_group("chat", "room", "c1"),
        remove_connection_from_all_groups("chat", "c1"),
        add_user_to_group("chat", "room", "alice"),
        add_user_to_group_for("chat", "room", "alice", Duration::from_secs(60)),
        remove_user_from_group("chat", "room", "alice"),
        remove_user_from_all_groups("chat", "alice"),
        close_connection("chat", "c1").reason("bye"),
        close_user_connections("chat", "alice")
            .reason("bye")
            .excluding("c2"),
        close_group_connections("chat", "room")
            .reason("bye")
            .excluding("c2"),
        close_all_connections("chat").reason("bye").excluding("c2"),
    ];
    for call in &actions {
        checker
            .check(async |options| Ok(Outcome::of_action(client(options)?.call(call).await)))
            .await?;
    }
    let questions = [
        connection_exists("chat", "c1"),
        user_exists("chat", "alice"),
        group_exists("chat", "room"),
        user_is_in_group("chat", "room", "alice"),
    ];
    for call in &questions {
        checker
            .check(async |options| Ok(Outcome::of_question(client(options)?.call(call).await)))
            .await?;
    }
    for generates in [false, true] {
        let negotiate = async |options| {
            let client = Builder::new(BY_ENTRA)
                .generate_token(generates)
                .options(options)
                .client()?;
            Ok(Outcome::of_action(
                client.negotiate(&Access::hub("chat").user("alice")).await,
            ))
        };
        checker.check(negotiate).await?;
    }
    checker
        .check(async |options| Ok(Outcome::of_doctor(&client(options)?.doctor().await)))
        .await?;
    println!("SignalR: {} operations match", checker.finish()?);
    Ok(())
}
