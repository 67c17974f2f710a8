//! The reference-counting algorithm.
//!
//! A guard raises the count of a node and then checks that the link still leads there. The node may
//! have been destroyed in between, so headers stay valid until the domain ends: a destroyed node
//! goes to a free list, not to the allocator. Whoever drops the last reference destroys the value.

use crate::Config;
use crate::count::Count;
use crate::free_list::{FreeLink, FreeList, FreeLists, LocalLists};
use reclaim_core::scheme::{
    Deleter, Node, NodeLayout, Pace, RefCount, Retired, Scheme, Stamp, Sweep, Thread,
};
use reclaim_core::sync::AtomicPtr;
use reclaim_core::sync::Ordering::Relaxed;
use std::fmt::Debug;
use std::marker::PhantomData;
use std::{mem, ptr};

/// Whether the header has a cache line of its own, and so has room to count a container's owners.
pub trait Padding: Sized + Send + Sync + 'static {
    type Owners: Debug + Default + Send + Sync;
    const OWNERS: Option<fn(&Header<Self>) -> &RefCount>;
}

#[derive(Debug)]
#[repr(align(64))]
pub struct Padded;

impl Padding for Padded {
    type Owners = RefCount;
    const OWNERS: Option<fn(&Header<Self>) -> &RefCount> = Some(|header| &header.owners);
}

#[derive(Debug)]
pub struct Unpadded;

impl Padding for Unpadded {
    type Owners = ();
    const OWNERS: Option<fn(&Header<Self>) -> &RefCount> = None;
}

#[derive(Debug)]
pub struct Header<P: Padding> {
    count: Count,
    /// What the claimer must run, or null if the value is gone. The count orders its accesses.
    deleter: AtomicPtr<()>,
    next_free: FreeLink,
    /// The free list of the node's layout. Set once, before the node is first used.
    container_domain: AtomicPtr<FreeList>,
    owners: P::Owners,
    _alignment: [P; 0],
}

impl<P: Padding> Default for Header<P> {
    fn default() -> Self {
        Self {
            count: Count::default(),
            deleter: AtomicPtr::default(),
            next_free: FreeLink::default(),
            container_domain: AtomicPtr::default(),
            owners: P::Owners::default(),
            _alignment: [],
        }
    }
}

#[derive(Debug)]
pub struct Counting<P, const LOCAL_LISTS: bool> {
    free_lists: FreeLists,
    config: Config,
    padding: PhantomData<P>,
}

impl<P, const LOCAL_LISTS: bool> From<Config> for Counting<P, LOCAL_LISTS> {
    fn from(config: Config) -> Self {
        Self { free_lists: FreeLists::default(), config, padding: PhantomData }
    }
}

impl<P, const LOCAL_LISTS: bool> Default for Counting<P, LOCAL_LISTS> {
    fn default() -> Self {
        Config::default().into()
    }
}

/// Every `node` here was allocated in the thread's domain.
impl<P: Padding, const LOCAL_LISTS: bool> Counting<P, LOCAL_LISTS> {
    #[inline]
    fn header(_domain: &Thread<Self>, node: Node) -> &Header<P> {
        // SAFETY: only `end` frees nodes of the domain.
        unsafe { node.header::<Self>() }
    }

    /// # Safety
    ///
    /// The caller gives up a reference that it holds.
    #[inline]
    unsafe fn drop_reference(thread: &Thread<Self>, node: Node) {
        if Self::header(thread, node).count.decrement() {
            // SAFETY: this thread has claimed the node.
            unsafe { Self::destroy(thread, node) };
        }
    }

    /// # Safety
    ///
    /// The caller has claimed the node.
    unsafe fn destroy(thread: &Thread<Self>, node: Node) {
        let deleter = Self::header(thread, node).deleter.load(Relaxed);
        if deleter.is_null() {
            Self::recycle(thread, node);
        } else {
            // SAFETY: `retire` stored this node's deleter before it dropped the last lasting
            // reference. There is one claim per life, and it comes after every guard's decrement.
            unsafe { thread.destroy(Retired::from_parts(node, Deleter::from_raw(deleter))) };
        }
    }

    /// Puts a claimed node without a value on a free list.
    fn recycle(thread: &Thread<Self>, node: Node) {
        let header = Self::header(thread, node);
        // SAFETY: `allocate` set it to a list of this domain, and lists live as long as the domain.
        let container_domain = unsafe { &*header.container_domain.load(Relaxed) };
        container_domain.layout.set_poisoned(node, true);
        let capacity = thread.scheme().config.local_capacity as usize;
        if !(LOCAL_LISTS
            && thread.local().try_push(container_domain, node, &header.next_free, capacity))
        {
            container_domain.push(node, &header.next_free);
        }
    }

    #[inline]
    fn pop_local(thread: &Thread<Self>, list: &FreeList) -> Option<Node> {
        let link_of = |node| &Self::header(thread, node).next_free;
        if LOCAL_LISTS { thread.local().pop(list, link_of) } else { None }
    }

    /// A node from a free list, with the one reference for "not yet retired".
    #[inline]
    fn reuse(thread: &Thread<Self>, list: &FreeList) -> Option<Node> {
        if let Some(node) = Self::pop_local(thread, list) {
            Self::header(thread, node).count.revive();
            return Some(node);
        }
        loop {
            let node = list.top()?;
            let header = Self::header(thread, node);
            header.count.increment();
            if list.pop_if_top(node, &header.next_free) {
                header.count.unclaim();
                return Some(node);
            }
            // SAFETY: it is the reference taken above.
            unsafe { Self::drop_reference(thread, node) };
        }
    }
}

// SAFETY: a guard that validates its node has raised the count before the retiring decrement, as
// `Count::increment` argues, so the claim waits for the guard's own decrement. A node is on a free
// list only while it is claimed, and one thread pops it.
unsafe impl<P: Padding, const LOCAL_LISTS: bool> Scheme for Counting<P, LOCAL_LISTS> {
    type Announcement = ();
    type Local = LocalLists;
    type Header = Header<P>;
    /// The node that the guard holds a reference to.
    type Shield = Option<Node>;

    const PROTECTS_REGIONS: bool = false;
    const HONOURS_REGIONS: bool = false;
    const MOVABLE: bool = true;
    const RETIRES_AGAIN: bool = true;
    const REF_COUNT: Option<fn(&Header<P>) -> &RefCount> = P::OWNERS;

    fn new_local(&self) -> LocalLists {
        LocalLists::default()
    }

    /// Nothing waits to be collected, except within a chain of destructors, and what a thread that
    /// runs none has left to the others.
    fn pace(&self) -> Pace {
        Pace::new(u32::MAX, 256).prompt(true)
    }

    fn is_idle(&self, (): &()) -> bool {
        true
    }

    #[inline]
    fn shield(_: &Thread<Self>) -> Option<Node> {
        None
    }

    #[inline]
    fn covers(_: &Thread<Self>, shield: &Option<Node>, node: Option<Node>) -> bool {
        *shield == node
    }

    #[inline]
    unsafe fn protect(thread: &Thread<Self>, shield: &mut Option<Node>, node: Option<Node>) {
        if let Some(node) = node {
            Self::header(thread, node).count.increment();
        }
        if let Some(old) = mem::replace(shield, node) {
            // SAFETY: the shield held a reference to it.
            unsafe { Self::drop_reference(thread, old) };
        }
    }

    #[inline]
    unsafe fn share(thread: &Thread<Self>, shield: &Option<Node>) -> Option<Option<Node>> {
        if let Some(node) = *shield {
            Self::header(thread, node).count.increment();
        }
        Some(*shield)
    }

    #[inline]
    unsafe fn release(thread: &Thread<Self>, shield: &mut Option<Node>) {
        // SAFETY: the shield is this thread's.
        unsafe { Self::protect(thread, shield, None) };
    }

    #[inline]
    fn allocate(thread: &Thread<Self>, layout: NodeLayout) -> Node {
        let layout = layout.size_class();
        let list = thread.scheme().free_lists.of(layout);
        if let Some(node) = Self::reuse(thread, list) {
            layout.set_poisoned(node, false);
            P::OWNERS.inspect(|owners| owners(Self::header(thread, node)).reset());
            return node;
        }
        let container_domain = AtomicPtr::new(ptr::from_ref(list).cast_mut());
        thread.allocate(layout, Header { container_domain, ..Header::default() })
    }

    #[inline]
    unsafe fn deallocate(thread: &Thread<Self>, node: Node, _: NodeLayout) {
        Self::recycle(thread, node);
    }

    /// Even a node that was never shared may be counted by a reader from its previous life.
    #[inline]
    unsafe fn discard(thread: &Thread<Self>, node: Node, _: NodeLayout) {
        Self::header(thread, node).deleter.store(ptr::null_mut(), Relaxed);
        // SAFETY: it is the reference for "not yet retired".
        unsafe { Self::drop_reference(thread, node) };
    }

    #[inline]
    fn retire(thread: &Thread<Self>, retired: Retired) {
        let (node, deleter) = retired.into_parts();
        Self::header(thread, node).deleter.store(deleter.into_raw(), Relaxed);
        // SAFETY: it is the reference for "not yet retired".
        unsafe { Self::drop_reference(thread, node) };
    }

    #[inline]
    unsafe fn revive(thread: &Thread<Self>, node: Node) {
        Self::header(thread, node).count.revive();
    }

    /// Reference counting has no clock.
    fn stamp(_: &Thread<Self>) -> Stamp {
        Stamp::ZERO
    }

    fn collect(_: &Thread<Self>, sweep: &mut Sweep<'_, Self>) {
        sweep.gather();
        // SAFETY: only `Thread::destroy` fills the retire lists, with claimed nodes.
        unsafe { sweep.destroy_unless(|_, _| false) };
    }

    unsafe fn end(thread: &Thread<Self>) {
        for list in thread.scheme().free_lists.iter() {
            // With no other thread left, these pops need no reference.
            let pop_shared = || {
                list.top()
                    .filter(|&node| list.pop_if_top(node, &Self::header(thread, node).next_free))
            };
            while let Some(node) = Self::pop_local(thread, list).or_else(pop_shared) {
                list.layout.set_poisoned(node, false);
                // SAFETY: the node has this list's layout, and nobody reads a header again.
                unsafe { thread.deallocate(node, list.layout) };
            }
        }
    }
}
