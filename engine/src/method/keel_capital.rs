//! The Keel alternative for capital, from the Joint Valuation Work Group's report of June 2002.

use super::keel::{Keel, is_in_safe_harbor};
use super::outcome::Summary;
use super::{Merger, Method, PassContext, TotalsMerger, TotalsPart, Work, add_each, figures};
use crate::contract::{Basis, Inspection, Living, Policy};
use crate::fault::Faults;
use crate::numeric::normal_quantile;
use crate::plan::{Layout, Plan};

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

pub(super) struct KeelCapital {
    keel: Keel,
    quantiles: [f64; 3],
    reserve_held: Option<f64>,
}

impl KeelCapital {
    pub(super) fn resolve(context: PassContext) -> Self {
        Self {
            reserve_held: context.job.options.cte.reserve_held,
            keel: Keel::resolve(context),
            quantiles: PERCENTILES.map(normal_quantile),
        }
    }
}

impl Method for KeelCapital {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        let is_path_dependent =
            !is_in_safe_harbor(policy) || matches!(policy.living, Some(Living::Withdrawals { .. }));
        if is_path_dependent || policy.terms.product.earnings_benefit.is_some() {
            let cause = if is_path_dependent {
                "its living benefit depends on the path"
            } else {
                "it has an enhanced death benefit"
            };
            return at.no_rule(
                policy.terms.pointer(),
                format!("`{}` is not eligible for keel_capital: {cause}; use cte", policy.terms.name),
            );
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
    }

    fn layout(&self) -> Layout {
        Layout::Contracts(5000)
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        TotalsPart::encode(work, 4, |policy, totals| {
            let mut streams = self.keel.streams(policy, work.basis);
            let reserve = streams.reserves(None).0[0];
            streams.ignores_ag34 = true;
            let [keel_1, keel_5, keel_10] = self.quantiles.map(|quantile| {
                streams.quantile = quantile;
                streams.reserves(None).0[0]
            });
            add_each(totals, &[reserve, keel_1, keel_5, keel_10]);
            KeelCapitalRow {
                id: policy.id.to_owned(),
                total_asset_requirement: (keel_1 + keel_5 + keel_10) / 3.0,
                reserve,
                keel_1,
                keel_5,
                keel_10,
            }
        })
    }

    fn explain(&self, work: &Work) -> Option<serde_json::Value> {
        self.keel.explain(work)
    }

    fn merger<'a>(&'a self, _: &'a Plan) -> Box<dyn Merger + 'a> {
        TotalsMerger::boxed(|totals, _| {
            let (reserve, [keel_1, keel_5, keel_10]) =
                (self.reserve_held.unwrap_or(totals[0]), [totals[1], totals[2], totals[3]]);
            let total_asset_requirement = (keel_1 + keel_5 + keel_10) / 3.0;
            let rbc = (total_asset_requirement - reserve).max(0.0);
            (
                Summary::KeelCapital(KeelCapitalSummary {
                    rbc,
                    total_asset_requirement,
                    reserve,
                    keel_1,
                    keel_5,
                    keel_10,
                }),
                Vec::new(),
            )
        })
    }
}
