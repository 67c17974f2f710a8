//! Taking a node with a tail apart.

use crate::unwind::{self, Carried};
use crate::{Owned, Reclaimer, Tailed};
use std::mem::ManuallyDrop;
use std::ptr;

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
