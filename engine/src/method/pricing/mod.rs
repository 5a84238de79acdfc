//! Stochastic on stochastic: profits along real-world paths, with the option valued afresh at each year's end.

mod break_even;
mod charges;
mod options;
mod profits;
mod result;
mod statement;

pub(crate) use charges::{PricingRow, ProductPrices};
pub(crate) use options::PricingOptions;
pub(crate) use result::{
    PricingExhibits, PricingScenario, PricingSummary, ProfitPercentile, ProfitSource, ProfitYear,
};

use self::charges::{Ladder, Prices};
use self::profits::Profits;
use self::statement::Line;
use crate::embedded::{EmbeddedOptions, OuterOptions, Pricer};
use crate::fault::Faults;
use crate::pass::{
    Credit, Finished, LastRows, Merged, Method, MethodInfo, Outputs, PassId, RowKind, Schedule, Scope, Taken,
    outlasts,
};
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Nested pricing",
    description: "The contracts age along each real-world path. The reserve at each year's end is the cash \
        value plus, unless the job says otherwise, the option's value from a risk-neutral inner \
        valuation. The profit margin is pre-tax profit over premiums, both discounted along the \
        path. No hedge is held.",
    headline: "pv_profit",
    contract_figure: Some("pv_claims"),
    renamed_in_rows: &[],
    rows: &[RowKind::Contracts, RowKind::Scenarios],
    reads_scenarios: true,
    makes: None,
    values_contracts: true,
    values_options: true,
    has_tail_error: false,
    credit: Credit::Nothing,
};

pub(crate) fn schedule(
    options: &PricingOptions,
    embedded: &EmbeddedOptions,
    paths: &OuterOptions,
    tax_rate: f64,
    schedule: &mut Schedule,
) -> Pricing {
    let profits =
        schedule.main(Taken::All, |context| Profits::resolve(options, embedded, paths, tax_rate, context));
    let ladder = schedule.inputs.scenarios.is_some().then(|| {
        schedule.supporting("the rider charges", Scope::default(), |context| {
            Pricer::resolve(embedded, context).map(Ladder)
        })
    });
    Pricing { profits, ladder }
}

pub(crate) struct Pricing {
    profits: PassId<Profits>,
    /// If the job has inner scenarios.
    ladder: Option<PassId<Ladder>>,
}

impl Method for Pricing {
    type Summary = PricingSummary;
    type Exhibits = PricingExhibits;

    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<PricingSummary, PricingExhibits>, Faults> {
        let Merged { pass, totals, output: statements } = outputs.take(&self.profits)?;
        let years = pass.outer.years();
        let paths: Vec<_> = statements.chunks(years).collect();
        let in_force_at_end: Vec<f64> = paths.iter().map(|path| path[years - 1][Line::InForce]).collect();
        if outlasts(&in_force_at_end, &totals) {
            let detail = "Over 1% of the contracts outlast the outer paths. Their reserve is held at the end, and their later profits are left out.";
            warnings.job("in_force_at_end", detail);
        }
        let mut finished =
            result::report(&paths, pass.hurdle_rate, pass.outer.market.scenarios.is_antithetic());
        if let Some(ladder) = outputs.take_if_any(&self.ladder)? {
            let prices = Prices::of(ladder.output, warnings);
            finished.summary.option_value = Some(prices.option_value);
            finished.summary.option_standard_error = Some(prices.option_standard_error);
            finished.exhibits.rider_charges = prices.products;
            finished.rows.insert(0, LastRows::of(RowKind::Contracts, prices.contracts));
        }
        Ok(finished)
    }
}
