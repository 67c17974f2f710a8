//! The shipped code under loom, which tries the interleavings of a few threads and the stale values
//! that their orderings allow. Run it with `cargo xtask loom`.
#![cfg(reclaim_loom)]

/// Declares a test for each of the generic models named, on one scheme. LFRC's unpadded variants
/// differ from the others in layout alone, which loom does not see.
macro_rules! scheme_tests {
    (lfrc_unpadded, $($rest:tt)*) => {};
    (lfrc_unpadded_shared_list, $($rest:tt)*) => {};
    ($module:ident, $scheme:ty: $($model:ident),+ $(,)?) => {
        mod $module {$(
            #[test]
            fn $model() {
                super::$model::<$scheme>();
            }
        )+}
    };
}

mod bias;
mod containers;
mod counted;
mod domain;
mod epoch;
mod eras;
mod flat_map;
mod lfrc;
mod lock_map;
mod schemes;
mod skip_map;
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod stacks;
mod stamp_it;

use reclaim_era::BiasedEras;
use reclaim_stampit::StampIt;
use std::any::TypeId;
use std::env;
use verify::model::{Freed, Poisoning, Setting, execute, take_goal};

#[global_allocator]
static ALLOCATOR: Poisoning = Poisoning;

/// Explores `model` with at most so many `preemptions`, unless the environment says otherwise.
///
/// loom remembers only the last access to an atomic, and so overlooks some conflicts of the thread
/// that runs first. The model is therefore explored with its actors in both orders.
fn check(preemptions: usize, model: fn()) {
    let mut builder = loom::model::Builder::new();
    let cap =
        env::var("MODEL_PREEMPTION_CAP").map_or(usize::MAX, |cap| cap.parse().expect("a number"));
    builder.preemption_bound.get_or_insert(preemptions.min(cap));
    builder.max_branches = 10_000;
    for reversed in [false, true] {
        builder.check(move || execute(Setting { reversed, freed: Freed::Kept }, &model));
    }
    let has_missed_goal = take_goal() == Some(false) && preemptions <= cap;
    assert!(!has_missed_goal, "no execution got to the case that the model is about");
}

/// As [`check`], for a model on scheme `R`.
///
/// `StampIt` has a bound of its own, since each entry and exit offers loom many stale values to try.
/// The models of its list go deeper. `BiasedEras` gets one less still, for its scans' sake: its bias
/// has models of its own, and the rest of its code is that of `Eras`.
fn check_on<R: 'static>(preemptions: usize, for_stamp_it: usize, model: fn()) {
    let bound = match () {
        () if is::<R, StampIt>() => for_stamp_it,
        () if is::<R, BiasedEras>() => for_stamp_it.saturating_sub(1),
        () => preemptions,
    };
    check(bound, model);
}

fn is<R: 'static, Scheme: 'static>() -> bool {
    TypeId::of::<R>() == TypeId::of::<Scheme>()
}
