//! Holds the standard projection's kernel to its twin, on random blocks of contracts.

use std::cell::RefCell;
use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestCaseResult, TestRunner};
use serde_json::{Value, json};

use super::{StandardContract, StandardRules, StandardTotals};
use crate::contract::Living;
use crate::cpu::Cpu;
use crate::fault::Faults;
use crate::job::Draft;
use crate::numeric::Lanes;
use crate::projection::kernel::random_jobs::job;
use crate::projection::{Path, TraceMonth};
use crate::uploads::Uploads;

/// What the twin met, so that the test can show that it reaches the rare rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    ClaimInPayment,
    DeathClaimWithNoAccount,
    EmptyCohortSettled,
    GmwbEndedWithAnAccount,
    GmibOptionTaken,
    EmptyGmibAnnuitized,
    EmptyAccountToppedUp,
}

#[test]
fn the_kernel_gives_the_twins_figures_and_the_same_bits_on_every_cpu() {
    let config =
        Config { cases: 120, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() };
    let events = RefCell::new(BTreeSet::new());
    let run = |(job, is_sampled): (Value, bool)| {
        check(for_the_standard_projection(job), is_sampled, &mut events.borrow_mut())
    };
    if let Err(failure) = TestRunner::new(config).run(&(job(), prop::bool::weighted(0.2)), run) {
        panic!("{failure}");
    }
    assert_eq!(events.borrow().len(), Event::EmptyAccountToppedUp as usize + 1, "only {events:?}");
}

/// Adds what only the standard projection reads, and a treaty.
fn for_the_standard_projection(mut job: Value) -> Value {
    for (number, contract) in job["contracts"].as_array_mut().unwrap().iter_mut().enumerate() {
        contract["tax_status"] = json!(["qualified", "non_qualified"][number % 2]);
        contract["automatic_withdrawal"] = json!([0, 0, 3000, 0, 40_000][number % 5]);
    }
    job["reinsurance"] =
        json!({"death_share": 0.6, "living_share": 0.3, "premium_rate": 0.002, "death_cap": 40_000});
    job
}

/// The twin's figures on one scenario, as the kernel keeps them.
struct Sums {
    net_cash_flow: Vec<f64>,
    ceded_claims: Vec<f64>,
    ceded_premium: Vec<f64>,
    /// These three are by month too.
    account_value: Vec<f64>,
    fixed_funds: Vec<f64>,
    surrender_charge: Vec<f64>,
    in_force: f64,
}

fn check(job: Value, is_sampled: bool, events: &mut BTreeSet<Event>) -> TestCaseResult {
    let (valuation, contracts) = Draft::read(&job.to_string())?.survey(&Uploads::default()).finish()?;
    let (market, policies) = valuation.projected(&contracts)?;
    let options =
        json!({"edition": 2026, "treasury_10y": 0.04, "cohorts": if is_sampled { "sampled" } else { "all" }});
    let date = valuation.job().valuation_date();
    let rules =
        StandardRules::resolve(serde_json::from_value(options)?, date, &mut Faults::default()).unwrap();
    let block: Vec<_> =
        policies.iter().map(|policy| StandardContract::new(policy, &rules, market.months(policy))).collect();
    let tile = market.tile(0, market.scenarios.years, &market.held(&policies), Cpu::best());

    let kernel = StandardTotals::of(&block, &tile, Cpu::best());
    let count = market.scenarios.count;
    for cpu in Cpu::available().into_iter().skip(1) {
        prop_assert!(
            bits(&StandardTotals::of(&block, &tile, cpu), count) == bits(&kernel, count),
            "{} differs",
            cpu.name()
        );
    }
    for lane in (0..count).step_by(count.div_ceil(8)) {
        let twin = twin_sums(&block, &Path::of(&tile, lane), events);
        let check = |name, kernel: &[Lanes], twin: &[f64], months_apart: usize| {
            for (at, (kernel, twin)) in
                kernel.iter().zip(twin[months_apart - 1..].iter().step_by(months_apart)).enumerate()
            {
                let is_close = (kernel[lane] - twin).abs() <= 1e-9 * twin.abs().max(1e5);
                prop_assert!(is_close, "{name} {at}: {}, and the twin has {twin}", kernel[lane]);
            }
            Ok(())
        };
        check("net cash flow", &kernel.totals.net_cash_flow, &twin.net_cash_flow, 1)?;
        check("ceded claims", &kernel.ceded_claims, &twin.ceded_claims, 1)?;
        check("ceded premium", &kernel.ceded_premium, &twin.ceded_premium, 1)?;
        check("account value", &kernel.totals.account_value, &twin.account_value, 12)?;
        check("fixed funds", &kernel.totals.fixed_funds, &twin.fixed_funds, 12)?;
        check("surrender charge", &kernel.totals.surrender_charge, &twin.surrender_charge, 12)?;
        prop_assert!((kernel.totals.in_force[lane] - twin.in_force).abs() < 1e-9);
    }
    Ok(())
}

fn bits(sums: &StandardTotals, lanes: usize) -> Vec<u64> {
    let StandardTotals { totals, ceded_claims, ceded_premium } = sums;
    let by_year = [&totals.account_value, &totals.fixed_funds, &totals.surrender_charge];
    let series = by_year.into_iter().chain([&totals.net_cash_flow, ceded_claims, ceded_premium]).flatten();
    series
        .chain([&totals.in_force])
        .flat_map(|figure| &figure[..lanes])
        .map(|figure| figure.to_bits())
        .collect()
}

fn twin_sums(block: &[StandardContract], path: &Path, events: &mut BTreeSet<Event>) -> Sums {
    let by_month = || vec![0.0; path.short_rate.len()];
    let mut sums = Sums {
        net_cash_flow: by_month(),
        ceded_claims: by_month(),
        ceded_premium: by_month(),
        account_value: by_month(),
        fixed_funds: by_month(),
        surrender_charge: by_month(),
        in_force: 0.0,
    };
    for contract in block {
        for cohort in &contract.cohorts {
            let mut last = TraceMonth {
                in_force: contract.policy.count * cohort.weight,
                account_value: contract.policy.account_value,
                ..TraceMonth::default()
            };
            contract.follow(*cohort, path, |row| {
                sums.add(&last, row, contract);
                events.extend(event_in(&last, row, contract));
                last = *row;
            });
            sums.in_force += last.in_force;
        }
    }
    sums
}

impl Sums {
    /// Adds the month in `row`, which follows the `last`.
    fn add(&mut self, last: &TraceMonth, row: &TraceMonth, contract: &StandardContract) {
        let month = row.month as usize - 1;
        let cession = contract.policy.terms.cession;
        // The premium falls on the account before a GMAB tops it up.
        let survivors = last.in_force - row.deaths - row.lapses;
        let is_topped_up = matches!(contract.living, Some(Living::Gmab { .. })) && row.living_claims > 0.0;
        let top_up = if is_topped_up { row.living_claims / survivors } else { 0.0 };
        let on_deaths = (row.death_claims * cession.death_share).min(row.deaths * cession.death_cap);
        self.net_cash_flow[month] += row.net_cash_flow;
        self.ceded_claims[month] += on_deaths + row.living_claims * cession.living_share;
        self.ceded_premium[month] +=
            last.in_force * (row.account_value - top_up) * cession.premium_rate / 12.0;
        self.account_value[month] += row.in_force * row.account_value;
        self.fixed_funds[month] += row.in_force * row.fixed_account_value;
        self.surrender_charge[month] += row.in_force * row.surrender_charge;
    }
}

fn event_in(last: &TraceMonth, row: &TraceMonth, contract: &StandardContract) -> Option<Event> {
    let is_empty = row.account_value == 0.0;
    let has_rider_ended = last.living_guarantee > 0.0 && row.living_guarantee == 0.0;
    Some(match contract.living? {
        Living::Gmab { .. } if last.account_value == 0.0 && !is_empty => Event::EmptyAccountToppedUp,
        Living::Gmib { .. } if row.annuitized > 0.0 && is_empty => Event::EmptyGmibAnnuitized,
        Living::Gmib { .. } if row.annuitized > 0.0 => Event::GmibOptionTaken,
        Living::Withdrawals { .. } if row.annuitized > 0.0 => Event::EmptyCohortSettled,
        Living::Withdrawals { .. } if has_rider_ended && row.in_force > 0.0 => Event::GmwbEndedWithAnAccount,
        Living::Withdrawals { .. } if is_empty && row.death_claims > 0.0 => Event::DeathClaimWithNoAccount,
        Living::Withdrawals { .. } if is_empty && row.living_claims > 0.0 => Event::ClaimInPayment,
        _ => return None,
    })
}
