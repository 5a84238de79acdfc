//! Checks a whole job before any of it is valued.

mod memory;
mod set_aside;

use std::collections::HashSet;

use chrono::NaiveDate;

pub use set_aside::SetAsideContract;

use self::memory::MemoryTally;
use self::set_aside::SetAside;
use crate::contract::Contract;
use crate::fault::{Fault, Faults};
use crate::job::{Draft, Job, ReadingMemory, Scheduled};
use crate::pass::{Plan, Surveys};
use crate::reconciliation::{Reconciliation, RowTotal};
use crate::uploads::Uploads;
use crate::valuation::Valuation;
use crate::warning::{Warning, Warnings};

/// A job being checked. Contracts may pass through in batches, so that an in-force need not fit in memory.
pub struct Survey {
    job: Job,
    method: Scheduled,
    passes: Surveys,
    /// With `on_error: skip`, a second copy of every pass. A pass counts what it admits, so each contract is tried on
    /// these first.
    trials: Option<Surveys>,
    opening_date: Option<NaiveDate>,
    written: Vec<Contract>,
    ids: HashSet<Box<str>>,
    /// The contracts given so far, whether they are valued or not.
    given: usize,
    rows: Reconciliation,
    set_aside: SetAside,
    memory: MemoryTally,
}

impl Draft {
    /// Checks the job and the contracts written in it. `uploads` holds the tables of [`Draft::wanted`].
    pub fn survey(mut self, uploads: &Uploads) -> Survey {
        self.add_benchmark_grid();
        let Self { job, contracts, mut faults, memory } = self;
        if contracts.is_some() && job.inforce.is_some() {
            faults.at("/inforce", "give either contracts or inforce, not both");
        }
        let mut survey = Survey::of(job, uploads, faults, memory);
        for contract in contracts.into_iter().flatten() {
            match contract {
                Ok(contract) => {
                    survey.memory.hold(&contract);
                    if survey.add_one(&contract) {
                        survey.written.push(contract);
                    }
                }
                Err(id) => {
                    survey.ids.extend(id.map(String::into_boxed_str));
                    survey.given += 1;
                    survey.passes.main.totals.contracts += 1;
                }
            }
        }
        survey
    }

    /// Takes up a job that was surveyed before, from [`Valuation::job`] and [`Valuation::plan`].
    pub fn resume(self, uploads: &Uploads, plan: Plan) -> Result<Valuation, Faults> {
        let (method, passes) = self.job.schedule(uploads, self.faults);
        let passes = passes.resume(&plan)?;
        let memory_bytes = MemoryTally::new(self.memory, uploads).total(&passes, &plan, false);
        Ok(Valuation { job: self.job, method, passes, plan, memory_bytes })
    }
}

impl Survey {
    fn of(job: Job, uploads: &Uploads, faults: Faults, reading: ReadingMemory) -> Self {
        let (method, mut passes) = job.schedule(uploads, faults);
        job.note_unread(&mut passes.main.warnings);
        let trials = job.max_set_aside().map(|_| {
            let (_, trials) = job.schedule(uploads, Faults::default());
            trials
        });
        Self {
            opening_date: job.opening_date(),
            job,
            method,
            passes,
            trials,
            written: Vec::new(),
            ids: HashSet::new(),
            given: 0,
            rows: Reconciliation::default(),
            set_aside: SetAside::default(),
            memory: MemoryTally::new(reading, uploads),
        }
    }

    /// Checks the next contracts. A fault in one points at `/contracts/N`, counting all those added.
    /// A job with `on_error: skip` may set some aside: see [`Self::take_set_aside`].
    pub fn add(&mut self, contracts: &[Contract]) {
        for contract in contracts {
            self.add_one(contract);
        }
    }

    /// Returns whether the contract is to be valued.
    fn add_one(&mut self, contract: &Contract) -> bool {
        let position = self.given;
        self.given += 1;
        self.memory.add(contract);
        self.rows.rows_in.add(contract.account_value());
        // An attribution has each contract once on each date. No id holds a NUL.
        let is_opening = contract.snapshot_date.is_some() && contract.snapshot_date == self.opening_date;
        let id = if is_opening { format!("\0{}", contract.id).into() } else { contract.id.as_str().into() };
        if !self.ids.insert(id) {
            let fault =
                Fault::at(format!("/contracts/{position}/id"), "is also the id of an earlier contract");
            self.passes.main.faults.push(fault.of_contract(&contract.id));
        }
        if let Some(faults) = self.reasons_to_set_aside(contract, position) {
            self.rows.set_aside_by_job.add(contract.account_value());
            self.set_aside.add(position, contract, faults);
            return false;
        }
        self.rows.valued.add(contract.account_value());
        self.passes.each().for_each(|pass| pass.add(contract, position));
        true
    }

    /// The contract's own faults in the first pass that finds any. One that no job could value is never set aside.
    fn reasons_to_set_aside(&mut self, contract: &Contract, position: usize) -> Option<Vec<Fault>> {
        let reasons = self.trials.as_mut()?.each().find_map(|pass| {
            pass.faults = Faults::default();
            pass.warnings = Warnings::default();
            pass.add(contract, position);
            let own: Vec<_> =
                pass.faults.listed().iter().filter(|fault| fault.contract.is_some()).cloned().collect();
            (!own.is_empty()).then_some(own)
        })?;
        let mut is_well_formed = true;
        contract.check(&mut |_, _| is_well_formed = false);
        is_well_formed.then_some(reasons)
    }

    /// The contracts set aside since the last call, in order. The plan counts positions without them, so a host that
    /// uses [`Self::add`] leaves them out of its chunks.
    pub fn take_set_aside(&mut self) -> Vec<SetAsideContract> {
        std::mem::take(&mut self.set_aside.waiting)
    }

    /// Counts, for the result's reconciliation, the rows of the in-force that never became contracts.
    pub fn count_rows_not_given(&mut self, left_out: RowTotal, set_aside: RowTotal) {
        self.rows.left_out = left_out;
        self.rows.set_aside_by_upload = set_aside;
    }

    /// Adds a warning to the result, such as one from reading the in-force.
    pub fn warn(&mut self, warning: Warning) {
        self.passes.main.warnings.absorb(Warnings(vec![warning]));
    }

    /// The job ready to value, with the contracts that were written in it and not set aside; or every fault found.
    pub fn finish(self) -> Result<(Valuation, Vec<Contract>), Faults> {
        let Self { job, method, mut passes, written, given, mut rows, set_aside, memory, trials, .. } = self;
        let faults = &mut passes.main.faults;
        match (job.values_contracts(), given) {
            (true, 0) if !faults.is_unread("/inforce") => {
                faults.push(Fault::at("/contracts", "there are none: give contracts or an inforce"))
            }
            (false, 1..) => {
                faults.at("/contracts", format!("{} values no contracts; leave them out", job.method()))
            }
            _ => {}
        }
        set_aside.close(&rows, job.max_set_aside().unwrap_or(0.0), faults, &mut passes.main.warnings);
        let (passes, mut plan) = passes.finish()?;
        for not_given in [rows.left_out, rows.set_aside_by_upload] {
            rows.rows_in.rows += not_given.rows;
            rows.rows_in.account_value += not_given.account_value;
        }
        plan.reconciliation = (given > 0).then_some(rows);
        let memory_bytes = memory.total(&passes, &plan, trials.is_some());
        Ok((Valuation { job, method, passes, plan, memory_bytes }, written))
    }
}
