//! Raw counts of what happened, from which the difference to a prediction can be accounted for.

use super::energy::Spending;
use crate::scenario::{LinkId, NodeId};
use std::collections::BTreeMap;

/// What was left of a route or tree when a packet on it was given up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rest {
    /// The routes are numbered first, then the trees.
    pub branch: u32,
    pub from: NodeId,
    /// Only the hop that holds this link and what follows it, rather than everything from the node on.
    pub over: Option<LinkId>,
}

/// New frames of one kind on one set of links.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Frames {
    pub links: Vec<LinkId>,
    pub kind: FrameKind,
    pub count: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FrameKind {
    Plain,
    Xor,
    /// Of the subgraph with this index.
    Coded(usize),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Tally {
    /// Packets that set out on each route and tree.
    pub originated: Vec<u64>,
    /// By the node that gave up.
    pub abandoned: BTreeMap<(NodeId, Rest), u64>,
    /// Packets that told their receiver nothing new, by (subgraph number from 1, link).
    pub not_innovative: BTreeMap<(u32, LinkId), u64>,
    pub frames: Vec<Frames>,
    /// Each flow's packets: (offered, delivered).
    pub flows: Vec<(u64, u64)>,
    /// By node, for the whole run.
    pub spending: Vec<Spending>,
}
