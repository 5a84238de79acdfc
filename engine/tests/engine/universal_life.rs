//! Universal life on paths simple enough to follow by hand.

use serde_json::{Value, json};

use crate::{assert_near, refusal, value, warns, with};

/// A policy of 100,000 with two years to run and no interest. A tenth of the lives die each year, its account is
/// charged 100 a month, and its guarantee asks for 600 a year.
pub(crate) fn policy(changes: Value) -> Value {
    let table = |rate: f64| json!({"table": {"first_age": 60, "male": [rate, rate, rate], "female": [rate]}});
    let base = json!({
        "method": "fair_value", "valuation_date": "2026-12-31",
        "products": {"UL": {"maturity_age": 62, "annual_fee": 1200, "universal_life": {
            "cost_of_insurance": table(0.0), "secondary_guarantee": {"type": "specified_premium", "per_thousand": 6}}}},
        "contract": {"id": "U", "product": "UL", "sex": "male", "issue_age": 60, "issue_date": "2026-12-31",
            "premium": 0, "funds": {"fixed_account": 0}, "face_amount": 100000},
        "assumptions": {"mortality": table(0.1), "lapse": {"rates": [0]}, "expenses": {}, "portfolio": {"earned_rate": 0, "turnover": 0}},
        "scenarios": {"generator": "lognormal", "count": 1, "years": 2, "forward_rates": 0}
    });
    with(base, changes)
}

fn design(changes: Value) -> Value {
    policy(json!({"products": {"UL": {"universal_life": changes}}}))
}

#[test]
fn the_option_is_the_benefits_less_the_premiums_once_the_account_is_empty() {
    // The premium of 600 lasts six months. The second comes from the 0.9 who are left.
    let row = &value(policy(json!({})))["rows"][0];
    assert_near(&row["annual_premium"], 600.0);
    assert_near(&row["pv_death_claims"], 1e5 * (0.9f64.sqrt() - 0.81));
    assert_near(&row["pv_rider_charges"], 0.9 * 600.0);
    assert_near(
        &value(design(json!({"pays_face_at_maturity": true})))["summary"]["pv_living_claims"],
        81000.0,
    );
}

#[test]
fn a_guarantee_that_the_premium_does_not_keep_up_ends() {
    // 450 meets the account's 100 a month for four and a half months, and the specified 50 for nine. The second
    // premium makes that good, and lasts until month 18.
    let result = value(policy(json!({"contract": {"annual_premium": 450}})));
    let alive = |months: f64| libm::pow(0.9, months / 12.0);
    let claims = |until: f64| 1e5 * ((alive(4.0) + alive(5.0)) / 2.0 - alive(until));
    assert_near(&result["summary"]["value"], claims(18.0) - 0.9 * 450.0);
    assert!(warns(&result, "guarantee_runs_short"));
    // A second 250 does not make good a shortfall of 350, so the guarantee ends after five months.
    let lost = value(policy(json!({"contract": {"annual_premium": 250}})));
    assert_near(&lost["summary"]["value"], 1e5 * ((alive(2.0) + alive(3.0)) / 2.0 - alive(5.0)));
    assert!(
        warns(&result, "guarantee_ends_early") && !warns(&value(policy(json!({}))), "guarantee_ends_early")
    );
}

#[test]
fn the_no_lapse_premium_is_the_least_that_carries_the_shadow_account() {
    // With one premium, the account S follows S' = g (S - c (F - S)), and must end at zero after 24 months.
    let (cost, growth) = (0.012 / 12.0, libm::pow(1.05, 1.0 / 12.0));
    let single: f64 =
        (1..=24).map(|month| 1e5 * cost * growth / libm::pow((1.0 + cost) * growth, f64::from(month))).sum();
    let job = design(
        json!({"premium_years": 1, "secondary_guarantee": {"type": "shadow_account", "per_thousand": null,
        "premium_load": 0.15, "interest": 0.05, "cost_of_insurance": {"table": {"first_age": 60, "male": [0.012, 0.012], "female": [1]}}}}),
    );
    let (result, premium) = (value(job.clone()), (100.0 * single / 0.85).ceil() / 100.0);
    assert_near(&result["rows"][0]["annual_premium"], premium);
    assert!(!warns(&result, "guarantee_ends_early"));
    assert!(warns(
        &value(with(job, json!({"contract": {"annual_premium": premium - 0.01}}))),
        "guarantee_ends_early"
    ));
}

#[test]
fn the_credited_rate_follows_the_portfolio_down_to_its_floor() {
    // With no charges or deaths the account just grows, and at maturity it falls short of the face amount.
    let shortfall = |floor: f64| {
        let job = policy(json!({
            "products": {"UL": {"annual_fee": 0, "universal_life": {"crediting_spread": 0.02, "crediting_floor": floor,
                "premium_years": 1, "pays_face_at_maturity": true}}},
            "contract": {"annual_premium": 10000},
            "assumptions": {"mortality": {"table": "none"}, "portfolio": {"earned_rate": 0.1, "turnover": 0.5, "spread": 0.01}}
        }));
        value(job)["summary"]["value"].take()
    };
    // The portfolio earns 10%, and then halfway to the 1% of new money.
    assert_near(&shortfall(0.0), 1e5 - 1e4 * 1.08 * 1.035);
    assert_near(&shortfall(0.05), 1e5 - 1e4 * 1.08 * 1.05);
}

#[test]
fn lapses_grade_with_the_account() {
    // The account stays at a quarter of the level where grading begins.
    let left = |after_years: u32| {
        let job = policy(json!({
            "products": {"UL": {"annual_fee": 0, "universal_life": {"premium_years": 1, "pays_face_at_maturity": true}}},
            "contract": {"annual_premium": 2500},
            "assumptions": {"mortality": {"table": "none"}, "lapse": {"rates": [0.2]}, "lapse_grading": {"face_share": 0.1, "after_years": after_years}}
        }));
        json!(value(job)["summary"]["value"].as_f64().unwrap() / 97500.0)
    };
    let graded = libm::pow(1.0 - (1.0 - libm::pow(0.8, 1.0 / 12.0)) / 4.0, 12.0);
    assert_near(&left(0), graded * graded);
    assert_near(&left(1), 0.8 * graded);
}

#[test]
fn select_rates_give_the_papers_first_death_benefits() {
    // Table VII.1 has 69.00 in the first year: 46% of the 2001 VBT's 0.0006. The ultimate rate at 45 is 0.00191.
    let benefits = |ultimate: bool| {
        let job = policy(json!({
            "products": {"UL": {"maturity_age": 46, "annual_fee": 1e9, "universal_life": {"cost_of_insurance": {"table": "none"},
                "secondary_guarantee": {"per_thousand": 0}}}},
            "contract": {"issue_age": 45, "face_amount": 250000},
            "assumptions": {"mortality": {"table": "vbt_2001_nonsmoker", "by_year": [0.46, 0.1], "ultimate": ultimate}}
        }));
        value(job)["summary"]["value"].take()
    };
    assert_near(&benefits(false), 69.0);
    assert_near(&benefits(true), 250000.0 * 0.46 * 0.00191);
}

#[test]
fn a_premium_is_due_only_on_the_anniversary_itself() {
    let premiums = |issued: &str| {
        let contract = json!({"issue_date": issued, "annual_premium": 600, "guarantee_account": 600});
        value(policy(json!({"contract": contract})))["summary"]["pv_rider_charges"].take()
    };
    assert_near(&premiums("2025-12-31"), 600.0);
    assert_near(&premiums("2025-12-20"), 0.0);
}

#[test]
fn what_universal_life_cannot_do_without_is_refused() {
    for (changes, fault) in [
        (json!({"contract": {"face_amount": null}}), "/face_amount, contract \"U\": is required"),
        (json!({"contract": {"face_amount": 0}}), "/face_amount, contract \"U\": must be above 0"),
        (json!({"contract": {"issue_date": "2026-06-30"}}), "/annual_premium, contract \"U\": is required"),
        (
            json!({"contract": {"issue_date": "2026-06-30"}}),
            "/guarantee_account, contract \"U\": is required",
        ),
        (json!({"contract": {"funds": {"balanced": 5}}}), "holds its whole account in `fixed_account`"),
        (json!({"assumptions": {"portfolio": null}}), "/assumptions/portfolio: is required"),
        (json!({"products": {"UL": {"me_charge": 0.01}}}), "/products/UL/me_charge: is a term of an annuity"),
        (json!({"method": "cte"}), "is universal life, for which cte has no rule"),
        (
            json!({"method": "keel", "options": {"valuation_rate": 0}}),
            "is universal life, for which keel has no rule",
        ),
        (json!({"reinsurance": {"death_share": 0.5}}), "a treaty cannot cover"),
    ] {
        let faults = refusal(policy(changes));
        assert!(faults.contains(fault), "{faults}");
    }
}
