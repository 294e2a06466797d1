//! What a simulation measured.

use super::clock::Clock;
use super::ledger::Drops;
use super::world::World;
use crate::scenario::Scenario;
use serde::Serialize;

/// A distribution of durations, in the scenario's unit of time.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub struct Delays {
    pub mean: f64,
    pub p50: f64,
    pub p90: f64,
    pub p99: f64,
    pub max: f64,
}

/// Transmissions, by what they carried.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub(crate) struct Kinds {
    pub plain: u64,
    pub xor: u64,
    pub coded: u64,
    pub repair: u64,
    pub resent: u64,
}

/// Packets that waited at one node.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub(crate) struct Backlog {
    pub mean: f64,
    pub peak: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct NodeMeasurement {
    pub id: String,
    /// Per unit of sending time, like the totals.
    pub energy: f64,
    pub airtime: f64,
    pub sent: u64,
    pub sent_by_kind: Kinds,
    pub received: u64,
    pub not_innovative: u64,
    pub delivered: u64,
    pub dropped: u64,
    pub collisions: u64,
    pub delay: Option<Delays>,
    pub queue: Backlog,
}

/// The figures of one simulation. Totals are counted until the network has drained.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measurement {
    /// Total energy, divided by the time for which the sources sent.
    pub energy: f64,
    /// Total transmissions, divided by the same time.
    pub transmissions: f64,
    /// The number of transmissions.
    pub sent: u64,
    /// Source packets made.
    pub offered: u64,
    /// Source packets that every sink got intact.
    pub delivered: u64,
    /// Source packets that a node gave up on.
    pub dropped: u64,
    /// Source packets that reached a sink with a wrong byte.
    pub corrupt: u64,
    /// Transmissions that overlapped one that they conflict with.
    pub collisions: u64,
    /// From a packet's making until its last sink had it.
    pub delay: Option<Delays>,
    /// Source packets that were still in the network at the end.
    pub(crate) stranded: u64,
    /// Source packets that were on their way when the last one was made.
    pub(crate) in_flight_at_end: u64,
    pub(crate) dropped_by_cause: Drops,
    pub(crate) sent_by_kind: Kinds,
    pub(crate) not_innovative: u64,
    /// Delivered packets per unit of sending time.
    pub(crate) throughput: f64,
    pub(crate) energy_per_delivered: Option<f64>,
    /// How long packets waited for an XOR partner.
    pub(crate) hold: Option<Delays>,
    /// The mean over time of all waiting packets, and the most at any one node.
    pub(crate) queue: Backlog,
    pub(crate) most_hops: Option<u32>,
    pub(crate) generation: Option<usize>,
    /// The time for which the sources sent, and how much longer the network took to drain.
    pub(crate) duration: f64,
    pub(crate) drain: f64,
    pub(crate) nodes: Vec<NodeMeasurement>,
    /// Wall time.
    pub seconds: f64,
}

impl Measurement {
    pub(super) fn read(world: &World, scenario: &Scenario, clock: Clock, duration: f64) -> Self {
        let elapsed = clock.time(world.meters.last_activity).max(duration);
        let node = |(node, meter): (&crate::scenario::Node, &super::meters::NodeMeter)| NodeMeasurement {
            id: node.name.clone(),
            energy: 0.0,
            airtime: 0.0,
            sent: 0,
            sent_by_kind: Kinds {
                plain: meter.plain,
                xor: meter.xor,
                coded: meter.coded,
                repair: meter.repair,
                resent: 0,
            },
            received: meter.received,
            not_innovative: meter.not_innovative,
            delivered: meter.delivered,
            dropped: meter.dropped,
            collisions: 0,
            delay: meter.delay.summary(clock),
            queue: Backlog { mean: meter.backlog_area * clock.time(1) / elapsed, peak: meter.backlog_peak },
        };
        let mut nodes: Vec<NodeMeasurement> =
            scenario.nodes.iter().zip(&world.meters.nodes).map(node).collect();
        for (lane, meter) in world.lanes.iter().zip(&world.medium.meters) {
            let node = &mut nodes[lane.node];
            node.energy += meter.energy / duration;
            node.airtime += clock.time(meter.airtime) / duration;
            node.sent += meter.transmissions;
            node.collisions += meter.collisions;
        }
        for NodeMeasurement { sent, sent_by_kind: kinds, .. } in &mut nodes {
            kinds.resent = *sent - (kinds.plain + kinds.xor + kinds.coded + kinds.repair);
        }
        let total = |count: fn(&NodeMeasurement) -> u64| nodes.iter().map(count).sum::<u64>();
        let (energy, ledger) =
            (world.medium.meters.iter().map(|meter| meter.energy).sum::<f64>(), &world.ledger);
        Self {
            energy: energy / duration,
            transmissions: total(|node| node.sent) as f64 / duration,
            sent: total(|node| node.sent),
            offered: ledger.offered,
            delivered: ledger.delivered,
            dropped: ledger.drops.total(),
            corrupt: ledger.corrupt,
            collisions: total(|node| node.collisions),
            delay: world.meters.delay.summary(clock),
            stranded: ledger.open(),
            in_flight_at_end: ledger.open_at_last_offer,
            dropped_by_cause: ledger.drops,
            sent_by_kind: Kinds {
                plain: total(|node| node.sent_by_kind.plain),
                xor: total(|node| node.sent_by_kind.xor),
                coded: total(|node| node.sent_by_kind.coded),
                repair: total(|node| node.sent_by_kind.repair),
                resent: total(|node| node.sent_by_kind.resent),
            },
            not_innovative: total(|node| node.not_innovative),
            throughput: ledger.delivered as f64 / duration,
            energy_per_delivered: (ledger.delivered > 0).then(|| energy / ledger.delivered as f64),
            hold: world.meters.hold.summary(clock),
            queue: Backlog {
                mean: nodes.iter().map(|node| node.queue.mean).sum(),
                peak: nodes.iter().map(|node| node.queue.peak).max().unwrap_or(0),
            },
            most_hops: world.meters.most_hops,
            generation: None,
            duration,
            drain: elapsed - duration,
            nodes,
            seconds: 0.0,
        }
    }
}
