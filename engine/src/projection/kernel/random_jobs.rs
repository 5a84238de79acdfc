//! Random jobs for the kernel's tests: several contracts, each with a product and assumptions of its own.

use proptest::prelude::*;
use proptest::{array, collection, option, sample};
use serde_json::{Map, Value, json};

use crate::numeric::LANES;

const VARIABLE_FUNDS: [&str; 4] = ["stock", "mix", "small", "abroad"];
const FUNDS: [&str; 6] = ["stock", "mix", "fixed_account", "bond", "small", "abroad"];

/// Zero half the time, since that is where the kernel takes another loop.
fn rate(most: f64) -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), 0.0..most]
}

fn one_of<const N: usize>(names: [&'static str; N]) -> impl Strategy<Value = &'static str> {
    sample::select(names.to_vec())
}

/// An `object` with `more` entries.
fn with(mut object: Value, more: Value) -> Value {
    object.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    object
}

prop_compose! {
    fn rider()(
        rollup_rate in prop_oneof![1 => Just(0.0), 2 => 0.0..0.08],
        rollup_years in option::of(1..15u32),
        cap_multiple in option::of(1.0..2.5),
        ratchet in prop::bool::weighted(0.4),
        stop_age in option::of(60..90u32),
        charge in rate(0.05),
        charge_on in one_of(["account_value", "guarantee"]),
    ) -> Value {
        json!({
            "rollup_rate": rollup_rate,
            "rollup_years": rollup_years,
            "cap_multiple": cap_multiple,
            "ratchet": ratchet,
            "stop_age": stop_age,
            "charge": charge,
            "charge_on": charge_on,
        })
    }
}

prop_compose! {
    fn living_benefit()(
        rider in rider(),
        kind in one_of(["gmab", "glwb", "gmib", "gmwb"]),
        waiting_years in 1..14u32,
        payout in 0.02..0.2,
    ) -> Value {
        let terms = match kind {
            "gmab" => json!({"type": kind, "waiting_years": waiting_years}),
            "gmib" => json!({
                "type": kind,
                "waiting_years": waiting_years,
                "option_every_years": waiting_years % 3 + 1,
                "last_option_age": 83 + waiting_years,
                "payout_rates": [{"from_age": 50, "rate": payout / 2.0}],
            }),
            _ => json!({
                "type": kind,
                "payout_rates": [{"from_age": 50, "rate": payout}, {"from_age": 70, "rate": payout + 0.01}],
            }),
        };
        with(rider, terms)
    }
}

prop_compose! {
    fn dynamic_lapse()(slope in rate(2.0), floor in 0.0..1.0, ceiling in 1.0..3.0) -> Value {
        json!({"slope": slope, "threshold": 1.1, "floor": floor, "ceiling": ceiling})
    }
}

prop_compose! {
    fn assumptions()(
        lapse_rates in collection::vec(0.0..0.6, 1..5),
        dynamic_lapse in option::of(dynamic_lapse()),
        exercise_slope in rate(1.0),
        all_at_last_option: bool,
        withdrawal_rate in prop_oneof![1 => Just(0.0), 3 => 0.0..0.2],
        excess_withdrawal_rate in rate(0.1),
        settle_exhausted: bool,
        revenue_sharing in rate(0.005),
        guaranteed_share in option::of(rate(1.0)),
        expense_rate in rate(0.01),
    ) -> Value {
        json!({
            "lapse": {"rates": lapse_rates, "dynamic": dynamic_lapse},
            "annuitization": {
                "base": 0.05,
                "slope": exercise_slope,
                "ceiling": 0.6,
                "spread": 0.003,
                "all_at_last_option": all_at_last_option,
            },
            "withdrawal_rate": withdrawal_rate,
            "excess_withdrawal_rate": excess_withdrawal_rate,
            "settle_exhausted": settle_exhausted,
            "revenue_sharing": revenue_sharing,
            "guaranteed_revenue_sharing": guaranteed_share.map(|share| share * revenue_sharing),
            "expenses": {"per_contract": expense_rate * 1e4, "inflation": 0.03, "asset_rate": expense_rate},
        })
    }
}

prop_compose! {
    fn surrender_charge()(
        rates in collection::vec(0.0..0.5, 0..16),
        on in one_of(["premium", "account_value"]),
        free_fraction in rate(0.2),
    ) -> Value {
        json!({"rates": rates, "on": on, "free_fraction": free_fraction})
    }
}

prop_compose! {
    fn earnings_benefit()(cap_multiple in option::of(0.1..1.0)) -> Value {
        json!({"share": 0.4, "cap_multiple": cap_multiple})
    }
}

prop_compose! {
    fn product()(
        death_benefit in option::weighted(0.7, rider()),
        living_benefit in option::weighted(0.6, living_benefit()),
        earnings_benefit in option::weighted(0.2, earnings_benefit()),
        me_charge in rate(0.03),
        trail_commission in rate(0.01),
        annual_fee in prop_oneof![2 => Just(0.0), 1 => 0.0..2000.0],
        maturity_age in 85..100u32,
        withdrawal_adjustment in one_of(["pro_rata", "dollar_for_dollar"]),
        surrender_charge in surrender_charge(),
        assumptions in assumptions(),
    ) -> Value {
        json!({
            "death_benefit": death_benefit.map(|rider| with(rider, json!({"type": "gmdb"}))),
            "living_benefit": living_benefit,
            "earnings_benefit": earnings_benefit,
            "me_charge": me_charge,
            "trail_commission": trail_commission,
            "annual_fee": annual_fee,
            "maturity_age": maturity_age,
            "withdrawal_adjustment": withdrawal_adjustment,
            "surrender_charge": surrender_charge,
            "assumptions": assumptions,
        })
    }
}

prop_compose! {
    /// From one fund to all of them. Some accounts are empty, and some are small enough for charges to empty them.
    fn funds()(
        names in prop_oneof![
            sample::subsequence(&VARIABLE_FUNDS, 1),
            sample::subsequence(&VARIABLE_FUNDS, 2..=4),
            sample::subsequence(&FUNDS, 1..=2),
            sample::subsequence(&FUNDS, 2..=6),
        ],
        values in array::uniform6(1.0..8e4),
        size in prop_oneof![6 => Just(1.0), 1 => Just(0.05), 1 => Just(0.0)],
    ) -> Map<String, Value> {
        names.iter().zip(values).map(|(name, value)| (name.to_string(), json!(value * size))).collect()
    }
}

prop_compose! {
    fn contract()(
        sex in one_of(["male", "female"]),
        issue_age in 50..70u32,
        issue_year in 2014..2027u32,
        issue_month in 1..13u32,
        years_deferred in 0..15u32,
        [death_base, death_ratchet, living_base, living_ratchet, living_remaining] in array::uniform5(5e4..2e5),
        funds in funds(),
    ) -> Value {
        json!({
            "sex": sex,
            "issue_age": issue_age,
            "issue_date": format!("{issue_year}-{issue_month:02}-15"),
            "premium": 1e5,
            "count": 2.5,
            "withdrawal_age": issue_age + years_deferred,
            "death_base": death_base,
            "death_ratchet": death_ratchet,
            "living_base": living_base,
            "living_ratchet": living_ratchet,
            "living_remaining": living_remaining,
            "funds": funds,
        })
    }
}

prop_compose! {
    fn second_life()(sex in one_of(["male", "female"]), year in 1935..1980u32, month in 1..13u32) -> Value {
        json!({"joint_sex": sex, "joint_birth_date": format!("{year}-{month:02}-03")})
    }
}

prop_compose! {
    /// Any of the terms that a contract may have in place of its product's.
    fn own_terms()(
        [me_charge, death_charge, living_charge] in array::uniform3(option::weighted(0.2, rate(0.04))),
        [death_rollup_rate, living_rollup_rate] in array::uniform2(option::weighted(0.2, rate(0.08))),
        maturity_age in option::weighted(0.2, 85..110u32),
        waiting_years in option::weighted(0.2, 1..14u32),
        payout_rate in option::weighted(0.2, 0.02..0.2),
        second_life in option::weighted(0.3, second_life()),
    ) -> Value {
        let terms = json!({
            "me_charge": me_charge,
            "death_charge": death_charge,
            "living_charge": living_charge,
            "death_rollup_rate": death_rollup_rate,
            "living_rollup_rate": living_rollup_rate,
            "maturity_age": maturity_age,
            "waiting_years": waiting_years,
            "payout_rate": payout_rate,
        });
        with(terms, second_life.unwrap_or(json!({})))
    }
}

/// Those of a contract's `terms` that `product` has a place for.
fn fitted(mut terms: Value, product: &Value) -> Value {
    for (term, needs) in [
        ("death_charge", "/death_benefit/type"),
        ("death_rollup_rate", "/death_benefit/type"),
        ("living_charge", "/living_benefit/type"),
        ("living_rollup_rate", "/living_benefit/type"),
        ("waiting_years", "/living_benefit/waiting_years"),
        ("payout_rate", "/living_benefit/payout_rates"),
    ] {
        if product.pointer(needs).is_none() {
            terms[term] = Value::Null;
        }
    }
    terms
}

prop_compose! {
    pub(in crate::projection) fn job()(
        block in collection::vec((product(), contract(), own_terms()), 2..24),
        scenarios in prop_oneof![30 => 1..20usize, 1 => Just(LANES)],
        years in prop_oneof![2 => 1..15u32, 1 => 15..45u32],
        seed in 0..1000u32,
    ) -> Value {
        let mut products = Map::new();
        let mut contracts = Vec::new();
        for (number, (product, contract, terms)) in block.into_iter().enumerate() {
            let name = format!("P{number}");
            let contract = with(contract, fitted(terms, &product));
            contracts.push(with(contract, json!({"id": name, "product": name})));
            products.insert(name, product);
        }
        json!({
            "method": "cte",
            "valuation_date": "2026-12-31",
            "products": products,
            "contracts": contracts,
            "funds": {
                "stock": {"index": "AGGR", "fee": 0.01},
                "mix": {"index": {"US": 0.6, "FIXED": 0.4}},
                "fixed_account": {"rate": 0.03},
                "bond": {"rate": 0.05},
                "small": {"index": "SMALL"},
                "abroad": {"index": "INTL"},
            },
            "assumptions": {"mortality": {"table": "annuity_2000"}},
            "scenarios": {"generator": "academy", "count": scenarios, "years": years, "seed": seed},
        })
    }
}
