//! Timing in short turns, so that a noisy machine slows every contender alike.

use std::hint::black_box;
use std::time::{Duration, Instant};

const TURNS: usize = 201;
const TURN: Duration = Duration::from_millis(2);

/// Runs its operation this many times.
pub type Contender<'a> = Box<dyn FnMut(u32) + 'a>;

/// Wraps one operation. Dropping its result is timed too.
pub fn contender<'a, T>(mut operation: impl FnMut() -> T + 'a) -> Contender<'a> {
    Box::new(move |times| (0..times).for_each(|_| drop(black_box(operation()))))
}

/// Each contender's median time for one operation, in nanoseconds.
pub fn race<const N: usize>(contenders: [Contender<'_>; N]) -> [f64; N] {
    let mut lanes = contenders.map(|mut contender| {
        let mut times = 1;
        while nanoseconds(|| contender(times)) < TURN.as_nanos() as f64 {
            times *= 2;
        }
        (contender, times, Vec::new())
    });
    for _ in 0..TURNS {
        for (contender, times, samples) in &mut lanes {
            // The other contenders have had the CPU's caches meanwhile.
            contender(*times);
            samples.push(nanoseconds(|| contender(*times)) / f64::from(*times));
        }
    }
    lanes.map(|(_, _, samples)| median(samples))
}

/// How long `work` takes.
pub fn nanoseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_nanos() as f64
}

/// The middle sample.
pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples.get(samples.len() / 2).copied().unwrap_or(f64::NAN)
}
