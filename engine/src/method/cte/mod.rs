//! Stochastic capital and reserves: the tail mean of the assets that each scenario needs.

mod options;
mod result;

pub(super) use options::{CteBasis, CteOptions};
pub(super) use result::RequirementRow;
pub(super) use result::{CteSummary, LevelRow, SensitivityRow};

use super::block::{Block, Projection, StandAlone, Summing, View, allocate};
use super::outcome::Summary;
use super::tail::{Tail, cte};
use super::{Merger, Method, Notes, PassContext, RowKind, Rows, Work, checked};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::Faults;
use crate::job::Job;
use crate::pass::Recipe;
use crate::plan::{Chunk, Layout, Plan};
use crate::projection::Market;
use crate::warning::Warnings;

const MOST_SENSITIVITIES: usize = 20;
const ALLOCATION: &str = "the allocation";
/// A confidence interval wider than this share of the CTE, on either side, calls for more scenarios.
const TOLERABLE_ERROR: f64 = 0.1;

pub(super) struct Cte {
    options: CteOptions,
    projection: Projection,
    is_covered: bool,
}

fn label(sensitivity: &str) -> String {
    format!("the sensitivity `{sensitivity}`")
}

pub(super) fn asides(job: &Job) -> Vec<Recipe> {
    let options = &job.options.cte;
    let run = |(name, run): (&String, &options::Sensitivity)| Recipe {
        market_shock: run.market_shock,
        ..Recipe::new(&label(name), job.assuming(&run.assumptions), |context| {
            Box::new(Projection::resolve(context))
        })
    };
    let allocation = (options.allocate == Some(true))
        .then(|| Recipe::new(ALLOCATION, job.clone(), |context| Box::new(StandAlone::resolve(context))));
    options.sensitivities.iter().take(MOST_SENSITIVITIES).map(run).chain(allocation).collect()
}

impl Cte {
    pub(super) fn resolve(context: PassContext) -> Self {
        let (job, options) = (context.job, context.job.options.cte.clone());
        if options.sensitivities.len() > MOST_SENSITIVITIES {
            context.faults.at("/options/sensitivities", format!("the limit is {MOST_SENSITIVITIES}"));
        }
        if options.basis == Some(CteBasis::Vm21) {
            context.warnings.job("part_of_vm21", "The stochastic reserve is one part of VM-21's aggregate reserve, not the whole. The method vm21 gives that.");
            if options.holds_charges() {
                context.faults.at(
                    "/options/interim_reserve",
                    "applies on c3 only: vm21 holds no reserve in the projection",
                );
            }
        }
        Self {
            options,
            projection: Projection::resolve(context),
            is_covered: job.reinsurance.is_some() || job.hedges.is_some(),
        }
    }
}

impl Method for Cte {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        self.projection.admit(policy, basis, at);
        if self.options.holds_charges()
            && policy.living.is_some()
            && policy.duration > 0
            && policy.accumulated_charges.is_none()
        {
            at.fault(
                "/accumulated_charges",
                "is required for a living benefit when they are the interim reserve",
            );
        }
    }

    fn layout(&self) -> Layout {
        self.projection.layout()
    }

    fn memory_bytes(&self) -> usize {
        self.projection.memory_bytes()
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        self.projection.value(work)
    }

    fn merger<'a>(&'a self, plan: &'a Plan) -> Box<dyn Merger + 'a> {
        Box::new(Ranking { method: self, summing: self.projection.summing(plan) })
    }

    fn market(&self) -> Option<&Market> {
        self.projection.market()
    }
}

struct Ranking<'a> {
    method: &'a Cte,
    summing: Summing,
}

impl LevelRow {
    pub(super) fn of(requirements: &[f64], level: f64) -> Self {
        let tail = Tail::of(requirements, level);
        Self {
            level,
            cte: tail.mean(requirements),
            value_at_risk: tail.value_at_risk(requirements),
            standard_error: tail.standard_error(requirements),
        }
    }

    /// Warns if the tail rests on too few of the `scenarios`, and says how many would do.
    pub(super) fn advise(&self, scenarios: usize, warnings: &mut Warnings) {
        let (error, in_tail) = (1.96 * self.standard_error / self.cte, scenarios as f64 * (1.0 - self.level));
        // An error from a handful of scenarios is itself no guide.
        let shortfall = (error * error / (TOLERABLE_ERROR * TOLERABLE_ERROR)).max(29.99 / in_tail);
        if shortfall > 1.0 {
            let enough = (scenarios as f64 * shortfall / 100.0).ceil() * 100.0;
            warnings.job("few_scenarios", &format!("{scenarios} scenarios are too few to know the CTE within 10% at 95% confidence. Run about {enough} or more."));
        }
    }
}

impl Merger for Ranking<'_> {
    fn add(&mut self, chunk: &Chunk, part: &[u8], warnings: &mut Warnings) -> Result<Rows, Faults> {
        self.summing.add(chunk, part, warnings)
    }

    fn finish(self: Box<Self>, notes: &mut Notes) -> Result<(Summary, Vec<Rows>), Faults> {
        let (options, block) = (&self.method.options, &self.summing.0);
        let (is_c3, level, totals) =
            (options.basis == Some(CteBasis::C3), *checked(&options.level), &block.totals);
        let view = View {
            tax_rate: options.tax_rate.filter(|_| is_c3),
            is_net: true,
            has_strategy: true,
            holds_charges: options.holds_charges(),
        };
        let cte_of = |block: &Block, view, level| cte(&block.requirements(view).0, level);
        block.describe(view, notes);
        let (requirements, worst_years) = block.requirements(view);
        let tail = LevelRow::of(&requirements, level);
        tail.advise(requirements.len(), &mut notes.warnings);

        let accumulated_charges = view.holds_charges.then_some(totals.accumulated_charges);
        let assets = totals.cash_value + accumulated_charges.unwrap_or(0.0);
        let total = assets + tail.cte;
        let worked_reserve =
            || assets + cte_of(block, View { tax_rate: Some(0.0), ..view }, *checked(&options.reserve_level));
        let reserve = is_c3.then(|| options.reserve_held.unwrap_or_else(worked_reserve));
        let rbc = reserve.map(|reserve| (total - reserve).max(0.0));
        let summary = CteSummary {
            account_value: totals.account_value,
            cash_value: totals.cash_value,
            cte: tail.cte,
            value_at_risk: tail.value_at_risk,
            standard_error: tail.standard_error,
            confidence_low: (tail.cte - 1.96 * tail.standard_error).max(0.0),
            confidence_high: tail.cte + 1.96 * tail.standard_error,
            gross_cte: self
                .method
                .is_covered
                .then(|| cte_of(block, View { is_net: false, has_strategy: false, ..view }, level)),
            accumulated_charges,
            total_asset_requirement: is_c3.then_some(total),
            reserve,
            rbc,
            stochastic_reserve: (!is_c3).then_some(total),
            smoothed: options
                .smoothing
                .map(|rule| rule.prior + (rbc.unwrap_or(total) - rule.prior) / rule.years),
        };

        let sensitivity = |name: &String| {
            let block = checked(&notes.asides[&label(name)].block);
            let cte = cte_of(block, view, level);
            SensitivityRow {
                name: name.clone(),
                cash_value: block.totals.cash_value,
                cte,
                change: cte - tail.cte,
            }
        };
        notes.exhibits.sensitivities = options.sensitivities.keys().map(sensitivity).collect();
        for run in options.sensitivities.keys().map(|name| label(name)) {
            let other = notes.asides.shift_remove(&run).unwrap_or_default();
            block.note_unfinished_in(&run, checked(&other.block), notes);
        }
        notes.exhibits.levels =
            options.levels.iter().map(|level| LevelRow::of(&requirements, *level)).collect();
        let mut rows = vec![RequirementRow::rows((requirements, worst_years))];
        if let Some(shares) = notes.asides.shift_remove(ALLOCATION) {
            rows.push(Rows::of(RowKind::Contracts, allocate(shares.rows, total)?));
        }
        Ok((Summary::Cte(summary), rows))
    }
}
