//! The options that each method reads. Any other may stand in a job, but must not seem to count.

use super::MethodName;
use crate::job::Job;
use crate::warning::Warnings;

const KEEL: &[&str] = &["valuation_rate", "percentile", "free_withdrawals", "detail"];
const FACTORS: &[&str] = &[
    "factors",
    "interpolation",
    "current_inflation",
    "product_ratios",
    "mortality_adjustment",
    "withdrawals_in_ca",
    "quota_share",
    "design_adjustments",
    "valuation_rate",
    "detail",
];
const TAIL: &[&str] =
    &["basis", "level", "levels", "interim_reserve", "smoothing", "sensitivities", "allocate", "calibration"];
const C3: &[&str] = &["tax_rate", "reserve_level", "reserve_held"];
const BUMPS: &[&str] = &["claims_only", "equity_bump", "rate_bump", "volatility_bump", "key_terms"];

fn options_read(job: &Job) -> &'static [&'static [&'static str]] {
    let options = &job.options;
    match job.method {
        MethodName::Keel => &[KEEL],
        MethodName::KeelCapital => &[KEEL, &["reserve_held"]],
        MethodName::Benchmark => &[KEEL, &["own_scenarios", "benchmark_grid"]],
        MethodName::KeelFit => &[&["percentile", "history", "recent_years"]],
        MethodName::Retrospective => &[KEEL, &["release_years", "at_least_integrated", "adequacy_level"]],
        MethodName::Cte if options.cte.is_on_c3() => &[TAIL, C3],
        MethodName::Cte => &[TAIL],
        MethodName::Alternative => &[FACTORS],
        MethodName::Vm21 => &[FACTORS, &["prescribed", "alternative_products", "hedge_error", "calibration"]],
        MethodName::FairValue => &[&["real_world"]],
        MethodName::FactorTable => &[&["factor_basis", "product", "grid"]],
        MethodName::ScenarioSet => &[&["subset", "calibration"]],
        MethodName::Greeks => &[BUMPS],
        MethodName::Attribution if options.attribution.given.is_some() => &[&["given", "opening"]],
        MethodName::Attribution => &[BUMPS, &["opening"]],
        MethodName::Longitudinal => &[BUMPS, &["outer", "scenario"]],
        MethodName::Pricing => &[&[
            "claims_only",
            "outer",
            "tax_rate",
            "reserve",
            "hurdle_rate",
            "dac_tax_rate",
            "required_capital",
        ]],
    }
}

pub(super) fn note_unread_options(job: &Job, warnings: &mut Warnings) {
    let read = options_read(job).concat();
    // An option that is not given is not written.
    let given = serde_json::to_value(&job.options).unwrap_or_default();
    for (name, _) in
        given.as_object().into_iter().flatten().filter(|(name, _)| !read.contains(&name.as_str()))
    {
        let basis = if job.method == MethodName::Cte && C3.contains(&name.as_str()) {
            " on the vm21 basis"
        } else {
            ""
        };
        warnings.job(
            "unused_option",
            &format!("options.{name} is given, but {}{basis} does not read it.", job.method()),
        );
    }
}
