//! Renewal on a paused clock.
#![cfg(test)]

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Duration;

use hubauth_core::UnixTime;
use hubauth_refresh::{Clock, Fetched, Refreshing};
use tokio::time::sleep;

/// Values count the fetches. Each takes a second, is renewed at 100 and ends at 200.
fn counter(clock: Clock) -> Refreshing<usize> {
    let count = Arc::new(AtomicUsize::new(0));
    Refreshing::new(clock, move || {
        let value = count.fetch_add(1, SeqCst) + 1;
        async move {
            sleep(Duration::from_secs(1)).await;
            Ok(Fetched {
                value,
                renew_after: Duration::from_secs(100),
                life: Duration::from_secs(200),
            })
        }
    })
}

fn frozen() -> Clock {
    Clock::fixed(UnixTime::from_secs(0))
}

async fn value(counter: &Refreshing<usize>) -> usize {
    *counter.get().await.unwrap().value()
}

#[tokio::test(start_paused = true)]
async fn a_value_ages_by_whichever_clock_has_run_further() {
    let wall = Arc::new(AtomicU64::new(1000));
    let reader = Arc::clone(&wall);
    let counter = counter(Clock::from_fn(move || {
        UnixTime::from_secs(reader.load(SeqCst))
    }));
    assert_eq!(value(&counter).await, 1);
    // The machine slept.
    wall.store(1200, SeqCst);
    assert_eq!(value(&counter).await, 2);
    // The clock was set back.
    wall.store(0, SeqCst);
    sleep(Duration::from_secs(199)).await;
    assert_eq!(value(&counter).await, 3);
}

#[tokio::test(start_paused = true)]
async fn only_a_timer_renews_while_nobody_asks() {
    let (lazy, eager) = (counter(frozen()), counter(frozen()).with_timer());
    assert_eq!((value(&lazy).await, value(&eager).await), (1, 1));
    sleep(Duration::from_secs(150)).await;
    assert_eq!((value(&lazy).await, value(&eager).await), (1, 2));
}

#[tokio::test(start_paused = true)]
async fn forcing_is_bounded() {
    let counter = counter(frozen());
    for _ in 0..10 {
        counter.force(Duration::from_secs(60)).await;
    }
    assert_eq!(value(&counter).await, 1);
}

#[test]
fn a_fetch_that_died_with_its_runtime_is_started_again() {
    let runtime = || {
        tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .start_paused(true)
            .build()
            .unwrap()
    };
    let counter = counter(frozen());
    runtime().block_on(async { counter.peek(UnixTime::from_secs(0), |_, _| ()) });
    assert_eq!(runtime().block_on(value(&counter)), 2);
}
