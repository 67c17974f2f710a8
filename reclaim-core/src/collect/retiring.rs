//! A node's way into a thread's retire list, and from there to the shared lists.

use super::collector::Request;
use super::pacer::Due;
use crate::garbage::{Piles, RetireList, Retired, Stamped};
use crate::scheme::{Pace, Scheme, Stamp, Thread, Urgency};

impl<S: Scheme> Thread<S> {
    /// Appends a node to this thread's retire list, and collects if the [`Pace`] says so.
    ///
    /// Without a stamp, the node gets one from [`Scheme::stamp`] later. A scheme gives stamps to
    /// all its nodes or to none.
    #[inline]
    pub fn retire_later(&self, retired: Retired, stamp: Option<Stamp>) {
        let bytes = retired.layout().size();
        self.enlist(Stamped { retired, stamp: stamp.unwrap_or(Stamp::NEVER) });
        if self.pacer.count_retire(bytes) {
            self.batch_is_full();
        }
    }

    #[cold]
    #[inline(never)]
    fn batch_is_full(&self) {
        self.collect_on_leaving();
        if self.pacer.due(self.own.retired.get(), S::PROTECTS_REGIONS) == Due::AtOnce {
            self.serve(Request::Paced);
        }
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

    /// Makes the thread collect when it next leaves, if there is garbage then. From
    /// [`Scheme::leave`], that is straight after it returns.
    #[inline]
    pub fn collect_on_leaving(&self) {
        self.pacer.look_on_leaving();
    }

    /// As [`collect_on_leaving`](Self::collect_on_leaving), with all urgency, if there is garbage now.
    #[inline]
    pub(crate) fn hasten_collection(&self) {
        if self.own_garbage() > 0 || self.has_shared_garbage() {
            self.pacer.owe(Urgency::Now);
            self.collect_on_leaving();
        }
    }

    /// Replaces this thread's pace, for schemes whose collections vary in cost. For use in
    /// [`Scheme::collect`].
    pub fn set_pace(&self, pace: Pace) {
        self.pacer.set_pace(pace, self.own.retired.get());
        self.keep_last_look();
    }

    /// A thread that is giving up its record does so on the slow path of leaving, so a new countdown
    /// must not put that off.
    pub(super) fn keep_last_look(&self) {
        if self.tenure.is_ending() {
            self.collect_on_leaving();
        }
    }

    #[inline]
    pub(super) fn enlist(&self, entry: Stamped) {
        if let Err(entry) = self.own.list.try_push(entry) {
            self.make_room_for(entry);
        }
        // A patrol looks for garbage only on the roster. With no fence before this, one that drops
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
        record.own.list.take_until(Stamp::NEVER, usize::MAX, &mut entries);
        self.share(entries);
    }

    pub(super) fn share(&self, mut entries: Vec<Stamped>) {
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
    /// If the sweep `was_cut_short`, the protected nodes are set aside however few they are. Being the
    /// oldest, they could otherwise fill every later sweep, and keep it from the nodes behind them.
    #[cold]
    pub(super) fn put_back(&self, Piles { gathered, kept, .. }: &mut Piles, was_cut_short: bool) {
        kept.extend(gathered.drain(..).map(|unjudged| (Stamp::ZERO, unjudged)));
        self.stamp_all(kept.iter_mut().map(|(_, entry)| entry));
        if was_cut_short || kept.len() > RetireList::CAPACITY / 2 {
            return self.shared().garbage.shelves.add(kept.drain(..));
        }
        // The allocator may have retired meanwhile, and only the newest entries may lack a stamp.
        if self.own.list.newest_lacks_a_stamp() {
            self.stamp_retired();
        }
        kept.drain(..).for_each(|(_, entry)| self.enlist(entry));
    }
}
