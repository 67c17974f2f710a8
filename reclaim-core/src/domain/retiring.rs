//! A node's way into a thread's retire list, and from there to the shared lists.

use super::Thread;
use crate::garbage::{Piles, RetireList, Retired, Stamped};
use crate::scheme::{Scheme, Stamp};

impl<S: Scheme> Thread<S> {
    /// Appends a node to this thread's retire list, and collects if the
    /// [`Pace`](crate::scheme::Pace) says so.
    ///
    /// Without a stamp, the node gets one from [`Scheme::stamp`] later. Nodes leave the list in
    /// their order, so one with a stamp also waits for those before it that have none.
    #[inline(always)]
    pub fn retire_later(&self, retired: Retired, stamp: Option<Stamp>) {
        let (bytes, has_destructor) = (retired.layout().size(), retired.runs_user_code());
        self.enlist(Stamped { retired, stamp: stamp.unwrap_or(Stamp::NEVER) });
        self.count_retire(bytes, has_destructor);
    }

    /// Draws one stamp for all nodes in this thread's retire list that have none, and returns it.
    pub fn stamp_retired(&self) -> Stamp {
        let stamp = S::stamp(self);
        self.own.list.stamp_newest(stamp);
        stamp
    }

    /// Moves this thread's retire list to the shared list, as one sublist.
    #[cold]
    pub fn hand_over(&self) {
        self.take_over(self);
    }

    /// The length of this thread's retire list.
    #[inline]
    pub fn own_garbage(&self) -> usize {
        self.own.list.len()
    }

    /// Whether garbage waits that is no running thread's own.
    #[inline]
    pub fn has_shared_garbage(&self) -> bool {
        !self.shared().garbage.is_empty() || self.shared().registry.has_offers()
    }

    /// As [`has_shared_garbage`](Self::has_shared_garbage), and also what needs no scheme any more.
    #[inline]
    pub(super) fn has_others_garbage(&self) -> bool {
        self.has_shared_garbage() || !self.shared().garbage.ready.is_empty()
    }

    #[inline]
    pub(super) fn has_garbage(&self) -> bool {
        self.own_garbage() > 0 || self.has_others_garbage()
    }

    #[inline(always)]
    pub(super) fn enlist(&self, entry: Stamped) {
        if let Err(entry) = self.own.list.try_push(entry) {
            self.make_room_for(entry);
        }
        // An idle check looks for garbage only on the active list. With no fence before this, one that drops
        // the record just now could miss the node, which then waits for the thread or a flush.
        self.check_in();
    }

    /// Both steps allocate, and the allocator may fill the list again.
    #[cold]
    #[inline(never)]
    fn make_room_for(&self, mut entry: Stamped) {
        loop {
            self.own.list.allocate();
            let Err(refused) = self.own.list.try_push(entry) else { return };
            entry = refused;
            self.hand_over();
        }
    }

    /// Moves the retire list of any record to the shared list.
    pub(super) fn take_over(&self, record: &Self) {
        let mut entries = Vec::new();
        record.own.list.take_until(Stamp::NEVER, &mut entries);
        self.stamp_all(entries.iter_mut());
        self.shared().garbage.list.push(entries);
    }

    fn stamp_all<'e>(&self, entries: impl Iterator<Item = &'e mut Stamped>) {
        let mut drawn = None;
        for entry in entries.filter(|entry| entry.stamp == Stamp::NEVER) {
            entry.stamp = *drawn.get_or_insert_with(|| S::stamp(self));
        }
    }

    /// Returns to the lists what a sweep has taken and not doomed.
    ///
    /// A few protected nodes go back to the retire list, to be judged with the next batch. Many, or
    /// any if the caller wants to `shelve` them, are set aside until their blocker has gone.
    #[cold]
    pub(super) fn put_back(&self, Piles { gathered, kept, .. }: &mut Piles, shelve: bool) {
        kept.extend(gathered.drain(..).map(|unjudged| (Stamp::ZERO, unjudged)));
        self.stamp_all(kept.iter_mut().map(|(_, entry)| entry));
        if shelve || kept.len() > RetireList::CAPACITY / 2 {
            self.shared().garbage.shelves.add(kept.drain(..));
        } else {
            kept.drain(..).for_each(|(_, entry)| self.enlist(entry));
        }
    }
}
