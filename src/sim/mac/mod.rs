//! Medium access: which of the lanes that have a frame may send it now.

mod csma;
mod schedule;

pub(super) use csma::CsmaMac;
pub(super) use schedule::ScheduleMac;

use super::clock::Tick;

pub(super) trait Mac {
    /// A lane has had a frame ready since then, or has none.
    fn offer(&mut self, lane: usize, since: Option<Tick>);

    /// A lane that was granted has left the air, and may have cause to back off further.
    fn finish(&mut self, lane: usize, now: Tick, has_failed: bool);

    /// Appends the lanes that start now. It is called once nothing else is left to do at an instant.
    fn grant(&mut self, now: Tick, granted: &mut Vec<usize>);

    /// When it next wants to grant, even if nothing else happens.
    fn next_alarm(&self) -> Option<Tick> {
        None
    }
}
