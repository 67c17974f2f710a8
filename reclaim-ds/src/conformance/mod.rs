//! The checks behind [`conformance!`](crate::conformance!). Not part of the stable API.

#![allow(missing_docs, missing_debug_implementations)]

pub mod all;
mod bag;
pub mod cell;
mod either;
pub mod flat;
pub mod iteration;
pub mod key;
pub mod locking;
pub mod map;
pub mod mischief;
pub mod ordered;
pub mod ordered_piles;
pub mod piles;
pub mod queues;
pub mod references;
pub mod traits;

pub use reclaim_core as interface;

/// Tests a scheme against the guarantees, alone and under every container. Needs the `conformance`
/// feature.
///
/// It takes the arguments of [`reclaim_core::conformance!`] and expands to that macro's tests, and
/// to a module `container_conformance` with those of the containers.
///
/// ```test_harness,no_run
/// use reclaim_epoch::Epoch as MyScheme;
///
/// reclaim_ds::conformance!(MyScheme);
/// ```
#[macro_export]
macro_rules! conformance {
    ($scheme:ty $(, domain = $domain:expr)? $(, stalled_reader_holds = $holds:ident)? $(, pace = $pace:ident)? $(,)?) => {
        $crate::conformance::interface::conformance!(
            $scheme $(, domain = $domain)? $(, stalled_reader_holds = $holds)? $(, pace = $pace)?
        );

        $($crate::conformance::interface::__conformance_tests! {
            if $pace mod prompt_container_conformance from $crate;
            piles {
                every_call_takes_a_small_share_of_a_backlog
                garbage_stays_bounded_in_clear_and_retain
                garbage_stays_bounded_in_a_destructor_that_uses_them
                values_that_are_slow_to_make_do_not_pile_up
                queue_segments_do_not_pile_up
                the_tables_of_a_flat_map_do_not_pile_up
                an_update_that_retries_takes_one_share_of_a_backlog
                capacity_takes_one_share_of_a_backlog
                a_cell_notices_a_pause_even_straight_after_a_burst
            }
            references {
                an_owned_one_keeps_its_own_value_and_nothing_else
                each_kind_is_cloned_mapped_and_made_owned
                the_last_owned_one_may_run_any_destructor
                the_last_owned_one_takes_a_small_share_of_a_backlog
                owned_ones_slow_no_call
                guards_that_a_sleeper_has_dropped_slow_no_call
                keeping_what_remove_returns_takes_linear_time
                a_kept_guard_holds_nothing_for_later_calls
                readers_do_little_for_garbage_that_many_guards_keep
                dropping_a_container_drops_what_was_removed_from_it
                dropping_a_container_without_garbage_collects_nothing
                the_first_removal_after_a_burst_frees_before_it_returns
            }
            ordered_piles {
                garbage_stays_bounded_in_extend_and_clear
                slow_values_do_not_pile_up_in_extend_or_behind_pops
                a_step_of_a_scan_takes_a_small_share_of_a_backlog
                a_scan_loses_no_key_to_a_destructor_that_panics
                a_second_panic_does_not_abort
            }
        })?

        $crate::conformance::interface::__conformance_tests! {
            mod container_conformance from $crate;
            all {
                #[cfg_attr(miri, ignore = "parking_lot casts integers to pointers")]
                racing_threads_drop_each_value_once
                no_value_outlives_the_container_that_owns_the_domain
                they_share_a_domain_and_end_in_any_order
                garbage_plateaus
                a_destructor_may_use_the_same_container
                a_panicking_destructor_leaves_them_intact
                a_second_panic_in_a_value_that_a_call_holds_does_not_abort
                a_refused_value_is_dropped_although_the_call_panics
                they_work_in_a_thread_local_destructor
                dropping_uses_constant_stack
                they_hold_zero_sized_and_over_aligned_values
            }
            queues {
                each_producers_values_arrive_in_order
                the_tail_never_leads_to_a_retired_node
                len_is_exact_while_nobody_else_writes
                one_that_always_has_a_value_never_looks_empty
            }
            map {
                it_grows_under_racing_inserts
                a_key_being_replaced_is_never_absent
                of_two_threads_that_insert_and_then_look_one_finds_the_other
                update_loses_no_increment
                racing_inserts_agree_on_one_value
                a_ref_outlives_its_entry
                a_thread_stalled_in_a_closure_blocks_nobody
                owned_refs_outlive_their_entries_and_their_threads
            }
            flat {
                it_splits_and_merges_under_racing_writers_and_their_scans
                a_scan_survives_the_merging_of_its_tables
                counts_that_come_and_go_lose_no_step
                a_closure_runs_again_only_if_its_own_entry_has_changed
                a_panic_in_compute_leaves_it_intact
            }
            locking {
                a_held_entry_blocks_only_its_own_key_and_holds_no_garbage_back
                #[cfg_attr(miri, ignore = "parking_lot casts integers to pointers")]
                racing_threads_run_one_initialiser
                #[cfg_attr(miri, ignore = "parking_lot casts integers to pointers")]
                no_write_is_lost_to_a_removal
                a_failed_or_panicking_closure_poisons_nothing_and_leaves_the_key_absent
                a_vacant_entry_is_absent_to_the_others
                no_destructor_runs_while_a_call_has_a_key_locked
                insert_drops_an_unused_key_with_the_entry_unlocked
            }
            cell {
                update_loses_no_increment
                a_ref_outlives_its_value
                a_conditional_update_takes_each_ticket_once
                an_owned_ref_outlives_its_value_and_its_thread
                a_stalled_or_panicking_update_blocks_nobody
            }
            iteration {
                the_map_yields_lasting_keys_once_between_changes
                the_map_yields_lasting_keys_once_beside_writers
                retain_and_clear_work_beside_writers
                the_set_ascends_between_changes
                the_set_ascends_beside_writers
                an_abandoned_iterator_holds_nothing_back
                #[cfg_attr(miri, ignore = "it leaks")]
                a_forgotten_iterator_only_leaks
            }
            mischief {
                a_panic_in_ord_leaves_the_set_intact
                a_panic_in_a_key_or_closure_leaves_the_map_intact
                lying_keys_lose_no_value
                a_search_survives_the_removal_of_its_path
            }
            ordered {
                it_answers_as_the_standard_map_does
                ranges_keep_their_bounds_and_their_ends_never_cross
                scans_yield_lasting_keys_once_between_changes
                scans_yield_lasting_keys_once_beside_writers
                a_key_being_replaced_is_never_absent
                racing_pops_take_each_entry_once
                a_ref_outlives_its_entry
                garbage_stays_bounded_during_a_long_scan
                an_idle_scan_holds_back_no_more_than_a_ref
                #[cfg_attr(miri, ignore = "it leaks")]
                a_forgotten_scan_loses_no_entry
                a_panic_in_ord_leaves_it_intact
                a_search_survives_the_removal_of_its_path
                a_search_survives_nodes_that_are_younger_than_it
                a_thread_stalled_in_ord_blocks_nobody
                lying_keys_lose_no_value
                it_has_the_standard_traits
            }
            traits {
                the_queues_and_the_set_have_the_standard_ones
                the_maps_have_the_standard_ones
                the_cell_has_the_standard_ones
            }
        }
    };
}
