//! Medium access: which of the lanes that have a frame may send it now.

mod schedule;

pub(super) use schedule::ScheduleMac;

use super::clock::Tick;

pub(super) trait Mac {
    /// A lane has had a frame ready since then, or has none.
    fn offer(&mut self, lane: usize, since: Option<Tick>);

    /// A lane that was granted has left the air.
    fn finish(&mut self, lane: usize);

    /// Appends the lanes that start now. It is called once nothing else is left to do at an instant.
    fn grant(&mut self, now: Tick, granted: &mut Vec<usize>);
}
