//! The figures that each edition of the Valuation Manual prescribes, in VM-21 section 6.C. Rates are yearly.

use std::sync::LazyLock;

use chrono::NaiveDate;
use serde::Deserialize;

use crate::mortality::Sex;

/// The bands of moneyness in the table of surrenders.
pub(super) const SURRENDER_BANDS: usize = 8;
/// Those in the table of annuitization.
pub(super) const ANNUITIZATION_BANDS: usize = 6;

static EDITION_2026: LazyLock<Edition> = LazyLock::new(|| {
    serde_json::from_str(include_str!("edition_2026.json")).expect("a built-in edition is well formed")
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Edition {
    pub(super) expenses: ExpenseTable,
    pub(super) mortality: MortalityFactors,
    pub(super) withdrawals: WithdrawalTable,
    pub(super) cohorts: CohortTable,
    pub(super) surrenders: SurrenderTable,
    pub(super) annuitization: AnnuitizationTable,
}

impl Edition {
    /// The edition of 1 January of `year`, if Keelson has it.
    pub(super) fn of(year: u32) -> Option<&'static Self> {
        (year == 2026).then(|| &*EDITION_2026)
    }
}

/// 6.C.2.
#[derive(Deserialize)]
pub(super) struct ExpenseTable {
    /// The year whose prices the amounts are in.
    pub(super) base_year: i32,
    pub(super) administered: f64,
    pub(super) not_administered: f64,
    pub(super) inflation: f64,
    pub(super) asset_rate: f64,
}

/// What multiplies the 2012 IAM Basic table.
#[derive(Deserialize)]
pub(super) struct MortalityFactors {
    /// The projection improves the table by Scale G2 from this year on.
    pub(super) base_year: i32,
    /// A guarantee's value improves it by so many years, and no more.
    pub(super) years_improved_in_values: i32,
    /// The age of each column's first factor.
    pub(super) first_age: u32,
    pub(super) living_benefit: FactorColumn,
    pub(super) rollup_death_benefit: FactorColumn,
    pub(super) other: FactorColumn,
}

#[derive(Deserialize)]
pub(super) struct FactorColumn {
    male: Vec<f64>,
    female: Vec<f64>,
}

impl MortalityFactors {
    /// An age outside the column takes its nearest end.
    pub(super) fn factor(&self, column: &FactorColumn, sex: Sex, age: u32) -> f64 {
        let factors = if sex == Sex::Male { &column.male } else { &column.female };
        factors[(age.saturating_sub(self.first_age) as usize).min(factors.len() - 1)]
    }
}

/// 6.C.4. The first four are shares of the account, and the last two of a withdrawal benefit's payout.
#[derive(Deserialize)]
pub(super) struct WithdrawalTable {
    pub(super) rollup_gmib: f64,
    pub(super) other_living_benefit: f64,
    pub(super) rollup_death_benefit: f64,
    pub(super) other: f64,
    pub(super) glwb_utilisation: f64,
    pub(super) gmwb_utilisation: f64,
}

/// 6.C.5.
#[derive(Deserialize)]
pub(super) struct CohortTable {
    /// The rate at which the benefit's value at each age is compared.
    pub(super) interest: f64,
    pub(super) oldest_age: u32,
    /// The share that ever withdraw.
    pub(super) qualified_withdrawing: f64,
    pub(super) non_qualified_withdrawing: f64,
    /// The ages below this count for less.
    pub(super) early_age: u32,
    pub(super) early_multiplier: f64,
    /// The share of each later age's weight that moves to the age at which the roll-up ends.
    pub(super) moved_to_rollup_end: f64,
    /// Likewise, to the age of required distributions.
    pub(super) moved_to_distributions: f64,
    /// The earliest born first.
    distribution_ages: Vec<DistributionAge>,
}

#[derive(Deserialize)]
struct DistributionAge {
    born_from: NaiveDate,
    age: u32,
}

impl CohortTable {
    /// The age at which a qualified contract's required distributions begin.
    pub(super) fn distribution_age(&self, born: NaiveDate) -> u32 {
        let ages = &self.distribution_ages;
        ages.iter().rfind(|row| row.born_from <= born).unwrap_or(&ages[0]).age
    }
}

/// 6.C.6. Each row has a rate for each band of moneyness.
#[derive(Deserialize)]
pub(super) struct SurrenderTable {
    /// What the death benefit's value counts for.
    pub(super) death_weight: f64,
    pub(super) gmab_weight: f64,
    /// Where each band but the first begins.
    pub(super) band_edges: [f64; SURRENDER_BANDS - 1],
    pub(super) in_charge_period: [f64; SURRENDER_BANDS],
    pub(super) year_after: [f64; SURRENDER_BANDS],
    pub(super) later: [f64; SURRENDER_BANDS],
    /// A product with no surrender charge takes the first row for so many years.
    pub(super) early_years_with_no_charge: u32,
    pub(super) in_payment_multiplier: f64,
    /// The rate in the policy year after a GMAB's waiting period.
    pub(super) after_gmab: f64,
}

/// 6.C.7. Each row has the share that annuitize, for each band of the GMIB's value over the account.
#[derive(Deserialize)]
pub(super) struct AnnuitizationTable {
    /// Where each band but the first begins.
    pub(super) band_edges: [f64; ANNUITIZATION_BANDS - 1],
    pub(super) first_option: [f64; ANNUITIZATION_BANDS],
    pub(super) later_options: [f64; ANNUITIZATION_BANDS],
    pub(super) multiplier_below_death_value: f64,
}
