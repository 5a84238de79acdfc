//! Trail commission, and revenue sharing that is not guaranteed.

use serde_json::{Value, json};

use crate::own_terms::{figures, sold};
use crate::{assert_near, refusal, value, warns, with};

/// A level account of 100,000 for six years, whose only flows are its revenue sharing and a cost of 1% a year.
fn level(changes: Value) -> Value {
    let base = json!({
        "method": "cte", "valuation_date": "2026-12-31", "products": {"P": {}}, "funds": {"stock": {"index": "US"}},
        "contract": {"id": "A", "product": "P", "sex": "male", "issue_age": 60, "issue_date": "2026-12-31",
            "premium": 100000, "funds": {"stock": 100000}},
        "assumptions": {"mortality": {"table": "none"}, "lapse": {"rates": [0]}, "expenses": {"asset_rate": 0.01},
            "revenue_sharing": 0.005},
        "scenarios": {"generator": "lognormal", "count": 1, "years": 6, "forward_rates": 0,
            "indices": [{"name": "US", "volatility": 0}]}
    });
    with(base, changes)
}

fn loss(changes: Value) -> Value {
    let untaxed = with(level(changes), json!({"options": {"tax_rate": 0}}));
    json!(value(untaxed)["summary"]["total_asset_requirement"].as_f64().unwrap() - 100_000.0)
}

#[test]
fn what_is_not_guaranteed_is_graded_by_year_of_the_projection() {
    assert_near(&loss(json!({})), 6000.0 - 3000.0);
    // The 400 a year that is not guaranteed counts at 1, 0.95, 0.9, 0.85, 0.8 and 0.8.
    for issue_date in ["2026-12-31", "2024-07-31", "2026-01-31"] {
        let graded = json!({"assumptions": {"guaranteed_revenue_sharing": 0.001}, "contract": {"issue_date": issue_date}});
        assert_near(&loss(graded), 6000.0 - 600.0 - 400.0 * 5.3);
    }
    let by_product = json!({"products": {"P": {"assumptions": {"guaranteed_revenue_sharing": 0}}}});
    assert_near(&loss(by_product), 6000.0 - 500.0 * 5.3);
}

#[test]
fn more_cannot_be_guaranteed_than_is_shared() {
    let faults = refusal(level(json!({"assumptions": {"guaranteed_revenue_sharing": 0.006}})));
    assert!(
        faults.contains("/assumptions/guaranteed_revenue_sharing") && faults.contains("0.005"),
        "{faults}"
    );
    let lower = json!({"assumptions": {"guaranteed_revenue_sharing": 0.002},
        "products": {"P": {"assumptions": {"revenue_sharing": 0.001}}}});
    assert!(refusal(level(lower)).contains("of the product `P`, 0.001"));
}

#[test]
fn vm21_warns_of_revenue_sharing_that_is_not_graded() {
    let is_warned = |assumptions: Value| {
        let job = level(json!({"method": "vm21", "options": {"prescribed": {}}, "assumptions": assumptions}));
        warns(&value(job), "revenue_sharing_not_graded")
    };
    assert!(is_warned(json!({})));
    assert!(!is_warned(json!({"guaranteed_revenue_sharing": 0})));
    assert!(!is_warned(json!({"revenue_sharing": 0})));
}

#[test]
fn a_trail_is_added_to_the_asset_rate_under_any_assumptions() {
    let trail = json!({"products": {"P": {"trail_commission": 0.0025}}});
    assert_near(&loss(trail.clone()), 7500.0 - 3000.0);
    let prescribed = json!({"method": "vm21", "options": {"prescribed": {"expenses": {"asset_rate": 0.02}}}});
    let result = value(level(with(trail, prescribed)));
    assert_near(&result["summary"]["prescribed_projection"], 100_000.0 + 13_500.0 - 3000.0);

    let universal_life = crate::universal_life::policy(json!({"method": "pricing",
        "options": {"hurdle_rate": 0.08, "outer": {"generator": "lognormal", "count": 1, "years": 2, "forward_rates": 0}}}));
    for (job, product) in [(sold("pricing", "glwb"), "P"), (universal_life, "UL")] {
        let as_trail =
            figures(with(job.clone(), json!({"products": {product: {"trail_commission": 0.004}}})));
        let as_expense =
            figures(with(job.clone(), json!({"assumptions": {"expenses": {"asset_rate": 0.004}}})));
        assert_eq!(as_trail, as_expense);
        assert_ne!(as_trail, figures(job));
    }
}
