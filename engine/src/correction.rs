//! What each version of the rules corrected, and which contracts that touches.

use crate::contract::{Basis, Contract, Living, Policy};
use crate::job::{Job, MethodName};
use crate::valuation::Valuation;

/// A change of rule that makes a stored figure wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Correction {
    /// The first version of the rules that has it.
    pub rules_version: u32,
    /// A stable name.
    pub code: &'static str,
    /// The rule as it is now.
    pub detail: &'static str,
    /// The name of the one figure that it changes; `None` if it may change any.
    pub figure: Option<&'static str>,
}

impl Correction {
    /// One that may change any figure. A host has its own, for the files that it reads.
    pub const fn new(rules_version: u32, code: &'static str, detail: &'static str) -> Self {
        Self { rules_version, code, detail, figure: None }
    }
}

/// Whether a correction can change a contract's figures in a job.
type Touches = fn(&Job, &Basis, &Policy) -> bool;

const CORRECTIONS: [(Correction, Touches); 7] = [
    (
        Correction::new(
            2,
            "gmwb_deferred_worth",
            "before a GMWB's withdrawals begin, its payout and its term come from the same band",
        ),
        changes_band_before_withdrawals,
    ),
    (
        Correction::new(
            2,
            "gmwb_withdrawals_after_end",
            "once a GMWB has ended, the contract withdraws withdrawal_rate",
        ),
        |_, _, policy| is_gmwb(policy) && policy.terms.withdrawal_rate > 0.0,
    ),
    (
        Correction::new(
            2,
            "gmwb_spent_and_empty",
            "a GMWB that has paid in full and has no account has ended",
        ),
        |_, _, policy| policy.is_spent(),
    ),
    (
        Correction::new(
            2,
            "keel_gmib_stream",
            "a Keel stream may end in a GMIB's annuity even where that gains nothing",
        ),
        has_option_in_surrender_period,
    ),
    (
        Correction::new(2, "benchmark_fixed_fund", "benchmark takes a fixed fund's charges as keel does"),
        benchmarks_a_fixed_fund,
    ),
    (
        Correction {
            figure: Some("theta"),
            ..Correction::new(2, "theta_draws", "theta is measured on draws that cancel those of the value")
        },
        |job, _, _| matches!(job.method, MethodName::Greeks | MethodName::Longitudinal),
    ),
    (
        Correction {
            figure: Some("theta"),
            ..Correction::new(
                2,
                "theta_rates",
                "along a path, theta's month has that year's rates and not the opening ones",
            )
        },
        |job, _, policy| job.method == MethodName::Longitudinal && policy.reads_long_rate(),
    ),
];

fn is_gmwb(policy: &Policy) -> bool {
    matches!(policy.living, Some(Living::Withdrawals { last_month: Some(_), .. }))
}

fn changes_band_before_withdrawals(_: &Job, _: &Basis, policy: &Policy) -> bool {
    let Some(living @ Living::Withdrawals { first_year, last_month: Some(_), .. }) = policy.living else {
        return false;
    };
    let rate = |year| living.payout_rate(policy.issue_age, year);
    let mut deferred_years = policy.duration / 12..first_year;
    policy.terms.dynamic_lapse.is_some() && deferred_years.any(|year| rate(year) != rate(first_year))
}

fn has_option_in_surrender_period(job: &Job, _: &Basis, policy: &Policy) -> bool {
    use MethodName::{Benchmark, Keel, KeelCapital, Retrospective};
    let Some(living @ Living::Gmib { last, .. }) = policy.living else { return false };
    let waives_charge = |anniversary| {
        living.purchase_rate(policy.issue_age, anniversary).is_some()
            && policy.terms.product.surrender_charge.rate(anniversary) > 0.0
    };
    matches!(job.method, Benchmark | Keel | KeelCapital | Retrospective)
        && (policy.duration.div_ceil(12)..=last).any(waives_charge)
}

fn benchmarks_a_fixed_fund(job: &Job, basis: &Basis, policy: &Policy) -> bool {
    let holds_fixed_fund = policy.holdings.iter().any(|holding| basis.funds[holding.fund].rate.is_some());
    job.method == MethodName::Benchmark && policy.living.is_some() && holds_fixed_fund
}

impl Valuation {
    /// The corrections since `rules_version` that may change the figures of these contracts of the job.
    pub fn corrections(&self, contracts: &[Contract], rules_version: u32) -> Vec<Correction> {
        let mut found = Vec::new();
        for pass in self.passes.each() {
            let policies = pass.policies(contracts, 0).unwrap_or_default();
            for (correction, touches) in CORRECTIONS {
                let is_new = correction.rules_version > rules_version && !found.contains(&correction);
                if is_new && policies.iter().any(|policy| touches(&self.job, &pass.basis, policy)) {
                    found.push(correction);
                }
            }
        }
        found
    }
}
