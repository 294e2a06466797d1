//! The coded multicast programme on the complete graph over terminals and candidate relays. Cuts are sets of
//! points, so links can be priced and added without the graph ever being built.

use super::full_trees::FullTree;
use super::layout::Layout;
use crate::control::Budget;
use crate::geometry::{Delaunay, Point};
use crate::graph::{Digraph, MaxFlow};
use crate::planner::subgraph::{Ascent, CutLp, Problem};
use crate::solver::{Column, LpStatus, Row};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// Terminals and candidate relays, with the links to start from.
#[derive(Debug, Clone)]
pub(super) struct Sites {
    pub points: Vec<Point>,
    terminals: usize,
    index: FxHashMap<(i64, i64), usize>,
    edges: BTreeSet<(usize, usize)>,
}

/// How far the programme was solved.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Reach {
    /// No link between any two sites could lower the cost.
    AllLinks,
    /// It is optimal over the links that were generated.
    SomeLinks,
}

impl Sites {
    pub fn new(terminals: &[Point]) -> Self {
        let edges = Delaunay::new(terminals).edges.into_iter().map(|(a, b)| (a.min(b), a.max(b))).collect();
        let index = terminals.iter().copied().map(Self::key).zip(0..).collect();
        Self { points: terminals.to_vec(), terminals: terminals.len(), index, edges }
    }

    fn key(point: Point) -> (i64, i64) {
        // The offset keeps round coordinates away from the cells' borders.
        ((point.x * 1e9 + 0.37).floor() as i64, (point.y * 1e9 + 0.37).floor() as i64)
    }

    fn site(&mut self, point: Point) -> usize {
        let index = *self.index.entry(Self::key(point)).or_insert(self.points.len());
        self.points.extend((index == self.points.len()).then_some(point));
        index
    }

    fn add(&mut self, sites: &[usize], edges: impl Iterator<Item = (usize, usize)>) {
        self.edges.extend(
            edges
                .map(|(a, b)| (sites[a].min(sites[b]), sites[a].max(sites[b])))
                .filter(|edge| edge.0 != edge.1),
        );
    }

    pub fn add_tree(&mut self, tree: &FullTree) {
        let sites: Vec<usize> =
            tree.terminals.iter().copied().chain(tree.relays.iter().map(|&relay| self.site(relay))).collect();
        self.add(&sites, tree.edges.iter().copied());
    }

    pub fn add_layout(&mut self, layout: &Layout) {
        let sites: Vec<usize> = (0..self.terminals)
            .chain(layout.points[self.terminals..].iter().map(|&relay| self.site(relay)))
            .collect();
        self.add(&sites, layout.rates.keys().copied());
    }

    pub fn relay_count(&self) -> usize {
        self.points.len() - self.terminals
    }

    /// The cheapest layout found. Links are generated until none helps, or for `patience` rounds without gain.
    pub fn solve(&self, patience: usize, budget: &Budget) -> Option<(Layout, Reach)> {
        let mut programme = Programme::new(self, budget);
        let (mut best, mut idle_rounds): (Option<(f64, Layout)>, usize) = (None, 0);
        while programme.model.solve(budget) == LpStatus::Optimal {
            let amounts = programme.model.lp.values.clone();
            programme.forget_dropped_cuts();
            if programme.add_violated_cuts(&amounts) {
                continue;
            }
            idle_rounds += 1;
            if best.as_ref().is_none_or(|best| programme.model.lp.objective < best.0 * (1.0 - 1e-9)) {
                let (graph, trimmed) = (&programme.problem.graph, programme.problem.trimmed(&amounts)?);
                let rates = trimmed
                    .into_iter()
                    .enumerate()
                    .filter(|entry| entry.1 > 0.0)
                    .map(|(arc, rate)| ((graph.tail(arc), graph.head(arc)), rate));
                let layout =
                    Layout { points: self.points.clone(), terminals: self.terminals, rates: rates.collect() };
                (best, idle_rounds) = (Some((programme.model.lp.objective, layout)), 0);
            }
            if idle_rounds >= patience {
                break;
            }
            if !programme.add_promising_links() {
                return best.map(|best| (best.1, Reach::AllLinks));
            }
        }
        if crate::planner::unicast::knob("LOG", 0.0) > 0.0 {
            eprintln!(
                "sites {} arcs {} rows {} idle {idle_rounds}",
                self.points.len(),
                programme.problem.costs.len(),
                programme.cuts.len()
            );
        }
        best.map(|best| (best.1, Reach::SomeLinks))
    }
}

struct Programme<'a> {
    sites: &'a Sites,
    /// Lengths are multiplied by this, so that a typical link costs about 1.
    unit: f64,
    problem: Problem,
    model: CutLp,
    /// The points behind each row's cut.
    cuts: Vec<FixedBitSet>,
}

impl<'a> Programme<'a> {
    fn new(sites: &'a Sites, budget: &Budget) -> Self {
        let (graph, sinks) = (Digraph::new(sites.points.len(), []), (1..sites.terminals).collect());
        let problem = Problem {
            graph,
            root: 0,
            sinks,
            rate: 1.0,
            costs: Vec::new(),
            capacities: Vec::new(),
            acyclic: false,
        };
        let mut programme = Self {
            sites,
            unit: (sites.terminals as f64).sqrt(),
            problem,
            model: CutLp::new(Vec::new()),
            cuts: Vec::new(),
        };
        programme.add_links(
            sites.edges.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).filter(|link| link.1 != 0).collect(),
        );
        let ascent = Ascent::new(&programme.problem, budget);
        let behind = |cut: &Vec<usize>| {
            let reached = programme.problem.graph.reachable(0, |arc| !cut.contains(&arc));
            (0..reached.len()).filter(|&point| !reached[point]).collect()
        };
        let sets: Vec<Vec<usize>> =
            ascent.cuts.iter().take_while(|_| !budget.is_spent()).map(behind).collect();
        programme.add_cuts(sets);
        programme
    }

    fn add_links(&mut self, links: Vec<(usize, usize)>) {
        let column = |&(from, to): &(usize, usize)| {
            let rows = self.cuts.iter().enumerate().filter(|(_, behind)| behind[to] && !behind[from]);
            Column::new(
                self.unit * self.sites.points[from].distance(self.sites.points[to]),
                2.0,
                rows.map(|(row, _)| (row, 1.0)),
            )
        };
        let columns: Vec<Column> = links.iter().map(column).collect();
        self.problem.costs.extend(columns.iter().map(|column| column.cost));
        self.problem.capacities.resize(self.problem.costs.len(), 1.0);
        links.into_iter().for_each(|(from, to)| _ = self.problem.graph.add_arc(from, to));
        self.model.lp.add_columns(columns);
    }

    fn add_cuts(&mut self, sets: Vec<Vec<usize>>) {
        let (graph, mut rows) = (&self.problem.graph, Vec::new());
        for set in sets {
            let mut behind = FixedBitSet::with_capacity(graph.node_count());
            behind.extend(set.iter().copied());
            let entering =
                set.iter().flat_map(|&point| graph.incoming(point)).filter(|&&arc| !behind[graph.tail(arc)]);
            rows.push(Row::at_least(1.0, entering.map(|&arc| (arc, 1.0))));
            self.cuts.push(behind);
        }
        self.model.add_rows(rows, false);
    }

    fn forget_dropped_cuts(&mut self) {
        let mut dropped = self.model.just_dropped.iter();
        self.cuts.retain(|_| dropped.next() != Some(&true));
    }

    fn add_violated_cuts(&mut self, amounts: &[f64]) -> bool {
        let mut sets = self
            .problem
            .separate(amounts, &Budget::unlimited(), |flow: &MaxFlow, _| flow.sink_side().to_vec());
        sets.iter_mut().for_each(|set| set.sort_unstable());
        sets.sort_unstable();
        sets.dedup();
        let any = !sets.is_empty();
        self.add_cuts(sets);
        any
    }

    /// For each point, adds the few links into it that cost less than the cuts they enter are worth.
    fn add_promising_links(&mut self) -> bool {
        let (points, mut links) = (&self.sites.points, Vec::new());
        let priced: Vec<(&FixedBitSet, f64)> = self
            .cuts
            .iter()
            .zip(self.model.lp.duals.iter().copied())
            .filter(|entry| entry.1 > 1e-12)
            .collect();
        for to in 1..points.len() {
            let around = priced.iter().filter(|entry| entry.0[to]);
            let mut gains = vec![around.clone().map(|entry| entry.1).sum::<f64>(); points.len()];
            around.for_each(|(behind, dual)| behind.ones().for_each(|inside| gains[inside] -= dual));
            self.problem.graph.incoming(to).iter().for_each(|&arc| gains[self.problem.graph.tail(arc)] = 0.0);
            let gain =
                |(from, worth): (usize, f64)| (worth - self.unit * points[from].distance(points[to]), from);
            let mut useful: Vec<(f64, usize)> =
                gains.into_iter().enumerate().map(gain).filter(|entry| entry.0 > 1e-8).collect();
            useful.sort_by(|a, b| b.0.total_cmp(&a.0));
            links.extend(
                useful
                    .into_iter()
                    .take(crate::planner::unicast::knob("PER", 3.0) as usize)
                    .map(|(_, from)| (from, to)),
            );
        }
        let any = !links.is_empty();
        self.add_links(links);
        any
    }
}
