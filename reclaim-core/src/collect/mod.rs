//! When garbage is collected, by whom, and how its destructors run.
//!
//! | file | job |
//! | --- | --- |
//! | `pacer`, `tempo`, `writers`, `clock` | when a thread collects, and how much a call may destroy |
//! | `retiring` | a node's way into the lists, and from one list to another |
//! | `collector` | one collection: the scheme's sweep, and then the destructors |
//! | `patrol` | finding threads that have gone idle |
//! | `cascade` | destructors that lead into other domains |

pub(crate) mod cascade;
pub mod clock;
mod collector;
mod pacer;
mod patrol;
mod retiring;
mod tempo;
mod writers;

pub(crate) use collector::Collector;
pub(crate) use pacer::Pacer;
pub(crate) use patrol::Patrol;
pub(crate) use writers::Traffic;
