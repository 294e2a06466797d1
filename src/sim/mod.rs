//! The simulator: real bytes, one tokio task per node, virtual time.
//!
//! It is given a routing and its timetable, and never a predicted figure. A run lives on one thread and is a
//! pure function of the scenario, the routing and the seed.

mod bits;
mod clock;
mod lanes;
mod ledger;
mod mac;
mod measurement;
mod medium;
mod meters;
mod node;
mod protocol;
#[cfg(test)]
mod tests;
mod traffic;
mod world;

pub use measurement::{Delays, Measurement};

use crate::error::{Error, Result};
use crate::plan::{Routing, Timetable};
use crate::radio::{Interval, Radio};
use crate::scenario::{LinkId, NodeId, Scenario};
use clock::Clock;
use lanes::{Lane, Lanes};
use mac::ScheduleMac;
use node::Node;
use protocol::{Channel, FORWARDING, Protocol};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Instant;
use traffic::{Payloads, Source};
use world::{Parts, World};

/// A run that is ready to start.
pub(crate) struct Simulation<'a> {
    scenario: &'a Scenario,
    nodes: Vec<Node>,
    parts: Parts,
    /// The time for which the sources send.
    duration: f64,
    generation: Option<usize>,
    started: Instant,
}

impl<'a> Simulation<'a> {
    pub fn new(scenario: &'a Scenario, routing: &Routing, timetable: &Timetable) -> Result<Self> {
        let (started, settings) = (Instant::now(), &scenario.settings);
        let streams = traffic::streams(scenario, routing);
        let total_rate: f64 = streams.iter().map(|stream| stream.rate).sum();
        // A fixed code that is alone on the network sends for whole rounds.
        let round = match &routing.subgraphs[..] {
            [only] if only.sessions.len() == streams.len() => {
                protocol::coded::fixed_code(scenario, only).map(|code| &code.sizes)
            }
            _ => None,
        };
        let duration = round.map_or(settings.packets() as f64 / total_rate, |sizes| {
            let rounds = routing.subgraphs[0]
                .sessions
                .iter()
                .zip(sizes)
                .map(|(&stream, &size)| streams[stream].packets.div_ceil(size as u64));
            rounds.max().unwrap_or(1) as f64 * sizes.iter().sum::<usize>() as f64 / total_rate
        });
        let links = timetable.transmissions.iter().flat_map(|transmission| &transmission.links);
        let mut frame_times: Vec<f64> = links.map(|&link| 1.0 / scenario.links[link].capacity).collect();
        frame_times.sort_by(f64::total_cmp);
        let (Some(&shortest), Some(&longest)) = (frame_times.first(), frame_times.last()) else {
            return Err(Error::input("the plan carries no traffic, so there is nothing to simulate"));
        };
        let clock = Clock::new(shortest, duration * timetable.schedule.length.max(1.0) + longest * 1e4)?;

        let mut lanes = Lanes::new(scenario);
        let mut protocols: BTreeMap<NodeId, Vec<(Channel, Box<dyn Protocol>)>> = BTreeMap::new();
        for (node, forwarder) in protocol::forward::forwarders(scenario, routing, &streams, clock, &mut lanes)
        {
            protocols.entry(node).or_default().push((FORWARDING, Box::new(forwarder)));
        }
        let (mut channels, mut generation) = (vec![FORWARDING; streams.len()], None);
        for (channel, subgraph) in (FORWARDING + 1..).zip(&routing.subgraphs) {
            let deployment = protocol::coded::deploy(scenario, subgraph, channel, &streams, &mut lanes)?;
            generation = generation.max(Some(deployment.generation_size));
            deployment
                .coders
                .into_iter()
                .for_each(|(node, coder)| protocols.entry(node).or_default().push((channel, coder)));
            subgraph.sessions.iter().for_each(|session| channels[scenario.unicast.len() + session] = channel);
        }
        let (lanes, radio) = (lanes.finish(), Radio::new(scenario));
        let conflicts = radio.conflicts_among(&lanes.iter().map(|lane| &lane.links[..]).collect::<Vec<_>>());
        let typical_frame = clock.ticks(frame_times[frame_times.len() / 2]);
        let source = |(index, stream): (usize, &traffic::Stream)| {
            Source::new(scenario, index, stream.packets, duration)
        };
        let parts = Parts {
            clock,
            sources: streams.iter().enumerate().map(source).zip(channels).collect(),
            streams,
            mac: Box::new(ScheduleMac::new(&conflicts, &intervals_by_lane(&lanes, timetable), typical_frame)),
            medium: medium::Medium::new(scenario, &radio, &lanes, clock),
            lanes,
            meters: meters::Meters::new(scenario.nodes.len(), clock.ticks(shortest)),
            retry_limit: settings.retries.unwrap_or(1000),
            watcher: Box::new(|_| true),
        };
        let nodes = protocols.into_iter().map(|(id, protocols)| Node { id, protocols }).collect();
        Ok(Self { scenario, nodes, parts, duration, generation, started })
    }

    /// Runs until the network has drained, or until `watcher`, given the packets offered so far, says no.
    pub fn run(mut self, watcher: impl FnMut(u64) -> bool + 'static) -> Result<Measurement> {
        self.parts.watcher = Box::new(watcher);
        self.run_with(|_| {})
    }

    fn run_with(self, prepare: impl FnOnce(&mut World)) -> Result<Measurement> {
        let (scenario, clock) = (self.scenario, self.parts.clock);
        let world = Rc::new(RefCell::new(World::new(scenario.nodes.len(), self.parts)));
        prepare(&mut world.borrow_mut());
        let payloads = Rc::new(Payloads::new(scenario.settings.seed(), scenario.settings.payload()));
        let failed =
            |cause: &dyn std::fmt::Display| Error::failure(format!("the simulation failed: {cause}"));
        // There is no I/O and there are no timers, so the runtime need never pause to poll for them.
        let runtime = tokio::runtime::Builder::new_current_thread()
            .event_interval(u32::MAX)
            .build_local(Default::default());
        runtime.map_err(|error| failed(&error))?.block_on(async {
            let spawn =
                |node: Node| tokio::task::spawn_local(node.run(Rc::clone(&world), Rc::clone(&payloads)));
            for task in self.nodes.into_iter().map(spawn).collect::<Vec<_>>() {
                task.await.map_err(|error| failed(&error))?;
            }
            Ok(())
        })?;
        let measurement = Measurement::read(&world.borrow(), scenario, clock, self.duration);
        Ok(Measurement {
            generation: self.generation,
            seconds: self.started.elapsed().as_secs_f64(),
            ..measurement
        })
    }
}

/// When the schedule has each lane on the air; never, for a lane that only serves as a fallback.
fn intervals_by_lane<'a>(lanes: &[Lane], timetable: &'a Timetable) -> Vec<&'a [Interval]> {
    let planned = timetable.transmissions.iter().zip(&timetable.schedule.intervals);
    let planned: FxHashMap<&[LinkId], &[Interval]> =
        planned.map(|(transmission, own)| (&transmission.links[..], &own[..])).collect();
    lanes.iter().map(|lane| planned.get(&lane.links[..]).copied().unwrap_or_default()).collect()
}
