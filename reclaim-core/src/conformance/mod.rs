//! The checks behind [`conformance!`](crate::conformance!). Not part of the stable API.
//!
//! Each check is a function of a [`Subject`], and the macro wraps it in a `#[test]`. No outcome
//! depends on timing: where a bound or an order matters, the threads take turns.

#![allow(missing_docs, missing_debug_implementations)]

pub mod backlog;
pub mod destructors;
pub mod domains;
pub mod flush;
pub mod garbage;
pub mod guards;
pub mod idleness;
pub mod kit;
pub mod nodes;
pub mod promptness;
mod root;
pub mod threads;
pub mod values;

/// The most that a stalled reader keeps from being destroyed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    Everything,
    Existing,
    Guarded,
}

/// The scheme under test, as the macro's arguments describe it.
pub struct Subject<R> {
    pub new_domain: fn() -> R,
    pub holds: Holds,
}

impl<R> Subject<R> {
    /// Whether the checks of owned guards apply.
    pub fn has_owned_guards(&self) -> bool
    where
        R: crate::Reclaimer,
    {
        <R::Scheme as crate::scheme::Scheme>::MOVABLE
    }

    pub fn domain(&self) -> R {
        (self.new_domain)()
    }
}

/// Tests a scheme against the [guarantees](crate#guarantees). Needs the `conformance` feature.
///
/// It expands to a module `conformance` of `#[test]` functions, which use the scheme through
/// guards, regions and retires. `reclaim_ds::conformance!` runs these and adds the containers.
///
/// ```test_harness,no_run
/// use reclaim_epoch::Epoch as MyScheme;
///
/// reclaim_core::conformance!(MyScheme);
/// ```
///
/// Three optional arguments may follow the type, in this order:
///
/// | argument | meaning |
/// | --- | --- |
/// | `domain = f` | a `fn() -> MyScheme` that makes a new, isolated domain; by default [`isolated`](crate::Reclaimer::isolated). Low thresholds expose early frees. Garbage must still stay below 1,000 objects per thread |
/// | `stalled_reader_holds = x` | the most that a stalled reader holds back: `Everything` (the default), what was `Existing` when it stalled, or what it has `Guarded` |
/// | `pace = Prompt` | also test guarantees 10 to 12, for a scheme with a [prompt pace](crate::scheme::Pace::prompt). They go in a module `prompt_conformance` |
///
/// Each call needs a module of its own:
///
/// ```
/// mod eager {
///     use reclaim_epoch::{Config, Epoch};
///
///     fn eager() -> Epoch {
///         let mut config = Config::default();
///         config.retire_threshold = 0;
///         Epoch::with_config(config)
///     }
///
///     reclaim_core::conformance!(Epoch, domain = eager, stalled_reader_holds = Everything);
/// }
/// ```
///
/// The names and the number of the tests may change in any release.
#[macro_export]
macro_rules! conformance {
    ($scheme:ty $(, domain = $domain:expr)? $(, stalled_reader_holds = $holds:ident)?, pace = Prompt $(,)?) => {
        $crate::conformance!($scheme $(, domain = $domain)? $(, stalled_reader_holds = $holds)?);

        $crate::__conformance_tests! {
            mod prompt_conformance from $crate;
            backlog {
                readers_drain_it_in_small_steps_while_the_writer_sleeps
                a_writer_drains_it_in_small_steps
                one_of_many_writers_drains_it_by_reading
                the_bound_holds_over_all_rounds_of_destructors
                the_bound_holds_though_destructors_use_the_domain
                garbage_stays_bounded_though_destructors_retire_more
                garbage_stays_bounded_inside_a_destructor
                a_flush_beside_a_stalled_reader_does_not_walk_it
                stalled_readers_that_leave_oldest_first_do_not_walk_it
                collect_drops_the_callers_garbage_up_to_the_bound
                collect_takes_from_no_running_thread
                a_thread_without_destructors_leaves_its_garbage_to_others
            }
            promptness {
                a_seldom_retire_frees_before_it_returns
                a_thread_that_was_busy_is_prompt_again_once_it_slows_down
                readers_free_what_a_seldom_writer_could_not
                a_seldom_writer_gets_past_what_a_stall_holds_back
                readers_free_what_is_younger_than_a_stall
                readers_free_what_a_busy_writer_left_as_it_fell_asleep
                values_that_are_slow_to_make_do_not_pile_up
                values_do_not_pile_up_behind_the_writers_own_guard
                large_nodes_do_not_pile_up_even_without_a_clock
            }
            idleness {
                parked_threads_are_not_scanned_and_are_protected_on_waking
                threads_that_are_gone_are_not_scanned
                a_first_entry_visits_no_records
            }
        }
    };
    ($scheme:ty $(, domain = $domain:expr)? $(, stalled_reader_holds = $holds:ident)? $(,)?) => {
        #[cfg(test)]
        #[allow(clippy::needless_update)]
        fn conformance_subject() -> $crate::conformance::Subject<$scheme> {
            $crate::conformance::Subject {
                $(new_domain: $domain,)?
                $(holds: $crate::conformance::Holds::$holds,)?
                ..$crate::conformance::Subject {
                    new_domain: <$scheme as $crate::Reclaimer>::isolated,
                    holds: $crate::conformance::Holds::Everything,
                }
            }
        }

        $crate::__conformance_tests! {
            mod conformance from $crate;
            guards {
                a_guard_protects_from_its_own_thread
                a_guard_protects_from_other_threads
                thousands_of_guards_are_dropped_in_any_order
                swapping_and_resetting_move_the_protection
                acquire_if_equal_compares_address_and_mark
                a_guard_protects_what_it_retires
                inner_guards_do_not_end_the_outer_one
                a_guard_outlives_its_region_and_its_sibling
                a_region_scheme_protects_unvalidated_nodes
                random_turns_never_destroy_a_guarded_value
                racing_readers_see_only_live_values
                #[cfg_attr(miri, ignore = "it leaks")]
                forgetting_a_guard_or_region_only_leaks
            }
            values {
                an_owned_node_acts_as_a_box
                a_deleter_gets_the_value_once_it_is_unguarded
                zero_sized_values_are_dropped
                over_aligned_values_are_aligned
                stats_count_every_thread
                the_last_handle_drops_the_garbage_of_all_threads
                the_last_handle_may_race_with_exiting_threads
            }
            nodes {
                a_tail_of_any_length_is_guarded_and_dropped
                a_tail_may_be_aligned_empty_or_cut_short_by_a_panic
                an_exchange_takes_a_node_or_gives_it_back
                a_guards_clone_protects_a_retired_node_alone
                an_owned_guard_outlives_its_thread
                owned_guards_reuse_their_records
            }
            flush {
                it_drops_the_callers_garbage
                it_reaches_parked_and_exited_threads
                it_works_from_a_thread_that_is_new_to_the_domain
                it_follows_what_destructors_retire
                it_does_not_wait_for_a_thread_inside_a_destructor
                racing_flushes_drop_each_value_once
            }
            garbage {
                it_plateaus_on_one_thread
                it_plateaus_on_threads_that_take_turns
                a_lone_value_goes_without_filling_a_batch
                an_exited_threads_share_is_taken_over
                an_idle_thread_holds_nothing_back
                a_stalled_reader_holds_no_more_than_the_scheme_claims
            }
            threads {
                thousands_of_short_ones_reuse_a_record
                many_hold_guards_at_once
                a_thread_local_destructor_may_use_the_domain
                a_guard_may_live_in_a_thread_local
                a_domain_may_end_in_a_thread_local_destructor
            }
            destructors {
                they_may_read_retire_and_flush
                a_chain_uses_constant_stack
                a_chain_through_many_domains_uses_constant_stack
                a_panic_reaches_the_caller_and_spares_the_rest
                a_panic_in_a_deleter_or_at_the_end_spares_the_rest
                a_panic_while_unwinding_does_not_abort
            }
            domains {
                a_stall_in_one_delays_no_other
                thousands_of_short_ones_leave_a_long_one_alone
                one_may_end_in_a_destructor_of_another
                the_process_wide_one_is_shared_by_all_handles
            }
        }
    };
}

/// A `#[test]` for each check of `$from::conformance`, in a module for each group.
#[doc(hidden)]
#[macro_export]
macro_rules! __conformance_tests {
    (if Prompt $($tests:tt)+) => {
        $crate::__conformance_tests! { $($tests)+ }
    };
    (mod $name:ident from $from:tt; $($group:ident { $($(#[$attr:meta])* $check:ident)+ })+) => {
        #[cfg(test)]
        mod $name {
            $(mod $group {
                $(#[test]
                $(#[$attr])*
                fn $check() {
                    $from::conformance::$group::$check(&super::super::conformance_subject());
                })+
            })+
        }
    };
}
