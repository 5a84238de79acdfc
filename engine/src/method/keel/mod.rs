//! Integrated CARVM reserves, with living benefits valued on the Keel path.

mod paths;
mod streams;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(super) use self::streams::{Riders, Stream, Streams};
use super::outcome::Summary;
use super::{Merger, Method, PassContext, TotalsMerger, TotalsPart, Work, add_each, checked};
use crate::contract::{Basis, Inspection, Living, Policy};
use crate::fault::{Faults, child};
use crate::job::bounds::InterestRate;
use crate::numeric::normal_quantile;
use crate::plan::{Layout, Plan};

/// The settings of `keel`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(super) struct KeelOptions {
    /// `keel` needs it. `alternative` needs it for its CARVM floor and for contracts with no guarantee.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) valuation_rate: Option<ValuationRate>,
    /// `keel`: the chance that a fund does better than its Keel path. The default is 5/6.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.8333, minimum = 0.0001, maximum = 0.9999)]
    pub(super) percentile: Option<f64>,
    /// `keel`: whether streams that take the free withdrawal each year are weighed too. The default is false.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    pub(super) free_withdrawals: Option<bool>,
    /// Shows the working in each contract's row: the streams under `keel`, the nodes under `alternative`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    pub(super) detail: Option<bool>,
}

impl KeelOptions {
    pub(super) fn fill_defaults(&mut self) {
        self.fill_percentile();
        self.free_withdrawals.get_or_insert(false);
        self.detail.get_or_insert(false);
    }

    pub(super) fn fill_percentile(&mut self) {
        self.percentile.get_or_insert(5.0 / 6.0);
    }
}

/// The statutory valuation interest rate: one number, or years of issue to rates.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(example = json!({"2025": 0.045, "2026": 0.0475}))]
pub(super) enum ValuationRate {
    #[schema(value_type = InterestRate)]
    Level(f64),
    #[schema(value_type = BTreeMap<String, InterestRate>)]
    ByIssueYear(IndexMap<String, f64>),
}

impl ValuationRate {
    const AT: &str = "/options/valuation_rate";

    pub(super) fn check(&self, faults: &mut Faults) {
        let Self::ByIssueYear(rates) = self else { return };
        for year in rates.keys().filter(|year| year.len() != 4 || year.parse::<u16>().is_err()) {
            faults.at(child(Self::AT, year), "is not a year of issue, such as 2026");
        }
    }

    fn of(&self, policy: &Policy) -> Option<f64> {
        match self {
            Self::Level(rate) => Some(*rate),
            Self::ByIssueYear(rates) => rates.get(&policy.issue_year.to_string()).copied(),
        }
    }

    /// Checks that `policy` has a rate and the mortality for a CARVM reserve.
    pub(super) fn admit(rates: Option<&Self>, policy: &Policy, needed_by: &str, at: &mut Inspection) {
        policy.require_mortality(needed_by, at);
        match rates.map(|rates| rates.of(policy)) {
            None => at.faults.at(Self::AT, format!("is required by {needed_by}")),
            Some(None) => at.fault(
                "/issue_date",
                format!("options.valuation_rate has no rate for {}", policy.issue_year),
            ),
            Some(Some(_)) => {}
        }
    }

    /// The CARVM reserve of one contract without its riders or their charges.
    pub(super) fn carvm(&self, policy: &Policy, basis: &Basis) -> f64 {
        Streams::new(policy, basis, *checked(&self.of(policy)), 0.0).greatest(Riders::Neither, None).0
    }
}

/// The figures of `keel`.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub(crate) struct KeelReserves {
    /// The greatest present value of benefits, with or without the riders.
    #[schema(example = 740.9)]
    reserve: f64,
    /// The part that the living benefit adds.
    #[schema(example = 61.3)]
    living_benefit_reserve: f64,
    /// The part that the death benefit adds.
    #[schema(example = 0.0)]
    death_benefit_reserve: f64,
}

impl From<[f64; 3]> for KeelReserves {
    fn from([reserve, living_benefit_reserve, death_benefit_reserve]: [f64; 3]) -> Self {
        Self { reserve, living_benefit_reserve, death_benefit_reserve }
    }
}

/// One contract under `keel`.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct KeelRow {
    /// The contract's id.
    #[schema(example = "A-1")]
    id: String,
    #[serde(flatten)]
    reserves: KeelReserves,
    /// When the stream with the greatest present value ends, with both riders.
    #[schema(example = 5.0)]
    greatest_at_years: f64,
    /// False for a living benefit with a ratchet, which the Keel path does not serve.
    #[schema(example = true)]
    safe_harbor: bool,
    /// With `detail`: the stream that ends at each candidate date, with both riders.
    #[serde(skip_serializing_if = "Option::is_none")]
    streams: Option<Vec<Stream>>,
}

pub(super) struct Keel {
    options: KeelOptions,
    /// The Keel path's distance from the median, in standard deviations.
    quantile: f64,
}

impl Keel {
    pub(super) fn resolve(context: PassContext) -> Self {
        let options = context.job.options.keel.clone();
        options.valuation_rate.iter().for_each(|rates| rates.check(context.faults));
        Self { quantile: normal_quantile(1.0 - checked(&options.percentile)), options }
    }

    pub(super) fn streams<'a>(&self, policy: &'a Policy, basis: &'a Basis) -> Streams<'a> {
        let mut streams = Streams::new(
            policy,
            basis,
            *checked(&checked(&self.options.valuation_rate).of(policy)),
            self.quantile,
        );
        streams.weighs_withdrawals = self.options.free_withdrawals == Some(true);
        streams
    }

    fn row(&self, policy: &Policy, basis: &Basis, detail: bool, totals: &mut [f64]) -> KeelRow {
        let mut detail = detail.then(Vec::new);
        let (reserves, greatest_at_years) = self.streams(policy, basis).reserves(detail.as_mut());
        add_each(totals, &reserves);
        KeelRow {
            id: policy.id.to_owned(),
            reserves: reserves.into(),
            greatest_at_years,
            safe_harbor: is_in_safe_harbor(policy),
            streams: detail,
        }
    }
}

pub(super) fn is_in_safe_harbor(policy: &Policy) -> bool {
    !policy.living.is_some_and(|living| living.guarantee().has_ratchet)
}

impl Method for Keel {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        ValuationRate::admit(self.options.valuation_rate.as_ref(), policy, "keel", at);
        if matches!(policy.living, Some(Living::Withdrawals { .. })) {
            at.fault("/product", "has a GLWB or a GMWB, for which keel has no rule; use cte");
        }
        for holding in &policy.holdings {
            let fund = &basis.funds[holding.fund];
            if fund.rate.is_none() && fund.keel.is_none() && (fund.ag34.is_none() || policy.living.is_some())
            {
                let detail = "is required by keel; ag34 will do only where there is no living benefit";
                at.faults.at(basis.fund_pointer(holding.fund) + "/keel", detail);
            }
        }
        if !is_in_safe_harbor(policy) {
            at.warn(
                "outside_safe_harbor",
                "A living benefit with a ratchet is path dependent, and so outside the Keel safe harbor.",
            );
        }
    }

    fn layout(&self) -> Layout {
        Layout::Contracts(if self.options.detail == Some(true) { 1000 } else { 20_000 })
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        TotalsPart::encode(work, 3, |policy, totals| {
            self.row(policy, work.basis, self.options.detail == Some(true), totals)
        })
    }

    fn explain(&self, work: &Work) -> Option<serde_json::Value> {
        Some(serde_json::json!(self.row(&work.policies[0], work.basis, true, &mut [0.0; 3])))
    }

    fn merger<'a>(&'a self, _: &'a Plan) -> Box<dyn Merger + 'a> {
        TotalsMerger::boxed(|totals, _| (Summary::Keel([totals[0], totals[1], totals[2]].into()), Vec::new()))
    }
}
