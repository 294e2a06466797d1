//! The open nodes of branch-and-price, which the threads that explore them share.

use super::pricing::{Bans, Prices};
use crate::planner::frontier::Frontier;
use crate::planner::unicast::model::Path;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// One branching decision, and those above it.
#[derive(Debug)]
struct Ban {
    demand: usize,
    links: Vec<usize>,
    above: Option<Arc<Ban>>,
}

/// A node's best prices, and the walks that it used, for its children to start from.
pub(super) type Start = (Prices, Vec<(usize, Path)>);

#[derive(Debug)]
pub(super) struct Node {
    bans: Option<Arc<Ban>>,
    pub start: Arc<Start>,
}

impl Node {
    pub fn root(start: Start) -> Self {
        Self { bans: None, start: Arc::new(start) }
    }

    pub fn is_root(&self) -> bool {
        self.bans.is_none()
    }

    /// A child in which `demand` may not use `links` either.
    pub fn child(&self, demand: usize, links: Vec<usize>, start: &Arc<Start>) -> Self {
        let ban = Ban { demand, links, above: self.bans.clone() };
        Self { bans: Some(Arc::new(ban)), start: Arc::clone(start) }
    }

    pub fn write_bans(&self, bans: &mut Bans) {
        bans.iter_mut().for_each(Vec::clear);
        for ban in std::iter::successors(self.bans.as_deref(), |ban| ban.above.as_deref()) {
            bans[ban.demand].extend(&ban.links);
        }
    }
}

struct State {
    frontier: Frontier<Node>,
    /// The bound of the node that each explorer has taken out.
    in_hand: BTreeMap<usize, f64>,
    taken: usize,
}

impl State {
    fn bound(&self) -> f64 {
        self.in_hand.values().copied().fold(self.frontier.bound(), f64::min)
    }
}

pub(in crate::planner::unicast) struct Tree(Mutex<State>);

impl Tree {
    /// The explorer that makes the root, and has it in hand until then.
    pub const LEAD: usize = 0;

    pub fn new() -> Self {
        Self(Mutex::new(State { frontier: Frontier::new(), in_hand: [(Self::LEAD, 0.0)].into(), taken: 0 }))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The open node with the lowest bound: that bound, its number from 1, and the node.
    pub(super) fn take(&self, explorer: usize) -> Option<(f64, usize, Node)> {
        let mut state = self.state();
        let (bound, node) = state.frontier.pop()?;
        state.in_hand.insert(explorer, bound);
        state.taken += 1;
        Some((bound, state.taken, node))
    }

    /// Raises the bound of an explorer's node, and returns that of the whole tree.
    pub(super) fn raise(&self, explorer: usize, bound: f64) -> f64 {
        let mut state = self.state();
        state.in_hand.insert(explorer, bound);
        state.bound()
    }

    /// Replaces an explorer's node by its children, if any, and returns the bound of the whole tree.
    pub(super) fn replace(&self, explorer: usize, bound: f64, children: Vec<Node>) -> f64 {
        let mut state = self.state();
        state.in_hand.remove(&explorer);
        if children.is_empty() {
            state.frontier.close(bound);
        }
        children.into_iter().for_each(|child| state.frontier.push(bound, child));
        state.bound()
    }

    pub(super) fn bound(&self) -> f64 {
        self.state().bound()
    }

    pub(super) fn is_small(&self) -> bool {
        self.state().taken < 100
    }

    /// Whether no node is open or in anyone's hand.
    pub(super) fn is_exhausted(&self) -> bool {
        let state = self.state();
        state.in_hand.is_empty() && state.frontier.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_in_another_explorers_hand_holds_the_bound_down() {
        let tree = Tree::new();
        assert!(tree.take(1).is_none() && !tree.is_exhausted() && tree.bound() == 0.0);
        tree.replace(Tree::LEAD, 1.0, vec![Node::root(Start::default())]);
        let (_, _, root) = tree.take(Tree::LEAD).unwrap();
        let children = [3, 4].map(|link| root.child(0, vec![link], &root.start));
        assert_eq!(tree.replace(Tree::LEAD, 2.0, children.into()), 2.0);
        assert!(tree.take(Tree::LEAD).is_some() && tree.take(1).is_some());
        assert_eq!(tree.replace(Tree::LEAD, 5.0, Vec::new()), 2.0);
        assert!(tree.raise(1, 3.0) == 3.0 && !tree.is_exhausted());
        assert!(tree.replace(1, 6.0, Vec::new()) == 5.0 && tree.is_exhausted());
    }
}
