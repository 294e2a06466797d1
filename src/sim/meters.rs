//! What is counted at the nodes while a run goes on.

use super::clock::{Clock, Tick};
use super::measurement::Delays;
use super::protocol::Frame;
use crate::scenario::NodeId;
use hdrhistogram::Histogram;

/// A distribution of durations. The mean and the maximum are exact.
#[derive(Debug, Clone)]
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
    fn record(&mut self, ticks: Tick) {
        if self.histogram.is_none() {
            self.histogram = Histogram::new(self.digits).ok();
        }
        // It grows to fit, and only refuses values beyond the clock's range.
        if self.histogram.as_mut().is_some_and(|histogram| histogram.record(ticks >> self.shift).is_ok()) {
            self.total += ticks as f64;
            self.longest = self.longest.max(ticks);
        }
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

#[derive(Debug, Clone)]
pub(super) struct NodeMeter {
    /// New frames, by kind.
    pub plain: u64,
    pub xor: u64,
    pub coded: u64,
    pub repair: u64,
    pub received: u64,
    pub not_innovative: u64,
    pub delivered: u64,
    pub dropped: u64,
    pub delay: Durations,
    backlog: u64,
    backlog_since: Tick,
    /// The integral of the backlog over time.
    pub backlog_area: f64,
    pub backlog_peak: u64,
}

#[derive(Debug)]
pub(super) struct Meters {
    pub nodes: Vec<NodeMeter>,
    /// From a packet's making until its last sink has it.
    pub delay: Durations,
    pub hold: Durations,
    pub most_hops: Option<u32>,
    pub last_activity: Tick,
}

impl Meters {
    pub fn new(nodes: usize, shortest: Tick) -> Self {
        let node = NodeMeter {
            plain: 0,
            xor: 0,
            coded: 0,
            repair: 0,
            received: 0,
            not_innovative: 0,
            delivered: 0,
            dropped: 0,
            delay: Durations::new(shortest, 2),
            backlog: 0,
            backlog_since: 0,
            backlog_area: 0.0,
            backlog_peak: 0,
        };
        let fine = Durations::new(shortest, 3);
        Self { nodes: vec![node; nodes], delay: fine.clone(), hold: fine, most_hops: None, last_activity: 0 }
    }

    pub fn count_frame(&mut self, node: NodeId, frame: &Frame) {
        let meter = &mut self.nodes[node];
        *match frame {
            Frame::Plain(_) => &mut meter.plain,
            Frame::Xor(_) => &mut meter.xor,
            Frame::Coded(frame) if frame.repair.is_some() => &mut meter.repair,
            Frame::Coded(_) => &mut meter.coded,
        } += 1;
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

    pub fn count_hold(&mut self, ticks: Tick) {
        self.hold.record(ticks);
    }

    #[inline]
    pub fn note_backlog(&mut self, node: NodeId, now: Tick, backlog: u64) {
        let meter = &mut self.nodes[node];
        meter.backlog_area += meter.backlog as f64 * (now - meter.backlog_since) as f64;
        (meter.backlog, meter.backlog_since) = (backlog, now);
        meter.backlog_peak = meter.backlog_peak.max(backlog);
    }
}
