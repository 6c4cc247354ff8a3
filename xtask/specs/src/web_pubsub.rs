//! Every call of webpubsub-auth that the spec has, with all of its options.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use webpubsub_auth::requests::*;
use webpubsub_auth::{Access, Builder, Filter, Options, Permission};

use crate::checker::{Checker, Exceptions, Outcome};
use crate::service::{BY_ENTRA, BY_KEY};

const EXCEPTIONS: Exceptions = Exceptions {
    left_out: &[],
    older_paths: &[],
    newer_parameters: &["clientType"],
    // There is one spec, so the older versions are not checked against Microsoft's files.
    version: |operation, spec| match operation.rsplit('/').next() {
        // These go out as they did in the first release.
        Some(":send" | ":generateToken" | "health") => "2024-12-01".into(),
        Some(":addToGroups" | ":removeFromGroups") => spec.into(),
        _ if operation.ends_with("/connections/{connectionId}/groups") => "2022-11-01".into(),
        _ => "2021-10-01".into(),
    },
};

pub(crate) async fn check(folder: &Path) -> Result<()> {
    let mut checker = Checker::new(folder, &["webpubsub-2023-07-01.json"], EXCEPTIONS)?;
    let client = |options: Options| Builder::new(BY_KEY).options(options).client();
    let filter = Filter::user("alice");

    let sends = [
        send_to_all("chat").filter(&filter).excluding("c2"),
        send_to_group("chat", "room")
            .filter(&filter)
            .excluding("c2"),
        send_to_user("chat", "alice").filter(&filter),
        send_to_connection("chat", "c1"),
    ];
    for send in &sends.map(|send| send.time_to_live(Duration::from_secs(5)).json(&1)) {
        checker
            .check(async |options| Ok(Outcome::of_action(client(options)?.send(send).await)))
            .await?;
    }
    let actions = [
        add_connection_to_group("chat", "room", "c1"),
        remove_connection_from_group("chat", "room", "c1"),
        remove_connection_from_all_groups("chat", "c1"),
        add_user_to_group("chat", "room", "alice"),
        remove_user_from_group("chat", "room", "alice"),
        remove_user_from_all_groups("chat", "alice"),
        add_to_groups("chat", &["room"], &filter),
        remove_from_groups("chat", &["room"], &filter),
        close_connection("chat", "c1").reason("bye"),
        close_user_connections("chat", "alice")
            .reason("bye")
            .excluding("c2"),
        close_group_connections("chat", "room")
            .reason("bye")
            .excluding("c2"),
        close_all_connections("chat").reason("bye").excluding("c2"),
        grant_permission("chat", "c1", Permission::Send, "room"),
        revoke_permission("chat", "c1", Permission::Send, "room"),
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
        has_permission("chat", "c1", Permission::Send, "room"),
    ];
    for call in &questions {
        checker
            .check(async |options| Ok(Outcome::of_question(client(options)?.call(call).await)))
            .await?;
    }
    let access = Access::hub("chat")
        .user("alice")
        .group("room")
        .role("webpubsub.sendToGroup".parse()?);
    let negotiate = async |options| {
        let client = Builder::new(BY_ENTRA).options(options).client()?;
        Ok(Outcome::of_action(client.negotiate(&access).await))
    };
    checker.check(negotiate).await?;
    checker
        .check(async |options| Ok(Outcome::of_doctor(&client(options)?.doctor().await)))
        .await?;
    println!("Web PubSub: {} operations match", checker.finish()?);
    Ok(())
}
