//! Scripts on links of counted pointers. A [`Payload`] fails the model if it goes too early or never.

use super::{Payload, race_each, settle};
use reclaim_core::sync::as_process_wide;
use reclaim_core::{AtomicShared, Reclaimer, Shared};

/// One call on the two links, which both start at the first of a chain of two nodes.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// Reads the node of this link.
    Read(usize),
    /// Reads it and the next, and lets go of each as early as it can.
    Follow(usize),
    /// Takes a handle, and reads through that.
    Keep(usize),
    /// Stores null.
    Clear(usize),
    /// Stores null, and collects while a guard is in the way, so that the retire is stamped and still waits.
    ClearAndStamp(usize),
    /// Swaps null in, and drops what comes out.
    Take(usize),
    /// Moves the link on by one node.
    Pop(usize),
    /// Puts a new node in front.
    Push(usize),
    /// Stores in the link what the other one holds.
    Copy(usize),
    /// Flushes the domain, so that a node goes as early as it can.
    Flush,
}

struct Node<R: Reclaimer>(Payload, Link<R>);

type Link<R> = AtomicShared<Node<R>, R>;

fn node<R: Reclaimer>(next: Option<Shared<Node<R>, R>>) -> Option<Shared<Node<R>, R>> {
    Some(Shared::new(Node(Payload::new(0), Link::new(next))))
}

fn apply<R: Reclaimer>(op: Op, links: &[Link<R>; 2], domain: &R) {
    let read = |node: &Node<R>| node.0.read();
    match op {
        Op::Read(link) => _ = links[link].load().as_ref().map(read),
        Op::Follow(link) => {
            let next = links[link].load().as_ref().map(|node| node.1.load());
            next.as_ref().and_then(|next| next.as_ref()).map(read);
        }
        Op::Keep(link) => _ = links[link].load_shared().as_deref().map(read),
        Op::Clear(link) => links[link].store(None),
        Op::ClearAndStamp(link) => {
            let _in_the_way = domain.guard::<()>();
            links[link].store(None);
            domain.collect();
        }
        Op::Take(link) => drop(links[link].swap(None)),
        Op::Pop(link) => {
            let top = links[link].load();
            drop(
                links[link].compare_exchange(&top, top.as_ref().and_then(|it| it.1.load_shared())),
            );
        }
        Op::Push(link) => {
            let top = links[link].load();
            drop(links[link].compare_exchange(&top, node(top.to_shared())));
        }
        Op::Copy(link) => links[link].store(links[1 - link].load().to_shared()),
        Op::Flush => domain.flush(),
    }
}

/// Runs `before`, and then races one thread for each script.
pub fn run<R: Reclaimer>(domain: R, before: &[Op], scripts: &[impl AsRef<[Op]>]) {
    as_process_wide(&domain, || {
        let first = node::<R>(node(None));
        let links = [first.clone(), first].map(Link::new);
        let play = |script: &[Op]| script.iter().for_each(|&op| apply(op, &links, &domain));
        play(before);
        settle(&domain);
        race_each(scripts, |script| play(script.as_ref()));
        drop(links);
        settle(&domain);
        assert_eq!(Payload::live(), 0, "a flush has left nodes");
    });
}
