//! The conformance suite on every scheme, with default settings and as eager as it can be.
//!
//! `--cfg chosen_schemes --cfg hp` compiles it for `hp` alone. That is what `--scheme` does in the
//! `cargo xtask` commands.

#![cfg(not(any(reclaim_loom, reclaim_shuttle)))]
#![allow(unexpected_cfgs, reason = "each scheme's name is one")]
#![cfg_attr(any(chosen_schemes, miri), allow(dead_code))]

/// Adds what a stalled reader may hold back. LFRC is always eager, so it runs once.
macro_rules! suite {
    (lfrc, $scheme:ty) => {
        runs!(lfrc, $scheme, Guarded, eager);
    };
    (lfrc_unpadded, $scheme:ty) => {
        runs!(lfrc_unpadded, $scheme, Guarded, eager);
    };
    (lfrc_shared_list, $scheme:ty) => {
        runs!(lfrc_shared_list, $scheme, Guarded, eager);
    };
    (lfrc_unpadded_shared_list, $scheme:ty) => {
        runs!(lfrc_unpadded_shared_list, $scheme, Guarded, eager);
    };
    (hp, $scheme:ty) => {
        runs!(hp, $scheme, Guarded, both);
    };
    (eras, $scheme:ty) => {
        runs!(eras, $scheme, Existing, both);
    };
    (biased_eras, $scheme:ty) => {
        runs!(biased_eras, $scheme, Existing, both);
    };
    ($name:ident, $scheme:ty) => {
        runs!($name, $scheme, Everything, both);
    };
}

macro_rules! runs {
    // Under Miri each retire is slow enough to count as seldom, and brings a collection anyway.
    ($name:ident, $scheme:ty, $holds:ident, both) => {
        runs!($name, $scheme, $holds, default #[cfg(not(miri))] eager);
    };
    ($name:ident, $scheme:ty, $holds:ident, $($(#[$only:meta])? $settings:ident)+) => {
        #[cfg(any(not(chosen_schemes), $name))]
        mod $name {
            $($(#[$only])? mod $settings {
                reclaim_ds::conformance!(
                    $scheme,
                    domain = crate::$settings,
                    stalled_reader_holds = $holds,
                    pace = Prompt
                );
            })+
        }
    };
}

fn default<R: reclaim_core::Reclaimer>() -> R {
    R::isolated()
}

fn eager<R: verify::Eager>() -> R {
    R::eager()
}

verify::for_each_scheme!(suite);
