//! How negotiation with a temporary key in hand scales to two threads, beside the bare HMAC.

use std::hint::black_box;
use std::sync::Barrier;
use std::time::{Duration, Instant};

use anyhow::Result;
use signalr_auth::{Builder, Environment, HttpClient, Options, http};

use crate::tokens::{self, ENDPOINT, KEY};
use crate::turns::median;

const TURNS: usize = 61;
const TURN: Duration = Duration::from_millis(20);

/// Our rate on two threads over our rate on one, and the same for the bare HMAC.
pub fn speed_ups() -> Result<[f64; 2]> {
    // One reply in memory serves as both Entra ID's and the auth API's.
    let reply =
        format!(r#"{{"access_token":"t","expires_in":3600,"KeyId":"k","AccessKey":"{KEY}"}}"#);
    let http = HttpClient::from_fn(move |_| {
        std::future::ready(Ok(http::Response::new(reply.clone().into())))
    });
    let client = Builder::new(format!(
        "Endpoint={ENDPOINT};AuthType=azure.app;TenantId=t;ClientId=c;ClientSecret=s"
    ))
    .options(
        Options::new()
            .environment(Environment::empty())
            .http_client(http),
    )
    .client()?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()?;
    runtime.block_on(client.negotiate(&tokens::access()))?;

    let negotiate = || pollster::block_on(client.negotiate(&tokens::access())).is_ok();
    anyhow::ensure!(negotiate(), "the temporary key is not in hand");
    let hmac = tokens::jwt_hmac()?;
    let turns = (0..TURNS).map(|_| {
        (
            rate(2, &negotiate) / rate(1, &negotiate),
            rate(2, &hmac) / rate(1, &hmac),
        )
    });
    let (ours, bare) = turns.unzip();
    Ok([median(ours), median(bare)])
}

/// Operations a second, over all threads.
fn rate<T>(threads: usize, operation: &(impl Fn() -> T + Sync)) -> f64 {
    let together = Barrier::new(threads);
    let work = || {
        together.wait();
        let (start, mut done) = (Instant::now(), 0);
        while start.elapsed() < TURN {
            (0..256).for_each(|_| drop(black_box(operation())));
            done += 256;
        }
        f64::from(done) / start.elapsed().as_secs_f64()
    };
    std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .map(|worker| worker.join().unwrap_or(f64::NAN))
            .sum()
    })
}
