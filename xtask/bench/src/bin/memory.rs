//! Prints the figures on memory as one JSON object. It is a program of its own, because counting
//! allocations slows them down.

use allocation_counter::measure;
use anyhow::Result;
use hubauth_bench::rbac::{self, Estate};
use hubauth_bench::tokens;
use serde_json::json;

fn main() -> Result<()> {
    let (sign, sas, estate) = (tokens::sign()?, tokens::sas()?, Estate::new(50_000)?);
    // The file itself is in memory while it loads, so it counts.
    let [json, csv] = [estate.export(), estate.smallest_export()].map(|export| {
        1.0 + measure(|| drop(rbac::load(&export))).bytes_max as f64 / export.len() as f64
    });
    let figures = json!({
        "sign_allocations": measure(|| drop(sign())).count_total,
        "sas_allocations": measure(|| drop(sas())).count_total,
        "rbac_memory_over_json": json,
        "rbac_memory_over_csv": csv,
    });
    println!("{figures}");
    Ok(())
}
