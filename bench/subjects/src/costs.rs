//! The single calls that `cargo bench` measures on every scheme and peer.

use crate::case::{Case, Workload};
use crate::subjects::SUBJECTS;
use crate::workloads::Order;
pub use crate::workloads::cost::Cost;

/// The name of each scheme and peer, with a function that pays a cost so many times in its domain.
pub fn payers() -> impl Iterator<Item = (&'static str, impl Fn(Cost, u64))> {
    let order = Order::plain(Case::new(Workload::Guard));
    SUBJECTS.iter().filter(move |subject| subject.supports(&order.case)).map(move |subject| {
        let (_, domain) = subject.build(&order);
        (subject.name, move |cost, times| domain.repeat(cost, times))
    })
}
