//! How a job's work is cut into chunks. It depends on the job alone, so the order of every sum does too.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

use super::{LaterWork, Totals};
use crate::numeric::LANES;
use crate::reconciliation::Reconciliation;
use crate::warning::{Warning, Warnings};

/// A chunk of projection takes from a tenth of a second to about two.
const CHUNK_STEPS: Range<u64> = 100_000_000..1_500_000_000;
/// With fewer contracts than this, making the scenarios again for each chunk would begin to show.
const FEWEST_CONTRACTS: usize = 1024;
const MOST_CONTRACTS: usize = 50_000;
/// Nested work holds many copies of each contract.
const NESTED_CONTRACTS: RangeInclusive<usize> = 32..=Layout::MOST_NESTED_CONTRACTS;
/// Reading a whole group for its sample takes about as long as projecting that on a few hundred scenarios.
const SAMPLED_SCENARIOS: usize = 1024;
const TABULATED_CONTRACTS: RangeInclusive<usize> = 256..=Layout::MOST_TABULATED_CONTRACTS;

/// What the survey learned of a job. Stored with the job, it lets any worker value any chunk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Plan {
    pub(crate) totals: Totals,
    contracts_per_chunk: usize,
    /// The chunks for each group of contracts.
    parts: usize,
    scenarios: usize,
    scenarios_per_chunk: usize,
    pub(super) steps: u64,
    pub(crate) warnings: Warnings,
    /// The plans of the supporting passes. Their chunks come before the main pass's.
    #[serde(default, rename = "asides")]
    pub(super) supporting: Vec<Plan>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) reconciliation: Option<Reconciliation>,
    /// The most that the pass's later rounds can come to.
    #[serde(default, skip_serializing_if = "LaterWork::is_none")]
    pub(super) later: LaterWork,
}

/// Where one of a job's chunks is.
pub(super) struct Place<'a> {
    /// The position of its pass, and that pass's plan.
    pub(super) pass: usize,
    pub(super) plan: &'a Plan,
    /// Its position within the pass.
    pub(super) chunk: usize,
}

/// How a pass's work divides.
pub(crate) enum Layout {
    /// Contract by contract, so many to a chunk.
    Contracts(usize),
    /// Contracts by scenarios. `months` is the sum over contracts of the months projected.
    Grid { scenarios: usize, most_per_chunk: usize, months: u64 },
    /// As `Grid`, for a pass that holds tables for each of a chunk's contracts. Those serve all the chunk's tiles.
    Tabulated { scenarios: usize, most_per_chunk: usize, months: u64 },
    /// Large groups of contracts, of which a sample is projected for so many `months` in all.
    Sampled { scenarios: usize, months: u64 },
    /// So many contracts to a chunk, each on every scenario.
    Groups { contracts: usize, scenarios: usize, months: u64 },
    /// Scenarios alone, whatever contracts the job has.
    Scenarios { scenarios: usize, per_chunk: usize },
    /// As `Grid`, for work so heavy that a chunk has few contracts. Scenarios are shared out in multiples of `unit`.
    Nested { scenarios: usize, unit: usize, months: u64 },
    /// Pieces of the pass's own, with no contracts.
    Cells { cells: usize, scenarios: usize, steps: u64 },
}

impl Layout {
    /// The most contracts in a chunk of [`Self::Nested`].
    pub(crate) const MOST_NESTED_CONTRACTS: usize = 256;
    /// Likewise, of [`Self::Sampled`].
    pub(crate) const MOST_SAMPLED_FROM: usize = MOST_CONTRACTS;
    /// Likewise, of [`Self::Tabulated`].
    pub(crate) const MOST_TABULATED_CONTRACTS: usize = 2048;
}

/// One chunk's share of the work.
pub(crate) struct Chunk {
    /// The position among the chunks that share its contracts.
    pub(crate) part: usize,
    pub(crate) is_last_part: bool,
    /// Whether it has the first contracts, and so does what is done once for each scenario.
    pub(crate) is_first_group: bool,
    pub(crate) scenarios: Range<usize>,
}

impl Chunk {
    /// Each tile's first scenario, and the number of its lanes that are in the chunk.
    pub(crate) fn tiles(&self) -> impl Iterator<Item = (usize, usize)> {
        self.scenarios.clone().step_by(LANES).map(|first| (first, LANES.min(self.scenarios.end - first)))
    }
}

impl Plan {
    pub(super) fn new(layout: Layout, totals: Totals) -> Self {
        let contracts = totals.contracts.max(1);
        let mut plan = Self {
            totals,
            contracts_per_chunk: contracts,
            parts: 1,
            scenarios: 0,
            scenarios_per_chunk: 0,
            steps: 0,
            warnings: Warnings::default(),
            supporting: Vec::new(),
            reconciliation: None,
            later: LaterWork::default(),
        };
        match layout {
            Layout::Contracts(per_chunk) => plan.contracts_per_chunk = per_chunk,
            Layout::Groups { contracts, scenarios, months } => {
                plan.contracts_per_chunk = contracts;
                plan.scenarios = scenarios;
                plan.steps = months.saturating_mul(scenarios as u64);
            }
            Layout::Cells { cells, scenarios, steps } => {
                plan.parts = cells;
                plan.scenarios = scenarios;
                plan.steps = steps;
            }
            Layout::Scenarios { scenarios, per_chunk } => {
                plan.totals = Totals::default();
                plan.scenarios = scenarios;
                plan.scenarios_per_chunk = per_chunk;
                plan.parts = scenarios.div_ceil(per_chunk);
            }
            Layout::Grid { scenarios, most_per_chunk, months } => {
                plan.cut(scenarios, LANES..=most_per_chunk, FEWEST_CONTRACTS..=MOST_CONTRACTS, months)
            }
            Layout::Tabulated { scenarios, most_per_chunk, months } => {
                plan.cut(scenarios, LANES..=most_per_chunk, TABULATED_CONTRACTS, months)
            }
            Layout::Sampled { scenarios, months } => {
                plan.contracts_per_chunk = even_share(contracts, Layout::MOST_SAMPLED_FROM);
                plan.scenarios = scenarios;
                plan.scenarios_per_chunk = even_share(scenarios, SAMPLED_SCENARIOS).next_multiple_of(LANES);
                plan.parts = scenarios.div_ceil(plan.scenarios_per_chunk);
                plan.steps = months.saturating_mul(scenarios as u64);
            }
            Layout::Nested { scenarios, unit, months } => {
                let fitting = CHUNK_STEPS.end / (months.div_ceil(contracts as u64).max(1) * unit as u64);
                let fewest = (fitting as usize).clamp(1, *NESTED_CONTRACTS.start());
                plan.cut(scenarios, unit..=256 * unit, fewest..=*NESTED_CONTRACTS.end(), months)
            }
        }
        plan
    }

    /// A chunk's scenarios are a multiple of the least `span`.
    fn cut(
        &mut self,
        scenarios: usize,
        span: RangeInclusive<usize>,
        group: RangeInclusive<usize>,
        months: u64,
    ) {
        let contracts = self.totals.contracts.max(1);
        self.scenarios = scenarios;
        self.steps = months.saturating_mul(scenarios as u64);
        let target = (self.steps / 32).clamp(CHUNK_STEPS.start, CHUNK_STEPS.end) as usize;
        let months_each = (months as usize).div_ceil(contracts).max(1);
        // As many scenarios as fit with the fewest contracts, then as many contracts as fit with those.
        let fitting =
            (target / (months_each * contracts.min(*group.start()))).clamp(*span.start(), *span.end());
        let fitting = fitting - fitting % span.start();
        self.scenarios_per_chunk = even_share(scenarios, fitting).next_multiple_of(*span.start());
        self.parts = scenarios.div_ceil(self.scenarios_per_chunk);
        let fitting = (target / (months_each * self.scenarios_per_chunk)).clamp(*group.start(), *group.end());
        self.contracts_per_chunk = even_share(contracts, fitting);
    }

    /// The plan of each pass, in the order of their chunks.
    pub(super) fn each(&self) -> impl Iterator<Item = &Self> {
        self.supporting.iter().chain([self])
    }

    /// The number of chunks, apart from those of any later rounds.
    pub fn chunks(&self) -> usize {
        self.each().map(Self::own_chunks).sum()
    }

    /// The most chunks that the job can come to, with its later rounds.
    pub fn most_chunks(&self) -> usize {
        self.each().map(|plan| plan.own_chunks() + plan.later.chunks).sum()
    }

    fn own_chunks(&self) -> usize {
        self.totals.contracts.div_ceil(self.contracts_per_chunk).max(1) * self.parts
    }

    pub(super) fn locate(&self, mut chunk: usize) -> Place<'_> {
        for (pass, plan) in self.supporting.iter().enumerate() {
            match chunk.checked_sub(plan.own_chunks()) {
                Some(later) => chunk = later,
                None => return Place { pass, plan, chunk },
            }
        }
        Place { pass: self.supporting.len(), plan: self, chunk }
    }

    /// The positions of the contracts that `chunk` needs.
    pub fn contracts_of(&self, chunk: usize) -> Range<usize> {
        let Place { plan, chunk, .. } = self.locate(chunk);
        let first = chunk / plan.parts * plan.contracts_per_chunk;
        first..(first + plan.contracts_per_chunk).min(plan.totals.contracts)
    }

    /// The contracts in the largest chunk of any pass.
    pub(crate) fn most_in_a_chunk(&self) -> usize {
        self.each().map(|plan| plan.contracts_per_chunk.min(plan.totals.contracts)).max().unwrap_or(0)
    }

    /// The number of contracts.
    pub fn contracts(&self) -> usize {
        self.totals.contracts
    }

    /// The number of scenarios; 0 for a method that has none.
    pub fn scenarios(&self) -> usize {
        self.each().fold(0, |most, plan| most.max(plan.scenarios))
    }

    /// The work to do, with the most that later rounds can add. A step is one contract on one scenario for one month.
    /// A put held counts as ten contracts.
    pub fn steps(&self) -> u64 {
        self.each().flat_map(|plan| [plan.steps, plan.later.steps]).fold(0, u64::saturating_add)
    }

    /// The warnings known before the job is valued.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings.0
    }

    pub(super) fn chunk(&self, chunk: usize) -> Chunk {
        let part = chunk % self.parts;
        let scenarios = match self.scenarios_per_chunk {
            0 => 0..self.scenarios,
            span => part * span..((part + 1) * span).min(self.scenarios),
        };
        Chunk { part, is_first_group: chunk < self.parts, is_last_part: part + 1 == self.parts, scenarios }
    }
}

/// The size of the fewest equal shares of `total` that are each at most `most`.
fn even_share(total: usize, most: usize) -> usize {
    total.div_ceil(total.div_ceil(most))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chunks_cover_each_contract_on_each_scenario_once() {
        for (contracts, scenarios) in [(1, 1), (1, 100_000), (1025, 17), (100_000, 1000), (1_000_003, 10_000)]
        {
            let layout = Layout::Grid { scenarios, most_per_chunk: 512, months: contracts as u64 * 300 };
            let plan = Plan::new(layout, Totals { contracts, ..Totals::default() });
            let (mut next_contract, mut next_scenario) = (0, 0);
            for at in 0..plan.chunks() {
                let (group, chunk) = (plan.contracts_of(at), plan.chunk(at));
                assert_eq!((group.start, chunk.scenarios.start), (next_contract, next_scenario));
                assert!(!group.is_empty() && !chunk.scenarios.is_empty());
                assert_eq!(chunk.is_last_part, chunk.scenarios.end == scenarios);
                next_scenario = chunk.scenarios.end % scenarios;
                next_contract = if chunk.is_last_part { group.end } else { group.start };
            }
            assert_eq!((next_contract, next_scenario), (contracts, 0));
        }
    }
}
