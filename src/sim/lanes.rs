//! A lane is one way in which a node transmits: over one link, or to several neighbours at once.

use crate::scenario::{LinkId, NodeId, Scenario};
use rustc_hash::FxHashMap;

/// A lane's number among those of its own node.
pub(super) type Port = usize;

#[derive(Debug, Clone)]
pub(super) struct Lane {
    pub node: NodeId,
    pub port: Port,
    pub links: Vec<LinkId>,
}

/// Collects the lanes that the protocols ask for.
pub(super) struct Lanes<'a> {
    scenario: &'a Scenario,
    ports: FxHashMap<Vec<LinkId>, Port>,
    by_node: Vec<Vec<Vec<LinkId>>>,
}

impl<'a> Lanes<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        Self { scenario, ports: FxHashMap::default(), by_node: vec![Vec::new(); scenario.nodes.len()] }
    }

    /// The port for `links`, which are sorted and have one sender.
    pub fn port(&mut self, links: &[LinkId]) -> Port {
        let own = &mut self.by_node[self.scenario.links[links[0]].from];
        *self.ports.entry(links.to_vec()).or_insert_with(|| {
            own.push(links.to_vec());
            own.len() - 1
        })
    }

    /// All lanes. A node's are consecutive, and neighbours' are close, which keeps conflict sets compact.
    pub fn finish(mut self) -> Vec<Lane> {
        let graph = &self.scenario.graph;
        let (mut order, mut seen) = (Vec::new(), vec![false; graph.node_count()]);
        let mut next = 0;
        for start in 0..graph.node_count() {
            order.extend((!std::mem::replace(&mut seen[start], true)).then_some(start));
            while let Some(&node) = order.get(next) {
                next += 1;
                let heads = graph.outgoing(node).iter().map(|&arc| graph.head(arc));
                order.extend(heads.filter(|&head| !std::mem::replace(&mut seen[head], true)));
            }
        }
        let lanes_of = |node: usize| {
            let lane = move |(port, links)| Lane { node: NodeId::new(node), port, links };
            std::mem::take(&mut self.by_node[node]).into_iter().enumerate().map(lane)
        };
        order.into_iter().flat_map(lanes_of).collect()
    }
}
