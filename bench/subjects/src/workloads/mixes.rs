//! The map workloads whose keys are not uniform: Zipf's law, and the mixes of the `bustle` crate.

use anyhow::{Result, ensure};

use super::map::Unordered;
use super::{Action, Container, Job, Mix, Tally, Worker, drive};
use crate::case::{Case, Workload};

const ZIPF_EXPONENT: f64 = 0.99;
/// The fewest keys that are drawn ahead.
const DRAWS: usize = 1 << 16;
/// A thread with this many keys of its own removes one in place of adding one, so that long trials fit in memory.
const MOST_OWN_KEYS: u64 = 1 << 22;

enum Draw {
    /// The usual mix of actions, on keys that were drawn beforehand. A thread reads them in a row, which
    /// costs less than any map's lookup.
    Zipf(Mix, Box<[u32]>),
    /// As in `bustle`, each insert brings a new key, each removal takes the thread's oldest, and the rest
    /// go to keys that are there. These are where the percentages of the first three end.
    Shares { reads: u64, inserts: u64, removals: u64, filled: u64 },
}

impl Draw {
    fn of(case: &Case) -> Option<Self> {
        let shares = |reads, inserts, removals| {
            let (inserts, filled) = (reads + inserts, case.elements.into());
            Self::Shares { reads, inserts, removals: inserts + removals, filled }
        };
        Some(match case.workload {
            Workload::FlatZipf => {
                Self::Zipf(Mix::new(case), zipf_keys(Mix::new(case).keys as usize))
            }
            Workload::ReadHeavy => shares(98, 1, 1),
            Workload::Exchange => shares(10, 40, 40),
            Workload::RapidGrowth => shares(5, 80, 5),
            _ => return None,
        })
    }

    #[inline(always)]
    fn next(&self, Worker { id, rng, own_keys: (oldest, next), .. }: &mut Worker) -> (Action, u64) {
        match *self {
            Self::Zipf(mix, ref keys) => {
                *next += 1;
                let place = (id.wrapping_mul(0x9e37_79b9) + *next) as usize & (keys.len() - 1);
                (mix.draw(rng).0, keys[place].into())
            }
            Self::Shares { reads, inserts, removals, filled } => {
                let (word, own) = (rng.u64(..), |number| (*id + 1) << 32 | number);
                let (percent, count) = (((word & 0xffff_ffff) * 100) >> 32, *next - *oldest);
                if (reads..removals).contains(&percent) {
                    let adds = (percent < inserts && count < MOST_OWN_KEYS) || count == 0;
                    let (action, end) =
                        if adds { (Action::Insert, next) } else { (Action::Remove, oldest) };
                    *end += 1;
                    return (action, own(*end - 1));
                }
                let place = ((word >> 32) * (filled + count)) >> 32;
                let key = place
                    .checked_sub(filled)
                    .filter(|_| count > 0)
                    .map_or(2 * place, |it| own(*oldest + it));
                (if percent < reads { Action::Read } else { Action::Insert }, key)
            }
        }
    }
}

/// A power of two of keys below `count`. The key `n` comes up in proportion to `1 / (n + 1)^0.99`.
fn zipf_keys(count: usize) -> Box<[u32]> {
    let weights = (1..=count).map(|rank| (rank as f64).powf(-ZIPF_EXPONENT));
    let sums = Vec::from_iter(weights.scan(0.0, |sum, weight| {
        *sum += weight;
        Some(*sum)
    }));
    let mut rng = fastrand::Rng::with_seed(0);
    let draw = |_| {
        let point = rng.f64() * sums[count - 1];
        sums.partition_point(|&sum| sum < point) as u32
    };
    (0..(2 * count).max(DRAWS).next_power_of_two()).map(draw).collect()
}

struct Drawn<C> {
    map: C,
    draw: Draw,
}

/// Fills `map` for `case`, or gives it back if that is none of these workloads.
pub(super) fn job<C: Unordered>(case: &Case, map: C) -> Result<Container, C> {
    let Some(draw) = Draw::of(case) else { return Err(map) };
    let mut tally = Tally::default();
    for key in Mix::new(case).initial_keys() {
        let added = map.insert(None, key, tally.track(key));
        tally.add(key, added);
    }
    Ok(Container::Filled((Box::new(Drawn { map, draw }), tally)))
}

impl<C: Unordered> Job for Drawn<C> {
    fn run(&self, worker: &mut Worker, operations: u32) {
        drive(&self.map, 0, worker, operations, |worker, _| {
            let ((action, key), tally) = (self.draw.next(worker), &mut worker.tally);
            match action {
                Action::Read => {
                    tally.wrong_reads += u64::from(self.map.get(None, key).unwrap_or(key) != key)
                }
                Action::Insert => {
                    let added = self.map.insert(None, key, tally.track(key));
                    tally.add(key, added);
                }
                Action::Remove => tally.take(key, self.map.remove(None, key)),
            }
        });
    }

    fn verify(&self, total: &Tally) -> Result<()> {
        ensure!(
            self.map.sum() == total.checksum,
            "the map holds other keys than its operations put there"
        );
        total.expect_right_reads(&Tally::default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zipf_keys_fall_off_with_their_rank() {
        let keys = zipf_keys(20_000);
        let share =
            |key| keys.iter().filter(|&&drawn| drawn == key).count() as f64 / keys.len() as f64;
        assert!((share(0) - 0.091).abs() < 0.005 && (share(9) - 0.0093).abs() < 0.0015);
    }

    #[test]
    fn an_exchange_has_its_shares_and_misses_no_key() {
        let (draw, mut counts) =
            (Draw::of(&Case::sized(Workload::Exchange, 100)).unwrap(), [0_u32; 4]);
        let mut worker = Worker::new(1, fastrand::Rng::with_seed(1));
        let mut keys = std::collections::HashSet::<u64>::from_iter((0..200).step_by(2));
        for _ in 0..100_000 {
            counts[match draw.next(&mut worker) {
                (Action::Read, key) if keys.contains(&key) => 0,
                (Action::Insert, key) => 1 + 2 * usize::from(!keys.insert(key)),
                (Action::Remove, key) if keys.remove(&key) => 2,
                (_, key) => panic!("the key {key} is absent"),
            }] += 1;
        }
        let expected = [10_000, 40_000, 40_000, 10_000];
        assert!(counts.into_iter().zip(expected).all(|(a, b)| a.abs_diff(b) < 600), "{counts:?}");
    }
}
