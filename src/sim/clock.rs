//! Virtual time, in whole ticks, and the queue of what happens next.

use crate::error::{Error, Result};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(crate) type Tick = u64;

/// Later than any time.
pub(super) const NEVER: Tick = Tick::MAX;

/// Converts between the scenario's unit of time and ticks.
#[derive(Debug, Clone, Copy)]
pub(super) struct Clock {
    ticks_per_unit: f64,
}

impl Clock {
    /// A clock that resolves the `shortest` transmission finely and counts well past the `horizon`.
    pub fn new(shortest: f64, horizon: f64) -> Result<Self> {
        const FINE: f64 = (1u64 << 24) as f64;
        const COARSEST: f64 = 1000.0;
        const LAST_TICK: f64 = (1u64 << 58) as f64;
        let ticks_per_unit = f64::min(FINE / shortest, LAST_TICK / horizon);
        if ticks_per_unit * shortest < COARSEST {
            return Err(Error::input(format!(
                "the run would last {horizon:.3e} while a transmission takes {shortest:.3e}, which the clock cannot span"
            ))
            .help("send fewer packets, or bring the rates and capacities closer together"));
        }
        Ok(Self { ticks_per_unit })
    }

    /// Rounds down, so that rounding never overloads a link that is exactly full.
    pub fn ticks(self, time: f64) -> Tick {
        (time * self.ticks_per_unit) as Tick
    }

    pub fn time(self, ticks: Tick) -> f64 {
        ticks as f64 / self.ticks_per_unit
    }
}

/// Numbered events in order of time. Ties go by the number, so a run is repeatable. The two are packed into one
/// integer, which compares without a branch.
#[derive(Debug, Default)]
pub(super) struct Agenda(BinaryHeap<Reverse<u128>>);

impl Agenda {
    #[inline]
    pub fn add(&mut self, at: Tick, event: usize) {
        self.0.push(Reverse(u128::from(at) << 64 | event as u128));
    }

    #[inline]
    pub fn next_time(&self) -> Option<Tick> {
        self.0.peek().map(|entry| (entry.0 >> 64) as Tick)
    }

    #[inline]
    pub fn next_event(&self) -> Option<usize> {
        self.0.peek().map(|entry| entry.0 as usize)
    }

    /// The first event that is due by `now`.
    #[inline]
    pub fn pop_due(&mut self, now: Tick) -> Option<usize> {
        self.next_time().filter(|&time| time <= now)?;
        self.0.pop().map(|entry| entry.0 as usize)
    }
}
