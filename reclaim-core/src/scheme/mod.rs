//! For authors of reclamation schemes. Users of a scheme need nothing from here.
//!
//! A scheme implements [`Scheme`], which is the algorithm alone, and gets its public type from
//! [`reclaimer!`](crate::reclaimer). This crate supplies the rest:
//!
//! - a [`Domain`] with a registry of reusable [`Thread`] records, found without registration;
//! - nesting, so that [`Scheme::enter`] and [`Scheme::leave`] see only the outermost guard;
//! - a retire list per thread that other threads can take from, and a shared list that holds
//!   overflow and what exited threads left;
//! - the [`Pace`] of collections, and the safe running of the destructors that a [`Sweep`] chooses;
//! - `flush`, statistics, a cache of freed nodes, and the end of an isolated domain.

mod count;
mod handle;
mod node;
mod pace;
mod slots;
mod stamp;

#[doc(hidden)]
pub use crate::domain::GlobalDomain;
pub use crate::domain::{
    ActiveAnnouncements, ActivePosition, Announcements, Domain, ScanPosition, Thread,
};
pub use crate::garbage::{Deleter, Retired, Sweep};
pub use count::RefCount;
pub use node::{Node, NodeLayout};
pub use pace::{Pace, Urgency};
pub use slots::{Slot, Slots};
pub use stamp::{Reservation, Stamp};

/// A reclamation algorithm. A value is the state that the threads of one domain share.
///
/// This crate calls these functions on the thread that owns the `thread` record, with one exception:
/// the thread that ends a domain calls [`deallocate`](Self::deallocate) and [`end`](Self::end) with
/// the records of others. An [`OwnedGuard`](crate::OwnedGuard) has a record of its own, and takes that
/// and its shield from thread to thread, if the scheme is [`MOVABLE`](Self::MOVABLE).
///
/// Destructors of retired values run inside [`Thread::retire_later`] and [`Thread::destroy`], and may
/// re-enter the scheme there. So may the global allocator, wherever the scheme allocates or frees.
///
/// # Safety
///
/// 1. No node is destroyed while a guard protects it under the
///    [protection contract](crate::Guard#the-protection-contract), or as
///    [`PROTECTS_REGIONS`](Self::PROTECTS_REGIONS) and [`covers_region`](Self::covers_region)
///    promise. The guard's reads happen before the destruction.
/// 2. [`allocate`](Self::allocate) returns a node of the given layout that nobody else uses. If its
///    header has a [count](Self::REF_COUNT), that is new, and the scheme leaves it alone.
/// 3. [`online`](Self::online), [`enter`](Self::enter), [`leave`](Self::leave),
///    [`offline`](Self::offline) and [`stamp`](Self::stamp) run no destructors.
/// 4. No function panics, other than by passing on the panic of a destructor.
/// 5. If [`MOVABLE`](Self::MOVABLE) is true, a record and its shields work on whichever thread has them.
/// 6. If [`RETIRES_AGAIN`](Self::RETIRES_AGAIN) is true, a retired node that guards can still reach is
///    let go only once each guard on it has gone, or is sure to see the writes that came before the retire.
/// 7. If the global allocator uses the domain, `online` and `leave` neither allocate nor free.
pub unsafe trait Scheme: Sized + Send + Sync + 'static {
    /// The part of a thread's record that other threads read.
    type Announcement: Default + Send + Sync;
    /// The part of a thread's record that only its owner uses. Like the announcement, it passes
    /// unchanged to the next thread that takes the record.
    type Local: Send;
    /// What precedes each node's value, such as a count or a birth era. It is never dropped.
    type Header: Default + Send + Sync;
    /// What each guard holds, such as a hazard slot.
    type Shield;

    /// See [`Reclaimer::PROTECTS_REGIONS`](crate::Reclaimer::PROTECTS_REGIONS).
    const PROTECTS_REGIONS: bool;
    /// Whether [`Reclaimer::region`](crate::Reclaimer::region) enters, as a guard does.
    const HONOURS_REGIONS: bool;

    /// Whether a record that has entered, and its shields, may move to another thread, as those of an
    /// [`OwnedGuard`](crate::OwnedGuard) do. If not, making such a guard panics.
    ///
    /// Set it to true if the scheme keeps no thread-local state, and a shield points only into its record
    /// or a node.
    const MOVABLE: bool = false;

    /// Where the header has room for a [`RefCount`], if it has. Containers count the owners of their
    /// entries, and core otherwise gives each of those nodes a word more.
    const REF_COUNT: Option<fn(&Self::Header) -> &RefCount> = None;

    /// Whether a node can be retired again after the scheme has let it go, as those of a
    /// [`Shared`](crate::Shared) are. If not, a program that makes one on this scheme does not compile.
    ///
    /// Such a node may still be reachable when it is retired. A guard that reaches it then sets a flag in
    /// it, and that protects it. Set this to true if the scheme keeps [rule 6](Self#safety), as one does that has a
    /// fence after each announcement and before each scan. Any note that it keeps in a retired node, it clears in
    /// [`revive`](Self::revive).
    const RETIRES_AGAIN: bool = false;

    /// The local state of a new record.
    fn new_local(&self) -> Self::Local;

    /// When a thread calls [`collect`](Self::collect).
    fn pace(&self) -> Pace;

    /// The thread is about to enter, for the first time or the first since it went
    /// [`offline`](Self::offline).
    #[inline]
    fn online(_thread: &Thread<Self>) {}

    /// The thread makes its first guard or region.
    #[inline]
    fn enter(_thread: &Thread<Self>) {}

    /// The thread has entered, and opens a [`Region`](crate::Region). It is for schemes whose
    /// announcements belong to shields, and which would keep one up from guard to guard.
    #[inline]
    fn open_region(_thread: &Thread<Self>) {}

    /// The thread is about to end a region. It runs no destructors.
    #[inline]
    fn close_region(_thread: &Thread<Self>) {}

    /// The thread has dropped its last guard or region.
    #[inline]
    fn leave(_thread: &Thread<Self>) {}

    /// The thread holds nothing, and may sleep or exit. As it exits, this may run at the same time
    /// as the end of the domain, so it must share no unsynchronised state with
    /// [`deallocate`](Self::deallocate) or [`end`](Self::end).
    #[inline]
    fn offline(_thread: &Thread<Self>) {}

    /// Whether the thread behind `announcement` protects nothing, so that
    /// [`Thread::active_announcements`] may skip it until its next [`Thread::check_in`]. Any thread
    /// may ask. A yes must acquire what that thread has read so far.
    ///
    /// By default no thread is ever skipped. A scheme that does not scan always says yes.
    #[inline]
    fn is_idle(&self, _announcement: &Self::Announcement) -> bool {
        false
    }

    /// The shield of a new, empty guard.
    fn shield(thread: &Thread<Self>) -> Self::Shield;

    /// The shield of a new guard, and what `load` returns, which reads a link. The shield
    /// [covers](Self::covers) the node that was read.
    ///
    /// It is for a scheme that can do the two with one check, and may call `load` more than once. After a
    /// `None`, which is the default, the guard makes a shield and aims it in the usual way.
    #[inline(always)]
    fn shield_and_load<U>(
        _thread: &Thread<Self>,
        _load: impl Fn() -> U,
    ) -> Option<(Self::Shield, U)> {
        None
    }

    /// Whether `shield` protects `node`, given that the node was just loaded from a link. If not,
    /// the guard calls [`protect`](Self::protect), loads the link again and asks again.
    ///
    /// The default says yes, and compiles only for a scheme that protects regions.
    #[inline]
    fn covers(_thread: &Thread<Self>, _shield: &Self::Shield, _node: Option<Node>) -> bool {
        const {
            assert!(
                Self::PROTECTS_REGIONS,
                "a scheme that protects single nodes must define `covers`"
            );
        }
        true
    }

    /// See [`Guard::protects_region`](crate::Guard::protects_region).
    #[inline]
    fn covers_region(_thread: &Thread<Self>, _shield: &Self::Shield) -> bool {
        Self::PROTECTS_REGIONS
    }

    /// [`covers_region`](Self::covers_region), for a traversal that asks at every step. A scheme can
    /// read here, once, what the answers have in common.
    #[inline(always)]
    fn region_watch(thread: &Thread<Self>, shield: &Self::Shield) -> impl Fn() -> bool {
        move || Self::covers_region(thread, shield)
    }

    /// Lets go of the shield's old node and announces `node`, ahead of the caller's next load.
    ///
    /// # Safety
    ///
    /// `shield` is this thread's. `node` was allocated in this domain, and may have been destroyed.
    #[inline]
    unsafe fn protect(_thread: &Thread<Self>, _shield: &mut Self::Shield, _node: Option<Node>) {}

    /// A second shield that protects all that `shield` does, whichever of the two is released first.
    ///
    /// The default makes a new shield if the scheme protects regions, or if its shields hold nothing
    /// and so cannot differ. Otherwise it returns `None`.
    ///
    /// # Safety
    ///
    /// `shield` is this thread's.
    #[inline]
    unsafe fn share(thread: &Thread<Self>, _shield: &Self::Shield) -> Option<Self::Shield> {
        (Self::PROTECTS_REGIONS || size_of::<Self::Shield>() == 0).then(|| Self::shield(thread))
    }

    /// The guard is being dropped.
    ///
    /// # Safety
    ///
    /// `shield` is this thread's, and is not used again.
    #[inline]
    unsafe fn release(_thread: &Thread<Self>, _shield: &mut Self::Shield) {}

    /// A node with an initialised header and room for a value.
    #[inline]
    fn allocate(thread: &Thread<Self>, layout: NodeLayout) -> Node {
        thread.allocate(layout, Self::Header::default())
    }

    /// Takes back the memory of a retired node whose value has been destroyed.
    ///
    /// # Safety
    ///
    /// `node` came from [`allocate`](Self::allocate) with `layout`, and is not used again.
    #[inline]
    unsafe fn deallocate(thread: &Thread<Self>, node: Node, layout: NodeLayout) {
        // SAFETY: the caller's condition.
        unsafe { thread.deallocate(node, layout) }
    }

    /// Takes back the memory of a node that was never retired, and whose value is gone.
    ///
    /// # Safety
    ///
    /// As for [`deallocate`](Self::deallocate).
    #[inline]
    unsafe fn discard(thread: &Thread<Self>, node: Node, layout: NodeLayout) {
        // SAFETY: the caller's condition.
        unsafe { Self::deallocate(thread, node, layout) }
    }

    /// Takes an unlinked node. The thread has entered.
    #[inline(always)]
    fn retire(thread: &Thread<Self>, retired: Retired) {
        thread.retire_later(retired, None);
    }

    /// The scheme has let a retired node go, and core keeps it after all. From now on it counts as never
    /// retired. Guards may protect it. This is called only if the scheme [retires again](Self::RETIRES_AGAIN).
    ///
    /// # Safety
    ///
    /// The node has been handed to [`Thread::destroy`] or destroyed in a [`Sweep`], and is not freed.
    #[inline]
    unsafe fn revive(_thread: &Thread<Self>, _node: Node) {}

    /// A stamp that is right for every node whose unlinking happens before this call. Nodes that
    /// were retired without one get theirs from [`Thread::stamp_retired`], or from whichever thread
    /// moves them to the shared list.
    fn stamp(thread: &Thread<Self>) -> Stamp;

    /// Destroys what has become safe to destroy. The thread may or may not have entered.
    fn collect(thread: &Thread<Self>, sweep: &mut Sweep<'_, Self>);

    /// A flush has stamped all garbage and put it on the shared list. Does, without waiting, what
    /// it takes for the next [`collect`](Self::collect) to destroy it all if no thread is working.
    fn prepare_flush(_thread: &Thread<Self>) {}

    /// Frees the memory that the scheme keeps for this record. Called for each record, by one
    /// thread, when the last handle has gone and all garbage has been destroyed.
    ///
    /// # Safety
    ///
    /// No node of the domain is used again.
    unsafe fn end(_thread: &Thread<Self>) {}
}

/// Marks a scheme that [protects regions](Scheme::PROTECTS_REGIONS), which makes its public type a
/// [`RegionReclaimer`](crate::RegionReclaimer).
pub trait RegionScheme: Scheme {}
