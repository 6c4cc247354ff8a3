//! Renewal and failover do not depend on which runtime calls, or on which called last.

use std::time::Duration;

use hubauth::signalr::{Access, Client, ErrorKind};
use hubauth::signing::jwt::Unverified;
use tokio::runtime::{Builder, Runtime};
use tokio::time::error::Elapsed;
use tokio::time::timeout;

use crate::scripted::Behaviour::{Answers, Works};
use crate::scripted::{ENTRA, KEY, Scripted, east_and_west, endpoint};
use crate::several_endpoints::{broadcast, chosen};
use crate::simulated::APP;

/// Far more than any call here needs. It turns a hang into a failure.
const HANG: Duration = Duration::from_secs(10);
const DAY: i64 = 24 * 3600;

#[derive(Debug, Clone, Copy)]
enum Host {
    MultiThread,
    KeptCurrentThread,
    OneForEachCall,
    TwoInTurn,
}

const HOSTS: [Host; 4] = [
    Host::MultiThread,
    Host::KeptCurrentThread,
    Host::OneForEachCall,
    Host::TwoInTurn,
];

fn current_thread() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

/// Runs calls as a program of one of these kinds would.
struct Caller {
    host: Host,
    runtimes: [Runtime; 2],
}

impl Caller {
    fn new(host: Host) -> Self {
        let first = match host {
            Host::MultiThread => Builder::new_multi_thread()
                .worker_threads(2)
                .enable_all()
                .build()
                .unwrap(),
            _ => current_thread(),
        };
        Self {
            host,
            runtimes: [first, current_thread()],
        }
    }

    fn call<T>(&mut self, call: impl Future<Output = T>) -> T {
        let outcome = self.runtimes[0].block_on(async { timeout(HANG, call).await });
        match self.host {
            Host::OneForEachCall => self.runtimes[0] = current_thread(),
            Host::TwoInTurn => self.runtimes.reverse(),
            Host::MultiThread | Host::KeptCurrentThread => {}
        }
        outcome.unwrap_or_else(|_| panic!("a call hangs on {:?}", self.host))
    }
}

/// When the temporary key that signs was issued.
async fn key_issued(client: &Client) -> u64 {
    let reply = client.negotiate(&Access::hub("chat")).await.unwrap();
    Unverified::parse(reply.token().expose_secret())
        .unwrap()
        .header("kid")
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn it_fails_over_and_back_on_every_kind_of_runtime() {
    for host in HOSTS {
        let (world, mut caller) = (Scripted::new(), Caller::new(host));
        let client = world.client(east_and_west(KEY));
        for (behaviour, expected) in [
            (Works(10), "east"),
            (Answers(503), "west"),
            (Works(10), "east"),
        ] {
            world.set("east", behaviour);
            world.state().clock_offset += DAY;
            assert_eq!(caller.call(chosen(&client)), expected, "{host:?}");
        }
    }
}

#[test]
fn the_temporary_key_is_renewed_before_it_expires_on_every_kind_of_runtime() {
    for host in HOSTS {
        let (world, mut caller) = (Scripted::new(), Caller::new(host));
        let client = world.client([endpoint("east", APP)]);
        let first = caller.call(key_issued(&client));
        // From minute 56 to 86, the key is due and still valid. These calls never yield by themselves.
        world.state().clock_offset += 55 * 60;
        let is_renewed = (0..30).any(|_| {
            world.state().clock_offset += 60;
            std::thread::sleep(Duration::from_millis(100));
            caller.call(key_issued(&client)) > first
        });
        assert!(is_renewed, "{host:?}");
    }
}

#[test]
fn a_runtime_takes_over_the_fetch_of_one_that_stands_still() {
    let world = Scripted::new();
    world.set(ENTRA, Works(200));
    let client = world.client([endpoint("east", APP)]);
    let idle = current_thread();
    let gave_up =
        idle.block_on(async { timeout(Duration::from_millis(20), key_issued(&client)).await });
    assert!(matches!(gave_up, Err(Elapsed { .. })));
    Caller::new(Host::KeptCurrentThread).call(key_issued(&client));
    // When the first runtime wakes, what it had begun does no harm.
    idle.block_on(async {
        tokio::time::sleep(Duration::from_millis(400)).await;
        key_issued(&client).await;
    });
}

#[test]
fn two_runtimes_that_both_run_share_one_fetch() {
    let world = Scripted::new();
    world.set(ENTRA, Works(1500));
    let client = world.client([endpoint("east", APP)]);
    std::thread::scope(|threads| {
        for _ in 0..2 {
            threads.spawn(|| Caller::new(Host::KeptCurrentThread).call(key_issued(&client)));
        }
    });
    assert_eq!(
        (world.requests("/oauth2/"), world.requests("accessKey")),
        (1, 1)
    );
}

#[test]
fn no_runtime_borrows_a_connection_from_one_that_stands_still() {
    let azure = crate::start("");
    for host in HOSTS {
        let mut caller = Caller::new(host);
        let text = azure.signalr().entra_connection_string("owner").unwrap();
        let client = crate::signalr_client(&azure, text);
        for _ in 0..3 {
            caller.call(client.negotiate(&Access::hub("chat"))).unwrap();
            caller.call(client.send(&broadcast("hello"))).unwrap();
            azure.advance(Duration::from_secs(2 * 3600));
        }
    }
}

#[test]
fn a_caller_without_tokio_gets_an_error_that_is_its_own() {
    let world = Scripted::new();
    let clients = [
        world.client([endpoint("east", APP)]),
        world.client([endpoint("east", KEY)]),
        world.client(east_and_west(APP)),
    ];
    for client in clients {
        let error = pollster::block_on(client.send(&broadcast("hello"))).unwrap_err();
        assert!(error.kind() == ErrorKind::Configuration && error.to_string().contains("Tokio"));
        let _ = pollster::block_on(client.negotiate(&Access::hub("chat")));

        let mut caller = Caller::new(Host::KeptCurrentThread);
        assert_eq!(caller.call(chosen(&client)), "east");
        caller.call(client.send(&broadcast("hello"))).unwrap();
    }
}
