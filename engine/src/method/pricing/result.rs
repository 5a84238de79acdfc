//! The measures of profit, from the block's statements on each outer path.

use serde::Serialize;
use utoipa::ToSchema;

use super::charges::ProductPrices;
use super::statement::{Line, Statement};
use crate::numeric::{Moments, add_each, at_rank, solve};
use crate::pass::{Finished, LastRows, RowKind, figures};

const PERCENTILES: [f64; 9] = [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99];
/// An internal rate of return is looked for between these.
const LEAST_RETURN: f64 = -0.2;
const MOST_RETURN: f64 = 2.0;

figures! {
    /// The figures of `pricing`.
    PricingSummary {
        /// The mean present value of pre-tax profit, discounted along each path.
        pv_profit: f64 = 850.2,
        /// Its sampling error over the outer paths.
        standard_error: f64 = 61.5,
        /// The mean present value of premiums, likewise.
        pv_premium: f64 = 50000,
        /// The share of paths on which the present value of profit is below zero.
        loss_share: f64 = 0.12,
        /// The mean profit after tax and capital, discounted at the hurdle rate.
        pv_distributable_profit: f64 = 847.88,
        ? /// The mean over paths of the pre-tax profit's present value over the premiums'. It is left out if any
        /// annuity's premium was paid before the valuation date.
        profit_margin = 0.0048,
        ? /// `pv_distributable_profit` over the present value of each year's mean account value.
        return_on_assets = 0.0021,
        ? /// The rate at which the mean distributable profits are worth nothing, if the first is a loss.
        irr = 0.183,
        ? /// The option's value on the valuation date.
        option_value = 1800.4,
        ? /// Its sampling error over the inner scenarios. The profits of contracts already in force share it.
        option_standard_error = 91.2,
    }
}

/// One outer path under `pricing`. A ratio that does not exist is null.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct PricingScenario {
    /// Its number, from 1.
    #[schema(example = 7)]
    scenario: usize,
    /// The present value of pre-tax profit.
    #[schema(example = 850.2)]
    pv_profit: f64,
    /// The present value of premiums.
    #[schema(example = 50000)]
    pv_premium: f64,
    /// The first over the second.
    #[schema(example = 0.017)]
    profit_margin: Option<f64>,
    /// As in the summary.
    #[schema(example = 0.0021)]
    return_on_assets: Option<f64>,
    /// As in the summary.
    #[schema(example = 0.183)]
    irr: Option<f64>,
}

figures! {
    /// One point of the distribution over the outer paths.
    ProfitPercentile {
        /// The share of paths at or below it.
        percentile: f64 = 0.05,
        /// The present value of pre-tax profit.
        pv_profit: f64 = -1200.4,
        ? /// The profit margin.
        profit_margin = -0.024,
    }
}

figures! {
    /// One line of the mean statements, discounted at the hurdle rate. Outgo is negative.
    ProfitSource {
        /// The line, or a total of those above it.
        source: String = "me_charges",
        /// Its present value.
        present_value: f64 = 3950.1,
        ? /// That over the present value of the mean account value, times 10,000.
        basis_points = 99.36,
    }
}

figures! {
    /// One year's statement, as a mean over the outer paths. Outgo is negative.
    ProfitYear {
        /// The year, from 1.
        year: usize = 1,
        /// Premiums.
        premium: f64 = 4492,
        /// Investment income less interest credited.
        interest_margin: f64 = -299,
        /// Charges for insurance and for riders, less claims above the account value.
        mortality_margin: f64 = 569,
        /// Surrender charges.
        surrender_margin: f64 = 0,
        /// Loads, M&E and revenue sharing, less expenses and commission.
        expense_margin: f64 = -6236,
        /// The change in the account value less that in the reserve.
        reserve_margin: f64 = 1241,
        /// The five margins together.
        pre_tax_profit: f64 = -4726,
        /// The tax on capitalised premium.
        dac_tax: f64 = -115,
        /// The tax on the profit.
        other_tax: f64 = 1654,
        /// The profit after both.
        after_tax_profit: f64 = -3187,
        /// Interest on required capital, after tax.
        interest_on_capital: f64 = 0,
        /// Less the increase in required capital.
        increase_in_capital: f64 = -641,
        /// What can be paid out.
        distributable_profit: f64 = -3829,
        /// The reserve at the year's end.
        reserve: f64 = 1850,
        /// The option's part of that.
        option_value: f64 = 1850,
    }
}

/// The tables that go with the summary.
pub(crate) struct PricingExhibits {
    pub(crate) profit_percentiles: Vec<ProfitPercentile>,
    pub(crate) sources_of_profit: Vec<ProfitSource>,
    pub(crate) profit_by_year: Vec<ProfitYear>,
    pub(crate) rider_charges: Vec<ProductPrices>,
}

impl ProfitYear {
    fn of(year: usize, lines: &Statement) -> Self {
        use Line::*;
        let sum = |parts: &[Line]| parts.iter().map(|line| lines[*line]).sum();
        Self {
            year,
            premium: lines[Premium],
            interest_margin: sum(&[InvestmentIncome, InterestCredited]),
            mortality_margin: sum(&[CostOfInsurance, RiderCharges, DeathClaims, LivingClaims]),
            surrender_margin: lines[SurrenderCharges],
            expense_margin: sum(&[
                PolicyLoads,
                MeCharges,
                RevenueSharing,
                AcquisitionExpenses,
                MaintenanceExpenses,
                Commission,
            ]),
            reserve_margin: lines[ReserveMargin],
            pre_tax_profit: lines.pre_tax_profit(),
            dac_tax: lines[DacTax],
            other_tax: lines[OtherTax],
            after_tax_profit: lines.after_tax_profit(),
            interest_on_capital: lines[InterestOnCapital],
            increase_in_capital: lines[IncreaseInCapital],
            distributable_profit: lines.distributable_profit(),
            reserve: lines[Reserve],
            option_value: lines[OptionValue],
        }
    }
}

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

/// Each line's present value, with each year's falling at its end.
fn discounted(years: &[Statement], rate: f64) -> Statement {
    years.iter().rev().fold(Statement::default(), |mut later, year| {
        add_each(&mut later.0, &year.0);
        Statement(later.0.map(|amount| amount / (1.0 + rate)))
    })
}

fn return_on_assets(present: &Statement) -> Option<f64> {
    ratio(present.distributable_profit(), present[Line::AverageAccountValue])
}

fn irr(years: &[Statement]) -> Option<f64> {
    let profits: Vec<f64> = years.iter().map(Statement::distributable_profit).collect();
    let shortfall =
        |rate: f64| -profits.iter().rev().fold(0.0, |later, profit| (later + profit) / (1.0 + rate));
    // Late losses can give a second, lower root. The highest is the return on the first outlay.
    let steps =
        (0..=44).rev().map(|step| LEAST_RETURN + (MOST_RETURN - LEAST_RETURN) * f64::from(step) / 44.0);
    let (below, above) = steps.clone().skip(1).zip(steps).find(|(rate, _)| shortfall(*rate) < 0.0)?;
    (profits[0] < 0.0 && shortfall(above) >= 0.0).then(|| solve(below, above, shortfall))
}

fn sources(present: &Statement) -> Vec<ProfitSource> {
    use Line::*;
    let lines = [
        ("investment_income", present[InvestmentIncome]),
        ("interest_credited", present[InterestCredited]),
        ("me_charges", present[MeCharges]),
        ("rider_charges", present[RiderCharges]),
        ("cost_of_insurance", present[CostOfInsurance]),
        ("policy_loads", present[PolicyLoads]),
        ("surrender_charges", present[SurrenderCharges]),
        ("revenue_sharing", present[RevenueSharing]),
        ("death_claims", present[DeathClaims]),
        ("living_claims", present[LivingClaims]),
        ("acquisition_expenses", present[AcquisitionExpenses]),
        ("maintenance_expenses", present[MaintenanceExpenses]),
        ("commission", present[Commission]),
        ("reserve_margin", present[ReserveMargin]),
        ("pre_tax_profit", present.pre_tax_profit()),
        ("dac_tax", present[DacTax]),
        ("other_tax", present[OtherTax]),
        ("after_tax_profit", present.after_tax_profit()),
        ("interest_on_capital", present[InterestOnCapital]),
        ("increase_in_capital", present[IncreaseInCapital]),
        ("distributable_profit", present.distributable_profit()),
    ];
    let source = |(source, present_value): (&str, f64)| ProfitSource {
        source: source.to_owned(),
        present_value,
        basis_points: ratio(1e4 * present_value, present[AverageAccountValue]),
    };
    lines.map(source).into()
}

/// `paths` holds each path's statements, one for each year. The riders' prices are left for the caller.
pub(super) fn report(
    paths: &[&[Statement]],
    hurdle_rate: f64,
    is_antithetic: bool,
) -> Finished<PricingSummary, PricingExhibits> {
    let count = paths.len() as f64;
    let mut mean = vec![Statement::default(); paths[0].len()];
    let scenario = |(scenario, years): (usize, &&[Statement])| {
        mean.iter_mut()
            .zip(*years)
            .for_each(|(mean, year)| add_each(&mut mean.0, &year.0.map(|amount| amount / count)));
        let total = discounted(years, 0.0);
        PricingScenario {
            scenario,
            pv_profit: total[Line::PvProfit],
            pv_premium: total[Line::PvPremium],
            profit_margin: ratio(total[Line::PvProfit], total[Line::PvPremium])
                .filter(|_| total[Line::PaidUp] == 0.0),
            return_on_assets: return_on_assets(&discounted(years, hurdle_rate)),
            irr: irr(years),
        }
    };
    let rows: Vec<_> = (1..).zip(paths).map(scenario).collect();
    let mut profits: Vec<f64> = rows.iter().map(|row| row.pv_profit).collect();
    let mut margins: Option<Vec<f64>> = rows.iter().map(|row| row.profit_margin).collect();
    let moments = Moments::of(&profits, is_antithetic);
    let present = discounted(&mean, hurdle_rate);
    let summary = PricingSummary {
        pv_profit: moments.mean(),
        standard_error: moments.standard_error(),
        pv_premium: discounted(&mean, 0.0)[Line::PvPremium],
        loss_share: profits.iter().filter(|profit| **profit < 0.0).count() as f64 / count,
        pv_distributable_profit: present.distributable_profit(),
        profit_margin: margins.as_ref().map(|margins| margins.iter().sum::<f64>() / count),
        return_on_assets: return_on_assets(&present),
        irr: irr(&mean),
        option_value: None,
        option_standard_error: None,
    };

    margins.iter_mut().chain([&mut profits]).for_each(|figures| figures.sort_by(f64::total_cmp));
    let point = |percentile: f64| ProfitPercentile {
        percentile,
        pv_profit: at_rank(&profits, percentile * count),
        profit_margin: margins.as_ref().map(|margins| at_rank(margins, percentile * count)),
    };
    let exhibits = PricingExhibits {
        profit_percentiles: PERCENTILES.map(point).into(),
        sources_of_profit: sources(&present),
        profit_by_year: (1..).zip(&mean).map(|(year, lines)| ProfitYear::of(year, lines)).collect(),
        rider_charges: Vec::new(),
    };
    Finished { summary, exhibits, rows: vec![LastRows::of(RowKind::Scenarios, rows)] }
}
