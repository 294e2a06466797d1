//! The restricted master problem: each demand is a mixture of the walks known so far.
//!
//! An opportunity gets its column and rows only once walks pass both of its sides, a limit only once it has
//! been violated, and whatever stays idle is removed again. Each limit may be exceeded at a high price, so
//! the programme is always feasible.

use super::cuts::{Cut, CutId};
use super::pricing::{Bans, Prices};
use crate::control::Budget;
use crate::planner::limits::FrameRate;
use crate::planner::unicast::model::{LimitRows, Model, Path};
use crate::solver::{Column, Lp, LpStatus, Row};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Debug, Clone)]
enum Variable {
    Walk { demand: usize, links: Path, sides: Vec<usize>, banned: bool },
    Coded(usize),
    Excess,
}

#[derive(Debug, Clone)]
enum Constraint {
    Demand,
    Limit,
    Side(usize),
    Cut(CutId, Arc<Cut>),
}

/// Where things are in the programme. It is rebuilt when anything is removed.
#[derive(Debug, Default)]
struct Index {
    known: FxHashSet<(usize, Path)>,
    /// The walks over each side, as (column, demand).
    walks_on_side: FxHashMap<usize, Vec<(usize, usize)>>,
    column_of_opportunity: FxHashMap<usize, usize>,
    rows_of_opportunity: FxHashMap<usize, Vec<usize>>,
    row_of_limit: Vec<usize>,
}

pub(super) struct Master<'a> {
    model: &'a Model<'a>,
    pub lp: Lp,
    /// Each with the number of the last solve in which it mattered.
    variables: Vec<(Variable, u32)>,
    constraints: Vec<(Constraint, u32)>,
    index: Index,
    solves: u32,
    cuts_made: usize,
    excess_price: f64,
}

impl<'a> Master<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        let mut lp = Lp::new();
        lp.add_rows(model.flows.iter().map(|_| Row::equal(1.0, [])));
        let constraints = vec![(Constraint::Demand, 0); model.flows.len()];
        let excess_price = 100.0 * model.flows.iter().map(|flow| flow.rate).sum::<f64>();
        Self {
            model,
            lp,
            variables: Vec::new(),
            constraints,
            index: Index::default(),
            solves: 0,
            cuts_made: 0,
            excess_price,
        }
    }

    fn push_variable(&mut self, variable: Variable, used: u32) {
        let column = self.variables.len();
        match &variable {
            Variable::Walk { demand, links, sides, .. } => {
                self.index.known.insert((*demand, links.clone()));
                sides.iter().for_each(|&side| {
                    self.index.walks_on_side.entry(side).or_default().push((column, *demand))
                });
            }
            Variable::Coded(opportunity) => _ = self.index.column_of_opportunity.insert(*opportunity, column),
            Variable::Excess => {}
        }
        self.variables.push((variable, used));
    }

    fn push_constraint(&mut self, constraint: Constraint, used: u32) {
        let row = self.constraints.len();
        match &constraint {
            Constraint::Demand => {}
            Constraint::Limit => self.index.row_of_limit.push(row),
            Constraint::Side(side) => self.index.rows_of_opportunity.entry(side / 2).or_default().push(row),
            Constraint::Cut(_, cut) => {
                self.index.rows_of_opportunity.entry(cut.opportunity).or_default().push(row)
            }
        }
        self.constraints.push((constraint, used));
    }

    /// How much coded flow a demand that passes `side` allows in a constraint.
    fn allowance(&self, constraint: &Constraint, side: usize, demand: usize) -> f64 {
        self.model.flows[demand].rate
            * match constraint {
                Constraint::Side(own) => f64::from(*own == side),
                Constraint::Cut(_, cut) => cut.part(side, demand),
                _ => 0.0,
            }
    }

    fn add_coding_rows(&mut self, constraints: Vec<(usize, Constraint)>) {
        let row = |(opportunity, constraint): &(usize, Constraint)| {
            let mut entries = vec![(self.index.column_of_opportunity[opportunity], 1.0)];
            for side in 2 * opportunity..2 * opportunity + 2 {
                let walks = self.index.walks_on_side.get(&side).into_iter().flatten();
                entries.extend(
                    walks
                        .map(|&(column, demand)| (column, -self.allowance(constraint, side, demand)))
                        .filter(|entry| entry.1 != 0.0),
                );
            }
            Row::at_most(0.0, entries)
        };
        let rows: Vec<Row> = constraints.iter().map(row).collect();
        self.lp.add_rows(rows);
        constraints.into_iter().for_each(|(_, constraint)| self.push_constraint(constraint, self.solves));
    }

    /// Adds the walks that are new, and says how many were.
    pub fn add_walks(&mut self, limits: &LimitRows, walks: impl IntoIterator<Item = (usize, Path)>) -> usize {
        let (model, mut columns, mut opened) = (self.model, Vec::new(), Vec::new());
        let in_limits = |entries: &[(usize, f64)], factor: f64, rows: &[usize]| -> Vec<(usize, f64)> {
            entries.iter().filter_map(|&(limit, load)| Some((*rows.get(limit)?, factor * load))).collect()
        };
        for (demand, links) in walks {
            if self.index.known.contains(&(demand, links.clone())) {
                continue;
            }
            let (rate, sides) = (model.flows[demand].rate, model.sides(&links).collect::<Vec<usize>>());
            let mut entries = vec![(demand, 1.0)];
            links.iter().for_each(|&link| {
                entries.extend(in_limits(&limits.by_link[link], rate, &self.index.row_of_limit))
            });
            for &side in &sides {
                let rows = self.index.rows_of_opportunity.get(&(side / 2)).into_iter().flatten();
                entries.extend(
                    rows.map(|&row| (row, -self.allowance(&self.constraints[row].0, side, demand)))
                        .filter(|entry| entry.1 != 0.0),
                );
                opened.push(side / 2);
            }
            // The upper bound never binds, but with it the dual simplex method can start from the old basis.
            columns.push(Column::new(rate * model.length(&links), 2.0, entries));
            self.push_variable(Variable::Walk { demand, links, sides, banned: false }, self.solves);
        }
        let added = columns.len();
        let (total, mut rows) = (model.flows.iter().map(|flow| flow.rate).sum::<f64>(), Vec::new());
        for opportunity in opened {
            let sides = [2 * opportunity, 2 * opportunity + 1];
            if !self.index.column_of_opportunity.contains_key(&opportunity)
                && sides.iter().all(|side| self.index.walks_on_side.contains_key(side))
            {
                let entries = in_limits(&limits.by_opportunity[opportunity], -1.0, &self.index.row_of_limit);
                columns.push(Column::new(-model.opportunities[opportunity].saving, total, entries));
                self.push_variable(Variable::Coded(opportunity), self.solves);
                rows.extend(sides.map(|side| (opportunity, Constraint::Side(side))));
            }
        }
        self.lp.add_columns(columns);
        self.add_coding_rows(rows);
        added
    }

    /// Adds a row for each limit that has none.
    pub fn add_limits(&mut self, limits: &LimitRows) {
        for own in limits.rows.iter().skip(self.index.row_of_limit.len()) {
            let find = |entries: &[(usize, f64)], key: usize| {
                entries.binary_search_by_key(&key, |entry| entry.0).map_or(0.0, |at| entries[at].1)
            };
            let load = |variable: &Variable| match variable {
                Variable::Walk { demand, links, .. } => {
                    self.model.flows[*demand].rate
                        * links.iter().map(|&link| find(&own.links, link)).sum::<f64>()
                }
                Variable::Coded(opportunity) => -find(&own.reliefs, *opportunity),
                Variable::Excess => 0.0,
            };
            let entries =
                self.variables.iter().map(|entry| load(&entry.0)).enumerate().filter(|entry| entry.1 != 0.0);
            let row = self.lp.add_rows([Row::at_most(1.0, entries)]);
            self.lp.add_columns([Column::new(self.excess_price, f64::INFINITY, [(row, -1.0)])]);
            self.push_constraint(Constraint::Limit, self.solves);
            self.push_variable(Variable::Excess, self.solves);
        }
    }

    pub fn impose(&mut self, bans: &Bans) {
        let mut changes = Vec::new();
        for (column, (variable, _)) in self.variables.iter_mut().enumerate() {
            let Variable::Walk { demand, links, banned, .. } = variable else { continue };
            if links.iter().any(|link| bans[*demand].contains(link)) != *banned {
                *banned = !*banned;
                changes.push((column, 0.0, if *banned { 0.0 } else { 2.0 }));
            }
        }
        self.lp.set_bounds(changes);
    }

    pub fn solve(&mut self, budget: &Budget) -> LpStatus {
        let status = self.lp.solve(budget);
        self.solves += 1;
        self.variables
            .iter_mut()
            .zip(&self.lp.values)
            .filter(|entry| *entry.1 > 0.0)
            .for_each(|entry| entry.0.1 = self.solves);
        self.constraints
            .iter_mut()
            .zip(&self.lp.duals)
            .filter(|entry| *entry.1 != 0.0)
            .for_each(|entry| entry.0.1 = self.solves);
        status
    }

    /// The walks in use, as (demand, links, share).
    pub fn support(&self) -> impl Iterator<Item = (usize, &Path, f64)> {
        self.variables.iter().zip(&self.lp.values).filter_map(|((variable, _), &share)| match variable {
            Variable::Walk { demand, links, .. } if share > 1e-9 => Some((*demand, links, share)),
            _ => None,
        })
    }

    /// The allowed walks that were in use in the last few `solves`, with their demands.
    pub fn recent_walks(&self, solves: u32) -> Vec<(usize, Path)> {
        let recent = self.variables.iter().filter(|entry| self.solves - entry.1 <= solves);
        let walk = |(variable, _): &(Variable, u32)| match variable {
            Variable::Walk { demand, links, banned: false, .. } => Some((*demand, links.clone())),
            _ => None,
        };
        recent.filter_map(walk).collect()
    }

    /// The coded flow at each opportunity that has some.
    pub fn coded(&self) -> impl Iterator<Item = (usize, f64)> {
        self.variables.iter().zip(&self.lp.values).filter_map(|((variable, _), &rate)| match variable {
            Variable::Coded(opportunity) if rate > 1e-9 => Some((*opportunity, rate)),
            _ => None,
        })
    }

    pub fn frames(&self) -> Vec<FrameRate> {
        let mut on_link = vec![0.0; self.model.costs.len()];
        for (demand, links, share) in self.support() {
            links.iter().for_each(|&link| on_link[link] += share * self.model.flows[demand].rate);
        }
        self.model.frames(&on_link, self.coded())
    }

    pub fn exceeds_a_limit(&self) -> bool {
        self.variables
            .iter()
            .zip(&self.lp.values)
            .any(|((variable, _), &value)| matches!(variable, Variable::Excess) && value > 1e-8)
    }

    /// Makes exceeding a limit dearer, and says whether it still could be.
    pub fn raise_excess_price(&mut self) -> bool {
        self.excess_price *= 30.0;
        let columns = self.variables.iter().enumerate().filter(|entry| matches!(entry.1.0, Variable::Excess));
        self.lp.set_costs(columns.map(|entry| (entry.0, self.excess_price.min(1e9))));
        self.excess_price < 3e10
    }

    /// The duals of the last solve. Where the programme leaves them open they are taken from `centre`.
    pub fn prices(&self, centre: &Prices) -> Prices {
        let limits = self.index.row_of_limit.iter().map(|&row| (-self.lp.duals[row]).max(0.0)).collect();
        let mut prices =
            Prices { limits, side_shares: centre.side_shares.clone(), cut_shares: BTreeMap::new() };
        for shares in prices.side_shares.chunks_mut(2) {
            let unassigned = 1.0 - shares[0] - shares[1];
            shares.iter_mut().for_each(|share| *share += unassigned / 2.0);
        }
        for &side in self.index.walks_on_side.keys() {
            (prices.side_shares[side], prices.side_shares[side ^ 1]) = (0.0, 1.0);
        }
        for rows in self.index.rows_of_opportunity.values() {
            let dual = |row: usize| (-self.lp.duals[row]).max(0.0);
            let total: f64 = rows.iter().map(|&row| dual(row)).sum();
            for &row in rows {
                match &self.constraints[row].0 {
                    Constraint::Side(side) => {
                        prices.side_shares[*side] = if total > 0.0 { dual(row) / total } else { 0.5 }
                    }
                    Constraint::Cut(id, cut) if dual(row) > 0.0 => {
                        drop(prices.cut_shares.insert(*id, (Arc::clone(cut), dual(row) / total)))
                    }
                    _ => {}
                }
            }
        }
        prices
    }

    /// The cuts that take more than `least` off the saving of the last solution, and what they take in all.
    pub fn violated_cuts(&self, least: f64) -> (Vec<Cut>, f64) {
        let (mut cuts, mut total) = (Vec::new(), 0.0);
        for (opportunity, coded) in self.coded() {
            let shares = |side: usize| {
                let mut by_demand: BTreeMap<usize, f64> = BTreeMap::new();
                for &(column, demand) in self
                    .index
                    .walks_on_side
                    .get(&side)
                    .into_iter()
                    .flatten()
                    .filter(|entry| self.lp.values[entry.0] > 1e-9)
                {
                    *by_demand.entry(demand).or_default() += self.lp.values[column];
                }
                by_demand.into_iter().collect::<Vec<(usize, f64)>>()
            };
            let Some((cut, allowed)) = Cut::tightest(
                self.model,
                opportunity,
                [&shares(2 * opportunity), &shares(2 * opportunity + 1)],
                coded,
            ) else {
                continue;
            };
            let taken = (coded - allowed) * self.model.opportunities[opportunity].saving;
            if taken > least {
                total += taken;
                cuts.push(cut);
            }
        }
        (cuts, total)
    }

    pub fn add_cuts(&mut self, explorer: usize, cuts: Vec<Cut>) {
        let numbered = (self.cuts_made..)
            .zip(cuts)
            .map(|(number, cut)| (cut.opportunity, Constraint::Cut((explorer, number), Arc::new(cut))));
        let rows: Vec<(usize, Constraint)> = numbered.collect();
        self.cuts_made += rows.len();
        self.add_coding_rows(rows);
    }

    /// Brings back the cuts that `prices` rest on, which saves finding them again.
    pub fn restore_cuts(&mut self, prices: &Prices) {
        let is_missing = |id: CutId, cut: &Cut| {
            let has_it =
                |&row: &usize| matches!(self.constraints[row].0, Constraint::Cut(own, _) if own == id);
            self.index.rows_of_opportunity.get(&cut.opportunity).is_some_and(|rows| !rows.iter().any(has_it))
        };
        let missing = prices.cut_shares.iter().filter(|(id, (cut, _))| is_missing(**id, cut));
        let rows =
            missing.map(|(&id, (cut, _))| (cut.opportunity, Constraint::Cut(id, Arc::clone(cut)))).collect();
        self.add_coding_rows(rows);
    }

    /// Removes walks and cuts that have been idle for `patience` solves, and opportunities that then lack a
    /// side. Call it right after a solve.
    pub fn drop_idle(&mut self, patience: u32) {
        let (basic_columns, basic_rows) = self.lp.basis();
        let is_idle = |used: u32| self.solves - used > patience;
        let idle_walk = |((variable, used), basic): (&(Variable, u32), &bool)| {
            matches!(variable, Variable::Walk { .. }) && is_idle(*used) && !basic
        };
        let mut columns: Vec<bool> = self.variables.iter().zip(&basic_columns).map(idle_walk).collect();
        let idle_cut = |((constraint, used), basic): (&(Constraint, u32), &bool)| {
            matches!(constraint, Constraint::Cut(..)) && is_idle(*used) && *basic
        };
        let mut rows: Vec<bool> = self.constraints.iter().zip(&basic_rows).map(idle_cut).collect();
        for (opportunity, &column) in &self.index.column_of_opportunity {
            let is_deserted = |side: usize| {
                self.index
                    .walks_on_side
                    .get(&side)
                    .is_none_or(|walks| walks.iter().all(|walk| columns[walk.0]))
            };
            let own_rows = &self.index.rows_of_opportunity[opportunity];
            // The basis stays whole only if as many basic variables go as rows.
            let basic =
                own_rows.iter().filter(|&&row| basic_rows[row]).count() + usize::from(basic_columns[column]);
            if (is_deserted(2 * opportunity) || is_deserted(2 * opportunity + 1)) && basic == own_rows.len() {
                columns[column] = true;
                own_rows.iter().for_each(|&row| rows[row] = true);
            }
        }
        self.lp.remove(&columns, &rows);
        self.index = Index::default();
        for ((variable, used), _) in
            std::mem::take(&mut self.variables).into_iter().zip(columns).filter(|entry| !entry.1)
        {
            self.push_variable(variable, used);
        }
        for ((constraint, used), _) in
            std::mem::take(&mut self.constraints).into_iter().zip(rows).filter(|entry| !entry.1)
        {
            self.push_constraint(constraint, used);
        }
    }
}
