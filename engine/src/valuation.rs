//! A checked job: its chunks, their merging, and the working behind a figure.

use std::ops::Range;

use crate::contract::{Contract, Policy};
use crate::cpu::Cpu;
use crate::fault::{Fault, Faults};
use crate::job::Job;
use crate::method::{Aside, ControlTotals, Merger, Notes, Outcome, Rows, Work};
use crate::numeric::LANES;
use crate::pass::Pass;
use crate::plan::Plan;
use crate::projection::{Market, Path, Trace, follow};
use crate::warning::Warnings;

/// A job that has passed its survey.
pub struct Valuation {
    pub(crate) job: Job,
    pub(crate) asides: Vec<Pass>,
    pub(crate) own: Pass,
    pub(crate) plan: Plan,
}

/// A result being put together from its chunks.
pub struct Merge<'a> {
    valuation: &'a Valuation,
    /// For each pass before the job's own, with its rows and warnings so far.
    asides: Vec<(Box<dyn Merger + 'a>, Vec<String>, Warnings)>,
    own: Box<dyn Merger + 'a>,
    merged: usize,
    warnings: Warnings,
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

    /// Roughly the memory that one worker needs to value and merge the job.
    pub fn memory_bytes(&self) -> u64 {
        let methods = self.asides.iter().chain([&self.own]).map(|pass| &pass.method);
        let tiles = methods.clone().map(|method| method.market().map_or(0, Market::tile_bytes));
        // A worker holds one pass's tile at a time.
        let spared = tiles.clone().sum::<usize>() - tiles.max().unwrap_or(0);
        let passes = methods.map(|method| method.memory_bytes()).sum::<usize>() - spared;
        // A contract as read, as resolved, and as a row.
        (passes + 1500 * self.plan.contracts_of(0).len()) as u64
    }

    /// Values one chunk on this thread. `contracts` are those of [`Plan::contracts_of`], as surveyed.
    /// The bytes are for [`Merge::add`].
    pub fn value_chunk(&self, chunk: usize, contracts: &[Contract], cpu: Cpu) -> Result<Vec<u8>, Faults> {
        if chunk >= self.plan.chunks() || contracts.len() != self.plan.contracts_of(chunk).len() {
            return Err(
                Fault::new(format!("chunk {chunk} was not given the contracts that its plan lists")).into()
            );
        }
        let (at, plan, own_chunk) = self.plan.locate(chunk);
        let pass = self.asides.get(at).unwrap_or(&self.own);
        let policies = pass.policies(contracts, self.plan.contracts_of(chunk).start)?;
        pass.method.value(&Work {
            chunk: plan.chunk(own_chunk),
            policies: &policies,
            basis: &pass.basis,
            totals: &plan.totals,
            cpu,
        })
    }

    /// Starts on the result.
    pub fn merge(&self) -> Merge<'_> {
        let asides = self
            .asides
            .iter()
            .zip(&self.plan.asides)
            .map(|(pass, plan)| (pass.method.merger(plan), Vec::new(), Warnings::default()));
        Merge {
            valuation: self,
            asides: asides.collect(),
            own: self.own.method.merger(&self.plan),
            merged: 0,
            warnings: self.plan.warnings.clone(),
        }
    }

    /// One of the job's contracts with its streams or its nodes, as `detail` gives them, where the method has such.
    pub fn explain(&self, contract: &Contract) -> Result<Option<serde_json::Value>, Faults> {
        let policies = self.own.policies(std::slice::from_ref(contract), 0)?;
        let work = Work {
            chunk: self.plan.chunk(0),
            policies: &policies,
            basis: &self.own.basis,
            totals: &self.plan.totals,
            cpu: Cpu::best(),
        };
        Ok(self.own.method.explain(&work))
    }

    /// Whether the method projects this contract on scenarios, so that [`Self::trace`] applies.
    pub fn is_traced(&self, contract: &Contract) -> bool {
        self.projected(std::slice::from_ref(contract)).is_ok()
    }

    /// One of the job's contracts on one scenario, numbered from 1. It is gross of reinsurance and hedges.
    pub fn trace(&self, contract: &Contract, scenario: usize, cpu: Cpu) -> Result<Trace, Faults> {
        let (market, policies) = self.projected(std::slice::from_ref(contract))?;
        if !(1..=market.scenarios.count).contains(&scenario) {
            return Err(
                Fault::new(format!("the scenarios are numbered 1 to {}", market.scenarios.count)).into()
            );
        }
        let tile = market.tile(scenario - 1, market.scenarios.years, &market.held(&policies), cpu);
        let mut months = Vec::new();
        follow(&policies[0], &Path::of(&tile, 0), |month| months.push(*month));
        Ok(Trace { contract: contract.id.clone(), scenario, months })
    }

    /// Under `scenario_set`: hands `keep` each series of each of these scenarios, numbered from 1, from time zero.
    pub fn save_scenarios(&self, scenarios: &[usize], keep: &mut dyn FnMut(&str, &[f64])) {
        if let Some(set) = self.own.method.scenario_set() {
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
        let (held, mut total) = (market.held(&policies), 0.0);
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
        let passes = [&self.own]
            .into_iter()
            .chain(&self.asides)
            .filter(|pass| contracts.iter().all(|contract| pass.takes(contract)));
        let found = passes.into_iter().find_map(|pass| Some((pass.method.market()?, pass)));
        let (market, pass) = found.ok_or_else(|| {
            Fault::new(format!("{} does not project this contract month by month", self.job.method()))
        })?;
        Ok((market, pass.policies(contracts, 0)?))
    }
}

impl Merge<'_> {
    /// Takes the next chunk's bytes, from chunk 0 on. Returns the rows that are now complete.
    pub fn add(&mut self, part: &[u8]) -> Result<Rows, Faults> {
        let (at, plan, chunk) = self.valuation.plan.locate(self.merged);
        self.merged += 1;
        let Some((merger, rows, warnings)) = self.asides.get_mut(at) else {
            return self.own.add(&plan.chunk(chunk), part, &mut self.warnings);
        };
        rows.extend(merger.add(&plan.chunk(chunk), part, warnings)?.json);
        Ok(Rows::default())
    }

    /// The result, and the last of its rows.
    pub fn finish(self) -> Result<(Outcome, Vec<Rows>), Faults> {
        let Valuation { job, plan, asides, .. } = self.valuation;
        if self.merged != plan.chunks() {
            return Err(
                Fault::new(format!("{} chunks were merged, not {}", self.merged, plan.chunks())).into()
            );
        }
        let mut notes = Notes { warnings: self.warnings, ..Notes::default() };
        for ((merger, rows, warnings), pass) in self.asides.into_iter().zip(asides) {
            notes.warnings.add_new(warnings);
            notes.asides.insert(pass.label.clone(), Aside { rows, ..merger.set_aside()? });
        }
        crate::method::market_test::report(&mut notes);
        notes.exhibits.block = ControlTotals::of(&plan.totals);
        notes.exhibits.reconciliation = plan.reconciliation;
        let (summary, rows) = self.own.finish(&mut notes)?;
        Ok((Outcome::new(job.method, summary, notes.warnings, notes.exhibits)?, rows))
    }
}
