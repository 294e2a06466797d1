//! The cheapest walk of each demand at given prices, and the Lagrangian bound that these prove.
//!
//! Walks may visit a node twice: the cheapest one need not be simple, and cutting its loop makes it dearer,
//! so only the walk's own cost gives a bound. Branching removes such walks from any answer.

use super::cuts::{Cut, CutId};
use crate::planner::unicast::labels::Labels;
use crate::planner::unicast::model::{LimitRows, Model, Path};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A point of the dual: a price for each limit, and how each opportunity's worth is handed out.
///
/// An opportunity's shares, on its two sides and its cuts, add up to 1. Every such point gives a bound.
#[derive(Debug, Clone, Default)]
pub(super) struct Prices {
    pub limits: Vec<f64>,
    pub side_shares: Vec<f64>,
    pub cut_shares: BTreeMap<CutId, (Arc<Cut>, f64)>,
}

impl Prices {
    pub fn even(model: &Model) -> Self {
        Self { side_shares: vec![0.5; model.no_side()], ..Self::default() }
    }

    pub fn limit(&self, row: usize) -> f64 {
        self.limits.get(row).copied().unwrap_or(0.0)
    }

    /// The point that is `step` of the way from here to `other`.
    pub fn towards(&self, other: &Self, step: f64) -> Self {
        let between = |own: f64, others: f64| own + step * (others - own);
        let mut mixed = Self {
            limits: (0..self.limits.len().max(other.limits.len()))
                .map(|row| between(self.limit(row), other.limit(row)))
                .collect(),
            side_shares: self
                .side_shares
                .iter()
                .zip(&other.side_shares)
                .map(|(&own, &others)| between(own, others))
                .collect(),
            cut_shares: BTreeMap::new(),
        };
        for (shares, weight) in [(&self.cut_shares, 1.0 - step), (&other.cut_shares, step)] {
            for (&id, (cut, share)) in shares {
                mixed.cut_shares.entry(id).or_insert_with(|| (Arc::clone(cut), 0.0)).1 += weight * share;
            }
        }
        // A cut's share would fade for ever; a tiny one goes back to the sides.
        mixed.cut_shares.retain(|_, (cut, share)| {
            if *share < 1e-5 {
                (2 * cut.opportunity..2 * cut.opportunity + 2)
                    .for_each(|side| mixed.side_shares[side] += *share / 2.0);
            }
            *share >= 1e-5
        });
        mixed
    }
}

/// The links that each demand may not use.
pub(super) type Bans = Vec<Vec<usize>>;

pub(super) struct Priced {
    pub bound: f64,
    pub walks: Vec<Path>,
}

pub(super) struct Pricer<'a> {
    model: &'a Model<'a>,
    labels: Labels,
    weights: Vec<f64>,
    /// What one unit of coded flow is worth at each opportunity.
    pub worths: Vec<f64>,
    /// By side, for one unit of flow. It never exceeds the weight of the link that the turn leads into.
    rewards: Vec<f64>,
    /// For each demand, the sides at which cuts give it less, and by how much.
    deductions: Vec<Vec<(usize, f64)>>,
    pub steps: u64,
}

impl<'a> Pricer<'a> {
    pub fn new(model: &'a Model<'a>) -> Self {
        let labels = Labels::new(model.graph.node_count(), model.costs.len());
        let deductions = vec![Vec::new(); model.flows.len()];
        Self {
            model,
            labels,
            weights: Vec::new(),
            worths: Vec::new(),
            rewards: Vec::new(),
            deductions,
            steps: 0,
        }
    }

    /// Prices all demands. Energy counts `energy_weight` times: with 0, a positive bound proves that no plan
    /// exists. `None` if a demand has no walk left, or once `stop` says so.
    pub fn price(
        &mut self,
        prices: &Prices,
        limits: &LimitRows,
        bans: &Bans,
        energy_weight: f64,
        stop: impl Fn() -> bool,
    ) -> Option<Priced> {
        let model = self.model;
        self.weights = model.costs.iter().map(|cost| energy_weight * cost).collect();
        self.worths =
            model.opportunities.iter().map(|opportunity| energy_weight * opportunity.saving).collect();
        for (row, &price) in limits.rows.iter().zip(&prices.limits).filter(|entry| *entry.1 > 0.0) {
            row.links.iter().for_each(|&(link, load)| self.weights[link] += price * load);
            row.reliefs.iter().for_each(|&(opportunity, relief)| self.worths[opportunity] += price * relief);
        }
        self.worths.iter_mut().for_each(|worth| *worth = worth.max(0.0));
        self.rewards = prices
            .side_shares
            .iter()
            .enumerate()
            .map(|(side, share)| share * self.worths[side / 2])
            .chain([0.0])
            .collect();
        self.deductions.iter_mut().for_each(Vec::clear);
        for (cut, share) in prices.cut_shares.values() {
            let reward = share * self.worths[cut.opportunity];
            (2 * cut.opportunity..2 * cut.opportunity + 2).for_each(|side| self.rewards[side] += reward);
            cut.exceptions.iter().for_each(|&(side, demand, part)| {
                self.deductions[demand].push((side, reward * (1.0 - part)))
            });
        }
        self.steps += (model.no_side() + model.costs.len()) as u64;
        let mut priced = Priced { bound: -prices.limits.iter().sum::<f64>(), walks: Vec::new() };
        for (demand, banned) in bans.iter().enumerate() {
            let weights: Vec<f64> = banned
                .iter()
                .map(|&link| std::mem::replace(&mut self.weights[link], f64::INFINITY))
                .collect();
            self.deductions[demand].iter().for_each(|&(side, amount)| self.rewards[side] -= amount);
            let (walk, cost) = self.cheapest_walk(demand).filter(|_| demand % 64 < 63 || !stop())?;
            self.deductions[demand].iter().for_each(|&(side, amount)| self.rewards[side] += amount);
            banned.iter().zip(weights).rev().for_each(|(&link, weight)| self.weights[link] = weight);
            priced.bound += model.flows[demand].rate * cost;
            priced.walks.push(walk);
        }
        Some(priced)
    }

    fn cheapest_walk(&mut self, demand: usize) -> Option<(Path, f64)> {
        let (model, flow) = (self.model, self.model.flows[demand]);
        self.labels.clear();
        let (mut link, mut distance, mut onward) = (Labels::START, 0.0, model.leaving(flow.source));
        // No walk that is already dearer than one to the target can be part of a cheaper one.
        let mut known = f64::INFINITY;
        loop {
            self.steps += onward.len() as u64 + 8;
            for next in onward {
                let further =
                    distance + (self.weights[next.link as usize] - self.rewards[next.side as usize]).max(0.0);
                if further < self.labels.distance[next.link as usize].min(known)
                    && next.head as usize != flow.source
                {
                    self.labels.improve((next.link, next.head), link, further, further);
                    known = if next.head as usize == flow.target { further } else { known };
                }
            }
            let (reached, index) = std::iter::from_fn(|| self.labels.heap.pop())
                .find(|&(key, index)| key <= self.labels.distance[index])?;
            if model.graph.head(index) == flow.target {
                return Some((self.labels.walk(index), reached));
            }
            (link, distance, onward) = (index as u32, reached, model.after(index));
        }
    }
}
