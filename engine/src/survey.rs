//! Checks a whole job before any of it is valued.

use std::collections::HashSet;

use crate::contract::{Contract, Inspection, Policy};
use crate::fault::{Fault, Faults};
use crate::job::{Draft, Job, Uploads};
use crate::pass::Pass;
use crate::plan::{Plan, Totals};
use crate::valuation::Valuation;
use crate::warning::{Warning, Warnings};

/// A job being checked. Contracts may pass through in batches, so that an in-force need not fit in memory.
pub struct Survey {
    job: Job,
    own: Findings,
    /// The passes that come before the job's own.
    asides: Vec<Findings>,
    written: Vec<Contract>,
    ids: HashSet<Box<str>>,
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
        let findings = |recipe: crate::pass::Recipe, mut faults| {
            let mut warnings = Warnings::default();
            Findings {
                pass: recipe.resolve(uploads, &mut faults, &mut warnings),
                totals: Totals::default(),
                faults,
                warnings,
            }
        };
        let (asides, own) = job.method.recipes(&job);
        let (mut own, asides) = (
            findings(own, faults),
            asides.into_iter().map(|recipe| findings(recipe, Faults::default())).collect(),
        );
        job.method.note_unread(&job, &mut own.warnings);
        let mut survey = Survey { job, own, asides, written: Vec::new(), ids: HashSet::new() };
        for contract in contracts.into_iter().flatten() {
            match contract {
                Ok(contract) => {
                    survey.add(std::slice::from_ref(&contract));
                    survey.written.push(contract);
                }
                Err(id) => {
                    survey.ids.extend(id.map(String::into_boxed_str));
                    survey
                        .asides
                        .iter_mut()
                        .chain([&mut survey.own])
                        .for_each(|findings| findings.totals.contracts += 1);
                }
            }
        }
        survey
    }

    /// Takes up a job that was surveyed before, from [`Valuation::job`] and [`Valuation::plan`].
    pub fn resume(self, uploads: &Uploads, plan: Plan) -> Result<Valuation, Faults> {
        let Survey { job, own, asides, .. } = self.survey(uploads);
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
    fn add(&mut self, contract: &Contract, is_repeat: bool) {
        let mut at = Inspection {
            position: self.totals.contracts,
            id: &contract.id,
            faults: &mut self.faults,
            warnings: &mut self.warnings,
        };
        self.totals.contracts += 1;
        if is_repeat {
            at.fault("/id", "is also the id of an earlier contract");
        }
        if self.pass.takes(contract)
            && let Some(policy) = Policy::resolve(contract, &self.pass.basis, &mut at)
        {
            self.pass.method.admit(&policy, &self.pass.basis, &mut at);
            self.totals.add(&policy);
        }
    }
}

impl Survey {
    /// Checks the next contracts. A fault in one points at `/contracts/N`, counting all those added.
    pub fn add(&mut self, contracts: &[Contract]) {
        for contract in contracts {
            // An attribution has each contract once on each date. No id holds a NUL.
            let is_opening =
                contract.snapshot_date.is_some() && contract.snapshot_date == self.job.opening_date();
            let id =
                if is_opening { format!("\0{}", contract.id).into() } else { contract.id.as_str().into() };
            self.own.add(contract, !self.ids.insert(id));
            self.asides.iter_mut().for_each(|aside| aside.add(contract, false));
        }
    }

    /// Adds a warning to the result, such as one from reading the in-force.
    pub fn warn(&mut self, warning: Warning) {
        self.own.warnings.absorb(Warnings(vec![warning]));
    }

    /// The job ready to value, with the contracts that were written in it; or every fault found.
    pub fn finish(self) -> Result<(Valuation, Vec<Contract>), Faults> {
        let Self {
            job,
            own: Findings { pass: mut own, totals, mut faults, mut warnings },
            mut asides,
            written,
            ..
        } = self;
        match (job.values_contracts(), totals.contracts) {
            (true, 0) if !faults.is_unread("/inforce") => {
                faults.push(Fault::at("/contracts", "there are none: give contracts or an inforce"))
            }
            (false, 1..) => {
                faults.at("/contracts", format!("{} values no contracts; leave them out", job.method()))
            }
            _ => {}
        }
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
        let mut plan = Plan::new(own.method.layout(), totals, warnings);
        let planned = |aside: Findings| {
            (Plan::new(aside.pass.method.layout(), aside.totals, Warnings::default()), aside.pass)
        };
        let (plans, asides) = asides.into_iter().map(planned).unzip();
        plan.asides = plans;
        Ok((Valuation { job, asides, own, plan }, written))
    }
}
