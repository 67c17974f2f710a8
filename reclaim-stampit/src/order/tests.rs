use super::{BlockId, Link, Stamp, ThreadOrder};
use reclaim_core::sync::Ordering::Relaxed;

fn with_blocks<const N: usize>() -> (ThreadOrder<true>, [BlockId; N]) {
    let order = ThreadOrder::new(true);
    let blocks = [(); N].map(|()| order.add_block());
    (order, blocks)
}

#[test]
fn the_stamps_are_those_of_the_papers_first_figure() {
    let (order, [t1, t2, t3]) = with_blocks();
    assert_eq!(order.push(t1), Stamp::new(0));
    assert_eq!(order.push(t2), Stamp::new(1));
    let n1 = order.next_stamp();
    assert_eq!(order.push(t3), Stamp::new(2));
    let n2 = order.next_stamp();
    assert_eq!((n1, n2), (Stamp::new(2), Stamp::new(3)));

    assert!(!order.remove(t2));
    assert_eq!(order.lowest_stamp(), Stamp::new(0));
    assert!(order.remove(t1));
    assert_eq!(order.lowest_stamp(), n1);
    assert!(order.remove(t3));
    assert_eq!(order.lowest_stamp(), n2);
}

#[test]
fn every_call_takes_one_step_without_contention() {
    let (order, blocks) = with_blocks::<101>();
    for stride in [1, 37, 100] {
        blocks.iter().for_each(|&block| _ = order.push(block));
        (0..101).for_each(|i| _ = order.remove(blocks[i * stride % 101]));
        assert_eq!(order.lowest_stamp(), order.next_stamp());
    }
    let counts = order.iterations();
    assert_eq!((counts.pushes, counts.push_steps), (303, 303));
    assert_eq!((counts.removes, counts.unlink_steps, counts.hint_steps), (303, 303, 303));
}

#[test]
fn a_removal_that_stalled_after_its_mark_is_finished_by_another() {
    let (order, [oldest, stalled, newest]) = with_blocks();
    order.push(oldest);
    order.push(stalled);
    let stamp = order.push(newest);
    order.blocks.get(stalled).older.fetch_or(Link::MARK, Relaxed);

    assert!(order.remove(oldest));
    assert_eq!(order.lowest_stamp(), stamp);
}

#[test]
fn a_stale_hint_costs_only_a_search() {
    let (order, [oldest, middle, newest]) = with_blocks();
    order.push(oldest);
    let stamp = order.push(middle);
    order.push(newest);
    let hint = &order.blocks.get(oldest).newer;
    hint.store(hint.load(Relaxed).redirected(newest), Relaxed);

    assert!(order.remove(oldest));
    assert_eq!(order.lowest_stamp(), stamp);
    assert_eq!(order.iterations().unlink_steps, 2);
}

#[test]
fn a_marked_neighbour_is_passed_by_its_own_hint() {
    let (order, blocks) = with_blocks::<100>();
    blocks.iter().for_each(|&block| _ = order.push(block));
    order.blocks.get(blocks[2]).older.fetch_or(Link::MARK, Relaxed);
    order.remove(blocks[1]);
    assert_eq!(order.iterations().unlink_steps, 3);
}

#[test]
fn eviction_goes_as_far_as_it_must_and_stops_at_a_thread_that_is_inside() {
    let (order, blocks) = with_blocks::<5>();
    let stamps = blocks.map(|block| order.push(block));
    [0, 1, 3, 4].into_iter().for_each(|index| assert!(order.presence(blocks[index]).rest()));

    order.evict_below(stamps[1]);
    assert_eq!(order.lowest_stamp(), stamps[1]);
    order.evict_below(order.next_stamp());
    assert_eq!(order.lowest_stamp(), stamps[2]);
    assert!(!order.presence(blocks[2]).rest(), "it has not been asked to leave");
    assert_eq!([0, 1, 3].map(|index| order.presence(blocks[index]).resume()), [false, false, true]);

    assert!(order.remove(blocks[2]) && order.presence(blocks[3]).rest());
    order.evict_below(order.next_stamp());
    assert_eq!(order.lowest_stamp(), order.next_stamp());
}

#[test]
fn a_block_that_was_evicted_comes_back_without_a_search() {
    let (order, blocks) = with_blocks::<1000>();
    let visit = |block| {
        order.push(block);
        assert!(order.presence(block).rest());
    };
    blocks.into_iter().for_each(visit);
    order.evict_below(order.next_stamp());
    for block in blocks {
        assert!(!order.presence(block).resume());
        order.remove(block);
        visit(block);
    }
    assert_eq!(order.iterations().unlink_steps, 1000);
}
