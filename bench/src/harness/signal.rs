//! Tells the threads of a trial what to do.

use std::sync::atomic::Ordering::Relaxed;

use atomic::Atomic;
use bytemuck::NoUninit;
use crossbeam_utils::CachePadded;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, NoUninit)]
#[repr(u8)]
pub enum Phase {
    #[default]
    Waiting,
    WarmingUp,
    Timed,
    Over,
}

/// The phase of a trial. It carries no data, so every access is relaxed.
#[derive(Default)]
pub struct Signal(CachePadded<Atomic<Phase>>);

impl Signal {
    /// Moves on to `phase`, unless the trial is over.
    pub fn enter(&self, phase: Phase) {
        let _ = self.0.fetch_update(Relaxed, Relaxed, |now| (now != Phase::Over).then_some(phase));
    }

    pub fn is(&self, phase: Phase) -> bool {
        self.0.load(Relaxed) == phase
    }

    /// Ends the trial on every way out of the caller, for whom the others would wait for ever.
    pub fn end_on_drop(&self) -> EndOnDrop<'_> {
        EndOnDrop(self)
    }
}

pub struct EndOnDrop<'a>(&'a Signal);

impl Drop for EndOnDrop<'_> {
    fn drop(&mut self) {
        self.0.enter(Phase::Over);
    }
}
