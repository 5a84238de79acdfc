//! A job that cannot be valued is refused, with the place and the cause of every fault.

use keelson_engine::Draft;
use serde_json::{Value, json};

use crate::projection::job;
use crate::{finished, refusal, try_value, value, warns, with};

fn rider(terms: Value) -> Value {
    json!({"products": {"P": {"living_benefit": terms}}})
}

fn glwb(changes: Value) -> Value {
    let terms = json!({"assumptions": {"mortality": {"table": "annuity_2000"}, "withdrawal_age": 70}});
    with(
        with(rider(json!({"type": "glwb", "payout_rates": [{"from_age": 66, "rate": 0.05}]})), terms),
        changes,
    )
}

fn lognormal(changes: Value) -> Value {
    let indices = ["US", "A", "B"].map(|name| json!({"name": name, "volatility": 0.2}));
    let set = json!({"generator": "lognormal", "returns": null, "rates": null, "count": 1, "years": 1, "forward_rates": 0.03, "indices": indices});
    let mut set = set.as_object().unwrap().clone();
    set.extend(changes.as_object().unwrap().clone());
    json!({"scenarios": set})
}

#[test]
fn each_fault_has_its_place_and_cause() {
    let keel = json!({"method": "keel", "options": {"valuation_rate": 0.05}, "funds": {"diversified_equity": {"keel": {"mu": 0.1, "sigma": 0.2}}}});
    let gc = json!({"method": "alternative", "options": {"factors": {"basis": "reserve", "nodes": []}}});
    let gmdb = json!({"products": {"P": {"death_benefit": {"type": "gmdb"}, "me_charge": 0.01}}});
    for (changes, place, cause) in [
        (json!({"valuaton_date": 1}), "/valuaton_date", "did you mean `valuation_date`"),
        (json!({"contract": {"premum": 1}}), "/contracts/0/premum", "did you mean `premium`"),
        (json!({"products": {"P": {"me_charge": 1.35}}}), "/products/P/me_charge", "5% is 0.05"),
        (json!({"assumptions": {"lapse": {"rates": [5]}}}), "/assumptions/lapse/rates/0", "5% is 0.05"),
        (json!({"options": {"valuation_rate": 5}}), "/options/valuation_rate", "5% is 0.05"),
        (json!({"contract": {"product": "Q"}}), "/contracts/0/product", "unknown product `Q`"),
        (
            json!({"contract": {"funds": {"ballanced": 1}}}),
            "/contracts/0/funds/ballanced",
            "did you mean `balanced`",
        ),
        (json!({"contract": {"birth_date": "1900-01-01"}}), "/contracts/0/birth_date", "issue_age is 65"),
        (
            json!({"contract": {"funds": {"Diversified Equity": 1}}}),
            "/contracts/0/funds/",
            "is the same fund as",
        ),
        (json!({"contract": {"premium": -1}}), "/contracts/0/premium", "from 0"),
        (json!({"contract": {"issue_age": null}}), "/contracts/0/birth_date", "birth_date or an issue_age"),
        (json!({"contract": {"funds": {"fixed_account": 1}}}), "/funds/fixed_account/rate", "required"),
        (json!({"assumptions": {"mortality": null}}), "/assumptions/mortality", "required by fair_value"),
        (json!({"assumptions": {"lapse": null}}), "/assumptions/lapse", "required by fair_value"),
        (
            json!({"method": "cte", "assumptions": {"expenses": null}}),
            "/assumptions/expenses",
            "required by cte",
        ),
        (json!({"scenarios": null}), "/scenarios", "required by fair_value"),
        (
            lognormal(json!({"correlation": [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]})),
            "/scenarios/correlation",
            "positive semi-definite",
        ),
        (
            lognormal(json!({"indices": [{"name": "US", "volatility": 0.2, "drift": 0.08}]})),
            "/scenarios",
            "real-world",
        ),
        (json!({"contract": {"issue_date": "2027-01-01"}}), "contract \"A\"", "after the valuation date"),
        (json!({"contract": {"issue_age": 95}}), "contract \"A\"", "has matured"),
        (rider(json!({"type": "gmab", "waiting_years": 31})), "contract \"A\"", "after maturity"),
        (rider(json!({"type": "gmab"})), "/products/P/living_benefit/waiting_years", "required"),
        (rider(json!({"type": "gmib"})), "/products/P/living_benefit/waiting_years", "required"),
        (rider(json!({"type": "gmwb"})), "/products/P/living_benefit/payout_rates", "required"),
        (
            json!({"contract": {"issue_age": 2}, "assumptions": {"mortality": {"table": "annuity_2000"}}}),
            "contract \"A\"",
            "below the mortality table's first",
        ),
        (
            glwb(json!({"contract": {"withdrawal_age": 65}})),
            "/contracts/0/withdrawal_age",
            "below the first payout band",
        ),
        (
            glwb(json!({"assumptions": {"mortality": {"table": "none"}}})),
            "contract \"A\"",
            "mortality `none`",
        ),
        (
            glwb(json!({"contract": {"issue_date": "2020-12-31", "withdrawal_age": 66}})),
            "/contracts/0/living_base",
            "required",
        ),
        (glwb(keel), "contract \"A\"", "GLWB"),
        (glwb(gc.clone()), "contract \"A\"", "living benefit"),
        (with(gc.clone(), gmdb.clone()), "/products/P/margin_offset", "required"),
        (
            with(with(gc, gmdb.clone()), json!({"products": {"P": {"margin_offset": 0.02}}})),
            "/products/P/margin_offset",
            "above the M&E",
        ),
        (
            with(
                gmdb,
                json!({"products": {"P": {"death_benefit": {"ratchet": true}}}, "contract": {"issue_date": "2025-12-31"}}),
            ),
            "/contracts/0/death_ratchet",
            "required",
        ),
    ] {
        let faults = refusal(job(changes.clone()));
        assert!(
            faults.lines().any(|fault| fault.contains(place) && fault.contains(cause)),
            "{changes}\n{faults}"
        );
    }
}

#[test]
fn faults_of_every_kind_come_together() {
    let mut job = finished(job(json!({"products": {"P": {"me_charge": 5, "fee": 1}}})));
    let contract = job["contracts"][0].clone();
    job["contracts"] = json!([
        contract,
        contract,
        with(contract.clone(), json!({"id": "B", "sex": "x"})),
        with(contract.clone(), json!({"id": "C", "product": "Q"}))
    ]);
    let faults = try_value(job).unwrap_err();
    let mut places: Vec<_> = faults.listed().iter().filter_map(|fault| fault.pointer.as_deref()).collect();
    places.sort_unstable();
    assert_eq!(
        places,
        [
            "/contracts/1/id",
            "/contracts/2/sex",
            "/contracts/3/product",
            "/products/P/fee",
            "/products/P/me_charge"
        ]
    );
}

#[test]
fn faults_are_grouped_by_cause_and_the_first_hundred_causes_are_listed() {
    let with_products = |products: usize| {
        let mut job = finished(job(json!({})));
        let contract = |at: usize| json!({"id": format!("C{at}"), "product": format!("{}", at % products), "issue_age": 60});
        job["contracts"] = (0..600).map(|at| with(job["contracts"][0].clone(), contract(at))).collect();
        try_value(job).unwrap_err()
    };
    let faults = with_products(3);
    assert_eq!(faults.listed().iter().map(|fault| fault.count).collect::<Vec<_>>(), [Some(200); 3]);
    assert_eq!(
        (faults.count(), &faults.listed()[1].contracts[..2]),
        (3, &["C1", "C4"].map(String::from)[..])
    );
    let faults = with_products(250);
    assert_eq!((faults.listed().len(), faults.count()), (100, 250));

    // Each one's own age is no part of the cause.
    let mut job = finished(job(json!({})));
    job["contracts"] = (95..99)
        .map(|age| with(job["contracts"][0].clone(), json!({"id": age.to_string(), "issue_age": age})))
        .collect();
    assert!(refusal(job).ends_with("has matured: its age is 95, and maturity_age is 95 (4 like this)"));
}

#[test]
fn text_that_is_not_json_is_told_what_it_is() {
    for (text, cause) in [
        (
            "{\n  // year end\n  \"method\": \"keel\"}",
            "line 2, column 3: this is not valid JSON: it has a comment",
        ),
        ("{\"options\": {\"level\": 0.9 /* high */}}", "a comment"),
        ("{\"options\": {\"levels\": [0.9,\n]}}", "a trailing comma"),
        ("{\"method\": \"keel\", }", "a trailing comma"),
        ("{'method': 'keel'}", "straight double quotes"),
        ("# nightly\nmethod: keel\n", "YAML"),
    ] {
        let faults = Draft::read(text).unwrap_err().to_string();
        assert!(faults.contains(cause), "{faults}");
    }
}

#[test]
fn a_field_given_twice_is_refused() {
    let text = finished(job(json!({})))
        .to_string()
        .replace("\"P\":{}", "\"P\":{\"me_charge\":0.01,\"me_charge\":0.02}");
    let faults = Draft::read(&text)
        .and_then(|draft| draft.survey(&Default::default()).finish().map(drop))
        .unwrap_err();
    assert_eq!(faults.to_string(), "/products/P/me_charge: is given twice");
}

#[test]
fn a_living_benefit_on_mgdb_mortality_is_valued_with_a_warning() {
    assert!(warns(
        &value(job(glwb(json!({"assumptions": {"mortality": {"table": "mgdb_1994_anb"}}})))),
        "mgdb_living_benefit"
    ));
}
