//! Our axum routes and Microsoft's SDKs on express, each under wrk on loopback.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::{Map, Value};
use xshell::{Shell, cmd};

use crate::process::Server;

pub(crate) type Figures = Map<String, Value>;

/// What `routes` prints when it listens.
#[derive(serde::Deserialize)]
struct Ready {
    url: String,
    connection_string: String,
    connection_id: String,
    signature: String,
    bearer: String,
}

/// What wrk posts.
#[derive(Default)]
struct Post {
    headers: Vec<String>,
    body: Option<&'static str>,
}

/// Needs wrk, and the JS packages that `interop::install` brings.
pub(crate) fn measure(shell: &Shell, routes: &Path) -> Result<Figures> {
    let (axum, ready) = Server::start(&mut Command::new(routes))?;
    let ready: Ready = serde_json::from_str(&ready)?;
    let mut figures = negotiate_for_a_minute(shell, &axum, &ready.url)?;

    let mut node = Command::new("node");
    node.arg(shell.current_dir().join("xtask/interop/js/routes.mjs"));
    node.env("CONNECTION_STRING", &ready.connection_string)
        .env("NODE_ENV", "production");
    let (_express, express_url) = Server::start(&mut node)?;

    let nothing = Post::default();
    let signed = client_event(&ready, format!("ce-signature: {}", ready.signature));
    let with_bearer = client_event(&ready, format!("authorization: Bearer {}", ready.bearer));
    let runs = [
        ("axum_empty", &ready.url, "empty", &nothing),
        ("axum_client_url", &ready.url, "client-url", &nothing),
        ("axum_upstream", &ready.url, "upstream/", &signed),
        (
            "axum_upstream_identity",
            &ready.url,
            "upstream-by-identity/",
            &with_bearer,
        ),
        ("express_empty", &express_url, "empty", &nothing),
        ("express_client_url", &express_url, "client-url", &nothing),
        ("express_upstream", &express_url, "upstream/", &signed),
    ];
    for (name, server, path, post) in runs {
        let url = format!("{server}/{path}");
        // Node compiles what is hot as it goes, so the first seconds do not count.
        wrk(shell, name, &url, post, "3s")?;
        figures.append(&mut wrk(shell, name, &url, post, "10s")?);
    }
    Ok(figures)
}

/// SignalR's negotiate route, with the server's resident memory near the start and at the end.
fn negotiate_for_a_minute(shell: &Shell, server: &Server, url: &str) -> Result<Figures> {
    let url = format!("{url}/negotiate");
    wrk(shell, "axum", &url, &Post::default(), "5s")?;
    let early = resident_kib(server)?;
    let mut figures = wrk(shell, "axum", &url, &Post::default(), "55s")?;
    figures.insert("axum_resident_kib_at_5s".into(), early);
    figures.insert("axum_resident_kib_at_60s".into(), resident_kib(server)?);
    Ok(figures)
}

/// Web PubSub's upstream call for a client's text message.
fn client_event(ready: &Ready, proof: String) -> Post {
    let constant = [
        "content-type: text/plain",
        "webhook-request-origin: demo.webpubsub.azure.com",
        "ce-specversion: 1.0",
        "ce-awpsversion: 1.0",
        "ce-type: azure.webpubsub.user.message",
        "ce-eventname: message",
        "ce-hub: chat",
        "ce-userid: alice",
    ];
    let mut headers = constant.map(str::to_owned).to_vec();
    headers.extend([format!("ce-connectionid: {}", ready.connection_id), proof]);
    Post {
        headers,
        body: Some("hello"),
    }
}

/// The rate, the 99th percentile and the errors, each under a name that starts with `name`.
fn wrk(shell: &Shell, name: &str, url: &str, post: &Post, duration: &str) -> Result<Figures> {
    let headers = post.headers.iter().flat_map(|header| ["--header", header]);
    let body = post.body;
    let report = cmd!(shell, "wrk --threads 1 --connections 64 --duration {duration} {headers...} --script xtask/bench/post.lua {url} -- {body...}").read()?;
    let figures: Figures =
        serde_json::from_str(report.lines().last().context("wrk printed nothing")?)?;
    Ok(figures
        .into_iter()
        .map(|(figure, value)| (format!("{name}_{figure}"), value))
        .collect())
}

fn resident_kib(server: &Server) -> Result<Value> {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.id()))?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))
        .context("no VmRSS")?;
    Ok(line.trim_end_matches("kB").trim().parse()?)
}
