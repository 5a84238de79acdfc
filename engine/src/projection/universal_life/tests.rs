//! Holds the universal life kernel to its twin on random policies and markets.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use super::present_values;
use crate::cpu::Cpu;
use crate::job::Draft;
use crate::numeric::LANES;
use crate::projection::{Discount, Path, follow};
use crate::uploads::Uploads;

prop_compose! {
    fn job()(
        issue_age in 30..80u32, issued in prop::sample::select(vec!["2026-12-31", "2026-12-15", "2019-12-31", "2011-04-09"]),
        account in prop_oneof![Just(0.0), 0.0..3e5], shadow in 0.0..6e4, premium in 0.0..12e3, is_shadow: bool,
        cost in 0.0..1.5, turnover in 0.0..1.0, graded in prop::option::of(0..12u32), endows: bool,
        premium_years in prop::option::of(1..30u32), maturity_age in 97..122u32, years in 1..95u32, seed in 0..99u32,
    ) -> Value {
        let guarantee = match is_shadow {
            true => json!({"type": "shadow_account", "premium_load": 0.15, "interest": [0.05, 0.09],
                "cost_of_insurance": {"table": "cso_2001_nonsmoker", "multiplier": 0.7}}),
            false => json!({"type": "specified_premium", "per_thousand": 20}),
        };
        json!({"method": "fair_value", "valuation_date": "2026-12-31",
            "products": {"UL": {"maturity_age": maturity_age, "annual_fee": 90.0 * cost, "universal_life": {
                "premium_load": 0.07, "per_thousand": [1.2, 1.2, 0], "crediting_spread": 0.02, "crediting_floor": 0.02,
                "cost_of_insurance": {"table": "vbt_2001_nonsmoker", "ultimate": true, "multiplier": cost},
                "premium_years": premium_years, "pays_face_at_maturity": endows, "secondary_guarantee": guarantee}}},
            "contracts": [{"id": "X", "product": "UL", "sex": "female", "issue_age": issue_age, "issue_date": issued, "count": 1.5,
                "premium": 0, "funds": {"fixed_account": account}, "face_amount": 250000, "annual_premium": premium,
                "guarantee_account": shadow}],
            "assumptions": {"mortality": {"table": "vbt_2001_nonsmoker", "by_year": [0.5, 0.6]}, "lapse": {"rates": [0.1, 0.02]},
                "portfolio": {"earned_rate": 0.06, "turnover": turnover, "spread": 0.004},
                "lapse_grading": graded.map(|years| json!({"face_share": 0.1, "after_years": years}))},
            "scenarios": {"generator": "hull_white", "count": LANES, "years": years, "seed": seed, "forward_rates": 0.05,
                "mean_reversion": 0.05, "volatility": 0.012}})
    }
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_kernel_gives_the_twins_figures_and_the_same_bits_on_every_cpu(job in job()) {
        let (valuation, contracts) = Draft::read(&job.to_string())?.survey(&Uploads::default()).finish()?;
        let (market, policies) = valuation.projected(&contracts)?;
        let (policy, tile) = (&policies[0], market.tile(0, market.scenarios.years, &market.held(&policies), Cpu::best()));
        let figures = |cpu| {
            let values = present_values(policy, policy.cover.as_ref().unwrap(), &tile, &Discount::new(tile.discount()), cpu);
            [values.death_claims, values.living_claims, values.rider_charges, values.in_force]
        };
        let kernel = figures(Cpu::best());
        for cpu in Cpu::available() {
            prop_assert!(figures(cpu) == kernel, "{} differs", cpu.name());
        }
        for lane in 0..LANES {
            let (mut twin, mut opening_discount) = ([0.0; 4], 1.0);
            follow(policy, &Path::of(&tile, lane), |month| {
                let own = month.universal_life.unwrap();
                twin[0] += own.option_claims * month.discount;
                twin[1] += month.living_claims * month.discount;
                twin[2] += own.option_premiums * opening_discount;
                (twin[3], opening_discount) = (month.in_force, month.discount);
            });
            for (kernel, twin) in kernel.iter().zip(twin) {
                prop_assert!((kernel[lane] - twin).abs() <= 1e-8 * twin.max(1.0), "{} is not {twin}", kernel[lane]);
            }
        }
    }
}
