//! What is counted at the nodes while a run goes on.

use super::clock::{Clock, Tick};
use super::footprint::Footprint;
use super::measurement::{Delays, Kinds};
use super::protocol::Frame;
use super::tally::{FrameKind, Tally};
use crate::scenario::NodeId;
use hdrhistogram::Histogram;
use smallvec::SmallVec;

/// A distribution of durations. The mean and the maximum are exact.
#[derive(Debug, Clone, Default)]
pub(super) struct Durations {
    /// Ticks are shifted right by this much, which keeps the histogram small.
    shift: u32,
    histogram: Option<Histogram<u64>>,
    digits: u8,
    total: f64,
    longest: Tick,
}

impl Durations {
    fn new(shortest: Tick, digits: u8) -> Self {
        Self {
            shift: shortest.max(1).ilog2().saturating_sub(3 * u32::from(digits) + 1),
            histogram: None,
            digits,
            total: 0.0,
            longest: 0,
        }
    }

    #[inline]
    pub fn record(&mut self, ticks: Tick) {
        if self.histogram.is_none() {
            self.histogram = Histogram::new(self.digits).ok();
        }
        // It grows to fit, and only refuses values beyond the clock's range.
        if self.histogram.as_mut().is_some_and(|histogram| histogram.record(ticks >> self.shift).is_ok()) {
            self.total += ticks as f64;
            self.longest = self.longest.max(ticks);
        }
    }

    /// How many durations were at most each of `limits`; and their number and sum.
    pub fn buckets(&self, clock: Clock, limits: &[f64]) -> (Vec<u64>, u64, f64) {
        let at_most = |limit: &f64| {
            self.histogram
                .as_ref()
                .map_or(0, |histogram| histogram.count_between(0, clock.ticks(*limit) >> self.shift))
        };
        (
            limits.iter().map(at_most).collect(),
            self.histogram.as_ref().map_or(0, Histogram::len),
            self.total * clock.time(1),
        )
    }

    pub fn summary(&self, clock: Clock) -> Option<Delays> {
        let histogram = self.histogram.as_ref()?;
        let at = |quantile: f64| {
            clock.time((histogram.value_at_quantile(quantile) << self.shift).min(self.longest))
        };
        let mean = self.total / histogram.len() as f64 * clock.time(1);
        Some(Delays { mean, p50: at(0.5), p90: at(0.9), p99: at(0.99), max: clock.time(self.longest) })
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct NodeMeter {
    pub has_task: bool,
    pub transmissions: u64,
    /// New frames, by kind.
    pub kinds: Kinds,
    pub collisions: u64,
    pub received: u64,
    pub not_innovative: u64,
    pub delivered: u64,
    pub dropped: u64,
    /// When it last sent or received.
    pub last_active: Tick,
    pub delay: Box<Durations>,
    pub backlog: u64,
    backlog_since: Tick,
    /// The integral of the backlog over time.
    pub backlog_area: f64,
    pub backlog_peak: u64,
}

type CodedCounts = SmallVec<[((FrameKind, u64), u64); 1]>;

#[derive(Debug)]
pub(super) struct Meters {
    pub nodes: Vec<NodeMeter>,
    /// From a packet's making until its last sink has it.
    pub delay: Durations,
    pub hold: Durations,
    pub most_hops: Option<u32>,
    pub last_activity: Tick,
    pub tally: Tally,
    /// New frames on each lane: the plain ones, and the others by (kind, receivers).
    pub frames: Vec<(u64, CodedCounts)>,
}

impl Meters {
    pub fn new(nodes: usize, lanes: usize, branches: usize, shortest: Tick) -> Self {
        let (node, fine) = (
            NodeMeter { delay: Box::new(Durations::new(shortest, 2)), ..NodeMeter::default() },
            Durations::new(shortest, 3),
        );
        let (tally, frames) =
            (Tally { originated: vec![0; branches], ..Tally::default() }, vec![Default::default(); lanes]);
        Self {
            nodes: vec![node; nodes],
            delay: fine.clone(),
            hold: fine,
            most_hops: None,
            last_activity: 0,
            tally,
            frames,
        }
    }

    pub fn add_footprint(&self, node: NodeId, footprint: &mut Footprint) {
        footprint.add(&self.nodes[node]);
    }

    #[inline]
    pub fn count_frame(&mut self, lane: usize, node: NodeId, frame: &Frame) {
        let (kinds, (plain, others)) = (&mut self.nodes[node].kinds, &mut self.frames[lane]);
        let (by_kind, key) = match frame {
            Frame::Plain(_) => return (kinds.plain, *plain) = (kinds.plain + 1, *plain + 1),
            Frame::Xor(own) => (&mut kinds.xor, (FrameKind::Xor, own.receivers)),
            Frame::Coded(own) => (
                if own.repair.is_some() { &mut kinds.repair } else { &mut kinds.coded },
                (FrameKind::Coded(own.channel as usize - 1), u64::MAX),
            ),
        };
        *by_kind += 1;
        match others.iter_mut().find(|entry| entry.0 == key) {
            Some(entry) => entry.1 += 1,
            None => others.push((key, 1)),
        }
    }

    #[inline]
    pub fn count_transmission(&mut self, node: NodeId, now: Tick) {
        let meter = &mut self.nodes[node];
        (meter.transmissions, meter.last_active) = (meter.transmissions + 1, now);
    }

    /// `arrival` is the delay and whether this was the last sink; `None` if the packet has failed elsewhere.
    pub fn count_delivery(&mut self, node: NodeId, arrival: Option<(Tick, bool)>, hops: Option<u32>) {
        self.nodes[node].delivered += 1;
        self.most_hops = self.most_hops.max(hops);
        let Some((delay, is_last)) = arrival else { return };
        self.nodes[node].delay.record(delay);
        if is_last {
            self.delay.record(delay);
        }
    }

    #[inline]
    pub fn note_backlog(&mut self, node: NodeId, now: Tick, backlog: u64) {
        let meter = &mut self.nodes[node];
        if meter.backlog > 0 && now > meter.backlog_since {
            meter.backlog_area += meter.backlog as f64 * (now - meter.backlog_since) as f64;
        }
        (meter.backlog, meter.backlog_since) = (backlog, now);
        meter.backlog_peak = meter.backlog_peak.max(backlog);
    }
}
