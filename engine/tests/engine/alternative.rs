//! Each adjustment of the Alternative Methodology, worked by hand.
//!
//! The contract sits on one node: a man of 65, 3.5 years from issue, with 75,000 of diversified equity against a
//! guarantee of 100,000, and charges of 2.5%. With F = 0.1, G = 0.04 and R = 0.9, its GC is 10,000 - 2,700.

use serde_json::{Value, json};

use crate::{assert_near, refusal, value, warns, with};

const GC: f64 = 7300.0;

/// The nodes of a design at the ratios 0.5 and 0.75, for each withdrawal adjustment.
fn nodes(design: u64, cost: f64, margin: f64) -> Vec<Value> {
    [10_044_111, 10_044_121, 10_144_111, 10_144_121]
        .map(|key| json!([key + design * 1_000_000, cost, margin, 0.9, 0]))
        .to_vec()
}

fn table(nodes: Vec<Value>) -> Value {
    json!({"basis": "reserve", "nodes": nodes})
}

fn job(changes: Value) -> Value {
    let base = json!({
        "method": "alternative", "valuation_date": "2026-12-31",
        "products": {"P": {"me_charge": 0.025, "margin_offset": 0.01, "death_benefit": {"type": "gmdb"}}},
        "contract": {"id": "A", "product": "P", "sex": "male", "issue_age": 62, "issue_date": "2023-06-30",
            "premium": 100000, "funds": {"diversified_equity": 75000}},
        "assumptions": {"lapse": {"rates": [0]}, "expenses": {"per_contract": 0}},
        "options": {"factors": table(nodes(0, 0.1, 0.04))}
    });
    with(base, changes)
}

#[test]
fn a_contracts_own_terms_pick_its_design_and_its_charge() {
    // The product's own terms would need the nodes of design 0, and those of a lower charge.
    let rider = json!({"cap_multiple": 2.5, "stop_age": 80});
    let own =
        json!({"me_charge": 0.02, "death_charge": 0.005, "death_rollup_rate": 0.05, "death_base": 100000});
    let sold = job(json!({"products": {"P": {"me_charge": 0.015, "death_benefit": rider}}, "contract": own,
        "options": {"factors": table(nodes(2, 0.2, 0.04))}}));
    let result = value(sold.clone());
    assert_near(&result["summary"]["gc"], 20_000.0 - 2700.0);
    assert!(!warns(&result, "nearest_design"));

    let with_own = |terms: Value| refusal(with(sold.clone(), json!({"contract": terms})));
    let unusual = with_own(json!({"death_rollup_rate": 0.04}));
    assert!(unusual.contains("/contracts/0/death_rollup_rate") && unusual.contains("rolls up at 0.04"));
    assert!(with_own(json!({"me_charge": 0.004})).contains("with its own charges"));
}

#[test]
fn joint_lives_are_refused_and_a_trail_is_left_to_the_margin() {
    let joint = job(json!({"contract": {"joint_sex": "female", "joint_birth_date": "1962-01-01"}}));
    let under_vm21 = json!({"method": "vm21", "options": {"alternative_products": ["P"], "prescribed": {}},
        "scenarios": {"generator": "academy", "count": 4, "years": 1}});
    for job in [joint.clone(), with(joint, under_vm21)] {
        assert!(refusal(job).contains("alternative has no rule for joint lives"));
    }
    let result = value(job(json!({"products": {"P": {"trail_commission": 0.0025}}})));
    assert_near(&result["summary"]["gc"], GC);
    assert!(warns(&result, "trail_not_read"));
}

#[test]
fn a_contract_on_a_node_takes_its_factors() {
    let result = value(job(json!({})));
    assert_near(&result["summary"]["gc"], GC);
    assert_near(&result["summary"]["reserve"], 75_000.0 + GC);
}

#[test]
fn detail_shows_the_nodes_and_their_weights() {
    // R is read at 0.9 x 0.75 = 0.675, which is 0.7 of the way from 0.5 to 0.75.
    let nodes = &value(job(json!({"options": {"detail": true}})))["rows"][0]["nodes"];
    assert_eq!(nodes[0], json!({"key": 10044121, "weight": 1.0, "cost": 0.1, "margin": 0.04}));
    assert_eq!(
        (&nodes[1]["key"], &nodes[2]["key"], &nodes[3]),
        (&json!(10044111), &json!(10044121), &Value::Null)
    );
    assert_near(&nodes[1]["weight"], 0.3);
    assert_near(&nodes[2]["weight"], 0.7);
}

#[test]
fn an_earnings_benefit_adds_its_own_gc() {
    let result = value(job(json!({
        "products": {"P": {"earnings_benefit": {"share": 0.4, "cap_multiple": 0.4}}},
        "options": {"factors": table([nodes(0, 0.1, 0.04), nodes(5, 0.02, 0.002)].concat())}
    })));
    // 0.02 x 100,000 - 0.002 x 75,000 x 0.9
    assert_near(&result["rows"][0]["earnings_gc"], 1865.0);
    assert_near(&result["summary"]["gc"], GC + 1865.0);
}

/// With no deaths and no M&E, the greatest stream waits half a year for a charge of 10% to end, at no cost.
fn carvm(changes: Value) -> Value {
    let terms = json!({
        "products": {"P": {"me_charge": 0, "margin_offset": 0, "surrender_charge": {"rates": [0.1, 0.1, 0.1, 0.1]}}},
        "funds": {"diversified_equity": {"fee": 0.025}},
        "assumptions": {"mortality": {"table": "none"}}, "options": {"valuation_rate": 0.05}
    });
    value(with(job(terms), changes))
}

#[test]
fn a_contract_with_no_guarantee_holds_its_carvm_reserve() {
    let row = &carvm(json!({"products": {"P": {"death_benefit": null, "me_charge": 0.02}}}))["rows"][0];
    assert_near(&row["cash_value"], 65_000.0);
    assert_near(&row["reserve"], 75_000.0 * (1.03f64 / 1.05).sqrt());
    assert_near(&row["gc"], 0.0);
    assert!(
        refusal(job(json!({"products": {"P": {"death_benefit": null}}}))).contains("/options/valuation_rate")
    );
}

#[test]
fn the_block_is_floored_at_its_carvm_reserve() {
    let summary = &carvm(json!({"options": {"factors": table(nodes(0, 0.0, 0.04))}}))["summary"];
    // CA is 10,000 / 1.0575 + 25, and GC is 0 with no margin offset.
    assert_near(&summary["reserve_before_floor"], 65_000.0 + 0.9 * (10_000.0 / 1.0575 + 25.0));
    assert_near(&summary["reserve"], 75_000.0);
}

#[test]
fn the_floor_at_cash_value_is_for_the_block_not_the_contract() {
    let mut job =
        job(json!({"options": {"factors": table([nodes(0, 0.0, 0.04), nodes(3, 0.05, 0.04)].concat())}}));
    let alone = value(job.clone());
    assert_near(&alone["summary"]["reserve_before_floor"], 75_000.0 - 2700.0);
    assert_near(&alone["summary"]["reserve"], 75_000.0);
    assert!(warns(&alone, "no_carvm_floor"));

    job["products"]["Q"] =
        with(job["products"]["P"].clone(), json!({"death_benefit": {"ratchet": true, "stop_age": 80}}));
    let first = job.as_object_mut().unwrap().remove("contract").unwrap();
    job["contracts"] = json!([
        first,
        with(first.clone(), json!({"id": "B", "product": "Q", "death_ratchet": 100000, "count": 2}))
    ]);
    assert_near(&value(job)["summary"]["reserve"], 225_000.0 - 2700.0 + 2.0 * (5000.0 - 2700.0));
}

#[test]
fn gc_is_scaled_by_the_ratio_of_net_single_premiums() {
    let result = value(job(json!({
        "products": {"P": {"maturity_age": 67}}, "options": {"mortality_adjustment": true},
        "assumptions": {"mortality": {"table": {"first_age": 65, "male": [0.01, 0.02], "female": [0, 0]}}}
    })));
    // Two years are left. The standard rates are those of 1994 MGDB male, age last birthday, at 65 and 66.
    let premium =
        |first: f64, second: f64| first / 1.0375 + (1.0 - first) * 0.93 * second / (1.0375 * 1.0375);
    let ratio = premium(0.01, 0.02) / premium(0.018191, 0.020259);
    assert_near(&result["rows"][0]["mortality_factor"], ratio);
    assert_near(&result["summary"]["gc"], GC * ratio);
}

#[test]
fn another_design_is_modelled_and_brought_to_the_published_level() {
    let richer = json!({"products": {"P": {"death_benefit": {"rollup_rate": 0.06}}}, "contract": {"death_base": 100000}});
    assert!(refusal(job(richer.clone())).contains("no standard design rolls up at 0.06"));
    let result = value(with(
        job(richer),
        json!({
            "products": {"P": {"factor_design": 2}},
            "options": {"factors": table(nodes(2, 0.1, 0.04)),
                "design_adjustments": {"P": {"standard": table(nodes(2, 0.08, 0.05)), "actual": table(nodes(2, 0.12, 0.045))}}}
        }),
    ));
    // F* = 0.1 / 0.08 = 1.25 and G* = 0.04 / 0.05 = 0.8, so F = 0.15 and G = 0.036.
    assert_near(&result["summary"]["gc"], 15_000.0 - 0.036 * 75_000.0 * 0.9);
    assert!(!warns(&result, "nearest_design"));
}

#[test]
fn a_quota_share_cedes_its_part_of_gc() {
    let row = &value(job(json!({"options": {"quota_share": {"P": 0.4}}})))["rows"][0];
    assert_near(&row["gc"], 4380.0);
    assert_near(&row["ceded_gc"], 2920.0);
}

#[test]
fn withdrawals_amortise_the_surrender_charge_sooner() {
    let ca = |withdrawals_in_ca: bool, adjustment: &str| {
        value(job(json!({
            "products": {"P": {"surrender_charge": {"rates": [0, 0, 0, 0.04, 0.02]}, "withdrawal_adjustment": adjustment}},
            "assumptions": {"withdrawal_rate": 0.1}, "options": {"withdrawals_in_ca": withdrawals_in_ca}
        })))["summary"]["ca"].clone()
    };
    // The charge is 4,000 now, `next` in a year, and then nothing.
    let by_hand =
        |next: f64| (4000.0 - next) / 1.0575 + 10.0 + next / (1.0575 * 1.0575) + 0.0025 * next / 1.0575;
    assert_near(&ca(false, "pro_rata"), by_hand(2000.0));
    assert_near(&ca(true, "pro_rata"), by_hand(1800.0));
    // The account falls 2% to 73,500, and a tenth of that comes off the premium.
    assert_near(&ca(true, "dollar_for_dollar"), by_hand(0.02 * 92_650.0));
}

#[test]
fn a_missing_node_is_named() {
    assert!(
        refusal(job(json!({"contract": {"funds": {"diversified_equity": 80000}}})))
            .contains("no cost for node 10044131")
    );
}
