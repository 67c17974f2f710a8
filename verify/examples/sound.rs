//! A program on every scheme, about which Valgrind must have nothing to say. `cargo xtask valgrind` runs it.

use reclaim_core::Reclaimer;
use reclaim_ds::{FlatMap, HashMap, Queue, RcuCell, SkipMap};
use std::sync::Arc;
use std::thread;

/// Uses the process-wide domain, and drops all that it has made. It does not flush, so the domain
/// still has garbage and cached nodes when the process ends.
fn tidy<R: Reclaimer>() {
    let maps = (HashMap::<_, _, R>::new(), FlatMap::<_, _, R>::new(), SkipMap::<_, _, R>::new());
    let all = Arc::new((maps, Queue::<_, R>::new(), RcuCell::<_, R>::new(String::new())));
    let theirs = all.clone();
    let work = move || {
        let ((map, flat, ordered), queue, cell) = &*theirs;
        for key in 0..150_u32 {
            map.insert(key % 20, key.to_string());
            flat.insert(key % 20, key.to_string());
            ordered.insert(key % 20, key.to_string());
            queue.push(key.to_string());
            cell.store(queue.pop().expect("each pop follows a push"));
        }
    };
    let _stall = all.2.load();
    // `thread::scope` would have the standard library leak a handle of the main thread.
    thread::spawn(work.clone()).join().expect("the thread does not panic");
    work();
}

fn main() {
    macro_rules! tidy {
        ($name:ident, $scheme:ty) => {
            tidy::<$scheme>()
        };
    }
    verify::for_each_scheme!(tidy);
}
