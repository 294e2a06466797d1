//! What every node is to do with the traffic. It holds instructions, and no predictions.

use crate::scenario::{LinkId, NodeId, Scenario};
use std::collections::BTreeMap;

/// A path for a unicast demand, or for a part of one.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Route {
    pub demand: usize,
    pub rate: f64,
    pub links: Vec<LinkId>,
}

/// Two consecutive links.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Turn {
    pub inbound: LinkId,
    pub outbound: LinkId,
}

/// A relay broadcasts the XOR of one packet from each turn, `rate` times per unit of time.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Xor {
    pub turns: Vec<Turn>,
    pub rate: f64,
}

impl Xor {
    /// The links that the broadcast holds, in order.
    pub fn links(&self) -> Vec<LinkId> {
        let mut links: Vec<LinkId> = self.turns.iter().map(|turn| turn.outbound).collect();
        links.sort_unstable();
        links
    }
}

/// An uncoded tree for a multicast session, or for a part of one.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tree {
    pub session: usize,
    pub rate: f64,
    pub links: Vec<LinkId>,
}

/// The links over which one or more sessions with the same sinks are linearly coded together.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Subgraph {
    pub sessions: Vec<usize>,
    pub rates: Vec<(LinkId, f64)>,
    pub code: Option<FixedCode>,
}

/// What is sent in each round of a deterministic code.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct FixedCode {
    /// How many packets each session gives to a round.
    pub sizes: Vec<usize>,
    pub symbols: Vec<Symbol>,
}

/// One packet on a link: the sum of coefficient × input.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Symbol {
    pub link: LinkId,
    pub terms: Vec<(u8, Input)>,
}

/// One of a round's source packets, counted over all sessions, or an earlier symbol.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Input {
    Source(usize),
    Symbol(usize),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Routing {
    pub routes: Vec<Route>,
    pub xors: Vec<Xor>,
    pub trees: Vec<Tree>,
    pub subgraphs: Vec<Subgraph>,
}

impl Route {
    pub fn turns(&self) -> impl Iterator<Item = Turn> {
        self.links.windows(2).map(|pair| Turn { inbound: pair[0], outbound: pair[1] })
    }
}

impl Subgraph {
    pub fn links(&self) -> impl Iterator<Item = LinkId> {
        self.rates.iter().map(|entry| entry.0)
    }
}

impl Tree {
    /// Each transmission of a packet down the tree: its sender and the links that it holds.
    pub fn hops(&self, scenario: &Scenario) -> Vec<(NodeId, Vec<LinkId>)> {
        self.links.iter().map(|&link| (scenario.links[link].from, vec![link])).collect()
    }
}

impl Routing {
    /// The packets per unit of time that take each turn.
    pub fn turn_rates(&self) -> BTreeMap<Turn, f64> {
        let mut rates = BTreeMap::new();
        for route in &self.routes {
            route.turns().for_each(|turn| *rates.entry(turn).or_default() += route.rate);
        }
        rates
    }

    /// The frames per unit of time, resends aside, that each set of links carries.
    pub fn frame_rates(&self, scenario: &Scenario) -> BTreeMap<Vec<LinkId>, f64> {
        let mut rates: BTreeMap<Vec<LinkId>, f64> = BTreeMap::new();
        let mut add = |links: Vec<LinkId>, rate: f64| *rates.entry(links).or_default() += rate;
        for route in &self.routes {
            route.links.iter().for_each(|&link| add(vec![link], route.rate));
        }
        for tree in &self.trees {
            tree.hops(scenario).into_iter().for_each(|(_, links)| add(links, tree.rate));
        }
        for subgraph in &self.subgraphs {
            subgraph.rates.iter().for_each(|&(link, rate)| add(vec![link], rate));
        }
        let before_coding = rates.clone();
        for xor in &self.xors {
            *rates.entry(xor.links()).or_default() += xor.rate;
            xor.turns.iter().for_each(|turn| *rates.entry(vec![turn.outbound]).or_default() -= xor.rate);
        }
        rates.retain(|links, rate| *rate > 1e-12 * before_coding.get(links).unwrap_or(&0.0));
        rates
    }

    /// The packets per unit of time, coded or not, that cross each link in use.
    pub fn link_rates(&self, scenario: &Scenario) -> BTreeMap<LinkId, f64> {
        let mut rates = BTreeMap::new();
        for (links, rate) in self.frame_rates(scenario) {
            links.into_iter().for_each(|link| *rates.entry(link).or_default() += rate);
        }
        rates
    }

    pub fn uses_coding(&self) -> bool {
        !self.xors.is_empty() || !self.subgraphs.is_empty()
    }
}
