//! One step of a scan, forwards or back.

use super::list::List;
use super::node::{HeldNode, Node, NodeGuard, bottom, is_deleted};
use crate::held::Held;
use reclaim_core::{MarkedPtr, Reclaimer};
use std::borrow::Borrow;
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds};
use std::ptr;

/// What a scan has yet to yield: its bounds, less what the last items from each end have passed.
pub(super) struct Rest<'s, K, V, R, Q: ?Sized, B> {
    pub(super) bounds: &'s B,
    pub(super) front: Option<&'s Node<K, V, R>>,
    pub(super) back: Option<&'s Node<K, V, R>>,
    pub(super) key: PhantomData<fn(&Q)>,
}

impl<K, V, R: Reclaimer, Q: Ord + ?Sized, B: RangeBounds<Q>> Rest<'_, K, V, R, Q, B>
where
    K: Borrow<Q> + Ord + Send + 'static,
    V: Send + 'static,
{
    /// Whether `key` is below the range, or the front has passed it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn is_behind_front(&self, key: &K) -> bool {
        match (self.front, self.bounds.start_bound()) {
            (Some(last), _) => key.cmp(&last.head.key).is_le(),
            (None, Bound::Included(start)) => key.borrow().cmp(start).is_lt(),
            (None, Bound::Excluded(start)) => key.borrow().cmp(start).is_le(),
            (None, Bound::Unbounded) => false,
        }
    }

    /// Whether `key` is not above the range, and the back has not reached it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn is_before_back(&self, key: &K) -> bool {
        match (self.back, self.bounds.end_bound()) {
            (Some(last), _) => key.cmp(&last.head.key).is_lt(),
            (None, Bound::Included(end)) => key.borrow().cmp(end).is_le(),
            (None, Bound::Excluded(end)) => key.borrow().cmp(end).is_lt(),
            (None, Bound::Unbounded) => true,
        }
    }

    /// The first of the rest. `stay` is a guard of the list's domain.
    pub(super) fn first<'a>(
        &self,
        list: &'a List<K, V, R>,
        stay: &NodeGuard<'a, K, V, R>,
    ) -> Option<HeldNode<'a, K, V, R>> {
        (self.front.and_then(|last| successor(last, stay.sibling())))
            .or_else(|| list.first_beyond(|key| self.is_behind_front(key)))
            .filter(|item| self.is_before_back(&item.head.key))
    }

    /// The last of the rest. `stay` is as above.
    pub(super) fn last<'a>(
        &self,
        list: &'a List<K, V, R>,
        stay: &NodeGuard<'a, K, V, R>,
        answers: &Answers,
    ) -> Option<HeldNode<'a, K, V, R>> {
        let is_before = |key: &K| self.is_before_back(key);
        let guess = self.back.and_then(|back| {
            let guess = list.last_within(answers.recall(&back.head.key, is_before))?;
            let Some(next) = successor(&guess, stay.sibling()) else {
                // A scan that removes what it yields is always at the end.
                let is_last = bottom(&guess).load() == MarkedPtr::null();
                return (is_last && is_before(&guess.head.key)).then_some(guess);
            };
            let is_right = ptr::eq(&next.head, &back.head)
                || (is_before(&guess.head.key) && !is_before(&next.head.key));
            drop(next);
            is_right.then_some(guess)
        });
        let search = || {
            answers.0.borrow_mut().clear();
            list.last_within(is_before)
        };
        guess.or_else(search).filter(|item| !self.is_behind_front(&item.head.key))
    }
}

/// The keys that the last step back has met on its way down, by address, and whether it passed each.
///
/// The next step goes the same way until it meets the item that the last one found, so it need not
/// compare those keys again. Nothing is held, and an address may have gone to another key since. So a
/// search that trusts these answers is only a guess.
#[derive(Default)]
pub(super) struct Answers(RefCell<Vec<(usize, bool)>>);

// SAFETY: only methods that have their scan by `&mut` use it.
unsafe impl Sync for Answers {}
impl std::panic::RefUnwindSafe for Answers {}

impl Answers {
    /// `is_before`, which is false for `back`, for one search.
    fn recall<K>(&self, back: &K, is_before: impl Fn(&K) -> bool) -> impl Fn(&K) -> bool {
        let (asked, last_stop) = (Cell::new(0), Cell::new(0));
        move |key| {
            let (address, mut known) = (ptr::from_ref(key).addr(), self.0.borrow_mut());
            // A tall node stops the search on several levels.
            if address == last_stop.get() {
                return false;
            }
            // A search that has to give up starts again from the top.
            let index =
                if known.first().is_some_and(|it| it.0 == address) { 0 } else { asked.get() };
            asked.set(index + 1);
            if known.get(index).is_none_or(|it| it.0 != address) || ptr::eq(key, back) {
                known.truncate(index);
                known.push((address, !ptr::eq(key, back) && is_before(key)));
            }
            let (_, passes) = known[index];
            if !passes {
                last_stop.set(address);
            }
            passes
        }
    }
}

/// The node after `node` on the bottom level, unless there is none or either of them is deleted.
/// `guard` is of their domain.
#[inline(always)]
pub(super) fn successor<'a, K, V, R: Reclaimer>(
    node: &Node<K, V, R>,
    mut guard: NodeGuard<'a, K, V, R>,
) -> Option<HeldNode<'a, K, V, R>> {
    // SAFETY: links hold published nodes of the domain. The next node is read only if the link is not
    // frozen, and so is still in the list.
    unsafe {
        let is_frozen = guard.acquire(&bottom(node).0).mark() != 0;
        (!is_frozen && !is_deleted(guard.as_ref()?)).then(|| Held::new(guard))
    }
}
