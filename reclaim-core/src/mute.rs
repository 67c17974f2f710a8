//! Sparing a thread the destructors of retired values.

use crate::Reclaimer;
use crate::domain::Hold;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// While this lives, its thread runs no destructor of the domain's retired values.
///
/// Made by [`Reclaimer::without_destructors`]. It stays on its thread, and holds no garbage back.
#[must_use = "destructors run again once the token is dropped"]
pub struct WithoutDestructors<'d, R: Reclaimer>(Hold<'d, R::Scheme>);

// A record is consistent whenever a panic leaves it.
impl<R: Reclaimer> UnwindSafe for WithoutDestructors<'_, R> {}
impl<R: Reclaimer> RefUnwindSafe for WithoutDestructors<'_, R> {}

impl<'d, R: Reclaimer> WithoutDestructors<'d, R> {
    pub(crate) fn new(reclaimer: &'d R) -> Self {
        reclaimer.raw_domain().with_thread(|thread| {
            thread.mute();
            thread.shared().registry.offer(thread);
            Self(Hold::new(thread))
        })
    }
}

impl<R: Reclaimer> Drop for WithoutDestructors<'_, R> {
    fn drop(&mut self) {
        let Self(Hold(thread)) = self;
        thread.collector.unmute();
        thread.collect_on_leaving();
    }
}

impl<R: Reclaimer> fmt::Debug for WithoutDestructors<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WithoutDestructors").finish_non_exhaustive()
    }
}
