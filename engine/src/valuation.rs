//! A checked job: its chunks, their merging, and the working behind a figure.

use std::ops::Range;

use crate::contract::{Contract, Policy};
use crate::cpu::Cpu;
use crate::fault::{Fault, Faults};
use crate::job::{Job, Outcome, Scheduled};
use crate::numeric::LANES;
use crate::pass::{LastRows, LaterChunk, Merging, Passes, Plan, Rows};
use crate::projection::{Market, Path, StandardContract, StandardRules, Trace, follow};

/// A job that has passed its survey.
pub struct Valuation {
    pub(crate) job: Job,
    pub(crate) method: Scheduled,
    pub(crate) passes: Passes,
    pub(crate) plan: Plan,
    pub(crate) memory_bytes: u64,
}

/// A result being put together from its chunks.
pub struct Merge<'a> {
    valuation: &'a Valuation,
    merging: Merging<'a>,
}

impl Valuation {
    /// The job, with its defaults filled in and without its contracts.
    pub fn job(&self) -> &Job {
        &self.job
    }

    /// How the work is cut.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Roughly the memory that one thread needs to check, value and merge the job. A job that was resumed has met no
    /// contracts, and so counts none.
    pub fn memory_bytes(&self) -> u64 {
        self.memory_bytes
    }

    /// Values one chunk on this thread. `contracts` are those of [`Plan::contracts_of`], as surveyed.
    /// The bytes are for [`Merge::add`].
    pub fn value_chunk(&self, chunk: usize, contracts: &[Contract], cpu: Cpu) -> Result<Vec<u8>, Faults> {
        self.passes.value_chunk(&self.plan, chunk, contracts, cpu)
    }

    /// The same for a chunk from [`Merge::next_round`]. `contracts` are those of [`LaterChunk::contracts`].
    pub fn value_later_chunk(
        &self,
        chunk: &LaterChunk,
        contracts: &[Contract],
        cpu: Cpu,
    ) -> Result<Vec<u8>, Faults> {
        self.passes.value_later_chunk(chunk, contracts, cpu)
    }

    /// Starts on the result.
    pub fn merge(&self) -> Merge<'_> {
        Merge { valuation: self, merging: Merging::new(&self.passes, &self.plan) }
    }

    /// One of the job's contracts with its streams or its nodes, as `detail` gives them, where the method has such.
    pub fn explain(&self, contract: &Contract) -> Result<Option<serde_json::Value>, Faults> {
        self.passes.explain(&self.plan, contract)
    }

    /// Whether the method projects this contract on scenarios, so that [`Self::trace`] applies.
    pub fn is_traced(&self, contract: &Contract) -> bool {
        self.projected(std::slice::from_ref(contract)).is_ok()
    }

    /// One of the job's contracts on one scenario, numbered from 1. It is gross of reinsurance and hedges.
    pub fn trace(&self, contract: &Contract, scenario: usize, cpu: Cpu) -> Result<Trace, Faults> {
        let (market, policies) = self.projected(std::slice::from_ref(contract))?;
        let path = traced_path(market, &policies, scenario, cpu)?;
        let mut months = Vec::new();
        follow(&policies[0], &path, |month| months.push(*month));
        Ok(Trace { contract: contract.id.clone(), scenario, withdrawal_age: None, cohorts: None, months })
    }

    /// Whether the job runs VM-21's standard projection, so that [`Self::trace_standard_projection`] applies.
    pub fn has_standard_projection(&self) -> bool {
        self.job.standard_projection().is_some()
    }

    /// [`Self::trace`] in VM-21's standard projection, for the cohort whose withdrawals begin at `withdrawal_age`.
    /// Without an age it is the contract's last cohort, which never begins if there are several.
    pub fn trace_standard_projection(
        &self,
        contract: &Contract,
        scenario: usize,
        withdrawal_age: Option<u32>,
        cpu: Cpu,
    ) -> Result<Trace, Faults> {
        let mut faults = Faults::default();
        let options = self.job.standard_projection();
        let rules = options
            .and_then(|options| StandardRules::resolve(options, self.job.valuation_date(), &mut faults));
        let rules =
            rules.ok_or_else(|| Fault::new("the job is not a vm21 with options.standard_projection"))?;
        let (market, policies) = self.projected(std::slice::from_ref(contract))?;
        let path = traced_path(market, &policies, scenario, cpu)?;
        let standard = StandardContract::new(&policies[0], &rules, market.months(&policies[0]));
        standard.trace(withdrawal_age, &path, scenario)
    }

    /// Under `scenario_set`: hands `keep` each series of each of these scenarios, numbered from 1, from time zero.
    /// A Treasury term that the set keeps only at year ends has only those.
    pub fn save_scenarios(&self, scenarios: &[usize], keep: &mut dyn FnMut(&str, &[f64])) {
        if let Some(set) = self.passes.main.scenario_set() {
            crate::method::scenario_set::save(set, scenarios, keep);
        }
    }

    /// The net cash flow of `contracts` over `scenarios` by the scalar twin. It is the benchmark's yardstick.
    #[doc(hidden)]
    pub fn twin_cash_flow(
        &self,
        contracts: &[Contract],
        scenarios: Range<usize>,
        cpu: Cpu,
    ) -> Result<f64, Faults> {
        let (market, policies) = self.projected(contracts)?;
        let held = market.held(&policies);
        let mut total = 0.0;
        for first in scenarios.clone().step_by(LANES) {
            let tile = market.tile(first, market.scenarios.years, &held, cpu);
            for path in (0..LANES.min(scenarios.end - first)).map(|lane| Path::of(&tile, lane)) {
                policies
                    .iter()
                    .for_each(|policy| follow(policy, &path, |month| total += month.net_cash_flow));
            }
        }
        Ok(total)
    }

    /// The contracts as the first pass that projects them has them, with its market.
    pub(crate) fn projected<'a>(
        &'a self,
        contracts: &'a [Contract],
    ) -> Result<(&'a Market, Vec<Policy<'a>>), Faults> {
        let passes = [&self.passes.main].into_iter().chain(&self.passes.supporting);
        let mut taking = passes.filter(|pass| contracts.iter().all(|contract| pass.taken.includes(contract)));
        let found = taking.find_map(|pass| Some((pass.market()?, pass)));
        let (market, pass) = found.ok_or_else(|| {
            Fault::new(format!("{} does not project this contract month by month", self.job.method()))
        })?;
        Ok((market, pass.policies(contracts, 0)?))
    }
}

/// Scenario number `scenario`, from 1, with the funds of `policies`.
fn traced_path(market: &Market, policies: &[Policy], scenario: usize, cpu: Cpu) -> Result<Path, Faults> {
    if !(1..=market.scenarios.count).contains(&scenario) {
        return Err(Fault::new(format!("the scenarios are numbered 1 to {}", market.scenarios.count)).into());
    }
    let tile = market.tile(scenario - 1, market.scenarios.years, &market.held(policies), cpu);
    Ok(Path::of(&tile, 0))
}

impl Merge<'_> {
    /// Takes the next chunk's bytes: from chunk 0 on, and then those of each later round. Returns the rows that are now
    /// complete.
    pub fn add(&mut self, part: &[u8]) -> Result<Rows, Faults> {
        self.merging.add(part)
    }

    /// Once every chunk so far has been added: the chunks of the next round, or none if the job is ready to finish.
    /// The same parts always give the same round.
    pub fn next_round(&mut self) -> Result<Vec<LaterChunk>, Faults> {
        self.merging.next_round()
    }

    /// The result, and the last of its rows. Any rounds that were not asked for are valued on this thread; it fails if
    /// one of them needs contracts.
    pub fn finish(self) -> Result<(Outcome, Vec<Rows>), Faults> {
        let (outcome, rows) = self.outcome()?;
        Ok((outcome, rows.into_iter().map(LastRows::all).collect()))
    }

    /// The same, but each batch of rows is written only when it is asked for, so that they are never all in memory.
    pub fn finish_in_batches(self) -> Result<(Outcome, impl Iterator<Item = Rows> + Send + use<>), Faults> {
        let (outcome, rows) = self.outcome()?;
        Ok((outcome, rows.into_iter().flat_map(LastRows::batches)))
    }

    fn outcome(self) -> Result<(Outcome, Vec<LastRows>), Faults> {
        let (outputs, warnings) = self.merging.finish()?;
        self.valuation.method.finish(outputs, warnings, &self.valuation.plan)
    }
}
