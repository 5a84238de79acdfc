//! Stochastic capital and reserves: the tail mean of the assets that each scenario needs.

mod options;
mod result;

pub(crate) use options::{CteOptions, sensitivity_label};
pub(crate) use result::{CteExhibits, CteSummary, SensitivityRow};

use crate::block::{
    Block, Cover, LevelRow, Projection, ProjectionAdmission, ProjectionOptions, ScreenedTail, StandAlone,
    View, allocate,
};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::Faults;
use crate::numeric::CONFIDENCE_95;
use crate::pass::{
    Admission, Credit, Finished, LastRows, Method, MethodInfo, Outputs, PassContext, PassId, RowKind,
    Schedule, Scope, Taken,
};
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Stochastic capital and reserve",
    description: "The block is projected monthly on each scenario, from assets equal to its cash value. A \
        scenario's requirement is its greatest present value of deficiency at any year's end, and \
        never less than zero. The conditional tail expectation (CTE) is the mean of the largest \
        requirements.",
    headline: "cte",
    contract_figure: Some("allocation"),
    renamed_in_rows: &[("total_asset_requirement", "allocation"), ("stochastic_reserve", "allocation")],
    rows: &[RowKind::Contracts, RowKind::Scenarios],
    reads_scenarios: true,
    makes: None,
    values_contracts: true,
    values_options: false,
    has_tail_error: true,
    credit: Credit::ReinsuranceAndHedges,
};

pub(crate) fn schedule(options: &CteOptions, schedule: &mut Schedule) -> Cte {
    let view = View {
        tax_rate: options.is_on_c3().then(|| options.tax_rate()),
        cover: Cover::of(&schedule.inputs),
        holds_charges: options.holds_charges(),
    };
    let projected = ProjectionOptions {
        holds_account: !options.is_on_c3(),
        itemises: options.holds_charges(),
        ..ProjectionOptions::default()
    };
    let own_tails = tails(options, view, schedule.inputs.is_covered());
    let sensitivity_tails = [ScreenedTail { view, level: options.level() }];
    let screened_on =
        |tails| ProjectionOptions { screening: options.is_screened().then_some(tails), ..projected };
    let block = schedule.main(Taken::All, |context| {
        check(options, context);
        let calibrated =
            ProjectionOptions { calibration: Some(options.calibration()), ..screened_on(&own_tails[..]) };
        BlockAdmission {
            projection: Projection::resolve(calibrated, context),
            holds_charges: view.holds_charges,
        }
    });
    let mut sensitivities = Vec::new();
    for (name, scope) in options.sensitivity_scopes() {
        let pass = schedule.supporting(&sensitivity_label(name), scope, |context| {
            Projection::resolve(screened_on(&sensitivity_tails), context)
        });
        sensitivities.push((name.clone(), pass));
    }
    let shares = (options.allocate == Some(true)).then(|| {
        schedule.supporting("the allocation", Scope::default(), |context| StandAlone {
            projection: Projection::resolve(projected, context),
            tax_rate: view.tax_rate,
            level: options.level(),
        })
    });
    Cte {
        options: options.clone(),
        view,
        is_covered: schedule.inputs.is_covered(),
        block,
        sensitivities,
        shares,
    }
}

/// Each tail that the job's own figures read.
fn tails(options: &CteOptions, view: View, is_covered: bool) -> Vec<ScreenedTail> {
    let level = options.level();
    let mut tails = vec![ScreenedTail { view, level: options.levels.iter().copied().fold(level, f64::min) }];
    if is_covered {
        tails.push(ScreenedTail { view: View { cover: Cover::NONE, ..view }, level });
    }
    if options.is_on_c3() && options.reserve_held.is_none() {
        tails.push(ScreenedTail {
            view: View { tax_rate: Some(0.0), ..view },
            level: options.reserve_level(),
        });
    }
    tails
}

fn check(options: &CteOptions, context: &mut PassContext) {
    options.check_sensitivities(context.faults);
    if options.is_on_c3() {
        return;
    }
    context.warnings.job(
        "part_of_vm21",
        "The stochastic reserve is one part of VM-21's aggregate reserve, not the whole. The method vm21 gives that.",
    );
    if options.holds_charges() {
        context
            .faults
            .at("/options/interim_reserve", "applies on c3 only: vm21 holds no reserve in the projection");
    }
}

/// The projection's own checks, and that of an interim reserve.
struct BlockAdmission {
    projection: ProjectionAdmission,
    holds_charges: bool,
}

impl Admission for BlockAdmission {
    type Pass = Projection;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        let months = self.projection.admit(policy, basis, at);
        let has_paid_charges = policy.living.is_some() && policy.duration > 0;
        if self.holds_charges && has_paid_charges && policy.accumulated_charges.is_none() {
            at.fault(
                "/accumulated_charges",
                "is required for a living benefit when they are the interim reserve",
            );
        }
        months
    }

    fn into_pass(self) -> Option<Projection> {
        self.projection.into_pass()
    }
}

pub(crate) struct Cte {
    options: CteOptions,
    /// The job's basis, net of any treaty and hedges.
    view: View,
    is_covered: bool,
    block: PassId<Projection>,
    /// Each with its name.
    sensitivities: Vec<(String, PassId<Projection>)>,
    shares: Option<PassId<StandAlone>>,
}

impl Cte {
    /// The cash value, and any interim reserve on top of it.
    fn starting_assets(&self, block: &Block) -> f64 {
        block.totals.cash_value + if self.view.holds_charges { block.totals.accumulated_charges } else { 0.0 }
    }

    /// On `c3`: the reserve that capital is measured from.
    fn reserve(&self, block: &Block) -> f64 {
        self.options.reserve_held.unwrap_or_else(|| {
            let before_tax = View { tax_rate: Some(0.0), ..self.view };
            self.starting_assets(block) + block.requirements(before_tax).cte(self.options.reserve_level())
        })
    }

    /// `total` is the starting assets plus the CTE.
    fn summary(&self, block: &Block, tail: &LevelRow, total: f64) -> CteSummary {
        let is_c3 = self.options.is_on_c3();
        let reserve = is_c3.then(|| self.reserve(block));
        let rbc = reserve.map(|reserve| (total - reserve).max(0.0));
        let gross = View { cover: Cover::NONE, ..self.view };
        let half_interval = CONFIDENCE_95 * tail.standard_error;
        CteSummary {
            account_value: block.totals.account_value,
            cash_value: block.totals.cash_value,
            cte: tail.cte,
            value_at_risk: tail.value_at_risk,
            standard_error: tail.standard_error,
            confidence_low: (tail.cte - half_interval).max(0.0),
            confidence_high: tail.cte + half_interval,
            gross_cte: self.is_covered.then(|| block.requirements(gross).cte(tail.level)),
            accumulated_charges: self.view.holds_charges.then_some(block.totals.accumulated_charges),
            total_asset_requirement: is_c3.then_some(total),
            reserve,
            rbc,
            stochastic_reserve: (!is_c3).then_some(total),
            smoothed: self
                .options
                .smoothing
                .map(|rule| rule.prior + (rbc.unwrap_or(total) - rule.prior) / rule.years),
        }
    }
}

impl Method for Cte {
    type Summary = CteSummary;
    type Exhibits = CteExhibits;

    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<CteSummary, CteExhibits>, Faults> {
        let block = outputs.take(&self.block)?.output;
        let described = block.exhibits(self.view, warnings);
        let requirements = block.requirements(self.view);
        let tail = LevelRow::of(&requirements.amounts, self.options.level());
        tail.advise(requirements.amounts.len(), warnings);
        let total = self.starting_assets(&block) + tail.cte;

        let mut sensitivities = Vec::new();
        for (name, pass) in &self.sensitivities {
            let run = outputs.take(pass)?.output;
            block.note_unfinished_in(&sensitivity_label(name), &run, warnings);
            let cte = run.requirements(self.view).cte(tail.level);
            let cash_value = run.totals.cash_value;
            sensitivities.push(SensitivityRow {
                name: name.clone(),
                cash_value,
                cte,
                change: cte - tail.cte,
                stochastic_reserve: None,
            });
        }
        let levels =
            self.options.levels.iter().map(|level| LevelRow::of(&requirements.amounts, *level)).collect();

        let mut rows = vec![requirements.into_rows()];
        if let Some(shares) = outputs.take_if_any(&self.shares)? {
            rows.push(LastRows::of(RowKind::Contracts, allocate(shares.output, total)));
        }
        Ok(Finished {
            summary: self.summary(&block, &tail, total),
            exhibits: CteExhibits { block: described, levels, sensitivities },
            rows,
        })
    }
}
