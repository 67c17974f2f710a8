//! The free lists: a shared stack for each layout, and each thread's short buffers before them.

use crossbeam_utils::CachePadded;
use reclaim_core::scheme::{Node, NodeLayout};
use reclaim_core::sync::Ordering::{Acquire, Relaxed, Release};
use reclaim_core::sync::{AtomicPtr, OnceBox};
use std::cell::RefCell;
use std::iter;

/// A node's link to the one below it on a [`FreeList`].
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
        Node::from_raw(self.top.load(Acquire))
    }

    /// Pushes a claimed node, whose link is `link`.
    pub(crate) fn push(&self, node: Node, link: &FreeLink) {
        let mut top = self.top.load(Relaxed);
        loop {
            link.store(top, Relaxed);
            // Pairs with `top`: the end of the node's last value happens before its next.
            match self.top.compare_exchange(top, Node::into_raw(Some(node)), Release, Relaxed) {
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
        let raw = Node::into_raw(Some(node));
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

/// One thread's claimed nodes, by the index of their shared list.
#[derive(Debug, Default)]
pub struct LocalLists(RefCell<Vec<Vec<Node>>>);

impl LocalLists {
    #[inline]
    pub(crate) fn pop(&self, list: &FreeList) -> Option<Node> {
        self.0.borrow_mut().get_mut(list.index)?.pop()
    }

    /// Keeps `node` and returns true, unless `capacity` nodes of its layout are kept already.
    #[inline]
    pub(crate) fn try_push(&self, list: &FreeList, node: Node, capacity: usize) -> bool {
        let mut lists = self.0.borrow_mut();
        if lists.len() <= list.index {
            lists.resize_with(list.index + 1, Vec::new);
        }
        let nodes = &mut lists[list.index];
        let has_room = nodes.len() < capacity;
        if has_room {
            nodes.push(node);
        }
        has_room
    }
}
