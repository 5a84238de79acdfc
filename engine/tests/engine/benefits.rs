//! GMIBs, GMWBs, mortality improvement, and Keel's other streams, worked by hand.

use serde_json::{Value, json};

use crate::projection::job;
use crate::{assert_near, refusal, value, warns, with};

/// An account of 10,000 that can buy 10,000 a year, in a year. The life then has three payments to come.
fn gmib(changes: Value) -> Value {
    let rider = json!({"type": "gmib", "waiting_years": 1, "last_option_age": 66, "payout_rates": [{"from_age": 60, "rate": 0.1}]});
    let base = json!({
        "products": {"P": {"living_benefit": rider}}, "contract": {"funds": {"diversified_equity": 10000}},
        "assumptions": {"annuitization": {"base": 0.2, "slope": 0.1}, "mortality": {"table": {"first_age": 65, "male": [0, 0, 0], "female": [0, 0, 0]}}}
    });
    with(job(base), changes)
}

fn gain_at(interest: f64) -> f64 {
    let discount = 1.0 / (1.0 + interest);
    10_000.0 * (1.0 + discount + discount * discount - 11.0 / 24.0) - 10_000.0
}

fn keel(rate: f64) -> Value {
    json!({"method": "keel", "options": {"valuation_rate": rate}, "funds": {"diversified_equity": {"keel": {"mu": 0, "sigma": 0}}}})
}

#[test]
fn a_gmib_is_exercised_by_its_moneyness_at_the_scenarios_own_rate() {
    let claims = |gain: f64| (0.2 + 0.1 * gain / 10_000.0) * gain;
    let result = value(gmib(json!({"scenarios": {"rates": {"UST_10y": [vec![0.1; 25]]}}})));
    assert_near(&result["summary"]["pv_living_claims"], claims(gain_at(0.1025)));
    assert!(!warns(&result, "annuity_at_short_rate"));

    let result = value(gmib(json!({})));
    assert_near(&result["summary"]["pv_living_claims"], claims(gain_at(0.0)));
    assert!(warns(&result, "annuity_at_short_rate"));

    assert!(warns(&value(gmib(json!({"contract": {"issue_date": "2025-12-31"}}))), "option_passed"));
    let out_of_the_money = value(gmib(json!({"contract": {"funds": {"diversified_equity": 30000}}})));
    assert_near(&out_of_the_money["summary"]["pv_living_claims"], 0.0);
    assert!(refusal(gmib(json!({"assumptions": {"annuitization": null}}))).contains("annuitization"));
}

#[test]
fn all_who_gain_may_exercise_at_a_gmibs_last_option() {
    let all = json!({"assumptions": {"annuitization": {"all_at_last_option": true}}});
    assert_near(&value(gmib(all.clone()))["summary"]["pv_living_claims"], gain_at(0.0));

    // With a second option a year later, the first goes by moneyness, and the rest gain 2 - 11/24 payments then.
    let two_options = with(all, json!({"products": {"P": {"living_benefit": {"last_option_age": 67}}}}));
    let first_share = 0.2 + 0.1 * gain_at(0.0) / 10_000.0;
    let expected = first_share * gain_at(0.0) + (1.0 - first_share) * (gain_at(0.0) - 10_000.0);
    assert_near(&value(gmib(two_options))["summary"]["pv_living_claims"], expected);
}

#[test]
fn benchmark_ends_a_stream_in_a_gmibs_annuity_as_keel_does() {
    // The annuity gains nothing, and only waives the surrender charge of 7,000.
    let waiving = json!({"products": {"P": {"me_charge": 0.021, "surrender_charge": {"rates": [0.07, 0.07, 0.07, 0.07, 0.07]}}},
        "contract": {"funds": {"diversified_equity": 100000}}, "method": "benchmark"});
    let summary = &value(gmib(with(keel(0.05), waiving)))["summary"];
    // A year's M&E leaves 98,000 of present value. The best stream without the rider is the death in 3.5 years.
    let expected = 98_000.0 - 100_000.0 * libm::pow(0.98, 3.5);
    assert_near(&summary["keel_reserve"], expected);
    assert_near(&summary["benchmark_reserve"], expected);
}

#[test]
fn a_gmib_is_an_elective_stream_under_keel() {
    assert_near(&value(gmib(keel(0.05)))["summary"]["living_benefit_reserve"], gain_at(0.05) / 1.05);
}

#[test]
fn a_gmwb_claims_what_the_account_lacks_of_its_total() {
    let paying = job(json!({
        "products": {"P": {"living_benefit": {"type": "gmwb", "payout_rates": [{"from_age": 60, "rate": 0.06}]}}},
        "contract": {"issue_date": "2020-12-31", "withdrawal_age": 66, "living_base": 100000, "living_remaining": 7250, "funds": {"diversified_equity": 2000}}
    }));
    for settles in [true, false] {
        let result = value(with(
            paying.clone(),
            json!({"assumptions": {"settle_exhausted": settles, "annuity_rate": 0}}),
        ));
        assert_near(&result["summary"]["pv_living_claims"], 5250.0);
        assert_eq!(warns(&result, "settled_as_certain"), settles);
    }
    let assumed = json!({"contract": {"withdrawal_age": null}, "assumptions": {"withdrawal_age": 66}});
    assert!(refusal(with(paying.clone(), assumed)).contains("withdrawal_age"));
    let too_late = json!({"contract": {"withdrawal_age": 95, "living_remaining": null}});
    assert!(warns(&value(with(paying.clone(), too_late)), "withdrawals_after_maturity"));
    assert!(refusal(with(paying.clone(), keel(0.05))).contains("GMWB"));
    assert!(
        refusal(with(paying, json!({"contract": {"living_remaining": null}}))).contains("living_remaining")
    );
}

#[test]
fn keel_adds_the_earnings_benefit_to_deaths() {
    let result = value(with(
        job(keel(0.0)),
        json!({
            "products": {"P": {"earnings_benefit": {"share": 0.4}, "maturity_age": 66}}, "contract": {"funds": {"diversified_equity": 200000}},
            "assumptions": {"mortality": {"table": {"first_age": 65, "male": [0.1], "female": [0]}}}
        }),
    ));
    assert_near(&result["summary"]["death_benefit_reserve"], 0.1 * 0.4 * 100_000.0);
}

#[test]
fn keel_weighs_taking_the_free_withdrawal_first() {
    // The charge equals the interest, so the account stays level, and money taken sooner is worth more.
    let product = json!({"me_charge": 0.05, "surrender_charge": {"rates": [0.2], "free_fraction": 0.1}});
    let reserve = |weighed: bool| {
        value(with(
            job(keel(0.05)),
            json!({"products": {"P": product}, "options": {"free_withdrawals": weighed}}),
        ))["summary"]["reserve"]
            .clone()
    };
    assert_near(&reserve(false), 100_000.0 / 1.05);
    assert_near(&reserve(true), 10_000.0 + 90_000.0 / 1.05);
}

#[test]
fn scale_g2_improves_each_calendar_year_since_its_base() {
    let result = value(job(json!({
        "products": {"P": {"death_benefit": {"type": "gmdb"}}}, "contract": {"funds": {"diversified_equity": 60000}},
        "assumptions": {"mortality": {"table": {"first_age": 65, "male": [0.1, 0.2], "female": [0, 0]}, "improvement": {"scale": "g2", "base_year": 2016}}}
    })));
    // G2 is 1.5% for males of 65 and 66.
    let lives = |rate: f64, years: f64| 1.0 - rate * libm::pow(0.985, years);
    assert_near(
        &result["summary"]["pv_death_claims"],
        40_000.0 * (1.0 - lives(0.1, 10.0) * lives(0.2, 11.0)),
    );
}

#[test]
fn an_excess_withdrawal_lowers_the_payout_in_proportion() {
    // Each month pays 10,000 and then a twelfth of what is left, and the payout falls by a twelfth too.
    let (mut account, mut due, mut claims) = (25000.0, 10000.0, 0.0);
    for _ in 0..24 {
        claims += f64::max(due - account, 0.0);
        account = 11.0 / 12.0 * f64::max(account - due, 0.0);
        due *= if account > 0.0 { 11.0 / 12.0 } else { 1.0 };
    }
    let rider = json!({"type": "gmwb", "payout_rates": [{"from_age": 60, "rate": 0.5}]});
    let summary = &value(crate::projection::job(json!({
        "products": {"P": {"living_benefit": rider}}, "contract": {"premium": 240000, "withdrawal_age": 65, "funds": {"diversified_equity": 25000}},
        "assumptions": {"excess_withdrawal_rate": 1.0}
    })))["summary"];
    assert_near(&summary["pv_living_claims"], claims);
}
