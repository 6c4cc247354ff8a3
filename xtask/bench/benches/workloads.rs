//! The workloads one by one, for profiling: `cargo bench -p hubauth-bench -- sign`.
#![cfg(test)]

use divan::Bencher;
use hubauth_bench::rbac::{Estate, FEW_QUESTIONS};
use hubauth_bench::tokens;

fn main() {
    divan::main();
}

macro_rules! token_benches {
    ($($name:ident),+) => {$(
        #[divan::bench]
        fn $name(bencher: Bencher) {
            let workload = tokens::$name().unwrap();
            bencher.bench_local(|| divan::black_box_drop(workload()));
        }
    )+};
}

token_benches!(
    sign,
    sign_jsonwebtoken,
    verify,
    verify_jsonwebtoken,
    jwt_hmac,
    sas,
    sas_hmac,
    web_pubsub_url,
    parse
);

#[divan::bench(args = [5_000, 50_000], sample_size = 4096)]
fn rbac_decision(bencher: Bencher, assignments: usize) {
    let estate = Estate::new(assignments).unwrap();
    bencher.bench_local(estate.indexed(FEW_QUESTIONS).unwrap());
}
