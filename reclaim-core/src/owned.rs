//! A node before it is shared, or after it has been taken back.

use crate::domain::{DomainState, Entry};
use crate::scheme::{Node, NodeLayout, RefCount, Scheme, Thread};
use crate::unwind::{self, Carried};
use crate::{MarkedPtr, NodeValue, Reclaimer, Tailed};
use std::fmt;
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ops::{Deref, DerefMut};
use std::ptr::{self, NonNull};

/// A node that no other thread can see: the `Box` of a domain. Dropping it frees the node at once.
///
/// Made by [`Reclaimer::alloc`] or [`Guard::alloc`](crate::Guard::alloc). To publish it, pass it
/// to [`Atomic::compare_exchange_owned`](crate::Atomic::compare_exchange_owned), or store the result
/// of [`into_ptr`](Self::into_ptr). These methods hide any of the value's that have the same name.
///
/// ```
/// use reclaim_core::Reclaimer;
/// use reclaim_epoch::Epoch;
///
/// let domain = Epoch::default();
/// let mut node = domain.alloc(vec![1]);
/// node.push(2);
/// assert_eq!(node.into_inner(), [1, 2]);
/// ```
#[must_use = "dropping an `Owned` frees the node"]
pub struct Owned<'d, T: NodeValue + ?Sized, R: Reclaimer> {
    node: Node,
    domain: &'d DomainState<R::Scheme>,
    marker: PhantomData<(NonNull<T>, T)>,
}

// SAFETY: it owns its `T` as a `Box` does, and frees it through whichever thread drops it.
unsafe impl<T: Send + NodeValue + ?Sized, R: Reclaimer> Send for Owned<'_, T, R> {}
// SAFETY: a shared `Owned` gives only `&T`.
unsafe impl<T: Sync + NodeValue + ?Sized, R: Reclaimer> Sync for Owned<'_, T, R> {}

impl<T, R: Reclaimer> Owned<'_, T, R> {
    /// Frees the node and returns its value.
    #[inline]
    pub fn into_inner(self) -> T {
        // SAFETY: the part is the whole.
        unsafe { self.into_part(|value| value) }
    }
}

impl<H, E, R: Reclaimer> Owned<'_, Tailed<H, E>, R> {
    /// Drops the tail, frees the node and returns the head.
    ///
    /// ```
    /// use reclaim_core::Reclaimer;
    /// use std::rc::Rc;
    ///
    /// let (domain, shared) = (reclaim_epoch::Epoch::isolated(), Rc::new(()));
    /// let node = domain.alloc_tailed(String::from("head"), 3, |_| shared.clone());
    /// assert_eq!(node.into_head(), "head");
    /// assert_eq!(Rc::strong_count(&shared), 1);
    /// ```
    #[inline]
    pub fn into_head(self) -> H {
        let mut this = ManuallyDrop::new(self);
        // SAFETY: the value is ours, and `this` is never dropped, so the head is moved out once.
        let head = Carried::new(unsafe { ptr::read(&this.head) });
        let memory = this.memory();
        // SAFETY: likewise, the tail is dropped once.
        unsafe { unwind::drop_in_place(&raw mut this.tail) };
        drop(memory);
        head.into_inner()
    }
}

impl<'d, T: NodeValue + ?Sized, R: Reclaimer> Owned<'d, T, R> {
    /// # Safety
    ///
    /// `T` is `U`, or a `U` and nothing else.
    #[inline]
    pub(crate) unsafe fn new<U>(thread: &'d Thread<R::Scheme>, value: U) -> Self {
        let value = Carried::new(value);
        let memory = Memory::allocate::<T>(thread, const { NodeLayout::of::<T, R::Scheme>() });
        // SAFETY: the scheme returned an unused node with room for a `T`.
        unsafe {
            memory.node.value::<U>().write(value.into_inner());
            memory.into_owned()
        }
    }

    /// # Safety
    ///
    /// `T` is `Tailed<H, E>`, or one of those and nothing else.
    #[inline]
    pub(crate) unsafe fn with_tail<H, E>(
        thread: &'d Thread<R::Scheme>,
        head: H,
        len: usize,
        element: impl FnMut(usize) -> E,
    ) -> Self {
        let (head, element) = (Carried::new(head), Carried::new(element));
        let value = Tailed::<H, E>::layout(len).expect("the tail is too long for a node");
        let memory = Memory::allocate::<T>(thread, NodeLayout::around::<T, R::Scheme>(value));
        // SAFETY: the scheme returned an unused node with room for that layout.
        unsafe {
            Tailed::write(memory.node.value(), head.into_inner(), len, element.into_inner());
            memory.into_owned()
        }
    }

    /// Moves a `part` of the value out, forgets the rest and frees the node.
    ///
    /// # Safety
    ///
    /// The value owns that part.
    #[inline]
    pub(crate) unsafe fn into_part<U>(self, part: impl FnOnce(&T) -> &U) -> U {
        let this = ManuallyDrop::new(self);
        // SAFETY: the value is ours, and `this` is never dropped, so it is moved out once.
        let value = Carried::new(unsafe { ptr::read(part(&this)) });
        drop(this.memory());
        value.into_inner()
    }

    /// # Safety
    ///
    /// `node` is a live node of `domain` that holds a `T`, and that nobody else owns or reads.
    #[inline]
    pub(crate) unsafe fn from_node(domain: &'d DomainState<R::Scheme>, node: Node) -> Self {
        // SAFETY: the caller's condition.
        unsafe { domain.check_label(node) };
        Self { node, domain, marker: PhantomData }
    }

    /// The node's address, with a mark of zero. The node stays owned.
    #[inline]
    pub fn as_ptr<const BITS: u32>(&self) -> MarkedPtr<T, BITS> {
        MarkedPtr::from_word(Node::into_raw(Some(self.node)))
    }

    /// Gives up ownership. The node leaks unless it is later retired or
    /// [taken back](Reclaimer::take_back).
    ///
    /// `BITS` is inferred from the link that the pointer goes to. Elsewhere, write `into_ptr::<0>()`.
    #[inline]
    pub fn into_ptr<const BITS: u32>(self) -> MarkedPtr<T, BITS> {
        ManuallyDrop::new(self).as_ptr()
    }

    /// Drops the value later, as if the node had been shared and unlinked.
    pub fn retire(self)
    where
        T: Send + 'static,
    {
        let entry = self.domain.enter();
        // SAFETY: the entry is of the node's domain, and the bounds allow a later drop.
        unsafe { self.retire_in(&entry) }
    }

    /// # Safety
    ///
    /// `entry` is of the node's domain, and any thread may drop the value at any later time.
    #[inline]
    pub(crate) unsafe fn retire_in(self, entry: &Entry<'_, R::Scheme>) {
        // SAFETY: the node holds a `T` and is reachable from nowhere; the caller vouches for the rest.
        unsafe { entry.retire::<T>(ManuallyDrop::new(self).node) }
    }

    /// The duty to free the node. Called once, by the last user of `self`.
    #[inline]
    fn memory(&self) -> Memory<'d, R::Scheme> {
        // SAFETY: the node is ours, and holds a `T`.
        let layout = unsafe { NodeLayout::of_node::<T, R::Scheme>(self.node) };
        Memory { node: self.node, layout, domain: self.domain }
    }
}

/// A node without a value. Dropping this frees it, also when user code has panicked.
struct Memory<'d, S: Scheme> {
    node: Node,
    layout: NodeLayout,
    domain: &'d DomainState<S>,
}

impl<'d, S: Scheme> Memory<'d, S> {
    #[inline]
    fn allocate<T: NodeValue + ?Sized>(thread: &'d Thread<S>, layout: NodeLayout) -> Self {
        let (node, domain) = (S::allocate(thread, layout), thread.shared());
        // SAFETY: the scheme has just returned it.
        unsafe { domain.label(node) };
        if T::RECLAIM_IS_COUNTED && S::REF_COUNT.is_none() {
            // SAFETY: likewise, and the layout is that of a counted node.
            unsafe { node.count_place::<S>().write(RefCount::default()) };
        }
        // SAFETY: likewise, and with this layout.
        crate::sync::note_write(unsafe { layout.base_of(node) }.as_ptr(), layout.size());
        Self { node, layout, domain }
    }

    /// # Safety
    ///
    /// The node now holds a `T` of its layout.
    #[inline]
    unsafe fn into_owned<T: NodeValue + ?Sized, R: Reclaimer<Scheme = S>>(self) -> Owned<'d, T, R> {
        let Self { node, domain, .. } = self;
        mem::forget(self);
        Owned { node, domain, marker: PhantomData }
    }
}

impl<S: Scheme> Drop for Memory<'_, S> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: an `Owned` of this domain gave up the node, which has this layout and no value.
        self.domain.with_thread(|thread| unsafe { S::discard(thread, self.node, self.layout) });
    }
}

impl<T: NodeValue + ?Sized, R: Reclaimer> Drop for Owned<'_, T, R> {
    #[inline]
    fn drop(&mut self) {
        let _memory = self.memory();
        // SAFETY: the value is ours and is not used again.
        unsafe { unwind::drop_in_place(self.node.locate::<T>().as_ptr()) };
    }
}

impl<T: NodeValue + ?Sized, R: Reclaimer> Deref for Owned<'_, T, R> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the node is live and ours.
        unsafe { self.node.locate().as_ref() }
    }
}

impl<T: NodeValue + ?Sized, R: Reclaimer> DerefMut for Owned<'_, T, R> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the node is live and ours alone.
        unsafe { self.node.locate().as_mut() }
    }
}

impl<T: fmt::Debug + NodeValue + ?Sized, R: Reclaimer> fmt::Debug for Owned<'_, T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
