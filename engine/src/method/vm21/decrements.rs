//! How contracts leave the block on one scenario, on the company's assumptions and on the prescribed ones.

use serde::{Deserialize, Serialize};

use super::result::{AssumptionSet, DecrementYear};
use crate::pass::{LaterWork, RoundWork, Workload};
use crate::projection::{Market, Path, StandardContract, StandardRules, TraceMonth, follow};

pub(super) const CONTRACTS_A_CHUNK: usize = 1000;
/// A month of both scalar twins takes about as long as so many of the kernel's, or more with cohorts.
const STEPS_A_MONTH: u64 = 200;

/// One projection year, in numbers of contracts. Each leaves once, by the first of these that it meets.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Exits {
    /// Left at the year's end.
    persisting: f64,
    dying: f64,
    surrendering: f64,
    running_out: f64,
    annuitizing: f64,
    maturing: f64,
}

/// The exits of some contracts, by year.
#[derive(Serialize, Deserialize)]
pub(super) struct Decrements {
    /// From 0.
    scenario: usize,
    company: Vec<Exits>,
    prescribed: Vec<Exits>,
}

pub(super) fn work(workload: Workload) -> LaterWork {
    let chunks = workload.positions.div_ceil(CONTRACTS_A_CHUNK);
    LaterWork { chunks, steps: workload.months.saturating_mul(STEPS_A_MONTH) }
}

/// Enters in `years` each month of so many contracts as are `left`.
fn enter(years: &mut [Exits], mut left: f64) -> impl FnMut(&TraceMonth) {
    move |month| {
        let year = &mut years[(month.month as usize - 1) / 12];
        if month.account_value == 0.0 {
            year.running_out += std::mem::take(&mut left);
        }
        if left == 0.0 {
            return;
        }
        year.dying += month.deaths;
        year.surrendering += month.lapses;
        year.annuitizing += month.annuitized;
        if month.in_force == 0.0 {
            year.maturing += (left - month.deaths - month.lapses - month.annuitized).max(0.0);
        }
        left = month.in_force;
        if month.month.is_multiple_of(12) {
            year.persisting += left;
        }
    }
}

impl Exits {
    fn add(&mut self, more: &Self) {
        self.persisting += more.persisting;
        self.dying += more.dying;
        self.surrendering += more.surrendering;
        self.running_out += more.running_out;
        self.annuitizing += more.annuitizing;
        self.maturing += more.maturing;
    }
}

impl Decrements {
    pub(super) fn of(scenario: usize, market: &Market, rules: &StandardRules, work: &RoundWork) -> Self {
        let years = market.scenarios.years;
        let tile = market.tile_of(&|_| false, scenario, years, &market.held(work.policies), work.cpu);
        let path = Path::of(&tile, 0);
        let mut company = vec![Exits::default(); years];
        let mut prescribed = company.clone();
        for policy in work.policies {
            follow(policy, &path, enter(&mut company, policy.count));
            let standard = StandardContract::new(policy, rules, market.months(policy));
            for cohort in &standard.cohorts {
                standard.follow(*cohort, &path, enter(&mut prescribed, policy.count * cohort.weight));
            }
        }
        Self { scenario, company, prescribed }
    }

    pub(super) fn add(&mut self, more: &Self) {
        let years = self.company.iter_mut().chain(&mut self.prescribed);
        years.zip(more.company.iter().chain(&more.prescribed)).for_each(|(year, more)| year.add(more));
    }

    /// As shares of the `count` on the valuation date.
    pub(super) fn rows(&self, count: f64) -> Vec<DecrementYear> {
        let mut rows = Vec::new();
        for (assumptions, years) in
            [(AssumptionSet::Company, &self.company), (AssumptionSet::Prescribed, &self.prescribed)]
        {
            rows.extend((1..).zip(years).map(|(year, exits)| DecrementYear {
                assumptions,
                scenario: self.scenario + 1,
                year,
                persisting: exits.persisting / count,
                dying: exits.dying / count,
                surrendering: exits.surrendering / count,
                running_out: exits.running_out / count,
                annuitizing: exits.annuitizing / count,
                maturing: exits.maturing / count,
            }));
        }
        rows
    }
}
