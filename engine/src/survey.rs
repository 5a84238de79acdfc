//! Checks a whole job before any of it is valued.

use std::collections::HashSet;

use crate::contract::{Contract, Inspection, Policy};
use crate::fault::{Fault, Faults};
use crate::job::{Draft, Job, Uploads};
use crate::pass::{Pass, Recipe};
use crate::plan::{Plan, Totals};
use crate::set_aside::{Reconciliation, RowTotal, SetAside, SetAsideContract};
use crate::valuation::Valuation;
use crate::warning::{Warning, Warnings};

/// A job being checked. Contracts may pass through in batches, so that an in-force need not fit in memory.
pub struct Survey {
    job: Job,
    own: Findings,
    /// The passes that come before the job's own.
    asides: Vec<Findings>,
    /// With `on_error: skip`, a second copy of every pass. A pass counts what it admits, so each contract is tried on
    /// these first.
    trials: Vec<Pass>,
    written: Vec<Contract>,
    ids: HashSet<Box<str>>,
    /// The contracts given so far, whether they are valued or not.
    given: usize,
    rows: Reconciliation,
    set_aside: SetAside,
}

struct Findings {
    pass: Pass,
    totals: Totals,
    faults: Faults,
    warnings: Warnings,
}

impl Draft {
    /// Checks the job and the contracts written in it. `uploads` holds the tables of [`Draft::wanted`].
    pub fn survey(self, uploads: &Uploads) -> Survey {
        let Self { job, mut contracts, mut faults } = self;
        job.options.benchmark.add_grid(&job, &mut contracts, &mut faults);
        if contracts.is_some() && job.inforce.is_some() {
            faults.at("/inforce", "give either contracts or inforce, not both");
        }
        let mut trials = Vec::new();
        if job.max_set_aside().is_some() {
            let (asides, own) = job.method.recipes(&job);
            trials.extend(
                [own]
                    .into_iter()
                    .chain(asides)
                    .map(|recipe| Findings::of(recipe, uploads, Faults::default()).pass),
            );
        }
        let mut survey = Survey { trials, ..Survey::of(job, uploads, faults) };
        for contract in contracts.into_iter().flatten() {
            match contract {
                Ok(contract) => {
                    if survey.add_one(&contract) {
                        survey.written.push(contract);
                    }
                }
                Err(id) => {
                    survey.ids.extend(id.map(String::into_boxed_str));
                    survey.given += 1;
                    survey.own.totals.contracts += 1;
                }
            }
        }
        survey
    }

    /// Takes up a job that was surveyed before, from [`Valuation::job`] and [`Valuation::plan`].
    pub fn resume(self, uploads: &Uploads, plan: Plan) -> Result<Valuation, Faults> {
        let Survey { job, own, asides, .. } = Survey::of(self.job, uploads, self.faults);
        own.faults.or(Valuation {
            job,
            // An earlier release may have planned fewer.
            asides: asides.into_iter().take(plan.asides.len()).map(|aside| aside.pass).collect(),
            own: own.pass,
            plan,
        })
    }
}

impl Findings {
    fn of(recipe: Recipe, uploads: &Uploads, mut faults: Faults) -> Self {
        let mut warnings = Warnings::default();
        let pass = recipe.resolve(uploads, &mut faults, &mut warnings);
        Self { pass, totals: Totals::default(), faults, warnings }
    }

    fn add(&mut self, contract: &Contract, position: usize) {
        let Self { pass, totals, faults, warnings } = self;
        totals.contracts += 1;
        admit(pass, contract, &mut Inspection { position, id: &contract.id, faults, warnings }, totals);
    }
}

fn admit(pass: &mut Pass, contract: &Contract, at: &mut Inspection, totals: &mut Totals) {
    if pass.takes(contract)
        && let Some(policy) = Policy::resolve(contract, &pass.basis, at)
    {
        pass.method.admit(&policy, &pass.basis, at);
        totals.add(&policy);
    }
}

impl Survey {
    fn of(job: Job, uploads: &Uploads, faults: Faults) -> Self {
        let (asides, own) = job.method.recipes(&job);
        let mut own = Findings::of(own, uploads, faults);
        job.method.note_unread(&job, &mut own.warnings);
        Self {
            asides: asides
                .into_iter()
                .map(|recipe| Findings::of(recipe, uploads, Faults::default()))
                .collect(),
            own,
            job,
            trials: Vec::new(),
            written: Vec::new(),
            ids: HashSet::new(),
            given: 0,
            rows: Reconciliation::default(),
            set_aside: SetAside::default(),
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
        self.rows.rows_in.add(contract.account_value());
        // An attribution has each contract once on each date. No id holds a NUL.
        let is_opening =
            contract.snapshot_date.is_some() && contract.snapshot_date == self.job.opening_date();
        let id = if is_opening { format!("\0{}", contract.id).into() } else { contract.id.as_str().into() };
        if !self.ids.insert(id) {
            let fault =
                Fault::at(format!("/contracts/{position}/id"), "is also the id of an earlier contract");
            self.own.faults.push(fault.of_contract(&contract.id));
        }
        if let Some(faults) = self.reasons_to_set_aside(contract, position) {
            self.rows.set_aside_by_job.add(contract.account_value());
            self.set_aside.add(position, contract, faults);
            return false;
        }
        self.rows.valued.add(contract.account_value());
        self.asides.iter_mut().chain([&mut self.own]).for_each(|findings| findings.add(contract, position));
        true
    }

    /// The contract's own faults in the first pass that finds any. One that no job could value is never set aside.
    fn reasons_to_set_aside(&mut self, contract: &Contract, position: usize) -> Option<Vec<Fault>> {
        let reasons = self.trials.iter_mut().find_map(|pass| {
            let mut faults = Faults::default();
            let mut at = Inspection {
                position,
                id: &contract.id,
                faults: &mut faults,
                warnings: &mut Warnings::default(),
            };
            admit(pass, contract, &mut at, &mut Totals::default());
            let own: Vec<_> =
                faults.listed().iter().filter(|fault| fault.contract.is_some()).cloned().collect();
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
        self.own.warnings.absorb(Warnings(vec![warning]));
    }

    /// The job ready to value, with the contracts that were written in it and not set aside; or every fault found.
    pub fn finish(self) -> Result<(Valuation, Vec<Contract>), Faults> {
        let Self { job, own, mut asides, written, given, mut rows, set_aside, .. } = self;
        let Findings { pass: mut own, totals, mut faults, mut warnings } = own;
        match (job.values_contracts(), given) {
            (true, 0) if !faults.is_unread("/inforce") => {
                faults.push(Fault::at("/contracts", "there are none: give contracts or an inforce"))
            }
            (false, 1..) => {
                faults.at("/contracts", format!("{} values no contracts; leave them out", job.method()))
            }
            _ => {}
        }
        set_aside.close(&rows, job.max_set_aside().unwrap_or(0.0), &mut faults, &mut warnings);
        own.method.close_survey(&totals, &mut faults, &mut warnings);
        // A fault of the job shows in every pass, so only the first pass with any is heard.
        faults.or(())?;
        for Findings { pass, totals, faults, warnings: own } in &mut asides {
            pass.method.close_survey(totals, faults, own);
            let mut headed = Faults::default();
            headed.absorb(std::mem::take(faults), |fault| Fault {
                detail: format!("{} (in {})", fault.detail, pass.label),
                ..fault
            });
            headed.or(())?;
            warnings.add_new(std::mem::take(own));
        }
        warnings.state_guarantees();
        let mut plan = Plan::new(own.method.layout(), totals, warnings);
        let planned = |aside: Findings| {
            (Plan::new(aside.pass.method.layout(), aside.totals, Warnings::default()), aside.pass)
        };
        let (plans, asides) = asides.into_iter().map(planned).unzip();
        plan.asides = plans;
        for not_given in [rows.left_out, rows.set_aside_by_upload] {
            rows.rows_in.rows += not_given.rows;
            rows.rows_in.account_value += not_given.account_value;
        }
        plan.reconciliation = (given > 0).then_some(rows);
        Ok((Valuation { job, asides, own, plan }, written))
    }
}
