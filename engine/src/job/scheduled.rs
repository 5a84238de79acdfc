//! From a job to its passes, and from their outputs to its result.

use serde::Serialize;
use utoipa::ToSchema;

use super::entry::AnyMethod;
use super::{Job, MethodName};
use crate::contract::{BasisInputs, MethodRules};
use crate::embedded::MarketTest;
use crate::fault::Faults;
use crate::input::UploadKind;
use crate::outcome::{ControlTotals, Exhibits, Summary};
use crate::pass::{Finished, Inputs, LastRows, Outputs, PassId, Plan, Schedule, Surveys};
use crate::scenario::Scenarios;
use crate::uploads::Uploads;
use crate::warning::{Warning, Warnings};

/// A job's figures.
#[derive(Debug, Serialize, ToSchema)]
pub struct Outcome {
    /// The method that gave them.
    method: MethodName,
    /// The figures for the whole block.
    summary: Summary,
    /// What to know before relying on them.
    warnings: Vec<Warning>,
    exhibits: Exhibits,
}

/// A job's method, once it has asked for its passes.
pub(crate) struct Scheduled {
    name: MethodName,
    method: Box<dyn AnyMethod>,
    market_test: Option<PassId<MarketTest>>,
}

impl Job {
    /// `faults` are those found in reading the job.
    pub(crate) fn schedule(&self, uploads: &Uploads, faults: Faults) -> (Scheduled, Surveys) {
        let mut schedule = Schedule::new(self.inputs(uploads), faults);
        let method = (self.method.entry().schedule)(&self.options, &mut schedule);
        let market_test = if self.tests_market() { MarketTest::schedule(&mut schedule) } else { None };
        (Scheduled { name: self.method, method, market_test }, schedule.into_surveys())
    }

    fn inputs<'a>(&'a self, uploads: &'a Uploads) -> Inputs<'a> {
        let method = MethodRules {
            name: self.method(),
            values_universal_life: self.method.info().values_options,
            reads_snapshot_dates: self.method == MethodName::Attribution,
        };
        let basis = BasisInputs {
            method,
            valuation_date: self.valuation_date,
            products: &self.products,
            funds: &self.funds,
            assumptions: &self.assumptions,
            overrides: None,
            reinsurance: self.reinsurance.as_ref(),
            market_shock: 0.0,
        };
        Inputs {
            basis,
            scenarios: self.scenarios.as_ref(),
            hedges: self.hedges.as_ref(),
            assets: self.assets.as_ref(),
            uploads,
        }
    }

    /// Scenarios are held to market prices if options are valued on them, or if they are generated to be saved.
    fn tests_market(&self) -> bool {
        let info = self.method.info();
        let is_generated = matches!(self.scenarios, Some(Scenarios::Generated(_)));
        (info.values_options && self.values_contracts())
            || (info.makes == Some(UploadKind::Scenarios) && is_generated)
    }
}

impl Scheduled {
    /// The result, and the last of its rows.
    pub(crate) fn finish(
        &self,
        mut outputs: Outputs,
        mut warnings: Warnings,
        plan: &Plan,
    ) -> Result<(Outcome, Vec<LastRows>), Faults> {
        let Finished { summary, mut exhibits, rows } = self.method.finish(&mut outputs, &mut warnings)?;
        summary.check()?;
        if let Some(test) = &self.market_test
            && outputs.has(test)
        {
            let tested = outputs.take(test)?;
            exhibits.market_tests = tested.pass.rows(&tested.output);
        }
        exhibits.block = ControlTotals::of(&plan.totals);
        exhibits.reconciliation = plan.reconciliation;
        Ok((Outcome { method: self.name, summary, warnings: warnings.0, exhibits }, rows))
    }
}
