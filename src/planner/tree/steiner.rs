//! The minimum Steiner tree, by whichever method suits the problem's size.

use super::{dynamic, growth};
use crate::control::Budget;
use crate::graph::{Digraph, ShortestPaths};
use crate::planner::subgraph::{Ascent, Integral, Problem, Search};

/// Solves a problem of rate 1, whose capacities are 0 or 1.
pub(in crate::planner) struct Steiner<'a> {
    pub problem: &'a Problem,
    pub budget: &'a Budget,
}

/// The arcs that a solution uses.
pub(in crate::planner) fn arcs_of(amounts: &[f64]) -> Vec<usize> {
    (0..amounts.len()).filter(|&arc| amounts[arc] > 0.0).collect()
}

impl Steiner<'_> {
    /// Dynamic programming is tried first below this effort, and last below a hundred times as much.
    const SMALL_EFFORT: f64 = 3e7;

    /// A good tree, with no proof.
    pub fn quickly(&self) -> Option<Vec<f64>> {
        growth::grow(self.problem, |arc| self.problem.costs[arc], self.budget)
    }

    /// A tree that leans towards the arcs of a fractional solution.
    pub fn rounding(&self, amounts: &[f64]) -> Option<Vec<f64>> {
        growth::grow(
            self.problem,
            |arc| self.problem.costs[arc] * (1.001 - amounts[arc].min(1.0)),
            self.budget,
        )
    }

    /// The best tree that the budget allows, with a bound.
    pub fn exactly(&self) -> Integral {
        let (problem, mut known) = (self.problem, Integral::default());
        known.offer(problem, self.quickly());
        if known.best.is_none() || problem.sinks.len() == 1 {
            known.bound = known.cost();
            return known;
        }
        let ascent = Ascent::new(problem, self.budget);
        known.bound = ascent.bound.min(known.cost());
        if !known.rules_out(known.bound) {
            known.offer(
                problem,
                growth::grow(
                    problem,
                    |arc| ascent.reduced_costs[arc] + 0.01 * problem.costs[arc],
                    self.budget,
                ),
            );
        }
        if known.rules_out(known.bound) {
            return known;
        }
        // A better tree lies within the reduced problem, so its bound holds up to the known cost.
        let (reduced, original_arcs) = self.reduced(&ascent, known.cost());
        let mut within = Integral { best: Some((known.cost(), Vec::new())), bound: known.bound };
        Steiner { problem: &reduced, budget: self.budget }.prove(&mut within);
        if let Some((_, amounts)) = within.best.filter(|best| !best.1.is_empty()) {
            let mut lifted = vec![0.0; problem.costs.len()];
            arcs_of(&amounts).into_iter().for_each(|arc| lifted[original_arcs[arc]] = 1.0);
            known.offer(problem, Some(lifted));
        }
        known.bound = within.bound.min(known.cost());
        known
    }

    fn prove(&self, known: &mut Integral) {
        let (problem, effort) = (self.problem, dynamic::effort(self.problem));
        let reached = problem.graph.reachable(problem.root, |_| true);
        if !problem.sinks.iter().all(|&sink| reached[sink]) {
            known.bound = known.cost();
            return;
        }
        let table_fits = effort < 100.0 * Self::SMALL_EFFORT
            && (problem.graph.node_count() << problem.sinks.len()) < 30_000_000;
        if effort > Self::SMALL_EFFORT {
            // Cuts often close the gap at once; they get as long as the table would take.
            let seconds = if table_fits { effort / 2e9 } else { f64::INFINITY };
            let budget = &self.budget.share((seconds / self.budget.seconds_left()).min(if table_fits {
                0.5
            } else {
                1.0
            }));
            Search { problem, round: &|amounts| self.rounding(amounts), budget }.run(known);
        }
        if let Some(arcs) = (table_fits && !known.rules_out(known.bound))
            .then(|| dynamic::solve(problem, self.budget))
            .flatten()
        {
            let mut amounts = vec![0.0; problem.costs.len()];
            arcs.into_iter().for_each(|arc| amounts[arc] = 1.0);
            known.offer(problem, problem.trimmed(&amounts));
            known.bound = known.cost();
        }
    }

    /// The problem without the arcs and nodes that no tree cheaper than `cost` can use, and where its arcs
    /// came from. A tree through an arc pays the ascent's bound, and reduced costs from the root to a sink.
    fn reduced(&self, ascent: &Ascent, cost: f64) -> (Problem, Vec<usize>) {
        let Problem { graph, root, sinks, costs, capacities, .. } = self.problem;
        let reduced_cost =
            |arc: usize| if capacities[arc] > 0.0 { ascent.reduced_costs[arc] } else { f64::INFINITY };
        let backwards = graph.reversed();
        let (from_root, mut to_sink) = (
            ShortestPaths::from(graph, *root, reduced_cost),
            ShortestPaths::from(&backwards, sinks[0], reduced_cost),
        );
        to_sink.add_sources(&backwards, sinks.iter().copied(), reduced_cost);
        let through = |arc: usize| {
            ascent.bound
                + from_root.distance[graph.tail(arc)]
                + reduced_cost(arc)
                + to_sink.distance[graph.head(arc)]
        };
        let arcs: Vec<usize> = (0..costs.len()).filter(|&arc| through(arc) < cost).collect();
        let (mut small, mut renamed) = (Digraph::default(), vec![None; graph.node_count()]);
        let mut rename =
            |small: &mut Digraph, node: usize| *renamed[node].get_or_insert_with(|| small.add_node());
        let (root, sinks) =
            (rename(&mut small, *root), sinks.iter().map(|&sink| rename(&mut small, sink)).collect());
        for &arc in &arcs {
            let (tail, head) = (rename(&mut small, graph.tail(arc)), rename(&mut small, graph.head(arc)));
            small.add_arc(tail, head);
        }
        let costs = arcs.iter().map(|&arc| costs[arc]).collect();
        (
            Problem {
                graph: small,
                root,
                sinks,
                rate: 1.0,
                costs,
                capacities: vec![1.0; arcs.len()],
                acyclic: false,
            },
            arcs,
        )
    }
}
