//! The Keel alternative for capital, from the Joint Valuation Work Group's report of June 2002.

use super::keel::{Keel, KeelOptions, is_in_safe_harbor};
use crate::contract::{Basis, Inspection, Living, Policy};
use crate::fault::Faults;
use crate::numeric::normal_quantile;
use crate::pass::{
    Admission, ByContract, Credit, Finished, Method, MethodInfo, Outputs, PassId, RowKind, Schedule, Sums,
    Taken, Work, figures, sums,
};
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Keel capital",
    description: "The integrated reserve is worked out with every fund at its 1st, 5th and 10th percentile. \
        Capital is the mean of the three less the reserve, and never less than zero.",
    headline: "rbc",
    contract_figure: Some("total_asset_requirement"),
    renamed_in_rows: &[],
    rows: &[RowKind::Contracts],
    reads_scenarios: false,
    makes: None,
    values_contracts: true,
    values_options: false,
    has_tail_error: false,
    credit: Credit::Nothing,
};

const PERCENTILES: [f64; 3] = [0.01, 0.05, 0.1];

figures! {
    /// The figures of `keel_capital`.
    KeelCapitalSummary {
        /// The total asset requirement above the reserve, and at least 0.
        rbc: f64 = 142.6,
        /// The mean of the three runs.
        total_asset_requirement: f64 = 883.5,
        /// The reserve held, or else the Keel reserve.
        reserve: f64 = 740.9,
        /// The integrated reserve with every fund at its 1st percentile.
        keel_1: f64 = 984.1,
        /// At its 5th.
        keel_5: f64 = 867.9,
        /// At its 10th.
        keel_10: f64 = 798.5,
    }
}

figures! {
    /// One contract under `keel_capital`.
    KeelCapitalRow {
        /// The contract's id.
        id: String = "A-1",
        /// The mean of the three runs.
        total_asset_requirement: f64 = 883.5,
        /// The Keel reserve.
        reserve: f64 = 740.9,
        /// The integrated reserve with every fund at its 1st percentile.
        keel_1: f64 = 984.1,
        /// At its 5th.
        keel_5: f64 = 867.9,
        /// At its 10th.
        keel_10: f64 = 798.5,
    }
}

sums! {
    /// The Keel reserve, and the integrated reserve at each of the percentiles.
    KeelRuns { reserve, keel_1, keel_5, keel_10 }
}

impl KeelRuns {
    fn total_asset_requirement(&self) -> f64 {
        (self.keel_1 + self.keel_5 + self.keel_10) / 3.0
    }
}

pub(crate) fn schedule(
    options: &KeelOptions,
    reserve_held: Option<f64>,
    schedule: &mut Schedule,
) -> KeelCapital {
    let runs = schedule.main(Taken::All, |context| AtPercentiles {
        keel: Keel::resolve(options, context),
        quantiles: PERCENTILES.map(normal_quantile),
    });
    KeelCapital { runs, reserve_held }
}

pub(crate) struct KeelCapital {
    runs: PassId<AtPercentiles>,
    reserve_held: Option<f64>,
}

impl Method for KeelCapital {
    type Summary = KeelCapitalSummary;
    type Exhibits = ();

    fn finish(
        &self,
        outputs: &mut Outputs,
        _: &mut Warnings,
    ) -> Result<Finished<KeelCapitalSummary>, Faults> {
        let runs = outputs.take(&self.runs)?.output;
        let reserve = self.reserve_held.unwrap_or(runs.reserve);
        let total_asset_requirement = runs.total_asset_requirement();
        Ok(Finished::of(KeelCapitalSummary {
            rbc: (total_asset_requirement - reserve).max(0.0),
            total_asset_requirement,
            reserve,
            keel_1: runs.keel_1,
            keel_5: runs.keel_5,
            keel_10: runs.keel_10,
        }))
    }
}

struct AtPercentiles {
    keel: Keel,
    quantiles: [f64; 3],
}

impl Admission for AtPercentiles {
    type Pass = Self;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        let is_path_dependent =
            !is_in_safe_harbor(policy) || matches!(policy.living, Some(Living::Withdrawals { .. }));
        if is_path_dependent || policy.terms.product.earnings_benefit.is_some() {
            let cause = if is_path_dependent {
                "its living benefit depends on the path"
            } else {
                "it has an enhanced death benefit"
            };
            at.no_rule(
                policy.terms.pointer(),
                format!("`{}` is not eligible for keel_capital: {cause}; use cte", policy.terms.name),
            );
            return 0;
        }
        self.keel.admit(policy, basis, at);
        for holding in policy.holdings.iter().filter(|holding| {
            basis.funds[holding.fund].rate.is_none() && basis.funds[holding.fund].keel.is_none()
        }) {
            at.faults.at(
                basis.fund_pointer(holding.fund) + "/keel",
                "is required by keel_capital, where ag34 will not do",
            );
        }
        0
    }

    fn into_pass(self) -> Option<Self> {
        Some(self)
    }
}

impl ByContract for AtPercentiles {
    type Sums = KeelRuns;
    type Row = KeelCapitalRow;

    fn contracts_per_chunk(&self) -> usize {
        5000
    }

    fn row(&self, policy: &Policy, basis: &Basis, sums: &mut KeelRuns) -> Result<KeelCapitalRow, Faults> {
        let mut streams = self.keel.streams(policy, basis)?;
        let reserve = streams.reserves(None)?.reserves.reserve;
        streams.ignores_ag34 = true;
        let [keel_1, keel_5, keel_10] = self.quantiles.map(|quantile| {
            streams.quantile = quantile;
            streams.reserves(None).map(|valued| valued.reserves.reserve)
        });
        let runs = KeelRuns { reserve, keel_1: keel_1?, keel_5: keel_5?, keel_10: keel_10? };
        sums.add(&runs);
        Ok(KeelCapitalRow {
            id: policy.id.to_owned(),
            total_asset_requirement: runs.total_asset_requirement(),
            reserve,
            keel_1: runs.keel_1,
            keel_5: runs.keel_5,
            keel_10: runs.keel_10,
        })
    }

    fn working(&self, work: &Work) -> Result<Option<serde_json::Value>, Faults> {
        self.keel.working(work)
    }
}
