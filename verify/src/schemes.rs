//! The one list of schemes that the checks run on.

use reclaim_core::Reclaimer;

/// Calls `$callback!(module_name, SchemeType)` for every scheme.
#[macro_export]
macro_rules! for_each_scheme {
    ($callback:ident) => {
        $callback!(lfrc, reclaim_lfrc::Lfrc);
        $callback!(lfrc_unpadded, reclaim_lfrc::UnpaddedLfrc);
        $callback!(lfrc_shared_list, reclaim_lfrc::SharedListLfrc);
        $callback!(lfrc_unpadded_shared_list, reclaim_lfrc::UnpaddedSharedListLfrc);
        $callback!(hp, reclaim_hp::HazardPointers);
        $callback!(epoch, reclaim_epoch::Epoch);
        $callback!(new_epoch, reclaim_epoch::NewEpoch);
        $callback!(debra, reclaim_epoch::Debra);
        $callback!(qsr, reclaim_qsr::Qsr);
        $callback!(stamp_it, reclaim_stampit::StampIt);
        $callback!(stamp_it_relaxed, reclaim_stampit::RelaxedStampIt);
        $callback!(eras, reclaim_era::Eras);
        $callback!(biased_eras, reclaim_era::BiasedEras);
    };
}

/// A scheme that can be made to reclaim as early as it is able to, which exposes early frees.
pub trait Eager: Reclaimer {
    /// An isolated domain with every threshold at its lowest.
    fn eager() -> Self {
        Self::isolated()
    }
}

macro_rules! eager {
    ($scheme:ty, $config:ty, $($threshold:ident),+) => {
        impl Eager for $scheme {
            fn eager() -> Self {
                let mut config = <$config>::default();
                $(config.$threshold = 0;)+
                Self::with_config(config)
            }
        }
    };
}

impl Eager for reclaim_lfrc::Lfrc {}
impl Eager for reclaim_lfrc::UnpaddedLfrc {}
impl Eager for reclaim_lfrc::SharedListLfrc {}
impl Eager for reclaim_lfrc::UnpaddedSharedListLfrc {}
eager!(reclaim_hp::HazardPointers, reclaim_hp::Config, retire_threshold, empty_slot_limit);
eager!(reclaim_epoch::Epoch, reclaim_epoch::Config, retire_threshold, entry_threshold);
eager!(reclaim_epoch::NewEpoch, reclaim_epoch::Config, retire_threshold, entry_threshold);
eager!(reclaim_epoch::Debra, reclaim_epoch::Config, retire_threshold, entry_threshold);
eager!(reclaim_qsr::Qsr, reclaim_qsr::Config, retire_threshold, entry_threshold);
eager!(reclaim_stampit::StampIt, reclaim_stampit::Config, retire_threshold, hand_over_threshold);
eager!(
    reclaim_stampit::RelaxedStampIt,
    reclaim_stampit::RelaxedConfig,
    retire_threshold,
    entry_threshold,
    hand_over_threshold
);
eager!(
    reclaim_era::Eras,
    reclaim_era::Config,
    retire_threshold,
    entry_threshold,
    allocation_threshold
);
eager!(
    reclaim_era::BiasedEras,
    reclaim_era::Config,
    retire_threshold,
    entry_threshold,
    allocation_threshold,
    bias_threshold
);
