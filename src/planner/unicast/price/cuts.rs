//! Cuts that stop a fraction of a large demand from pairing with all of a small one.
//!
//! In a plan, the coded flow of an opportunity is a sum over pairs of different, opposite demands. A pair
//! gives at most the smaller rate, and only if both take their turns; a demand gives at most its own rate.
//! That is a flow problem, and each of its cuts is a valid inequality.

use crate::graph::{Digraph, MaxFlow};
use crate::planner::unicast::model::Model;

/// The explorer that made a cut, and its number among that explorer's.
pub(super) type CutId = (usize, usize);

/// Coded flow is at most the flow on both sides together, where some demands count only in part.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Cut {
    pub opportunity: usize,
    /// (side, demand, the part of its rate that counts).
    pub exceptions: Vec<(usize, usize, f64)>,
}

impl Cut {
    pub fn part(&self, side: usize, demand: usize) -> f64 {
        self.exceptions.iter().find(|entry| (entry.0, entry.1) == (side, demand)).map_or(1.0, |entry| entry.2)
    }

    /// The tightest cut, and the coded flow that it allows, when each side is taken by the given
    /// (demand, share). `None` if that is at least `coded`.
    pub fn tightest(
        model: &Model,
        opportunity: usize,
        sides: [&[(usize, f64)]; 2],
        coded: f64,
    ) -> Option<(Self, f64)> {
        let members: Vec<(usize, f64)> = sides.concat();
        let (split, source, sink) = (sides[0].len(), members.len(), members.len() + 1);
        let rate = |member: usize| model.flows[members[member].0].rate;
        let mut graph = Digraph::new(
            sink + 1,
            (0..source).map(|member| if member < split { (source, member) } else { (member, sink) }),
        );
        let mut capacity: Vec<f64> = (0..source).map(|member| rate(member) * members[member].1).collect();
        for (first, second) in (0..split).flat_map(|first| (split..source).map(move |second| (first, second)))
        {
            if members[first].0 != members[second].0 {
                graph.add_arc(first, second);
                capacity.push(rate(first).min(rate(second)) * members[first].1.min(members[second].1));
            }
        }
        let mut flow = MaxFlow::new(&graph, source, sink, coded);
        if flow.augment(&capacity) {
            return None;
        }
        let mut counted = vec![0.0; source];
        for arc in flow.cut() {
            let (first, second) = (graph.tail(arc), graph.head(arc));
            match arc < source {
                true => counted[arc] += rate(arc),
                false => {
                    counted[if members[first].1 <= members[second].1 { first } else { second }] +=
                        rate(first).min(rate(second))
                }
            }
        }
        let exception = |member: usize| {
            (
                2 * opportunity + usize::from(member >= split),
                members[member].0,
                counted[member] / rate(member),
            )
        };
        Some((
            Self {
                opportunity,
                exceptions: (0..source).map(exception).filter(|entry| entry.2 < 1.0).collect(),
            },
            flow.value,
        ))
    }
}
