// A scheme that says it protects single nodes, and has no `covers`. The test adds a use of it.

use reclaim_core::scheme::{Pace, Scheme, Stamp, Sweep, Thread};

#[derive(Default)]
pub struct Careless;

unsafe impl Scheme for Careless {
    type Announcement = ();
    type Local = ();
    type Header = ();
    type Shield = ();

    const PROTECTS_REGIONS: bool = false;
    const HONOURS_REGIONS: bool = false;

    fn new_local(&self) {}
    fn pace(&self) -> Pace { Pace::new(1, 1) }
    fn shield(_: &Thread<Self>) {}
    fn stamp(_: &Thread<Self>) -> Stamp { Stamp::ZERO }
    fn collect(_: &Thread<Self>, _: &mut Sweep<'_, Self>) {}
}

reclaim_core::reclaimer! { pub struct Mine(Careless); }
