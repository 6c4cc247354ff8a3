//! One scenario through the app's own routes, under two sets of settings.

use anyhow::Result;
use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::{Request, StatusCode, header};
use hubauth_emulator::{Emulator, Environment};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tower::ServiceExt;

const PAGE: &str = "https://app.example.com";
const PASSWORD: &str = "correct horse";

#[tokio::test]
async fn by_key() -> Result<()> {
    let azure = Emulator::start()?;
    let by_key = azure.webpubsub().connection_string()?;
    let settings = azure
        .environment()
        .with("HUBAUTH_CONNECTION_STRING", by_key);
    scenario(&azure, settings, None).await
}

#[tokio::test]
async fn by_managed_identity() -> Result<()> {
    let azure = Emulator::start()?;
    azure.webpubsub().set_local_auth(false)?;
    let settings = azure
        .environment()
        .with(
            "HUBAUTH_CONNECTION_STRING",
            azure.webpubsub().entra_connection_string("system")?,
        )
        .with("HUBAUTH_UPSTREAM_TENANT_ID", azure.tenant_id())
        .with("HUBAUTH_UPSTREAM_AUDIENCE", "api://owner")
        .with("HUBAUTH_UPSTREAM_CALLER", azure.app("system")?.object_id());
    scenario(&azure, settings, Some("api://owner")).await
}

/// `audience` is that of the tokens with which the resource calls the backend.
async fn scenario(azure: &Emulator, settings: Environment, audience: Option<&str>) -> Result<()> {
    let settings = settings
        .with("PAGE_ORIGIN", PAGE)
        .with("DEMO_PASSWORD", PASSWORD);
    let app = crate::app::routes(&settings, azure.options())?;
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let events = format!("http://{}/events", listener.local_addr()?);
    azure.webpubsub().set_upstream(&events, audience)?;
    tokio::spawn(axum::serve(listener, app.clone()).into_future());

    let alice = Browser::sign_in(&app, "alice").await?;
    let bob = Browser::sign_in(&app, "bob").await?;
    let alices_token = alice.negotiate().await?;
    let mut alices_socket = azure.connect_json(&alices_token).await?;
    let mut bobs_socket = azure.connect_json(&bob.negotiate().await?).await?;

    let hello = json!({ "to": "alice", "text": "hello" });
    assert_eq!(bob.status("/notify", &hello).await?, StatusCode::OK);
    assert_eq!(
        alices_socket.next().await?["data"],
        json!({ "from": "bob", "text": "hello" })
    );
    assert_eq!(bobs_socket.next_if_any().await?, None);

    let other_page = Browser {
        origin: "https://other.example.com",
        ..bob.clone()
    };
    assert_eq!(
        other_page.status("/notify", &hello).await?,
        StatusCode::FORBIDDEN
    );
    assert_eq!(
        other_page.status("/sign-out", &Value::Null).await?,
        StatusCode::FORBIDDEN
    );
    let guess = json!({ "name": "alice", "password": "guess" });
    assert_eq!(
        bob.status("/sign-in", &guess).await?,
        StatusCode::UNAUTHORIZED
    );
    assert_eq!(
        bob.status("/events", &hello).await?,
        StatusCode::UNAUTHORIZED
    );
    assert_eq!(alices_socket.next_if_any().await?, None);

    assert_eq!(
        alice.status("/sign-out", &Value::Null).await?,
        StatusCode::OK
    );
    assert_eq!(alices_socket.next().await?["message"], "signed out");
    let refusal = azure.connect_json(&alices_token).await.unwrap_err();
    assert!(
        refusal
            .to_string()
            .contains("the backend answered 401: signed out"),
        "{refusal}"
    );

    assert_eq!(
        alice.status("/negotiate", &Value::Null).await?,
        StatusCode::UNAUTHORIZED
    );
    assert_eq!(bobs_socket.next_if_any().await?, None);
    Ok(())
}

/// Sends what a browser would. It keeps its cookie even after signing out.
#[derive(Clone)]
struct Browser {
    app: Router,
    origin: &'static str,
    cookie: String,
}

impl Browser {
    async fn sign_in(app: &Router, name: &str) -> Result<Self> {
        let browser = Self {
            app: app.clone(),
            origin: PAGE,
            cookie: String::new(),
        };
        let form = json!({ "name": name, "password": PASSWORD });
        let response = browser.post("/sign-in", &form).await?;
        let (cookie, _) = response.headers()[header::SET_COOKIE]
            .to_str()?
            .split_once(';')
            .unwrap();
        Ok(Self {
            cookie: cookie.to_owned(),
            ..browser
        })
    }

    async fn negotiate(&self) -> Result<Value> {
        let response = self.post("/negotiate", &Value::Null).await?;
        assert_eq!(response.status(), StatusCode::OK);
        Ok(serde_json::from_slice(
            &to_bytes(response.into_body(), usize::MAX).await?,
        )?)
    }

    async fn status(&self, path: &str, body: &Value) -> Result<StatusCode> {
        Ok(self.post(path, body).await?.status())
    }

    async fn post(&self, path: &str, body: &Value) -> Result<axum::response::Response> {
        let request = Request::post(path)
            .header(header::ORIGIN, self.origin)
            .header(header::COOKIE, &self.cookie)
            .header(header::CONTENT_TYPE, "application/json")
            .body(Body::from(body.to_string()))?;
        Ok(self.app.clone().oneshot(request).await?)
    }
}
