//! The settings of `cte`.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::contract::Assumptions;
use crate::fault::{Faults, child};
use crate::input::bounds::Level;
use crate::pass::Scope;
use crate::scenario::calibration::{Standard, StandardName};

const MOST_SENSITIVITIES: usize = 20;

/// The settings of `cte`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct CteOptions {
    /// `cte`: the rules to follow. The default is `c3`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    basis: Option<CteBasis>,
    /// `cte`: the share of scenarios left out of the tail. The default is 0.9 on `c3` and 0.7 on `vm21`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.9, minimum = 0, maximum = 0.9999)]
    level: Option<f64>,
    /// `cte` on `c3`, and `pricing`: the rate of income tax. The default is 0.21.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.21, minimum = 0, maximum = 0.99)]
    tax_rate: Option<f64>,
    /// `cte` on `c3`: the level of the reserve that is worked out. The default is 0.65.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.65, minimum = 0, maximum = 0.9999)]
    reserve_level: Option<f64>,
    /// `cte` on `c3`, and `keel_capital`: the reserve actually held, in place of the one worked out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 3500000, minimum = 0, maximum = 1e18)]
    pub(crate) reserve_held: Option<f64>,
    /// `cte`: more levels to give the CTE at.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Vec<Level>, max_items = 100, example = json!([0.65, 0.98]))]
    pub(super) levels: Vec<f64>,
    /// `cte` on `c3`: the reserve held in each projected year. The default is `cash_value`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    interim_reserve: Option<InterimReserve>,
    /// `cte`: moves last year's figure part of the way to this year's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) smoothing: Option<Smoothing>,
    /// `cte` and `vm21`: up to 20 more runs by name, on the same scenarios.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[schema(example = json!({"markets fall": {"market_shock": -0.2}}))]
    sensitivities: IndexMap<String, Sensitivity>,
    /// `cte`: whether the total is allocated to the contracts. It takes some three times as long.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    pub(super) allocate: Option<bool>,
    /// `cte`, `vm21` and `scenario_set`: the points that the scenarios are held against. The default is `report_2005`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    calibration: Option<Standard>,
    /// `cte` and `vm21`: whether a sample of the contracts ranks the scenarios, so that the whole block is valued only on
    /// those that can reach a tail. That rests on a statistical margin. The default is false.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    screening: Option<bool>,
}

/// `c3` is C-3 Phase II capital, after tax. `vm21` is VM-21's stochastic reserve, before tax.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "c3")]
enum CteBasis {
    C3,
    Vm21,
}

impl CteOptions {
    pub(crate) fn fill_defaults(&mut self) {
        self.basis.get_or_insert(CteBasis::C3);
        self.level = Some(self.level());
        if self.is_on_c3() {
            self.fill_tax_rate();
            self.reserve_level = Some(self.reserve_level());
        }
        self.interim_reserve.get_or_insert(InterimReserve::CashValue);
        self.allocate.get_or_insert(false);
        self.fill_calibration();
    }

    pub(crate) fn fill_tax_rate(&mut self) {
        self.tax_rate = Some(self.tax_rate());
    }

    pub(crate) fn fill_calibration(&mut self) {
        self.calibration = Some(self.calibration().clone());
    }

    pub(super) fn level(&self) -> f64 {
        self.level.unwrap_or(if self.is_on_c3() { 0.9 } else { 0.7 })
    }

    pub(super) fn reserve_level(&self) -> f64 {
        self.reserve_level.unwrap_or(0.65)
    }

    pub(crate) fn tax_rate(&self) -> f64 {
        self.tax_rate.unwrap_or(0.21)
    }

    pub(crate) fn calibration(&self) -> &Standard {
        self.calibration.as_ref().unwrap_or(&Standard::Named(StandardName::Report2005))
    }

    pub(crate) fn is_screened(&self) -> bool {
        self.screening == Some(true)
    }

    pub(crate) fn is_on_c3(&self) -> bool {
        self.basis != Some(CteBasis::Vm21)
    }

    pub(crate) fn holds_charges(&self) -> bool {
        self.interim_reserve == Some(InterimReserve::AccumulatedCharges)
    }

    pub(crate) fn other_assumptions(&self) -> impl Iterator<Item = (String, &Assumptions)> {
        self.sensitivities
            .iter()
            .map(|(name, run)| (child("/options/sensitivities", name) + "/assumptions", &run.assumptions))
    }

    pub(crate) fn check_sensitivities(&self, faults: &mut Faults) {
        if self.sensitivities.len() > MOST_SENSITIVITIES {
            faults.at("/options/sensitivities", format!("the limit is {MOST_SENSITIVITIES}"));
        }
    }

    /// Each sensitivity's name, and how its pass differs from the job.
    pub(crate) fn sensitivity_scopes(&self) -> impl Iterator<Item = (&String, Scope<'_>)> {
        self.sensitivities.iter().take(MOST_SENSITIVITIES).map(|(name, run)| {
            let assumptions = Some(&run.assumptions);
            (name, Scope { assumptions, market_shock: run.market_shock, ..Scope::default() })
        })
    }
}

/// What messages call the pass of the sensitivity with this `name`.
pub(crate) fn sensitivity_label(name: &str) -> String {
    format!("the sensitivity `{name}`")
}

/// `accumulated_charges` holds the living benefits' charges, less their claims, on top of the cash value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "cash_value")]
enum InterimReserve {
    CashValue,
    AccumulatedCharges,
}

/// It applies to `rbc` on `c3`, and to `stochastic_reserve` on `vm21`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(super) struct Smoothing {
    /// The amount held a year ago.
    #[schema(example = 200000, minimum = 0, maximum = 1e18)]
    pub(super) prior: f64,
    /// The years over which the gap is closed.
    #[schema(example = 5, minimum = 1, maximum = 100)]
    pub(super) years: f64,
}

/// What one run changes.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
struct Sensitivity {
    /// Entries that replace the job's and its products'.
    #[serde(default)]
    assumptions: Assumptions,
    /// The change in every variable fund on the valuation date.
    #[serde(default)]
    #[schema(example = -0.2, default = 0, minimum = -1, maximum = 3)]
    market_shock: f64,
}
