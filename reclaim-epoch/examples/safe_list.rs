//! Harris's lock-free sorted list, for any scheme, with no `unsafe`.
//!
//! A node is removed by marking its own link, and unlinked afterwards. A search walks on through removed
//! nodes, which with plain hazard pointers it could not.
//!
//! Run it with `cargo run -p reclaim-epoch --example safe_list`.

#![forbid(unsafe_code)]

use reclaim_epoch::{AtomicShared, NewEpoch, Reclaimer, Shared, Snapshot};
use std::borrow::Borrow;
use std::{mem, thread};

const REMOVED: usize = 1;

type Link<T, R> = AtomicShared<Node<T, R>, R, 1>;
type Seen<T, R> = Snapshot<Node<T, R>, R>;

pub(crate) struct List<T, R: Reclaimer> {
    head: Link<T, R>,
}

struct Node<T, R: Reclaimer> {
    key: T,
    next: Link<T, R>,
}

/// Two neighbours, neither of them removed when they were found.
struct Window<T, R: Reclaimer> {
    /// The last node with a smaller key, or `None` for the head.
    left: Option<Seen<T, R>>,
    right: Seen<T, R>,
}

impl<T: Ord + Send + Sync + 'static, R: Reclaimer> List<T, R> {
    pub(crate) fn new() -> Self {
        Self { head: Link::null() }
    }

    fn link_of<'a>(&'a self, left: &'a Option<Seen<T, R>>) -> &'a Link<T, R> {
        left.as_ref().and_then(Snapshot::as_ref).map_or(&self.head, |node| &node.next)
    }

    /// Finds the place of `key`, and unlinks the removed nodes that lie there.
    fn search<Q: Ord>(&self, key: &Q) -> Window<T, R>
    where
        T: Borrow<Q>,
    {
        loop {
            let (mut left, mut first_removed, mut right) = (None, None, self.head.load());
            while let Some(node) = right.as_ref() {
                if node.key.borrow() >= key && node.next.mark() != REMOVED {
                    break;
                }
                let next = node.next.load();
                let is_removed = next.mark() == REMOVED;
                let passed = mem::replace(&mut right, next.with_mark(0));
                if is_removed {
                    first_removed.get_or_insert(passed);
                } else {
                    (left, first_removed) = (Some(passed), None);
                }
            }
            let unlink = |first| self.link_of(&left).compare_exchange(&first, right.to_shared());
            if first_removed.map_or(Ok(()), unlink).is_ok() {
                return Window { left, right };
            }
        }
    }

    pub(crate) fn contains<Q: Ord>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        let mut current = self.head.load();
        while let Some(node) = current.as_ref() {
            if node.key.borrow() >= key {
                return node.key.borrow() == key && node.next.mark() != REMOVED;
            }
            current = node.next.load();
        }
        false
    }

    pub(crate) fn insert(&self, key: T) -> bool {
        let has =
            |window: &Window<T, R>, key: &T| window.right.as_ref().is_some_and(|it| it.key == *key);
        let mut window = self.search(&key);
        if has(&window, &key) {
            return false;
        }
        let mut node = Shared::new(Node { key, next: Link::new(window.right.to_shared()) });
        while let Err(Some(refused)) =
            self.link_of(&window.left).compare_exchange(&window.right, Some(node))
        {
            node = refused;
            window = self.search(&node.key);
            if has(&window, &node.key) {
                return false;
            }
            node.next.store(window.right.to_shared());
        }
        true
    }

    pub(crate) fn remove<Q: Ord>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        loop {
            let Window { left, right } = self.search(key);
            let Some(node) = right.as_ref().filter(|node| node.key.borrow() == key) else {
                return false;
            };
            let next = node.next.load().with_mark(0);
            if node.next.try_mark(&next, REMOVED) {
                if self.link_of(&left).compare_exchange(&right, next.to_shared()).is_err() {
                    self.search(key);
                }
                return true;
            }
        }
    }
}

fn main() {
    let list = &List::<u32, NewEpoch>::new();
    thread::scope(|scope| {
        for own in 0..4 {
            scope.spawn(move || {
                let keys = || (own..400).step_by(4);
                assert!(keys().all(|key| list.insert(key)));
                assert!(keys().filter(|key| key % 3 != 0).all(|key| list.remove(&key)));
            });
        }
    });
    assert!((0..400).all(|key| list.contains(&key) == (key % 3 == 0)));
    println!("4 threads inserted 400 keys, and removed two in three");
}
