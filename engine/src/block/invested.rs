//! What a block needs once its general account is invested. Direct iteration needs the whole block's cash flows, so
//! it is a round of its own, in chunks of scenarios.

use serde::{Deserialize, Serialize};

use super::fan::{self, SurplusYear};
use super::requirement::{self, Requirement, Requirements};
use super::screening::Deficiencies;
use super::years::{Block, Cover};
use crate::assets::{Account, InvestmentStrategy, Liabilities, Year};
use crate::cpu::Cpu;
use crate::fault::{Fault, Faults};
use crate::numeric::LANES;
use crate::pass::LaterWork;
use crate::scenario::ScenarioSet;

const SCENARIOS_A_CHUNK: usize = 4 * LANES;
/// All the trials of one kind of bond for one year take about as long as so many contracts' months do.
const STEPS_A_BOND_YEAR: u64 = 50;

/// The direct iterations that a block needs: on each scenario, one for each cover and each strategy.
pub(crate) struct Iterations {
    pub(crate) account: Account,
    /// No two are the same.
    pub(crate) covers: Vec<Cover>,
    /// Whether the surplus by year is kept, for the first cover.
    pub(crate) keeps_surplus: bool,
    /// Whether the deficiencies are kept too.
    pub(crate) is_screened: bool,
}

/// A block on some scenarios.
#[derive(Serialize, Deserialize)]
pub(crate) struct IterationBrief {
    first_scenario: usize,
    opening: f64,
    account_value: f64,
    /// By scenario, then year.
    short_rates: Vec<f64>,
    /// By cover, then likewise.
    years: Vec<Vec<Year>>,
}

/// What the iterations found on some scenarios, or on all.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Solutions(Vec<Solution>);

#[derive(Serialize, Deserialize)]
struct Solution {
    strategy: InvestmentStrategy,
    cover: Cover,
    /// By scenario: the least assets beyond the cash value, and the first year whose surplus they leave at 0.
    amounts: Vec<f64>,
    worst_years: Vec<usize>,
    /// By scenario, then year, if they are kept.
    surpluses: Vec<f64>,
    /// Less the PIMR, if they are kept.
    deficiencies: Deficiencies,
}

impl Iterations {
    fn count(&self) -> usize {
        self.covers.len() * self.account.strategies.len()
    }

    pub(crate) fn work(&self, set: &ScenarioSet) -> LaterWork {
        let bond_years = set.count as u64 * (set.years * self.count() * self.account.kinds_of_bond()) as u64;
        LaterWork { chunks: set.count.div_ceil(SCENARIOS_A_CHUNK), steps: STEPS_A_BOND_YEAR * bond_years }
    }

    /// What a merge holds: the briefs as figures, as bytes and as pages, and then the solutions.
    pub(crate) fn memory_bytes(&self, set: &ScenarioSet) -> usize {
        let briefed = 3 * (1 + 2 * self.covers.len());
        let kept = 2 * usize::from(self.keeps_surplus) * self.account.strategies.len();
        set.count * (10 * set.years * (briefed + kept) + 32 * self.count())
    }

    pub(crate) fn briefs(&self, block: &Block) -> impl Iterator<Item = IterationBrief> {
        let count = block.scenarios().end;
        block.scenarios().step_by(SCENARIOS_A_CHUNK).map(move |first_scenario| {
            let scenarios = first_scenario..count.min(first_scenario + SCENARIOS_A_CHUNK);
            let years_under = |cover: &Cover| {
                scenarios.clone().flat_map(|scenario| block.general_account_years(scenario, *cover)).collect()
            };
            IterationBrief {
                first_scenario,
                opening: block.opening_general_account(),
                account_value: block.totals.account_value,
                short_rates: block.short_rates(scenarios.clone()).to_vec(),
                years: self.covers.iter().map(years_under).collect(),
            }
        })
    }

    pub(crate) fn solve(
        &self,
        brief: &IterationBrief,
        set: &ScenarioSet,
        cpu: Cpu,
    ) -> Result<Solutions, Faults> {
        let mut solutions = self.start();
        for (tile, short_rates) in brief.short_rates.chunks(LANES * set.years).enumerate() {
            let treasuries = self.account.treasury_yields(set, brief.first_scenario + tile * LANES, cpu);
            let treasuries =
                treasuries.ok_or_else(|| Fault::new("the scenarios have no yields to invest at"))?;
            for (lane, short_rates) in short_rates.chunks(set.years).enumerate() {
                let in_chunk = tile * LANES + lane;
                for of_strategy in solutions.chunks_mut(self.covers.len()) {
                    let offer = self.account.offer(of_strategy[0].strategy, &treasuries, lane, short_rates);
                    for (solution, years) in of_strategy.iter_mut().zip(&brief.years) {
                        let block = Liabilities {
                            opening: brief.opening,
                            account_value: brief.account_value,
                            years: &years[in_chunk * set.years..][..set.years],
                        };
                        let needs = self.account.needs(&block, &offer);
                        let needs = needs.ok_or_else(|| never_enough(brief.first_scenario + in_chunk))?;
                        if self.is_screened {
                            solution.deficiencies.push(needs.iter().map(|need| need - self.account.pimr));
                        }
                        let least = requirement::greatest_of(needs.into_iter(), f64::MIN);
                        solution.amounts.push(least.amount);
                        solution.worst_years.push(least.worst_year);
                        if self.keeps_surplus && solution.cover == self.covers[0] {
                            solution.surpluses.extend(self.account.surpluses(&block, &offer));
                        }
                    }
                }
            }
        }
        Ok(Solutions(solutions))
    }

    /// By strategy, then cover.
    fn start(&self) -> Vec<Solution> {
        let of_strategy = |strategy: &InvestmentStrategy| {
            let strategy = *strategy;
            self.covers.iter().map(move |cover| Solution {
                strategy,
                cover: *cover,
                amounts: Vec::new(),
                worst_years: Vec::new(),
                surpluses: Vec::new(),
                deficiencies: Deficiencies::default(),
            })
        };
        self.account.strategies.iter().flat_map(of_strategy).collect()
    }
}

fn never_enough(scenario: usize) -> Fault {
    let detail = format!(
        "no amount of starting assets keeps every surplus of scenario {} from falling below 0; check the yields and costs",
        scenario + 1
    );
    Fault::at("/assets", detail)
}

impl Solutions {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds those of the next scenarios.
    pub(crate) fn extend(&mut self, next: Self) {
        if self.is_empty() {
            return *self = next;
        }
        for (solution, next) in self.0.iter_mut().zip(next.0) {
            solution.amounts.extend(next.amounts);
            solution.worst_years.extend(next.worst_years);
            solution.surpluses.extend(next.surpluses);
            solution.deficiencies.extend(next.deficiencies);
        }
    }

    fn of(&self, strategy: InvestmentStrategy, cover: Cover) -> Result<&Solution, Faults> {
        let found = self.0.iter().find(|solution| solution.strategy == strategy && solution.cover == cover);
        Ok(found
            .ok_or_else(|| Fault::new("the job's plan lacks a direct iteration that its method needs"))?)
    }

    /// Each scenario's least assets beyond the cash value, less the `pimr`, with no floor.
    pub(crate) fn unfloored(
        &self,
        strategy: InvestmentStrategy,
        cover: Cover,
        pimr: f64,
    ) -> Result<Requirements, Faults> {
        let Solution { amounts, worst_years, .. } = self.of(strategy, cover)?;
        let requirement = |(amount, worst_year): (&f64, &usize)| Requirement {
            amount: amount - pimr,
            worst_year: *worst_year,
        };
        Ok(Requirements::of(amounts.iter().zip(worst_years).map(requirement)))
    }

    /// What screening ranks the scenarios by.
    pub(crate) fn deficiencies(
        &self,
        strategy: InvestmentStrategy,
        cover: Cover,
    ) -> Result<Deficiencies, Faults> {
        Ok(self.of(strategy, cover)?.deficiencies.clone())
    }

    /// From assets equal to the cash value. `cover` is the one whose surplus was kept.
    pub(crate) fn surplus_by_year(
        &self,
        strategy: InvestmentStrategy,
        cover: Cover,
    ) -> Result<Vec<SurplusYear>, Faults> {
        let Solution { amounts, surpluses, .. } = self.of(strategy, cover)?;
        let years = surpluses.len() / amounts.len();
        Ok(fan::by_year(surpluses.chunks(years).map(|scenario| scenario.iter().copied()), years))
    }
}
