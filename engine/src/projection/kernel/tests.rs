//! Holds the kernel to its twin on random products, contracts and markets.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::cpu::Cpu;
use crate::job::{Draft, Uploads};
use crate::numeric::{LANES, Lanes};
use crate::projection::{BlockTotals, Discount, Itemised, Path, PresentValues, follow};

/// Zero often, since that is where the kernel takes another branch.
fn rate(most: f64) -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), 0.0..most]
}

fn one_of<const N: usize>(names: [&'static str; N]) -> impl Strategy<Value = &'static str> {
    prop::sample::select(names.to_vec())
}

prop_compose! {
    fn rider()(
        rollup_rate in rate(0.08), rollup_years in prop::option::of(1..15u32), cap in prop::option::of(1.0..2.5),
        ratchet: bool, stop_age in prop::option::of(60..90u32), charge in rate(0.05),
        charge_on in one_of(["account_value", "guarantee"]),
    ) -> Value {
        json!({"rollup_rate": rollup_rate, "rollup_years": rollup_years, "cap_multiple": cap, "ratchet": ratchet,
            "stop_age": stop_age, "charge": charge, "charge_on": charge_on})
    }
}

prop_compose! {
    fn product()(
        death in prop::option::of(rider()), living in prop::option::weighted(0.8, rider()),
        kind in one_of(["gmab", "glwb", "gmib", "gmwb"]), waiting_years in 1..14u32, payout in 0.02..0.2,
        earnings in prop::option::of(prop::option::of(0.1..1.0)), me_charge in rate(0.03), annual_fee in rate(2000.0),
        maturity_age in 85..100u32, adjustment in one_of(["pro_rata", "dollar_for_dollar"]),
        surrender in prop::collection::vec(0.0..0.5, 0..16), on in one_of(["premium", "account_value"]), free in rate(0.2),
    ) -> Value {
        let with = |mut rider: Value, terms: Value| {
            rider.as_object_mut().unwrap().extend(terms.as_object().unwrap().clone());
            rider
        };
        let terms = match kind {
            "gmab" => json!({"type": kind, "waiting_years": waiting_years}),
            "gmib" => json!({"type": kind, "waiting_years": waiting_years, "option_every_years": waiting_years % 3 + 1,
                "last_option_age": 83 + waiting_years, "payout_rates": [{"from_age": 50, "rate": payout / 2.0}]}),
            _ => json!({"type": kind, "payout_rates": [{"from_age": 50, "rate": payout}, {"from_age": 70, "rate": payout + 0.01}]}),
        };
        json!({"me_charge": me_charge, "annual_fee": annual_fee, "maturity_age": maturity_age, "withdrawal_adjustment": adjustment,
            "surrender_charge": {"rates": surrender, "on": on, "free_fraction": free},
            "earnings_benefit": earnings.map(|cap| json!({"share": 0.4, "cap_multiple": cap})),
            "death_benefit": death.map(|rider| with(rider, json!({"type": "gmdb"}))),
            "living_benefit": living.map(|rider| with(rider, terms))})
    }
}

prop_compose! {
    fn contract()(
        issue_age in 50..70u32, year in 2014..2027u32, month in 1..13u32, sex in one_of(["male", "female"]),
        funds in prop::array::uniform6(rate(8e4)), amounts in prop::array::uniform4(5e4..2e5), wait in 0..15u32,
        listed in 1..=6usize,
    ) -> Value {
        // An empty account lists every fund. Any other lists those that it holds.
        let names = ["stock", "mix", "fixed_account", "bond", "small", "abroad"];
        let held = names.into_iter().zip(funds).take(listed).filter(|(_, value)| *value > 0.0 || funds[..listed].iter().sum::<f64>() == 0.0);
        let funds: serde_json::Map<_, _> = held.map(|(name, value)| (name.to_owned(), value.into())).collect();
        json!({"id": "X", "product": "P", "sex": sex, "issue_age": issue_age, "issue_date": format!("{year}-{month:02}-15"),
            "premium": 1e5, "count": 2.5, "withdrawal_age": issue_age + wait, "living_remaining": amounts[0],
            "death_base": amounts[0], "death_ratchet": amounts[1], "living_base": amounts[2], "living_ratchet": amounts[3],
            "funds": funds})
    }
}

prop_compose! {
    fn job()(
        product in product(), contract in contract(), years in 1..45u32, seed in 0..1000u32,
        count in prop_oneof![9 => 1..40usize, 1 => Just(LANES)],
        lapse in prop::collection::vec(0.0..0.6, 1..5), dynamic in prop::option::of((rate(2.0), 0.0..1.0, 1.0..3.0)),
        withdrawal_rate in rate(0.2), excess in rate(0.1), settle_exhausted: bool, revenue_sharing in rate(0.005), expenses in rate(0.01),
    ) -> Value {
        let dynamic = dynamic.map(|(slope, floor, ceiling)| json!({"slope": slope, "threshold": 1.1, "floor": floor, "ceiling": ceiling}));
        json!({"method": "cte", "valuation_date": "2026-12-31", "products": {"P": product}, "contracts": [contract],
            "funds": {"stock": {"index": "AGGR", "fee": 0.01}, "mix": {"index": {"US": 0.6, "FIXED": 0.4}},
                "fixed_account": {"rate": 0.03}, "bond": {"rate": 0.05}, "small": {"index": "SMALL"}, "abroad": {"index": "INTL"}},
            "assumptions": {"mortality": {"table": "annuity_2000"}, "lapse": {"rates": lapse, "dynamic": dynamic},
                "annuitization": {"base": 0.05, "slope": expenses * 100.0, "ceiling": 0.6, "spread": 0.003, "all_at_last_option": seed % 2 == 0},
                "withdrawal_rate": withdrawal_rate, "excess_withdrawal_rate": excess, "settle_exhausted": settle_exhausted, "revenue_sharing": revenue_sharing,
                "expenses": {"per_contract": expenses * 1e4, "inflation": 0.03, "asset_rate": expenses}},
            "scenarios": {"generator": "academy", "count": count, "years": years, "seed": seed}})
    }
}

/// Equal to nine digits of the amounts in play.
fn close(kernel: f64, twin: f64) -> bool {
    (kernel - twin).abs() <= 1e-9 * twin.abs().max(1e5)
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_kernel_gives_the_twins_figures_and_the_same_bits_on_every_cpu(job in job()) {
        let (valuation, contracts) = Draft::read(&job.to_string())?.survey(&Uploads::default()).finish()?;
        let (market, policies) = valuation.projected(&contracts)?;
        let tile = market.tile(0, market.scenarios.years, &market.held(&policies), Cpu::best());
        let discount: Vec<_> = (1..=tile.months()).map(|month| Lanes::all(libm::pow(0.997, month as f64))).collect();
        let figures = |cpu| {
            let (totals, mut values) = (BlockTotals::of(&policies, &tile, true, cpu), Vec::new());
            PresentValues::of_each(&policies, &tile, &Discount::new(discount.clone()), cpu, &mut |_, pv| {
                values = vec![pv.living_claims, pv.death_claims, pv.rider_charges, totals.in_force];
            });
            [totals.net_cash_flow, totals.account_value, totals.surrender_charge, values]
        };
        let bits = |figures: &[Vec<Lanes>; 4]| figures.iter().flatten().flat_map(|lanes| lanes.map(f64::to_bits)).collect::<Vec<_>>();
        let best = figures(Cpu::best());
        for cpu in Cpu::available() {
            prop_assert!(bits(&figures(cpu)) == bits(&best), "{} differs", cpu.name());
        }

        let items = Itemised::of(&policies, &tile, Cpu::best());
        prop_assert!(items.totals.net_cash_flow == best[0]);
        let [net_cash_flow, account_value, surrender_charge, values] = best;
        for lane in 0..market.scenarios.count {
            let mut months = Vec::new();
            follow(&policies[0], &Path::of(&tile, lane), |month| months.push(*month));
            for (at, kernel) in net_cash_flow.iter().enumerate() {
                let twin = months.get(at).copied().unwrap_or_default();
                prop_assert!(close(kernel[lane], twin.net_cash_flow), "month {at}: {} and {twin:?}", kernel[lane]);
                prop_assert!(close(items.living_claims[at][lane], twin.living_claims));
                if at % 12 == 11 {
                    prop_assert!(close(account_value[at / 12][lane], twin.in_force * twin.account_value), "{twin:?}");
                    prop_assert!(close(surrender_charge[at / 12][lane], twin.in_force * twin.surrender_charge), "{twin:?}");
                }
            }
            for (flow, kernel) in values[..3].iter().enumerate() {
                let flows = months.iter().map(|month| [month.living_claims, month.death_claims, month.rider_charges][flow]);
                prop_assert!(close(kernel[lane], flows.zip(&discount).map(|(flow, discount)| flow * discount[0]).sum()), "flow {flow}");
            }
            prop_assert!((values[3][lane] - months[months.len() - 1].in_force).abs() < 1e-9);
        }
    }
}
