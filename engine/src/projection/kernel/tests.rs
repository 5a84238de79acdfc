//! Holds the kernel to its twin on random blocks of contracts, and shows that they reach every compiled loop.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestCaseResult, TestRunner};
use serde_json::Value;

use super::probe::{self, Funds, Pass};
use super::random_jobs::job;
use super::shape::{ANY_YEAR, HAS_LISTED_LOOPS, LISTED, REFILLED, RULES};
use crate::contract::Policy;
use crate::cpu::Cpu;
use crate::job::Draft;
use crate::numeric::{LANES, Lanes};
use crate::projection::{
    BlockTotals, Discount, Itemised, Path, PresentValues, Tile, TraceMonth, YearEnds, follow,
};
use crate::uploads::Uploads;

#[test]
fn every_loop_gives_the_twins_figures_and_the_same_bits_on_every_cpu() {
    let passes = check_random_jobs(400);
    let mut missed = Vec::new();
    for (position, shape) in LISTED.iter().enumerate() {
        let compiled = if HAS_LISTED_LOOPS { shape.bits() } else { ANY_YEAR };
        for funds in Funds::ALL {
            if !passes.contains(&Pass { compiled, shape: shape.bits(), funds }) {
                missed.push(format!("{position} with {funds:?}"));
            }
        }
    }
    assert!(missed.is_empty(), "no contract reached the listed shapes {missed:?}");

    // Refilled accounts reach the last loop, and only a mix of funds is refilled.
    let is_listed = |pass: &Pass| LISTED.iter().any(|listed| listed.bits() == pass.shape);
    let last_loop: Vec<_> = passes.iter().filter(|pass| !is_listed(pass)).collect();
    for funds in [Funds::Variable, Funds::FixedAndOne] {
        assert!(last_loop.iter().any(|pass| pass.funds == funds), "no contract was refilled with {funds:?}");
    }
    for pass in last_loop {
        assert!(pass.shape & REFILLED.bits() != 0, "shape {:#b} fell to the slow last loop", pass.shape);
    }
}

#[test]
fn the_last_loop_serves_any_year() {
    let mut passes = BTreeSet::new();
    probe::with_no_list(|| passes = check_random_jobs(100));
    assert!(passes.iter().all(|pass| pass.compiled == ANY_YEAR));
    for funds in Funds::ALL {
        for shape in LISTED {
            let rules = shape.bits() & RULES.bits();
            let is_reached =
                passes.iter().any(|pass| pass.funds == funds && pass.shape & RULES.bits() == rules);
            assert!(is_reached, "no contract had the rules {rules:#b} with {funds:?}");
        }
    }
}

/// Checks so many seeded jobs. Returns the passes that they ran.
fn check_random_jobs(cases: u32) -> BTreeSet<Pass> {
    let config =
        Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    probe::passes_in(|| {
        if let Err(failure) = TestRunner::new(config).run(&job(), |job| check(&job)) {
            panic!("{failure}");
        }
    })
}

fn check(job: &Value) -> TestCaseResult {
    let (valuation, contracts) = Draft::read(&job.to_string())?.survey(&Uploads::default()).finish()?;
    let (market, policies) = valuation.projected(&contracts)?;
    prop_assert!(policies.len() > 1);
    let tile = market.tile(0, market.scenarios.years, &market.held(&policies), Cpu::best());

    let kernel = Figures::of(&policies, &tile, Cpu::best());
    let bits = kernel.bits();
    for cpu in Cpu::available().into_iter().skip(1) {
        prop_assert!(Figures::of(&policies, &tile, cpu).bits() == bits, "{} differs", cpu.name());
    }
    prop_assert!(bits_of(&kernel.items.totals) == bits_of(&kernel.totals), "the two ledgers' totals differ");

    for lane in 0..market.scenarios.count {
        let path = Path::of(&tile, lane);
        let twins: Vec<_> = policies.iter().map(|policy| twin_months(policy, &path)).collect();
        check_totals(&kernel, &twins, lane)?;
        for (values, twin) in kernel.values.iter().zip(&twins) {
            check_present_values(values, twin, lane)?;
        }
    }
    Ok(())
}

/// What each of the kernel's three ledgers makes of a block.
struct Figures {
    totals: BlockTotals,
    items: Itemised,
    /// By contract.
    values: Vec<PresentValues>,
}

impl Figures {
    fn of(policies: &[Policy], tile: &Tile, cpu: Cpu) -> Self {
        let mut values = Vec::new();
        PresentValues::of_each(policies, tile, &Discount::new(tile.discount()), cpu, &mut |_, own| {
            values.push(PresentValues { ..*own });
        });
        let wanted = YearEnds { account_value: true, fixed_funds: true };
        Self {
            totals: BlockTotals::of(policies, tile, wanted, cpu),
            items: Itemised::of(policies, tile, wanted, cpu),
            values,
        }
    }

    fn bits(&self) -> Vec<LaneBits> {
        let mut bits = bits_of(&self.totals);
        bits.extend(bits_of(&self.items.totals));
        bits.extend(lane_bits(&self.items.living_charges));
        bits.extend(lane_bits(&self.items.living_claims));
        for own in &self.values {
            bits.extend(lane_bits(&[own.living_claims, own.death_claims, own.rider_charges, own.in_force]));
        }
        bits
    }
}

type LaneBits = [u64; LANES];

fn bits_of(totals: &BlockTotals) -> Vec<LaneBits> {
    let BlockTotals { net_cash_flow, account_value, fixed_funds, surrender_charge, in_force } = totals;
    let series =
        [net_cash_flow, account_value, fixed_funds, surrender_charge, std::slice::from_ref(in_force)];
    series.into_iter().flat_map(lane_bits).collect()
}

fn lane_bits(series: &[Lanes]) -> impl Iterator<Item = LaneBits> {
    series.iter().map(|lanes| lanes.map(f64::to_bits))
}

fn twin_months(policy: &Policy, path: &Path) -> Vec<TraceMonth> {
    let mut months = Vec::new();
    follow(policy, path, |month| months.push(*month));
    months
}

/// Holds the block's figures on one scenario to the sums of its contracts' `twins`.
fn check_totals(kernel: &Figures, twins: &[Vec<TraceMonth>], lane: usize) -> TestCaseResult {
    let Figures { totals, items, .. } = kernel;
    for month in 0..totals.net_cash_flow.len() {
        let check = |name, kernel: &Lanes, figure: fn(&TraceMonth) -> f64| {
            let twin = twins.iter().filter_map(|months| months.get(month)).map(figure).sum();
            let kernel = kernel[lane];
            prop_assert!(
                is_close(kernel, twin),
                "{name} in month {month}: {kernel}, and the twin has {twin}"
            );
            Ok(())
        };
        check("net cash flow", &totals.net_cash_flow[month], |twin| twin.net_cash_flow)?;
        check("living claims", &items.living_claims[month], |twin| twin.living_claims)?;
        if month % 12 == 11 {
            let year = month / 12;
            check("account value", &totals.account_value[year], |twin| twin.in_force * twin.account_value)?;
            check("fixed funds", &totals.fixed_funds[year], |twin| twin.in_force * twin.fixed_account_value)?;
            check("surrender charge", &totals.surrender_charge[year], |twin| {
                twin.in_force * twin.surrender_charge
            })?;
        }
    }
    let in_force: f64 = twins.iter().map(|months| left_in_force(months)).sum();
    prop_assert!((totals.in_force[lane] - in_force).abs() < 1e-9);
    Ok(())
}

/// Holds one contract's `values` on one scenario to its twin's `months`.
fn check_present_values(values: &PresentValues, months: &[TraceMonth], lane: usize) -> TestCaseResult {
    let check = |name, kernel: &Lanes, flow: fn(&TraceMonth) -> f64| {
        let twin = months.iter().map(|month| flow(month) * month.discount).sum();
        let kernel = kernel[lane];
        prop_assert!(is_close(kernel, twin), "the value of {name}: {kernel}, and the twin has {twin}");
        Ok(())
    };
    check("living claims", &values.living_claims, |twin| twin.living_claims)?;
    check("death claims", &values.death_claims, |twin| twin.death_claims)?;
    check("rider charges", &values.rider_charges, |twin| twin.rider_charges)?;
    prop_assert!((values.in_force[lane] - left_in_force(months)).abs() < 1e-9);
    Ok(())
}

fn left_in_force(months: &[TraceMonth]) -> f64 {
    months.last().unwrap().in_force
}

/// Equal to nine digits of the amounts in play.
fn is_close(kernel: f64, twin: f64) -> bool {
    (kernel - twin).abs() <= 1e-9 * twin.abs().max(1e5)
}
