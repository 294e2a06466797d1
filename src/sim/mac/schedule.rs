//! The ideal MAC: it never starts two transmissions that conflict, and comes close to the schedule's capacity.
//!
//! Time is cut into turns. For each turn one conflict-free set of lanes gets the right of way: the slot of
//! the plan's schedule whose frames have waited longest in sum, or a greedy choice if that is heavier. Any
//! other lane may send when it is in nobody's way, so at light load a frame leaves at once. Changing turns
//! wastes up to one frame's time, so turns grow longer as queues do.

use crate::radio::Interval;
use crate::sim::bits::{Bits, SparseBits, Worklist};
use crate::sim::clock::Tick;
use crate::sim::footprint::Footprint;
use std::ops::Range;

pub(in crate::sim) struct ScheduleMac {
    conflicts: Vec<SparseBits>,
    /// The runs of slots in which each lane is on the air.
    slots: Vec<Vec<Range<usize>>>,
    slot_count: usize,
    /// The duration of a typical frame.
    frame: Tick,
    since: Vec<Tick>,
    waiting: Bits,
    sending: Bits,
    /// The lanes with the right of way, and those of them that have a frame.
    favoured: Bits,
    favoured_list: Vec<usize>,
    claiming: Bits,
    turn_ends: Tick,
    /// The lanes whose chances have changed since the last grant.
    candidates: Worklist,
    /// Whether whole neighbourhoods are among them.
    is_crowded: bool,
    /// Room to put lanes in order: since when each has waited, and its number.
    by_age: Vec<(Tick, usize)>,
}

impl ScheduleMac {
    /// Frames that have waited less than this many frame times are no sign of a busy channel.
    const CALM: Tick = 8;
    /// So many lanes are quicker to go through than a neighbourhood of candidates.
    const FEW: usize = 32;

    pub fn new(conflicts: &[Vec<usize>], intervals: &[&[Interval]], frame: Tick) -> Self {
        let mut starts: Vec<f64> =
            intervals.iter().flat_map(|own| own.iter().map(|interval| interval.0)).collect();
        starts.sort_by(f64::total_cmp);
        starts.dedup();
        let slot = |instant: f64| starts.partition_point(|&start| start < instant);
        let none = Bits::new(conflicts.len());
        Self {
            conflicts: conflicts.iter().map(|others| SparseBits::new(others)).collect(),
            slots: intervals
                .iter()
                .map(|own| own.iter().map(|&(from, until)| slot(from)..slot(until)).collect())
                .collect(),
            slot_count: starts.len(),
            frame: frame.max(1),
            since: vec![0; conflicts.len()],
            waiting: none.clone(),
            sending: none.clone(),
            favoured: none.clone(),
            favoured_list: Vec::new(),
            claiming: none,
            turn_ends: if conflicts.iter().all(Vec::is_empty) { Tick::MAX } else { 0 },
            candidates: Worklist::new(conflicts.len()),
            is_crowded: false,
            by_age: Vec::new(),
        }
    }

    pub fn add_footprint(&self, lane: usize, footprint: &mut Footprint) {
        footprint.add(&self.since[lane]);
        self.conflicts[lane].add_footprint(footprint);
    }

    fn weight(&self, lane: usize, now: Tick) -> f64 {
        (now - self.since[lane] + self.frame) as f64
    }

    /// Gives the right of way to the lanes of `slot`, then to the oldest that still fit. Returns their weight.
    fn favour(&mut self, slot: Option<usize>, now: Tick) -> f64 {
        for lane in self.favoured_list.drain(..) {
            self.favoured.set(lane, false);
            self.claiming.set(lane, false);
        }
        let in_slot = |entry: &&(Tick, usize)| {
            slot.is_some_and(|slot| self.slots[entry.1].iter().any(|run| run.contains(&slot)))
        };
        for &(_, lane) in self.by_age.iter().filter(in_slot).chain(&self.by_age) {
            if !self.favoured.has(lane) && !self.conflicts[lane].meets(&self.favoured) {
                self.favoured.set(lane, true);
                self.claiming.set(lane, true);
                self.favoured_list.push(lane);
            }
        }
        self.favoured_list.iter().map(|&lane| self.weight(lane, now)).sum()
    }

    fn heaviest_slot(&self, now: Tick) -> Option<usize> {
        let mut changes = vec![0.0; self.slot_count + 1];
        for &(_, lane) in &self.by_age {
            for run in &self.slots[lane] {
                changes[run.start] += self.weight(lane, now);
                changes[run.end] -= self.weight(lane, now);
            }
        }
        let weights = changes.iter().scan(0.0, |weight, change| {
            *weight += change;
            Some(*weight)
        });
        weights.enumerate().max_by(|a, b| f64::total_cmp(&a.1, &b.1)).map(|entry| entry.0)
    }

    #[inline(never)]
    fn begin_turn(&mut self, now: Tick) {
        self.waiting.for_each(|lane| self.by_age.push((self.since[lane], lane)));
        self.by_age.sort_unstable();
        let longest_wait = self.by_age.first().map_or(0, |oldest| (now - oldest.0) / self.frame);
        let greedy = self.favour(None, now);
        if longest_wait > Self::CALM && self.favour(self.heaviest_slot(now), now) < greedy {
            self.favour(None, now);
        }
        self.by_age.drain(..).for_each(|(_, lane)| self.candidates.add(lane));
        self.turn_ends = now.saturating_add(self.frame.saturating_mul(2 + longest_wait.isqrt()));
    }

    fn reconsider_neighbours(&mut self, lane: usize) {
        self.candidates.add_common(&self.conflicts[lane], &self.waiting);
        self.is_crowded = true;
    }

    #[inline]
    pub fn offer(&mut self, lane: usize, since: Option<Tick>) {
        match since {
            Some(_) if !self.waiting.has(lane) => self.candidates.add(lane),
            None if self.claiming.has(lane) && !self.sending.has(lane) => self.reconsider_neighbours(lane),
            _ => {}
        }
        self.since[lane] = since.unwrap_or(0);
        self.waiting.set(lane, since.is_some());
        self.claiming.set(lane, since.is_some() && self.favoured.has(lane));
    }

    #[inline]
    pub fn finish(&mut self, lane: usize) {
        self.sending.set(lane, false);
        if self.waiting.has(lane) {
            self.candidates.add(lane);
        }
        // A lane that goes straight on leaves no room for its neighbours.
        if !self.claiming.has(lane) {
            self.reconsider_neighbours(lane);
        }
    }

    #[inline]
    pub fn grant(&mut self, now: Tick, granted: &mut Vec<usize>) {
        if self.candidates.is_untouched() {
            return;
        }
        if now >= self.turn_ends {
            self.begin_turn(now);
        }
        if std::mem::take(&mut self.is_crowded) && self.favoured_list.len() <= Self::FEW {
            for &lane in self.favoured_list.iter().filter(|&&lane| self.claiming.has(lane)) {
                self.candidates.remove_all(&self.conflicts[lane]);
            }
        }
        while let Some(lane) = self.candidates.pop() {
            if self.waiting.has(lane) && !self.sending.has(lane) {
                match self.conflicts[lane].find_in_either(&self.sending, &self.claiming) {
                    // One lane in the way rules out all its neighbours at a stroke.
                    Some(obstacle) => self.candidates.remove_all(&self.conflicts[obstacle]),
                    None => self.by_age.push((self.since[lane], lane)),
                }
            }
        }
        self.by_age.sort_unstable();
        for (rank, (_, lane)) in self.by_age.drain(..).enumerate() {
            if rank == 0 || !self.conflicts[lane].meets(&self.sending) {
                self.sending.set(lane, true);
                granted.push(lane);
            }
        }
    }
}
