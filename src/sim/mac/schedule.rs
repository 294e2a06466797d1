//! The ideal MAC: it never starts two transmissions that conflict, and reaches the schedule's capacity.
//!
//! Time is cut into turns. For each turn one conflict-free set of lanes gets the right of way: the slot of
//! the plan's schedule whose frames have waited longest in sum, or a greedy choice if that is heavier. Any
//! other lane may send when it is in nobody's way, so at light load a frame leaves at once. Changing turns
//! wastes up to one frame's time, so turns grow longer as queues do.

use super::Mac;
use crate::radio::Interval;
use crate::sim::bits::{Bits, SparseBits};
use crate::sim::clock::Tick;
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
    candidates: Vec<usize>,
}

impl ScheduleMac {
    /// Frames that have waited less than this many frame times are no sign of a busy channel.
    const CALM: Tick = 8;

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
            candidates: Vec::new(),
        }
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
        let in_slot =
            |lane: &&usize| slot.is_some_and(|slot| self.slots[**lane].iter().any(|run| run.contains(&slot)));
        for &lane in self.candidates.iter().filter(in_slot).chain(&self.candidates) {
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
        for &lane in &self.candidates {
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

    fn begin_turn(&mut self, now: Tick) {
        self.candidates.clear();
        self.waiting.for_each(|lane| self.candidates.push(lane));
        self.candidates.sort_unstable_by_key(|&lane| (self.since[lane], lane));
        let longest_wait = self.candidates.first().map_or(0, |&lane| (now - self.since[lane]) / self.frame);
        let greedy = self.favour(None, now);
        if longest_wait > Self::CALM && self.favour(self.heaviest_slot(now), now) < greedy {
            self.favour(None, now);
        }
        self.turn_ends = now.saturating_add(self.frame.saturating_mul(2 + longest_wait.isqrt()));
    }

    fn reconsider_neighbours(&mut self, lane: usize) {
        self.conflicts[lane].for_each_in(&self.waiting, |other| self.candidates.push(other));
    }

    fn may_start(&self, lane: usize) -> bool {
        self.waiting.has(lane)
            && !self.sending.has(lane)
            && !self.conflicts[lane].meets(&self.sending)
            && !self.conflicts[lane].meets(&self.claiming)
    }
}

impl Mac for ScheduleMac {
    fn offer(&mut self, lane: usize, since: Option<Tick>) {
        match since {
            Some(_) if !self.waiting.has(lane) => self.candidates.push(lane),
            None if self.claiming.has(lane) && !self.sending.has(lane) => self.reconsider_neighbours(lane),
            _ => {}
        }
        self.since[lane] = since.unwrap_or(0);
        self.waiting.set(lane, since.is_some());
        self.claiming.set(lane, since.is_some() && self.favoured.has(lane));
    }

    fn finish(&mut self, lane: usize, _: Tick, _: bool) {
        self.sending.set(lane, false);
        if self.waiting.has(lane) {
            self.candidates.push(lane);
        }
        // A lane that goes straight on leaves no room for its neighbours.
        if !self.claiming.has(lane) {
            self.reconsider_neighbours(lane);
        }
    }

    fn grant(&mut self, now: Tick, granted: &mut Vec<usize>) {
        if self.candidates.is_empty() {
            return;
        }
        if now >= self.turn_ends {
            self.begin_turn(now);
        }
        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.retain(|&lane| self.may_start(lane));
        candidates.sort_unstable_by_key(|&lane| (self.since[lane], lane));
        for (rank, lane) in candidates.drain(..).enumerate() {
            if rank == 0 || self.may_start(lane) {
                self.sending.set(lane, true);
                granted.push(lane);
            }
        }
        self.candidates = candidates;
    }
}
