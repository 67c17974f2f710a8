//! A scheduler that stalls threads at random steps, for random spans.
//!
//! Under uniformly random choices, no thread ever waits for whole operations of the others, and PCT
//! stalls only a few times in an execution. The ABA problems of a list need several such waits at
//! once.

use shuttle::scheduler::{DataSource, RandomDataSource, Schedule, Scheduler, Task, TaskId};

pub struct Stalls {
    random: RandomDataSource,
    executions_left: usize,
    /// In this execution, a step ends its thread's turn with a chance of one in this many.
    mean_turn: u64,
    /// For each thread, how many turns of others it sits out.
    turns_to_wait: Vec<u64>,
}

impl Stalls {
    pub fn new(seed: u64, executions: usize) -> Self {
        let random = RandomDataSource::initialize(seed);
        Self { random, executions_left: executions, mean_turn: 1, turns_to_wait: Vec::new() }
    }

    fn below(&mut self, limit: u64) -> u64 {
        self.random.next_u64() % limit
    }
}

impl Scheduler for Stalls {
    fn new_execution(&mut self) -> Option<Schedule> {
        self.executions_left = self.executions_left.checked_sub(1)?;
        let seed = self.random.reinitialize();
        self.mean_turn = 4 << self.below(4);
        self.turns_to_wait.clear();
        Some(Schedule::new(seed))
    }

    fn next_task(
        &mut self,
        runnable: &[&Task],
        current: Option<TaskId>,
        _: bool,
    ) -> Option<TaskId> {
        let ids = || runnable.iter().map(|task| usize::from(task.id()));
        self.turns_to_wait.resize(self.turns_to_wait.len().max(ids().max()? + 1), 0);
        if let Some(current) = current.map(usize::from).filter(|&id| ids().any(|other| other == id))
        {
            if self.below(self.mean_turn) > 0 {
                return Some(current.into());
            }
            // Mostly short, and now and then long enough to take the thread out of the contest.
            let longest = 2 << self.below(6);
            self.turns_to_wait[current] = 1 + self.below(longest);
        }
        let next = ids().min_by_key(|&id| self.turns_to_wait[id])?;
        let passed = self.turns_to_wait[next].max(1);
        self.turns_to_wait.iter_mut().for_each(|turns| *turns = turns.saturating_sub(passed));
        Some(next.into())
    }

    fn next_u64(&mut self) -> u64 {
        self.random.next_u64()
    }
}
