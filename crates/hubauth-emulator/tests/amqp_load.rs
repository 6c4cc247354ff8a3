//! Many messages over connections that are cut at random. It is a program of its own, so that the
//! process's memory is this test's alone.
#![cfg(test)]
#![cfg(feature = "amqp")]

#[expect(dead_code, reason = "the other tests use the rest")]
#[path = "it/amqp/client.rs"]
mod client;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use client::{ACCEPTED, Client, data};
use hubauth_emulator::Emulator;
use servicebus_auth::{Access, Signer};

const MESSAGES: usize = 10_000;
const SENDERS: usize = 8;
/// All messages together are 80 MB, so keeping even a quarter of them would show.
const SIZE: usize = 8000;
const MAX_GROWTH_KIB: usize = 16 * 1024;

#[derive(Default)]
struct Run {
    endpoint: String,
    token: String,
    /// The numbers of the messages that were received and completed.
    completed: Mutex<BTreeSet<usize>>,
    cuts: AtomicUsize,
    all_sent: AtomicBool,
    /// The resident memory after each thousand messages.
    memory: Mutex<Vec<usize>>,
}

#[test]
fn every_accepted_message_arrives_and_memory_stays_flat() {
    // The clock stands still, so a message that stayed locked after a cut would never come back.
    let now = hubauth_emulator::Clock::default().now();
    let azure = Emulator::builder()
        .clock(hubauth_emulator::Clock::from_fn(move || now))
        .start()
        .unwrap();
    let signer = Signer::new(azure.servicebus().connection_string().unwrap()).unwrap();
    let token = signer
        .token(&Access::default())
        .unwrap()
        .token()
        .expose_secret()
        .to_owned();
    let run = &Run {
        endpoint: azure.servicebus().endpoint(),
        token,
        ..Run::default()
    };

    std::thread::scope(|scope| {
        for seed in 0..2 {
            scope.spawn(move || run.receive(seed));
        }
        let share = MESSAGES / SENDERS;
        let send = |index: usize| scope.spawn(move || run.send(index * share..(index + 1) * share));
        let senders: Vec<_> = (0..SENDERS).map(send).collect();
        let outcomes: Vec<_> = senders.into_iter().map(|sender| sender.join()).collect();
        run.all_sent.store(true, Ordering::SeqCst);
        assert!(outcomes.iter().all(Result::is_ok));
    });

    let cuts = run.cuts.load(Ordering::SeqCst);
    let memory = run.memory.lock().unwrap();
    println!("{cuts} cuts; KiB resident after each 1,000 messages: {memory:?}");
    assert_eq!(run.completed.lock().unwrap().len(), MESSAGES);
    assert!(cuts > 100);
    if cfg!(target_os = "linux") {
        assert!(memory[9] < memory[1] + MAX_GROWTH_KIB);
    }
}

impl Run {
    fn connect(&self) -> Client {
        let mut client = Client::connect(&self.endpoint);
        assert_eq!(client.put_token("orders", &self.token).0, 202);
        client
    }

    fn is_cut(&self, random: &mut fastrand::Rng) -> bool {
        let is_cut = random.u8(..100) == 0;
        self.cuts.fetch_add(is_cut.into(), Ordering::SeqCst);
        is_cut
    }

    /// Sends each message until it is accepted, and never after that.
    fn send(&self, mut numbers: Range<usize>) {
        let mut random = fastrand::Rng::with_seed(numbers.end as u64);
        while !numbers.is_empty() {
            let mut client = self.connect();
            let link = client.sender("orders").unwrap();
            while !numbers.is_empty() {
                let message = data(format!("{:SIZE$}", numbers.start));
                if self.is_cut(&mut random) {
                    // In the middle of the message, or before its outcome.
                    let is_unfinished = random.bool();
                    let length = if is_unfinished {
                        random.usize(1..SIZE)
                    } else {
                        message.len()
                    };
                    client.transfer(link, 0, &message[..length], is_unfinished);
                    break;
                }
                match client.send(link, &message) {
                    Ok(()) => numbers.start += 1,
                    Err(why) if why.contains("Quota") => {
                        std::thread::sleep(Duration::from_millis(50))
                    }
                    Err(why) => panic!("{why}"),
                }
            }
        }
    }

    /// A message counts only once it is completed, so one that is in hand at a cut must come again.
    fn receive(&self, seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        loop {
            let mut client = self.connect();
            let link = client.receiver("orders").unwrap();
            loop {
                let all_sent = self.all_sent.load(Ordering::SeqCst);
                match client.receive(link).unwrap() {
                    Some(_) if self.is_cut(&mut random) => break,
                    Some(message) => {
                        client.settle(&message, ACCEPTED).unwrap();
                        self.count(message.text().trim().parse().unwrap());
                    }
                    None if all_sent => return,
                    None => std::thread::sleep(Duration::from_millis(5)),
                }
            }
        }
    }

    fn count(&self, number: usize) {
        let mut completed = self.completed.lock().unwrap();
        if completed.insert(number) && completed.len().is_multiple_of(1000) {
            self.memory.lock().unwrap().extend(resident_kib());
        }
    }
}

fn resident_kib() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status
        .split("VmRSS:")
        .nth(1)?
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}
