//! A retired node with its type erased.

use crate::NodeValue;
use crate::scheme::{Node, NodeLayout, Scheme, Stamp};
use std::mem;
use std::ptr::NonNull;

/// How to destroy a node. A constant for a plain node; the start of a [`Custom`] otherwise.
#[repr(C)]
struct Action {
    /// `None` if the value needs no drop.
    run: Option<unsafe fn(Node, NonNull<Action>)>,
    layout: NodeLayout,
    /// Finds the layout of a node with a tail, for which `layout` is too small.
    measure: Option<unsafe fn(Node) -> NodeLayout>,
    ownership: Ownership,
}

/// Who decides that a node's end has come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ownership {
    /// The scheme.
    Sole,
    /// The scheme, for one of the owners that the node [counts](crate::counted).
    Counted,
    /// `run`, which also frees the node.
    Delegated,
}

impl Action {
    const fn dropping<T: NodeValue + ?Sized>(layout: NodeLayout) -> Self {
        unsafe fn run<T: NodeValue + ?Sized>(node: Node, _: NonNull<Action>) {
            // SAFETY: the node holds a `T` that nobody else can reach.
            unsafe { node.locate::<T>().drop_in_place() }
        }
        Self {
            run: if mem::needs_drop::<T>() { Some(run::<T>) } else { None },
            layout,
            measure: None,
            ownership: if T::RECLAIM_IS_COUNTED { Ownership::Counted } else { Ownership::Sole },
        }
    }
}

#[repr(C)]
struct Custom<F> {
    action: Action,
    deleter: F,
}

/// The value of a node that may live on after the scheme has let it go.
pub(crate) trait Judged: Sized {
    /// Keeps the node, or drops and frees it.
    ///
    /// # Safety
    ///
    /// This is the one call for a [`Retired::judged`] of the node.
    unsafe fn judge(node: Node);
}

/// What destroys the value of one retired node, in one word.
#[derive(Debug)]
pub struct Deleter(NonNull<Action>);

// SAFETY: only `Send` values and closures are retired.
unsafe impl Send for Deleter {}

impl Deleter {
    /// A pointer that is not null, to keep in an `AtomicPtr`.
    #[inline]
    pub fn into_raw(self) -> *mut () {
        self.0.as_ptr().cast()
    }

    /// Undoes [`into_raw`](Self::into_raw).
    ///
    /// # Safety
    ///
    /// `raw` came from `into_raw`, and only one deleter made from it is ever run.
    #[inline]
    pub unsafe fn from_raw(raw: *mut ()) -> Self {
        // SAFETY: `into_raw` never returns null.
        Self(unsafe { NonNull::new_unchecked(raw.cast()) })
    }
}

/// An unlinked node and the duty to destroy it. Dropping this leaks the node.
#[derive(Debug)]
#[must_use]
pub struct Retired {
    /// The start of the node's memory. Garbage may wait until the process ends, and Valgrind calls a
    /// block "possibly lost" if the only pointers to it lead past a header.
    start: NonNull<u8>,
    deleter: Deleter,
}

// SAFETY: it is a `Node` and a `Deleter`, which are both `Send`.
unsafe impl Send for Retired {}

impl Retired {
    /// # Safety
    ///
    /// `node` is a node of scheme `S` that holds a `T`, which any thread may drop at any later time.
    #[inline]
    pub(crate) unsafe fn dropping<T: NodeValue + ?Sized, S: Scheme>(node: Node) -> Self {
        let action: &'static Action = const {
            &Action {
                measure: if T::RECLAIM_HAS_TAIL { Some(NodeLayout::of_node::<T, S>) } else { None },
                ..Action::dropping::<T>(NodeLayout::of::<T, S>())
            }
        };
        // SAFETY: the action was made for this node.
        unsafe { Self::from_parts(node, Deleter(action.into())) }
    }

    /// A node whose fate is left to [`Judged::judge`].
    ///
    /// # Safety
    ///
    /// `node` is a node of scheme `S` that holds a `T`, which any thread may judge at any later time.
    #[inline]
    pub(crate) unsafe fn judged<T: Judged, S: Scheme>(node: Node) -> Self {
        unsafe fn run<T: Judged>(node: Node, _: NonNull<Action>) {
            // SAFETY: the node holds a `T`, and the scheme has let it go.
            unsafe { T::judge(node) }
        }
        let action: &'static Action = const {
            &Action {
                run: Some(run::<T>),
                ownership: Ownership::Delegated,
                ..Action::dropping::<T>(NodeLayout::of::<T, S>())
            }
        };
        // SAFETY: the action was made for this node.
        unsafe { Self::from_parts(node, Deleter(action.into())) }
    }

    /// # Safety
    ///
    /// `node` is an allocated `Box<T>`, which any thread may drop at any later time.
    #[inline]
    pub(crate) unsafe fn of_box<T>(node: Node) -> Self {
        let action: &'static Action = const { &Action::dropping::<T>(NodeLayout::of_box::<T>()) };
        // SAFETY: the action was made for this node.
        unsafe { Self::from_parts(node, Deleter(action.into())) }
    }

    /// # Safety
    ///
    /// `node` is a node of scheme `S` that holds a `T`.
    pub(crate) unsafe fn with_deleter<T, S, F>(node: Node, deleter: F) -> Self
    where
        T: Send + 'static,
        S: Scheme,
        F: FnOnce(T) + Send + 'static,
    {
        unsafe fn run<T, F: FnOnce(T)>(node: Node, action: NonNull<Action>) {
            // SAFETY: the action is the first field of the box made below, and runs once.
            let custom = unsafe { Box::from_raw(action.cast::<Custom<F>>().as_ptr()) };
            // SAFETY: the node holds a `T` that nobody else can reach.
            (custom.deleter)(unsafe { node.value::<T>().read() });
        }
        let action = Action {
            run: Some(run::<T, F>),
            ..const { Action::dropping::<T>(NodeLayout::of::<T, S>()) }
        };
        let custom = NonNull::from(Box::leak(Box::new(Custom { action, deleter })));
        // SAFETY: the action was made for this node.
        unsafe { Self::from_parts(node, Deleter(custom.cast())) }
    }

    /// The node.
    #[inline]
    pub fn node(&self) -> Node {
        // SAFETY: this undoes `from_parts`.
        unsafe { self.action().layout.node_at(self.start) }
    }

    /// Takes the two words apart, for a scheme that keeps the deleter in the node's header.
    #[inline]
    pub fn into_parts(self) -> (Node, Deleter) {
        (self.node(), self.deleter)
    }

    /// Undoes [`into_parts`](Self::into_parts).
    ///
    /// # Safety
    ///
    /// The two came from the same call of `into_parts`.
    #[inline]
    pub unsafe fn from_parts(node: Node, deleter: Deleter) -> Self {
        // SAFETY: the action has not run. Its layout is the node's, but for the length of a tail.
        Self { start: unsafe { deleter.0.as_ref().layout.base_of(node) }, deleter }
    }

    /// The two words as they are, for a retire list.
    #[inline]
    pub(super) fn into_words(self) -> (*mut (), *mut ()) {
        (self.start.as_ptr().cast(), self.deleter.into_raw())
    }

    /// Undoes [`into_words`](Self::into_words), and reads through neither word.
    ///
    /// # Safety
    ///
    /// Each came from that function. The result is used only if they came from the same call.
    #[inline]
    pub(super) unsafe fn from_words(start: *mut (), deleter: *mut ()) -> Self {
        // SAFETY: `into_words` returns no null.
        unsafe {
            Self {
                start: NonNull::new_unchecked(start.cast()),
                deleter: Deleter::from_raw(deleter),
            }
        }
    }

    #[inline]
    fn action(&self) -> &Action {
        // SAFETY: the action lives until it has run, which consumes `self`.
        unsafe { self.deleter.0.as_ref() }
    }

    #[inline]
    pub(crate) fn layout(&self) -> NodeLayout {
        match self.action().measure {
            None => self.action().layout,
            // SAFETY: `measure` was made for this node, whose value is not yet destroyed.
            Some(measure) => unsafe { measure(self.node()) },
        }
    }

    /// Whether [`run`](Self::run) does anything.
    #[inline]
    pub(crate) fn runs_user_code(&self) -> bool {
        self.action().run.is_some()
    }

    /// The layout, if the node has neither a tail nor a destructor.
    #[inline]
    pub(crate) fn plain_layout(&self) -> Option<&NodeLayout> {
        let Action { run, measure, layout, .. } = self.action();
        (run.is_none() && measure.is_none()).then_some(layout)
    }

    /// If the node is counted and has other owners, gives up this one's share and returns true. The
    /// node is theirs then, and `self` must not be used again.
    ///
    /// # Safety
    ///
    /// The node is of scheme `S`, and no guard protects it.
    #[inline]
    pub(crate) unsafe fn leave_to_other_owners<S: Scheme>(&self) -> bool {
        // SAFETY: the action says that the node is counted, and this owner keeps it.
        let count = (self.action().ownership == Ownership::Counted)
            .then(|| unsafe { self.node().count::<S>() });
        count.is_some_and(|count| !count.is_sole() && count.leave())
    }

    /// Whether [`run`](Self::run) leaves the memory for the caller to free.
    #[inline]
    pub(crate) fn leaves_memory(&self) -> bool {
        self.action().ownership != Ownership::Delegated
    }

    /// Destroys the value.
    ///
    /// # Safety
    ///
    /// No guard protects the node.
    #[inline]
    pub(crate) unsafe fn run(self) {
        if let Some(run) = self.action().run {
            // SAFETY: `run` was made for this node and action, and `self` is consumed.
            unsafe { run(self.node(), self.deleter.0) }
        }
    }
}

/// A retired node in a list. [`Stamp::NEVER`] stands for a stamp that is not yet drawn.
pub(crate) struct Stamped {
    pub(crate) retired: Retired,
    pub(crate) stamp: Stamp,
}
