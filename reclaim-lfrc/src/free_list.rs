//! The free lists: a shared stack for each layout, and each thread's short buffers before them.

use crossbeam_utils::CachePadded;
use reclaim_core::scheme::{Node, NodeLayout};
use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release};
use reclaim_core::sync::{AtomicPtr, OnceBox};
use std::cell::RefCell;
use std::ptr::{self, NonNull};
use std::{iter, mem};

/// A node's link to the one below it on a [`FreeList`]. Like a list's top, it leads to the
/// [start](NodeLayout::start_of) of that node.
pub(crate) type FreeLink = AtomicPtr<()>;

/// A Treiber stack of the claimed nodes of one layout.
#[derive(Debug)]
pub(crate) struct FreeList {
    pub(crate) layout: NodeLayout,
    /// The position among the domain's lists.
    index: usize,
    next: OnceBox<FreeList>,
    top: CachePadded<AtomicPtr<()>>,
}

impl FreeList {
    #[inline]
    pub(crate) fn top(&self) -> Option<Node> {
        // Pairs with `push`.
        self.layout.node_from(self.top.load(Acquire))
    }

    /// Pushes a claimed node, whose link is `link`.
    pub(crate) fn push(&self, node: Node, link: &FreeLink) {
        let mut top = self.top.load(Relaxed);
        loop {
            link.store(top, Relaxed);
            // Pairs with `top`: the end of the node's last value happens before its next.
            match self.top.compare_exchange(top, self.layout.start_of(Some(node)), Release, Relaxed)
            {
                Ok(_) => return,
                Err(seen) => top = seen,
            }
        }
    }

    /// Pops `node`, whose link is `link`, if it is on top.
    ///
    /// The caller must hold a reference to the node. If another thread pops it meanwhile, it then
    /// cannot be claimed and come back with another link, which rules out the ABA problem.
    pub(crate) fn pop_if_top(&self, node: Node, link: &FreeLink) -> bool {
        let raw = self.layout.start_of(Some(node));
        self.top() == Some(node)
            && self.top.compare_exchange(raw, link.load(Relaxed), Relaxed, Relaxed).is_ok()
    }
}

/// A domain's free lists. They are added as layouts turn up, and never removed.
#[derive(Debug, Default)]
pub(crate) struct FreeLists {
    first: OnceBox<FreeList>,
}

impl FreeLists {
    #[inline]
    pub(crate) fn of(&self, layout: NodeLayout) -> &FreeList {
        let (mut link, mut index) = (&self.first, 0);
        loop {
            let list = link.get_or_init(|| {
                Box::new(FreeList {
                    layout,
                    index,
                    next: OnceBox::default(),
                    top: CachePadded::default(),
                })
            });
            if list.layout == layout {
                return list;
            }
            (link, index) = (&list.next, index + 1);
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &FreeList> {
        iter::successors(self.first.get(), |list| list.next.get())
    }
}

/// A stack of claimed nodes that only one thread uses.
#[derive(Clone, Copy, Debug, Default)]
struct LocalList {
    /// What a [`FreeLink`] would hold.
    top: Option<NonNull<()>>,
    len: usize,
}

// SAFETY: the nodes hold no values, and belong to whichever thread has the list.
unsafe impl Send for LocalList {}

/// One thread's claimed nodes, by the index of their shared list.
#[derive(Debug, Default)]
pub struct LocalLists(RefCell<Vec<LocalList>>);

impl LocalLists {
    #[inline]
    pub(crate) fn pop<'n>(
        &self,
        list: &FreeList,
        link_of: impl Fn(Node) -> &'n FreeLink,
    ) -> Option<Node> {
        let mut lists = self.0.borrow_mut();
        let local = lists.get_mut(list.index)?;
        let node = list.layout.node_from(local.top?.as_ptr())?;
        *local = LocalList { top: NonNull::new(link_of(node).load(Relaxed)), len: local.len - 1 };
        Some(node)
    }

    /// Keeps `node`, whose link is `link`, and returns true, unless `capacity` nodes of its layout
    /// are kept already.
    #[inline]
    pub(crate) fn try_push(
        &self,
        list: &FreeList,
        node: Node,
        link: &FreeLink,
        capacity: usize,
    ) -> bool {
        if self.0.borrow().len() <= list.index {
            self.grow(list.index + 1);
        }
        let local = &mut self.0.borrow_mut()[list.index];
        let has_room = local.len < capacity;
        if has_room {
            link.store(local.top.map_or(ptr::null_mut(), NonNull::as_ptr), Relaxed);
            let top = NonNull::new(list.layout.start_of(Some(node)));
            *local = LocalList { top, len: local.len + 1 };
        }
        has_room
    }

    /// The allocator may come back into the domain, so it is not called during a borrow.
    #[cold]
    fn grow(&self, len: usize) {
        let mut other = vec![LocalList::default(); len];
        let mut lists = self.0.borrow_mut();
        if lists.len() < len {
            other[..lists.len()].copy_from_slice(&lists);
            mem::swap(&mut *lists, &mut other);
        }
        drop(lists);
    }
}
