//! What a pass is resolved from.

use crate::assets::Assets;
use crate::contract::{Basis, BasisInputs};
use crate::fault::Faults;
use crate::hedge::Hedges;
use crate::projection::Market;
use crate::scenario::{ONE_YEAR, ScenarioSet, Scenarios};
use crate::uploads::Uploads;
use crate::warning::Warnings;

/// The parts of a job that any method may read. A method is handed its own options apart.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub(crate) basis: BasisInputs<'a>,
    pub(crate) scenarios: Option<&'a Scenarios>,
    pub(crate) hedges: Option<&'a Hedges>,
    pub(crate) assets: Option<&'a Assets>,
    pub(crate) uploads: &'a Uploads,
}

impl Inputs<'_> {
    /// Whether the job has a treaty or hedges, so that its gross and net figures differ.
    pub(crate) fn is_covered(&self) -> bool {
        self.basis.reinsurance.is_some() || self.hedges.is_some()
    }
}

/// What a pass is resolved from, and where it reports.
pub(crate) struct PassContext<'a> {
    pub(crate) inputs: Inputs<'a>,
    pub(crate) basis: &'a Basis,
    pub(crate) faults: &'a mut Faults,
    pub(crate) warnings: &'a mut Warnings,
}

impl PassContext<'_> {
    /// The name of the job's method, for messages.
    pub(crate) fn method(&self) -> &'static str {
        self.basis.method.name
    }

    /// The job's scenarios.
    pub(crate) fn scenario_set(&mut self) -> Option<ScenarioSet> {
        let Some(scenarios) = self.inputs.scenarios else {
            self.faults.at("/scenarios", format!("is required by {}", self.method()));
            return None;
        };
        ScenarioSet::resolve(scenarios, &self.inputs.uploads.scenarios, self.faults, self.warnings)
    }

    /// The job's funds on its scenarios, which must have a short rate.
    pub(crate) fn market(&mut self) -> Option<Market> {
        let scenarios = self.scenario_set()?;
        if !scenarios.terms.contains(&ONE_YEAR) {
            self.faults.at("/scenarios", "needs the rates UST_1y, which give the short rate");
        }
        Some(Market::new(scenarios, self.basis))
    }

    /// The same on the `scenarios` that the job has at `pointer`, for a method that has several sets.
    pub(crate) fn market_at(&mut self, scenarios: Option<&Scenarios>, pointer: &str) -> Option<Market> {
        let mut faults = Faults::default();
        let inputs = Inputs { scenarios, ..self.inputs };
        let market =
            PassContext { inputs, basis: self.basis, faults: &mut faults, warnings: self.warnings }.market();
        for fault in faults.listed() {
            let in_scenarios = fault.pointer.as_deref().unwrap_or_default();
            self.faults.at(in_scenarios.replacen("/scenarios", pointer, 1), &fault.detail);
        }
        let mut market = market?;
        for cause in market.funds.iter_mut().filter_map(|fund| fund.as_mut().err()) {
            *cause = cause.replacen("the scenarios", &format!("the scenarios at {pointer}"), 1);
        }
        Some(market)
    }
}
