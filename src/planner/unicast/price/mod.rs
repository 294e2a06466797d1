//! Branch-and-price on the path model of Xu and Haddad Vanier.
//!
//! Choose one path for each demand, and a coded flow for each opportunity that is at most the flow on either
//! of its sides, to minimise energy within the limits. Every bound is Lagrangian: it comes from exact pricing
//! at some prices, so it holds whether or not the master problem has converged, and whatever its accuracy.

mod branching;
mod cuts;
mod master;
mod pricing;
mod tree;
mod warm_up;

pub(super) use tree::Tree;

use super::board::Board;
use super::model::{LimitRows, Path};
use crate::plan::Status;
use crate::solver::LpStatus;
use branching::Split;
use master::Master;
use pricing::{Bans, Pricer, Prices};
use std::sync::Arc;
use tree::{Node, Start};
use warm_up::WarmUp;

enum Outcome {
    /// Nothing below this node needs a look, or nothing more can be learnt about it.
    Closed,
    /// With the walks for the children to start from.
    Branch(Split, Vec<(usize, Path)>),
    Interrupted,
}

/// One thread's work on the tree.
pub(super) struct Explorer<'a, 'p> {
    board: &'a Board<'a>,
    tree: &'a Tree,
    index: usize,
    master: Master<'a>,
    pricer: Pricer<'a>,
    limits: LimitRows,
    /// Called with the work just done, so that a search can share the thread.
    pace: &'p mut dyn FnMut(u64),
    reported_work: u64,
    solves: u32,
    ceiling: f64,
    /// The node in hand: its number, its bans, its bound and the prices that prove it.
    number: usize,
    bans: Bans,
    bound: f64,
    centre: (f64, Prices),
}

/// The bound that needs no solving: each turn that could be coded earns half of the saving.
pub(super) fn first_bound(board: &Board) {
    let (model, bans) = (board.model, vec![Vec::new(); board.model.flows.len()]);
    let priced = Pricer::new(model)
        .price(&Prices::even(model), &LimitRows::new(model), &bans, 1.0, || board.should_stop());
    priced.into_iter().for_each(|priced| board.raise_bound(priced.bound));
}

impl<'a, 'p> Explorer<'a, 'p> {
    pub fn new(board: &'a Board<'a>, tree: &'a Tree, index: usize, pace: &'p mut dyn FnMut(u64)) -> Self {
        let model = board.model;
        Self {
            board,
            tree,
            index,
            master: Master::new(model),
            pricer: Pricer::new(model),
            limits: LimitRows::new(model),
            pace,
            reported_work: 0,
            solves: 0,
            ceiling: model.ceiling() * (1.0 + 1e-6) + 1e-6,
            number: 0,
            bans: vec![Vec::new(); model.flows.len()],
            bound: 0.0,
            centre: (0.0, Prices::even(model)),
        }
    }

    /// Makes the root, and explores until the tree is exhausted or the board says to stop.
    pub fn lead(mut self) {
        let root = Node::root(self.warm_up());
        self.tree.replace(self.index, self.bound, vec![root]);
        while !self.tree.is_exhausted() {
            if !self.explore_next() {
                if self.board.should_stop() {
                    return;
                }
                // Another explorer has the last open node.
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
        }
        self.publish(self.tree.bound());
        let cutoff = self.cutoff();
        if self.board.notes().bound.is_some_and(|bound| bound >= cutoff) {
            self.board.finish();
        }
    }

    /// Explores the open node with the lowest bound, and says whether there was one and time for it.
    pub fn explore_next(&mut self) -> bool {
        let Some((bound, number, node)) = self.tree.take(self.index) else { return false };
        (self.bound, self.number) = (bound, number);
        let children = match self.explore(&node) {
            Outcome::Interrupted => return false,
            Outcome::Closed => Vec::new(),
            Outcome::Branch(Split { demand, halves, .. }, walks) => {
                let start = Arc::new((self.centre.1.clone(), walks));
                halves.into_iter().map(|(links, _)| node.child(demand, links, &start)).collect()
            }
        };
        self.publish(self.tree.replace(self.index, self.bound, children));
        true
    }

    /// A node with this bound holds nothing worth finding. Small trees are searched more finely.
    fn cutoff(&self) -> f64 {
        let slack = Status::OPTIMAL_GAP * if self.tree.is_small() { 0.005 } else { 0.98 };
        (self.board.best_cost() * (1.0 - slack)).min(self.ceiling)
    }

    fn publish(&self, bound: f64) {
        self.board.raise_bound(
            if bound >= self.ceiling { f64::INFINITY } else { bound }.min(self.board.best_cost()),
        );
    }

    /// Accounts for the work since the last call, and says whether to go on.
    fn carry_on(&mut self) -> bool {
        let work = self.pricer.steps + 2000 * self.master.lp.iterations + 30_000 * u64::from(self.solves);
        let done = work - std::mem::replace(&mut self.reported_work, work);
        self.board.spend(done);
        (self.pace)(done);
        self.publish(self.tree.raise(self.index, self.bound));
        !self.board.should_stop()
    }

    fn warm_up(&mut self) -> Start {
        let model = self.board.model;
        let mut ascent = WarmUp::new(self.board, (8 * model.flows.len()).clamp(10, 400));
        loop {
            let more = ascent.step(self.board, &mut self.pricer, &mut self.limits, &self.bans).is_some();
            self.bound = self.bound.max(ascent.best.0);
            if !(self.carry_on() && more && self.bound < self.cutoff()) {
                return (ascent.best.1.clone(), ascent.columns());
            }
        }
    }

    /// Prices at `prices`, and moves the centre there if that proves more. Returns the walks found.
    fn price(&mut self, prices: Prices) -> Option<(Vec<(usize, Path)>, bool)> {
        let priced =
            self.pricer.price(&prices, &self.limits, &self.bans, 1.0, || self.board.should_stop())?;
        let improved = priced.bound > self.centre.0;
        if improved {
            (self.bound, self.centre) = (self.bound.max(priced.bound), (priced.bound, prices));
        }
        Some((priced.walks.into_iter().enumerate().collect(), improved))
    }

    fn explore(&mut self, node: &Node) -> Outcome {
        if self.bound >= self.cutoff() {
            return Outcome::Closed;
        }
        node.write_bans(&mut self.bans);
        // The start may have prices for limits that another explorer found.
        self.board.fetch_limits(&mut self.limits, true);
        self.centre.0 = f64::NEG_INFINITY;
        let Some((walks, _)) = self.price(node.start.0.clone()) else {
            if self.board.should_stop() {
                return Outcome::Interrupted;
            }
            self.bound = f64::INFINITY;
            return Outcome::Closed;
        };
        let shared = {
            let mut notes = self.board.notes();
            let best = notes
                .best
                .iter()
                .filter(|_| node.is_root())
                .flat_map(|best| best.1.iter().cloned().enumerate())
                .collect();
            [std::mem::take(&mut notes.columns), best].concat()
        };
        self.master
            .add_walks(&self.limits, walks.into_iter().chain(node.start.1.iter().cloned()).chain(shared));
        self.master.restore_cuts(&node.start.0);
        self.master.impose(&self.bans);
        self.converge(node.is_root())
    }

    /// Generates columns, limits and cuts until the node can be closed or is worth splitting.
    fn converge(&mut self, is_root: bool) -> Outcome {
        /// After this many rounds without a better bound, whatever is dropped may only be generated again for ever.
        const STALL: u32 = 25;
        let (mut step, mut last_bound, mut idle_rounds) = (0.3, self.bound, 0);
        loop {
            let has_risen = self.bound > std::mem::replace(&mut last_bound, self.bound) * (1.0 + 1e-9);
            idle_rounds = if has_risen { 0 } else { idle_rounds + 1 };
            if self.bound >= self.cutoff() {
                return Outcome::Closed;
            }
            self.master.add_limits(&self.limits);
            let status = self.master.solve(&self.board.budget);
            self.solves += 1;
            if !self.carry_on() {
                return Outcome::Interrupted;
            }
            if status != LpStatus::Optimal {
                return Outcome::Closed;
            }
            if self.solves.is_multiple_of(5) && idle_rounds < STALL {
                self.master.drop_idle(15);
            }
            self.board.separate(&self.master.frames());
            if self.board.fetch_limits(&mut self.limits, true) {
                continue;
            }
            let (value, duals) = (self.master.lp.objective, self.master.prices(&self.centre.1));
            let gap = (self.cutoff().min(1.05 * value) - self.bound).max(0.0);
            let exceeds = self.master.exceeds_a_limit();
            if exceeds && self.proves_infeasible(&duals) {
                self.bound = f64::INFINITY;
                return Outcome::Closed;
            }
            let (cuts, taken) = self.master.violated_cuts(gap * 0.001 + 1e-7);
            let wants_cuts = taken > gap * if is_root { 0.02 } else { 0.2 };
            let splits = self.splits();
            let near = value - self.bound <= gap * if is_root { 0.02 } else { 0.15 };
            if !splits.is_empty() && near && !wants_cuts && !exceeds && value < self.cutoff() {
                self.suggest_rounding();
                return self.branch(splits);
            }
            let paths = splits.is_empty().then(|| self.rounded());
            if paths.is_some_and(|paths| {
                !exceeds && !self.board.submit_solution(&paths, &self.master.coded().collect())
            }) && self.board.fetch_limits(&mut self.limits, true)
            {
                continue;
            }
            // Pricing between the centre and the duals steadies the columns; it ends at the duals themselves.
            let (mut added, mut reach) = (0, step);
            loop {
                let Some((walks, improved)) = self.price(self.centre.1.towards(&duals, reach)) else {
                    return Outcome::Interrupted;
                };
                if reach == step {
                    step = (step * if improved { 1.3 } else { 0.8 }).clamp(0.05, 1.0);
                }
                added += self.master.add_walks(&self.limits, walks);
                if added > 0 || reach == 1.0 || self.bound >= self.cutoff() {
                    break;
                }
                reach = (2.0 * reach).min(1.0);
            }
            if wants_cuts {
                self.master.add_cuts(self.index, cuts);
            } else if added == 0
                && self.bound < self.cutoff()
                && !(exceeds && self.master.raise_excess_price())
            {
                return self.branch(splits);
            }
        }
    }

    /// Farkas's test: with energy left out, do the limits' prices alone show that the traffic cannot fit?
    fn proves_infeasible(&mut self, duals: &Prices) -> bool {
        let priced = self.pricer.price(duals, &self.limits, &self.bans, 0.0, || self.board.should_stop());
        priced.is_some_and(|priced| priced.bound > 1e-8 * duals.limits.iter().sum::<f64>())
    }

    fn walks_by_demand(&self) -> Vec<Vec<(&Path, f64)>> {
        let mut walks = vec![Vec::new(); self.bans.len()];
        self.master.support().for_each(|(demand, links, share)| walks[demand].push((links, share)));
        walks
    }

    /// How each undecided demand can be split, the most promising first.
    fn splits(&self) -> Vec<Split> {
        let split = |(demand, walks): (usize, Vec<(&Path, f64)>)| {
            branching::split(self.board.model, demand, &walks, &self.bans[demand])
        };
        let mut splits: Vec<Split> =
            self.walks_by_demand().into_iter().enumerate().filter_map(split).collect();
        splits.sort_by(|a, b| b.promise().total_cmp(&a.promise()));
        splits
    }

    /// Tries the first few splits on the master problem, and takes the one that raises both children most.
    fn branch(&mut self, mut splits: Vec<Split>) -> Outcome {
        const TRIED: usize = 6;
        const RECENT_SOLVES: u32 = 10;
        let (value, walks) = (self.master.lp.objective, self.master.recent_walks(RECENT_SOLVES));
        let gap = (self.cutoff().min(1.05 * value) - value).max(1e-9 * value);
        splits.truncate(TRIED);
        let is_a_choice = splits.len() > 1;
        let mut rise = |demand: usize, links: &[usize]| {
            let before = self.bans[demand].len();
            self.bans[demand].extend(links);
            self.master.impose(&self.bans);
            self.bans[demand].truncate(before);
            self.solves += 1;
            match self.master.lp.solve(&self.board.budget) {
                LpStatus::Optimal => (self.master.lp.objective - value).max(1e-3 * gap).min(gap),
                _ => gap,
            }
        };
        let scored = splits.into_iter().map(|split| {
            let rises = split.halves.iter().filter(|_| is_a_choice).map(|half| rise(split.demand, &half.0));
            (rises.product::<f64>(), split)
        });
        let best = scored.min_by(|a, b| b.0.total_cmp(&a.0));
        best.map_or(Outcome::Closed, |(_, split)| Outcome::Branch(split, walks))
    }

    /// Each demand's heaviest walk, without its loops.
    fn rounded(&self) -> Vec<Path> {
        let heaviest = |walks: Vec<(&Path, f64)>| {
            walks.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|walk| self.board.model.shortcut(walk.0))
        };
        self.walks_by_demand().into_iter().map(|walks| heaviest(walks).unwrap_or_default()).collect()
    }

    fn suggest_rounding(&self) {
        if self.number.is_power_of_two() {
            self.board.notes().suggestion = Some(self.rounded());
        }
        if self.number == 1 {
            self.board.notes().duals.clone_from(&self.centre.1.limits);
        }
    }
}
