//! The cost of a guard, a region and a retire on every scheme and peer.

use std::time::{Duration, Instant};

use bench_subjects::costs::{Cost, payers};
use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    for (cost, cost_name) in Cost::ALL {
        let mut group = criterion.benchmark_group(cost_name);
        for (name, pay) in payers() {
            group.bench_function(name, |bencher| {
                bencher.iter_custom(|times| {
                    let start = Instant::now();
                    pay(cost, times);
                    start.elapsed()
                });
            });
        }
        group.finish();
    }
    criterion.final_summary();
}
