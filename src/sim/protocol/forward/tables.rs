//! Turns a routing into each node's forwarding tables.

use super::queues::{Queues, Splitter};
use super::{Forwarder, Stop};
use crate::plan::{Routing, Turn, Xor};
use crate::scenario::{LinkId, NodeId, Scenario};
use crate::sim::clock::{Clock, Tick};
use crate::sim::lanes::{Lanes, Port};
use crate::sim::traffic::Stream;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// By default a packet waits for as long as this many of its scarcest partners take to arrive.
const HOLD_PACKETS: f64 = 48.0;
/// The same until the partner flow first arrives. Two flows that waited in full for each other at every hop of a
/// long path would take most of a run to meet.
const FIRST_HOLD_PACKETS: f64 = 2.0;
/// A queue with this many times the traffic that is coded does not wait: its partners wait for it.
const AMPLE: f64 = 1.25;

/// A forwarder for every node that a route or a tree touches.
pub(in crate::sim) fn forwarders(
    scenario: &Scenario,
    routing: &Routing,
    streams: &[Stream],
    clock: Clock,
    lanes: &mut Lanes,
) -> BTreeMap<NodeId, Forwarder> {
    let mut tables =
        Tables { scenario, forwarders: BTreeMap::new(), turns: BTreeMap::new(), plain: FxHashMap::default() };
    tables.add_xors(routing, clock, lanes);
    for (branch, route) in (0..).zip(&routing.routes) {
        tables.add_branch(branch, route.demand, route.rate, streams);
        tables.at(scenario.unicast[route.demand].to).stop(branch).deliver = true;
        for (hop, &link) in route.links.iter().enumerate() {
            let coded = |hop: usize| {
                let pair = route.links.get(hop.checked_sub(1)?..=hop)?;
                tables.turns.get(&Turn { inbound: pair[0], outbound: pair[1] })
            };
            let (own, keepers) = (
                coded(hop).map(|turn| turn.splitter),
                coded(hop + 1).map_or(Vec::new(), |turn| turn.keepers.clone()),
            );
            let (node, relay) = (scenario.links[link].from, scenario.links[link].to);
            let splitter = own.unwrap_or_else(|| tables.plain_splitter(&[link], lanes));
            *tables.at(node).stop(branch) = Stop {
                deliver: false,
                keep_for: keepers.contains(&node).then_some(relay),
                splitters: vec![splitter],
            };
            keepers
                .into_iter()
                .filter(|&keeper| keeper != node)
                .for_each(|keeper| tables.at(keeper).overhears.push((branch, relay)));
        }
    }
    for (branch, tree) in (routing.routes.len() as u32..).zip(&routing.trees) {
        tables.add_branch(branch, scenario.unicast.len() + tree.session, tree.rate, streams);
        scenario.multicast[tree.session]
            .sinks
            .iter()
            .for_each(|&sink| tables.at(sink).stop(branch).deliver = true);
        for (sender, links) in tree.hops(scenario) {
            let splitter = tables.plain_splitter(&links, lanes);
            tables.at(sender).stop(branch).splitters.push(splitter);
        }
    }
    tables.forwarders
}

/// A turn some of whose packets are XORed.
#[derive(Debug, Default)]
struct CodedTurn {
    splitter: usize,
    keepers: Vec<NodeId>,
    rate: f64,
    /// The part of its rate that no XOR takes.
    spare: f64,
}

struct Tables<'a> {
    scenario: &'a Scenario,
    forwarders: BTreeMap<NodeId, Forwarder>,
    turns: BTreeMap<Turn, CodedTurn>,
    plain: FxHashMap<(NodeId, Port), usize>,
}

impl Tables<'_> {
    fn at(&mut self, node: NodeId) -> &mut Forwarder {
        self.forwarders.entry(node).or_insert_with(|| Forwarder {
            node,
            is_dead: false,
            sources: FxHashMap::default(),
            stop_of_branch: FxHashMap::default(),
            stops: Vec::new(),
            splitters: Vec::new(),
            queues: Queues::new(self.scenario.settings.queue()),
            overhears: Vec::new(),
            copies: FxHashMap::default(),
            unreleased: FxHashMap::default(),
        })
    }

    fn add_branch(&mut self, branch: u32, stream: usize, rate: f64, streams: &[Stream]) {
        self.at(streams[stream].source).sources.entry(stream as u32).or_default().add(
            branch as usize,
            rate / streams[stream].rate,
            0,
        );
    }

    /// The way into the queue that all uncoded traffic for `links` shares.
    fn plain_splitter(&mut self, links: &[LinkId], lanes: &mut Lanes) -> usize {
        let (node, port) = (self.scenario.links[links[0]].from, lanes.port(links));
        if let Some(&splitter) = self.plain.get(&(node, port)) {
            return splitter;
        }
        let forwarder = self.at(node);
        let (splitter, queue) =
            (forwarder.add_splitter(), forwarder.queues.add_queue(port, links[0], [0; 2], Vec::new()));
        forwarder.splitters[splitter].add(queue, 1.0, 0);
        self.plain.insert((node, port), splitter);
        splitter
    }

    fn add_xors(&mut self, routing: &Routing, clock: Clock, lanes: &mut Lanes) {
        let (scenario, rates) = (self.scenario, routing.turn_rates());
        for (xor, turn) in routing.xors.iter().flat_map(|xor| xor.turns.iter().map(move |turn| (xor, turn))) {
            if !self.turns.contains_key(turn) {
                let splitter = self.at(scenario.links[turn.outbound].from).add_splitter();
                self.turns.insert(
                    *turn,
                    CodedTurn { splitter, keepers: Vec::new(), rate: rates[turn], spare: rates[turn] },
                );
            }
            self.turns.entry(*turn).and_modify(|coded| {
                coded.spare -= xor.rate;
                coded.keepers.extend(
                    xor.turns
                        .iter()
                        .filter(|&other| other != turn)
                        .map(|other| scenario.links[other.outbound].to),
                );
                coded.keepers.sort_unstable();
                coded.keepers.dedup();
            });
        }
        // Where a partner has nothing to spare, it sets the pace, and a turn may queue all that it has.
        let sets_pace = |turn: &Turn| self.turns[turn].spare <= 1e-9 * self.turns[turn].rate;
        let paced: Vec<bool> = routing.xors.iter().map(|xor| xor.turns.iter().any(sets_pace)).collect();
        routing.xors.iter().zip(paced).for_each(|(xor, is_paced)| self.add_xor(xor, is_paced, clock, lanes));
        for (turn, coded) in &self.turns {
            let Some(forwarder) = self.forwarders.get_mut(&scenario.links[turn.outbound].from) else {
                continue;
            };
            let is_overheard = coded.keepers != [scenario.links[turn.inbound].from];
            if coded.spare > 1e-9 * coded.rate || is_overheard {
                let queue = forwarder.queues.add_queue(
                    lanes.port(&[turn.outbound]),
                    turn.outbound,
                    [0; 2],
                    coded.keepers.clone(),
                );
                forwarder.splitters[coded.splitter].add(queue, coded.spare.max(0.0) / coded.rate, 0);
            }
        }
    }

    fn add_xor(&mut self, xor: &Xor, is_paced: bool, clock: Clock, lanes: &mut Lanes) {
        let (scenario, mut turns) = (self.scenario, xor.turns.clone());
        turns.sort_by_key(|turn| turn.outbound);
        let (relay, mut members) = (scenario.links[turns[0].outbound].from, Vec::new());
        for turn in turns {
            let Some(coded) = self.turns.get_mut(&turn) else { continue };
            let needs = xor
                .overhearing(scenario, turn)
                .map(|aside| aside.and_then(|aside| lanes.listen(turn.inbound, aside)).unwrap_or(u64::MAX))
                .fold(0, |all, bit| all | bit);
            let rate = xor.rate
                + if is_paced && needs == 0 { std::mem::take(&mut coded.spare).max(0.0) } else { 0.0 };
            let suited =
                if rate > AMPLE * xor.rate && xor.turns.len() == 2 { 0.0 } else { HOLD_PACKETS / xor.rate };
            // A queue that waits must not fill up by waiting alone.
            let hold =
                scenario.settings.hold.unwrap_or(suited.min(scenario.settings.queue() as f64 / 2.0 / rate));
            let first_hold = scenario.settings.hold.unwrap_or(hold.min(FIRST_HOLD_PACKETS / xor.rate));
            let (splitter, part, keepers) = (coded.splitter, rate / coded.rate, coded.keepers.clone());
            let forwarder = self.at(relay);
            let queue = forwarder.queues.add_queue(
                lanes.port(&[turn.outbound]),
                turn.outbound,
                [first_hold, hold].map(|time| clock.ticks(time).min(Tick::MAX >> 8)),
                keepers,
            );
            forwarder.splitters[splitter].add(queue, part, needs);
            members.push((queue, scenario.links[turn.outbound].to));
        }
        self.at(relay).queues.add_mix(lanes.port(&xor.links()), members);
    }
}

impl Forwarder {
    fn stop(&mut self, branch: u32) -> &mut Stop {
        let index = *self.stop_of_branch.entry(branch).or_insert(self.stops.len());
        self.stops.resize_with(self.stops.len().max(index + 1), Stop::default);
        &mut self.stops[index]
    }

    fn add_splitter(&mut self) -> usize {
        self.splitters.push(Splitter::default());
        self.splitters.len() - 1
    }
}
