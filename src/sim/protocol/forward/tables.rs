//! Turns a routing into each node's forwarding tables.

use super::{Forwarder, Mix, Queue, Sender, Share, Stop};
use crate::plan::{Routing, Turn, Xor};
use crate::scenario::{NodeId, Scenario};
use crate::sim::clock::Clock;
use crate::sim::lanes::{Lanes, Port};
use crate::sim::traffic::Stream;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// By default a packet waits for as long as this many of its scarcest partners take to arrive.
const HOLD_PACKETS: f64 = 48.0;
/// A turn with this many times the traffic that is coded does not wait: its partners wait for it.
const AMPLE: f64 = 1.25;

/// A forwarder for every node that a route or a tree touches.
pub(in crate::sim) fn forwarders(
    scenario: &Scenario,
    routing: &Routing,
    streams: &[Stream],
    clock: Clock,
    lanes: &mut Lanes,
) -> BTreeMap<NodeId, Forwarder> {
    let mut tables = Tables { scenario, forwarders: BTreeMap::new(), coded_queues: FxHashMap::default() };
    let turn_rates = routing.turn_rates();
    routing.xors.iter().for_each(|xor| tables.add_xor(xor, &turn_rates, clock, lanes));
    for (branch, route) in (0..).zip(&routing.routes) {
        tables.add_share(branch, route.demand, route.rate, streams);
        tables.at(scenario.unicast[route.demand].to).stop(branch).deliver = true;
        for (hop, &link) in route.links.iter().enumerate() {
            let coded_queue = |hop: usize| {
                let pair = route.links.get(hop.checked_sub(1)?..=hop)?;
                tables.coded_queues.get(&Turn { inbound: pair[0], outbound: pair[1] }).copied()
            };
            let (here, keep) = (coded_queue(hop), coded_queue(hop + 1).is_some());
            let forwarder = tables.at(scenario.links[link].from);
            let queue = here.unwrap_or_else(|| forwarder.plain_queue(lanes.port(&[link])));
            *forwarder.stop(branch) = Stop { deliver: false, keep, queues: vec![queue] };
        }
    }
    for (branch, tree) in (routing.routes.len() as u32..).zip(&routing.trees) {
        tables.add_share(branch, scenario.unicast.len() + tree.session, tree.rate, streams);
        scenario.multicast[tree.session]
            .sinks
            .iter()
            .for_each(|&sink| tables.at(sink).stop(branch).deliver = true);
        for (sender, links) in tree.hops(scenario) {
            let queue = tables.at(sender).plain_queue(lanes.port(&links));
            tables.at(sender).stop(branch).queues.push(queue);
        }
    }
    tables.forwarders
}

struct Tables<'a> {
    scenario: &'a Scenario,
    forwarders: BTreeMap<NodeId, Forwarder>,
    coded_queues: FxHashMap<Turn, usize>,
}

impl Tables<'_> {
    fn at(&mut self, node: NodeId) -> &mut Forwarder {
        self.forwarders.entry(node).or_insert_with(|| Forwarder {
            node,
            room: self.scenario.settings.queue(),
            shares: FxHashMap::default(),
            stop_of_branch: FxHashMap::default(),
            stops: Vec::new(),
            queues: Vec::new(),
            mixes: Vec::new(),
            senders_by_port: Vec::new(),
            copies: FxHashMap::default(),
            backlog: 0,
        })
    }

    fn add_share(&mut self, branch: u32, stream: usize, rate: f64, streams: &[Stream]) {
        let share = Share { branch, part: rate / streams[stream].rate, owed: 0.0 };
        self.at(streams[stream].source).shares.entry(stream as u32).or_default().push(share);
    }

    fn add_xor(&mut self, xor: &Xor, turn_rates: &BTreeMap<Turn, f64>, clock: Clock, lanes: &mut Lanes) {
        let scenario = self.scenario;
        let relay = scenario.links[xor.turns[0].outbound].from;
        let mut mix = Mix { port: lanes.port(&xor.links()), members: Vec::new() };
        for turn in &xor.turns {
            let partner_rate = xor
                .turns
                .iter()
                .filter(|&other| other != turn)
                .map(|other| turn_rates[other])
                .fold(f64::INFINITY, f64::min);
            let suited =
                if turn_rates[turn] > AMPLE * partner_rate { 0.0 } else { HOLD_PACKETS / partner_rate };
            let index = match self.coded_queues.get(turn) {
                Some(&index) => index,
                None => self.at(relay).add_queue(lanes.port(&[turn.outbound])),
            };
            self.coded_queues.insert(*turn, index);
            let forwarder = self.at(relay);
            let queue = &mut forwarder.queues[index];
            // A queue that waits must not fill up by waiting alone.
            let longest = forwarder.room as f64 / 2.0 / turn_rates[turn];
            queue.hold = queue
                .hold
                .max(clock.ticks(scenario.settings.hold.unwrap_or(suited.min(longest))).min(u64::MAX >> 8));
            queue.keepers = vec![scenario.links[turn.inbound].from];
            queue.mixes.push(forwarder.mixes.len());
            mix.members.push((index, scenario.links[turn.outbound].to));
        }
        let forwarder = self.at(relay);
        forwarder.add_sender(mix.port, Sender::Mix(forwarder.mixes.len()));
        forwarder.mixes.push(mix);
    }
}

impl Forwarder {
    fn stop(&mut self, branch: u32) -> &mut Stop {
        let index = *self.stop_of_branch.entry(branch).or_insert(self.stops.len());
        self.stops.resize_with(self.stops.len().max(index + 1), Stop::default);
        &mut self.stops[index]
    }

    fn add_sender(&mut self, port: Port, sender: Sender) {
        self.senders_by_port.resize_with(self.senders_by_port.len().max(port + 1), Vec::new);
        self.senders_by_port[port].push(sender);
    }

    fn add_queue(&mut self, port: Port) -> usize {
        self.add_sender(port, Sender::Queue(self.queues.len()));
        self.queues.push(Queue { port, ..Queue::default() });
        self.queues.len() - 1
    }

    /// The queue that all uncoded traffic for `port` shares.
    fn plain_queue(&mut self, port: Port) -> usize {
        let existing = self.queues.iter().position(|queue| queue.port == port && queue.mixes.is_empty());
        existing.unwrap_or_else(|| self.add_queue(port))
    }
}
