//! The main job: plan with and without coding, simulate both, and compare with the prediction.

mod verdict;

pub use verdict::Verdict;

use crate::control::{Control, Progress};
use crate::error::{Error, Result};
use crate::plan::{Plan, PlanDocument};
use crate::planner::{Task, fixed_code};
use crate::scenario::Scenario;
use crate::scenario::settings::Code;
use crate::sim::{Measurement, Simulation};
use serde::Serialize;

/// What a plan promises, per unit of time.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prediction {
    /// The plan's cost.
    pub energy: f64,
    /// Transmissions, resends included.
    pub transmissions: f64,
}

/// One plan, with its promise and what the simulation made of it. Both are `None` without a routing.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The plan.
    pub plan: Plan,
    /// What it promises.
    pub predicted: Option<Prediction>,
    /// What was measured.
    pub measured: Option<Measurement>,
    /// How the two compare.
    pub verdict: Option<Verdict>,
}

/// The share of the baseline's energy that coding saves; `None` where there is nothing to compare.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Saving {
    /// By the plans.
    pub predicted: Option<f64>,
    /// By the simulations, for each delivered packet, so that lost traffic never counts as a saving.
    pub measured: Option<f64>,
}

/// The result of [`run`]. It serialises to the JSON of a run.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Run {
    pub(crate) format: usize,
    pub(crate) name: String,
    /// The seed of everything random.
    pub seed: u64,
    /// With coding.
    pub coded: Trial,
    /// With routing alone.
    pub uncoded: Trial,
    /// What coding saves.
    pub saving: Saving,
    /// The coded trial's verdict; `None` without a coded plan.
    pub verdict: Option<Verdict>,
    /// The verdict's grounds, in a sentence.
    pub reason: String,
}

/// Plans a scenario, with coding unless its settings say `no-coding`.
pub fn plan(scenario: &Scenario, control: &Control) -> Result<Plan> {
    with_code(
        Task::new(scenario, scenario.settings.no_coding != Some(true), None, control)?.solve()?,
        scenario,
    )
}

fn with_code(mut plan: Plan, scenario: &Scenario) -> Result<Plan> {
    if scenario.settings.code == Some(Code::Fixed) {
        fixed_code::attach(&mut plan)?;
    }
    Ok(plan)
}

/// Plans a scenario with and without coding, simulates both plans, and compares.
pub fn run(scenario: &Scenario, control: &Control) -> Result<Run> {
    Plans::new(scenario, Vec::new(), control)?.simulate(scenario, control)
}

/// The two plans of a run.
#[derive(Debug, Clone)]
pub(crate) struct Plans {
    pub coded: Plan,
    pub uncoded: Plan,
}

impl Plans {
    /// Takes what it can from `given`, and plans the rest.
    pub fn new(scenario: &Scenario, mut given: Vec<Plan>, control: &Control) -> Result<Self> {
        let mut take_or_plan = |coding: bool, baseline: Option<&Plan>| {
            let plan = match given.iter().position(|plan| plan.coding == coding) {
                Some(index) => given.swap_remove(index),
                None => Task::new(scenario, coding, baseline, control)?.solve()?,
            };
            if control.is_cancelled() { Err(Error::cancelled()) } else { with_code(plan, scenario) }
        };
        // The baseline comes first, so that the coded planner can start from it and never do worse.
        let uncoded = take_or_plan(false, None)?;
        Ok(Self { coded: take_or_plan(true, Some(&uncoded))?, uncoded })
    }

    pub fn simulate(self, scenario: &Scenario, control: &Control) -> Result<Run> {
        let trial = |plan: Plan| Trial::new(plan, scenario, control);
        let (coded, uncoded) = match scenario.settings.threads() {
            1 => (trial(self.coded)?, trial(self.uncoded)?),
            _ => std::thread::scope(|scope| {
                let uncoded = scope.spawn(|| trial(self.uncoded));
                Ok((
                    trial(self.coded)?,
                    uncoded.join().map_err(|_| Error::failure("the simulation crashed"))??,
                ))
            })?,
        };
        let saving = |energy: fn(&Trial) -> Option<f64>| {
            Some(1.0 - energy(&coded)? / energy(&uncoded).filter(|&energy| energy > 0.0)?)
        };
        Ok(Run {
            format: PlanDocument::VERSION,
            name: scenario.name.clone(),
            seed: scenario.settings.seed(),
            saving: Saving {
                predicted: saving(|trial| trial.plan.cost()),
                measured: saving(|trial| trial.measured.as_ref()?.energy_per_delivered),
            },
            verdict: coded.verdict,
            reason: verdict::judge(&coded, &scenario.settings).1,
            coded,
            uncoded,
        })
    }
}

impl Trial {
    fn new(plan: Plan, scenario: &Scenario, control: &Control) -> Result<Self> {
        let Some(checked) = &plan.checked else {
            return Ok(Self { plan, predicted: None, measured: None, verdict: None });
        };
        let network = plan.network.with_settings(&scenario.settings);
        let (watcher, coded, packets) = (control.clone(), plan.coding, scenario.settings.packets());
        let measured =
            Simulation::new(&network, &checked.routing, &checked.timetable)?.run(move |offered| {
                watcher.report(Progress::Simulating { coded, offered, packets });
                !watcher.is_cancelled()
            })?;
        if control.is_cancelled() {
            return Err(Error::cancelled());
        }
        let predicted = Prediction { energy: checked.cost, transmissions: checked.transmission_rate };
        let mut trial = Self { plan, predicted: Some(predicted), measured: Some(measured), verdict: None };
        trial.verdict = verdict::judge(&trial, &scenario.settings).0;
        Ok(trial)
    }
}
