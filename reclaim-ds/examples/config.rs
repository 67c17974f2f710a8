//! A configuration that is reloaded while other threads read it.
//!
//! Run it with `cargo run -p reclaim-ds --example config`.

use reclaim_ds::RcuCell;
use reclaim_era::{BiasedEras, Reclaimer};
use std::thread;
use std::time::Duration;

const LAST_VERSION: usize = 5;

struct Config {
    version: usize,
    backends: Vec<String>,
}

impl Config {
    fn load(version: usize) -> Self {
        Self { version, backends: (0..version).map(|index| format!("backend-{index}")).collect() }
    }
}

/// Serves requests until the last version is in force, and returns their number.
fn serve(config: &RcuCell<Config, BiasedEras>) -> u64 {
    let mut served = 0;
    loop {
        // One load per request: the request sees one version, whole, however long it takes.
        let config = config.load();
        assert_eq!(config.backends.len(), config.version);
        served += 1;
        if config.version == LAST_VERSION {
            return served;
        }
    }
}

fn main() {
    let config = RcuCell::new_in(Config::load(1), BiasedEras::isolated());
    thread::scope(|scope| {
        let readers = [(); 2].map(|()| scope.spawn(|| serve(&config)));
        for version in 2..=LAST_VERSION {
            thread::sleep(Duration::from_millis(10));
            config.store(Config::load(version));
            // Reloads are too rare to fill a batch, so ask for the old versions to be dropped.
            config.domain().flush();
            println!("version {version} is in force");
        }
        let served: u64 = readers.into_iter().map(|reader| reader.join().unwrap()).sum();
        println!("{served} requests were served meanwhile");
    });

    config.domain().flush();
    assert_eq!(config.domain().stats().destroyed, LAST_VERSION as u64 - 1);
}
