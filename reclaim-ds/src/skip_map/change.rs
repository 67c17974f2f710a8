//! Insertion, replacement and removal at a cursor.
//!
//! Each takes effect in one exchange on the bottom level. What follows only tidies up, and is
//! finished even if `Ord` or a retired value's destructor panics meanwhile.

use super::cursor::Cursor;
use super::node::{
    Claims, Entry, FROZEN, HeldNode, Link, Next, Node, OwnedNode, POPPED, bottom, is_deleted,
    is_frozen,
};
use super::walk::Step;
use crate::count::Writer;
use crate::held::Held;
use crate::rerun::note_change;
use reclaim_core::Reclaimer;
use reclaim_core::sync::Ordering::{Relaxed, SeqCst};
use reclaim_core::sync::{MODEL, fence};
use reclaim_core::unwind::FirstPanic;

type Attempt<'a, K, V, R> = Result<HeldNode<'a, K, V, R>, OwnedNode<'a, K, V, R>>;

/// Repeats `work` until it does not panic. It runs no user code but destructors, each only once.
fn insist(panic: &mut FirstPanic, mut work: impl FnMut()) {
    let mut is_done = false;
    while !is_done {
        panic.catch(|| {
            work();
            is_done = true;
        });
    }
}

impl<'a, K: Ord + Send + 'static, V: Send + 'static, R: Reclaimer> Cursor<'a, K, V, R> {
    /// A node for the place where the cursor is.
    ///
    /// One that replaces an `old` node gets its height. After a lost race the two may differ, so
    /// the models draw a new one.
    #[inline(always)]
    pub(super) fn alloc(
        &self,
        key: K,
        value: V,
        old: Option<&HeldNode<'a, K, V, R>>,
    ) -> OwnedNode<'a, K, V, R> {
        let old = old.filter(|_| !MODEL);
        let height = old.map_or_else(|| self.list.draw_height(&self.trail), |old| old.tail.len());
        let entry = Entry { claims: Claims::new(height), value, key };
        Node::alloc(&self.previous, entry, height, |_| Link::end())
    }

    /// A guard for a node that is about to be linked.
    ///
    /// # Safety
    ///
    /// The result is dereferenced only once the node has been linked.
    #[inline(always)]
    unsafe fn hold_new(&self, node: &OwnedNode<'a, K, V, R>) -> HeldNode<'a, K, V, R> {
        let mut guard = self.previous.sibling();
        // SAFETY: the caller owns the node, and does not read it here if it frees it instead.
        unsafe {
            guard.acquire_unchecked(node.as_ptr::<0>());
            Held::new(guard)
        }
    }

    /// Links `node` in where a search of the bottom level has stopped, unless the list has changed
    /// there. Returns a guard on it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn insert(&mut self, node: OwnedNode<'a, K, V, R>) -> Attempt<'a, K, V, R> {
        let Some(Step { link, next }) = self.trail.get(0) else { return Err(node) };
        // SAFETY: it is used only if the exchange succeeds.
        let new = unsafe { self.hold_new(&node) };
        bottom(&node).prepare(next);
        self.list.count.insert(Writer::of(&self.previous));
        // SAFETY: the trail's links are protected. The orderings are those of `Link::change`.
        let linked = unsafe { &*link }.0.compare_exchange_owned(next, node, SeqCst, Relaxed);
        if let Err(refused) = linked {
            self.list.count.remove(Writer::of(&self.previous));
            drop(new);
            return Err(refused.new);
        }
        let mut panic = FirstPanic::default();
        self.build(&new, &mut panic);
        panic.resume();
        Ok(new)
    }

    /// Puts `node` in the place of `old`, which was the current node, unless that is deleted. Returns a
    /// guard on the new one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn replace(
        &mut self,
        old: &HeldNode<'a, K, V, R>,
        mut node: OwnedNode<'a, K, V, R>,
    ) -> Attempt<'a, K, V, R> {
        // SAFETY: it is used only if the exchange succeeds.
        let new = unsafe { self.hold_new(&node) };
        loop {
            let next = self.freezer.read(old.guard(), bottom(old));
            if is_frozen(next) {
                drop(new);
                return Err(node);
            }
            bottom(&node).prepare(next);
            // The orderings are those of `Link::change`.
            match bottom(old).0.compare_exchange_owned_marked(next, node, FROZEN, SeqCst, Relaxed) {
                Ok(_) => break,
                Err(refused) => node = refused.new,
            }
        }
        let mut panic = FirstPanic::default();
        note_change(&old.head);
        self.purge(old, &mut panic);
        // The trail now leads to the nodes that followed the old one.
        if !self.previous.protects_region() {
            self.trail.forget();
        }
        self.build(&new, &mut panic);
        panic.resume();
        Ok(new)
    }

    /// Removes `node`, which was the current one, unless another thread has deleted it.
    #[inline(always)]
    pub(super) fn remove(&mut self, node: &HeldNode<'a, K, V, R>) -> bool {
        let is_ours = self.freezer.freeze(node.guard(), bottom(node), 0).is_ok();
        if is_ours {
            self.finish_removal(node, FirstPanic::default());
        }
        is_ours
    }

    /// Removes the node that is first at that instant.
    ///
    /// Deleting a node says nothing about what precedes it. So the call first *reserves* the node by
    /// marking the head's link to it, which shuts out smaller keys until the node is unlinked. Any
    /// thread that meets the reservation deletes the node on the caller's behalf.
    pub(super) fn pop_first(&mut self) -> Option<HeldNode<'a, K, V, R>> {
        let head = &self.list.head;
        loop {
            self.seek_first();
            let node = self.take_current()?;
            let first: Next<K, V, R> = node.guard().as_ptr();
            if !head[0].change(first, first.with_mark(POPPED)) {
                continue;
            }
            let (mut panic, mut is_ours) = (FirstPanic::default(), false);
            insist(&mut panic, || {
                let (Ok(last) | Err(last)) =
                    self.freezer.freeze(node.guard(), bottom(&node), POPPED);
                is_ours = last.mark() & POPPED != 0;
            });
            if is_ours {
                for (level, link) in head[..node.tail.len()].iter().enumerate() {
                    self.trail.write(level, Step { link, next: link.load() });
                }
                // SAFETY: those steps have just been written. `purge` uses them only where they lead
                // to `node` from the head, which needs no guard.
                unsafe { self.trail.confirm(0..node.tail.len()) };
                self.finish_removal(&node, panic);
                return Some(node);
            }
            panic.resume();
        }
    }

    /// Removes the node that is last at that instant: the exchange that deletes it finds no successor.
    pub(super) fn pop_last(&mut self) -> Option<HeldNode<'a, K, V, R>> {
        loop {
            self.seek(|_| true);
            let node = self.take_previous()?;
            if bottom(&node).change(Next::null(), Next::null().with_mark(FROZEN)) {
                self.finish_removal(&node, FirstPanic::default());
                return Some(node);
            }
        }
    }

    #[inline(always)]
    fn finish_removal(&mut self, node: &HeldNode<'a, K, V, R>, mut panic: FirstPanic) {
        note_change(&node.head);
        self.list.count.remove(Writer::of(&self.previous));
        self.purge(node, &mut panic);
        panic.resume();
    }

    /// Links a new node on its upper levels, and gives up on them if it is deleted meanwhile.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn build(&mut self, node: &HeldNode<'a, K, V, R>, panic: &mut FirstPanic) {
        let (mut level, height) = (1, node.tail.len());
        if height == 1 {
            return;
        }
        panic.catch(|| {
            while level < height && !is_deleted(node) {
                if self.link_on(level, node) {
                    level += 1;
                } else {
                    self.search(level, |key| key.cmp(&node.head.key).is_lt());
                }
            }
        });
        if level < height && node.head.claims.release(height - level) {
            // SAFETY: that was the last claim, so the node is unlinked from every level for good.
            panic.catch(|| unsafe { node.guard().retire() });
        }
        // Pairs with the fence in `purge`. If ours comes first, the remover's search sees our links.
        // If theirs does, we see the node deleted, and unlink it ourselves.
        fence(SeqCst);
        if is_deleted(node) {
            self.trail.forget();
            self.purge(node, panic);
        }
    }

    /// Links `node` in at the trail's step on `level`, if that is known and still fit for it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn link_on(&self, level: usize, node: &HeldNode<'a, K, V, R>) -> bool {
        let Some(Step { link, next }) = self.trail.get(level) else { return false };
        // SAFETY: the trail's nodes are protected.
        if unsafe { next.as_ref() }.is_some_and(is_deleted) {
            return false;
        }
        node.tail[level].prepare(next);
        // SAFETY: so are its links.
        unsafe { &*link }.change(next, node.guard().as_ptr())
    }

    /// Unlinks a deleted node from every level that it is linked on.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn purge(&mut self, node: &HeldNode<'a, K, V, R>, panic: &mut FirstPanic) {
        let mut is_done = false;
        self.list.domain.note_retire(node.guard());
        panic.catch(|| {
            if !(0..node.tail.len()).rev().all(|level| self.unlink_on(level, node)) {
                self.list.domain.note_retire_by_any_thread::<Node<K, V, R>>();
                // Pairs with the fence in `build`.
                fence(SeqCst);
                self.search(0, |key| key.cmp(&node.head.key).is_lt());
            }
            is_done = true;
        });
        if !is_done {
            self.purge_without_comparing(node.tail.len(), panic);
        }
    }

    /// Unlinks a deleted node at the trail's step on `level`, if that is known and leads to it.
    #[inline(always)]
    fn unlink_on(&mut self, level: usize, node: &HeldNode<'a, K, V, R>) -> bool {
        let leads_to_node = |step: &Step<K, V, R>| step.next.with_mark(0) == node.guard().as_ptr();
        let Some(step) = self.trail.get(level).filter(leads_to_node) else { return false };
        let link = step.link;
        // SAFETY: the node is deleted, and the trail's links are protected and were not frozen.
        let after = unsafe { self.freezer.unlink(node.guard(), level, step) };
        after.map(|next| self.trail.write(level, Step { link, next })).is_some()
    }

    /// Unlinks every deleted node on the levels below `height`, for when `Ord` may panic again.
    #[cold]
    #[inline(never)]
    fn purge_without_comparing(&mut self, height: usize, panic: &mut FirstPanic) {
        // Pairs with the fence in `build`.
        fence(SeqCst);
        for level in (0..height).rev() {
            insist(panic, || self.search_levels(level, level + 1, |_| true));
        }
        self.trail.forget();
    }
}
