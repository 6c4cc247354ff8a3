//! The workloads one by one, for profiling: `cargo bench -p hubauth-bench -- sign`.
#![cfg(test)]

use divan::Bencher;
use hubauth_bench::entra::Issuer;
use hubauth_bench::rbac::{Estate, FEW_QUESTIONS};
use hubauth_bench::{peers, tokens};

fn main() {
    divan::main();
}

macro_rules! benches {
    ($module:ident: $($name:ident),+) => {$(
        #[divan::bench]
        fn $name(bencher: Bencher) {
            #[allow(unused_mut, reason = "only some workloads are `FnMut`")]
            let mut workload = $module::$name().unwrap();
            bencher.bench_local(|| divan::black_box_drop(workload()));
        }
    )+};
}

benches!(tokens: sign, sign_claims, verify, jwt_hmac, sas, sas_hmac, web_pubsub_url, parse);
benches!(peers: sign_jsonwebtoken, sign_claims_jsonwebtoken, sign_jwt_compact);
benches!(peers: verify_jsonwebtoken, verify_jwt_compact);

#[divan::bench]
fn entra(bencher: Bencher) {
    let issuer = Issuer::new().unwrap();
    bencher.bench_local(issuer.validate(&issuer.distinct_tokens().unwrap()).unwrap());
}

#[divan::bench]
fn entra_again(bencher: Bencher) {
    let issuer = Issuer::new().unwrap();
    bencher.bench_local(issuer.validate(&[issuer.token(0).unwrap()]).unwrap());
}

#[divan::bench(args = [5_000, 50_000], sample_size = 4096)]
fn rbac_decision(bencher: Bencher, assignments: usize) {
    let estate = Estate::new(assignments).unwrap();
    bencher.bench_local(estate.indexed(FEW_QUESTIONS).unwrap());
}
