//! The passes that a method asks for, and their survey.

use std::marker::PhantomData;
use std::sync::Arc;

use chrono::NaiveDate;

use super::erased::AnyPass;
use super::{Admission, Inputs, PassContext, Passes, Plan, ReadyPass, Totals, Workload};
use crate::contract::{Assumptions, Basis, BasisInputs, Contract, Inspection, Policy, Product};
use crate::fault::{Fault, Faults};
use crate::warning::Warnings;

/// How a pass differs from the job as it is written.
#[derive(Clone, Default)]
pub(crate) struct Scope<'a> {
    /// Entries that replace the job's assumptions and its products'.
    pub(crate) assumptions: Option<&'a Assumptions>,
    /// The change in every variable fund on the valuation date.
    pub(crate) market_shock: f64,
    /// In place of the job's.
    pub(crate) valuation_date: Option<NaiveDate>,
    pub(crate) taken: Taken,
}

/// Which of the job's contracts a pass sees.
#[derive(Clone, Default)]
pub(crate) enum Taken {
    #[default]
    All,
    /// Those with this snapshot date.
    On(NaiveDate),
    NotOn(NaiveDate),
    /// Those of any product but these.
    AllBut(Vec<String>),
    None,
}

impl Scope<'_> {
    pub(crate) fn taking(taken: Taken) -> Self {
        Self { taken, ..Self::default() }
    }
}

impl Taken {
    pub(crate) fn includes(&self, contract: &Contract) -> bool {
        match self {
            Self::All => true,
            Self::On(date) => contract.snapshot_date == Some(*date),
            Self::NotOn(date) => contract.snapshot_date != Some(*date),
            Self::AllBut(products) => !products.contains(&contract.product),
            Self::None => false,
        }
    }
}

/// Finds a pass of the type `P` among a job's outputs.
pub(crate) struct PassId<P> {
    /// Its position among the supporting passes; `None` for the main one.
    pub(super) supporting: Option<usize>,
    pass: PhantomData<fn() -> P>,
}

/// Where a method asks for its passes: one main pass, which sees every contract valued, and any that support it.
pub(crate) struct Schedule<'a> {
    pub(crate) inputs: Inputs<'a>,
    /// Those found in reading the job. The main pass takes them over, so as to report nothing that follows from them.
    job_faults: Faults,
    main: Option<PassSurvey>,
    supporting: Vec<PassSurvey>,
}

impl<'a> Schedule<'a> {
    pub(crate) fn new(inputs: Inputs<'a>, job_faults: Faults) -> Self {
        Self { inputs, job_faults, main: None, supporting: Vec::new() }
    }

    /// The pass whose totals and faults are the job's.
    pub(crate) fn main<A: Admission>(
        &mut self,
        taken: Taken,
        resolve: impl FnOnce(&mut PassContext) -> A,
    ) -> PassId<A::Pass> {
        let faults = std::mem::take(&mut self.job_faults);
        self.main = Some(self.survey(
            "",
            Scope::taking(taken),
            faults,
            Box::new(|context| Box::new(resolve(context))),
        ));
        PassId { supporting: None, pass: PhantomData }
    }

    /// A further pass. Messages call it `label`. Plans hold passes by position, so a method adds a new one last.
    pub(crate) fn supporting<A: Admission>(
        &mut self,
        label: &str,
        scope: Scope,
        resolve: impl FnOnce(&mut PassContext) -> A,
    ) -> PassId<A::Pass> {
        let position = self.supporting.len();
        self.supporting.push(self.survey(
            label,
            scope,
            Faults::default(),
            Box::new(|context| Box::new(resolve(context))),
        ));
        PassId { supporting: Some(position), pass: PhantomData }
    }

    /// Every contract but those of the products that are `skipped`, given each name and design.
    pub(crate) fn all_but(&self, skipped: impl Fn(&String, &Product) -> bool) -> Taken {
        let products = self.inputs.basis.products.iter().filter(|(name, product)| skipped(name, product));
        Taken::AllBut(products.map(|(name, _)| name.clone()).collect())
    }

    fn survey(&self, label: &str, scope: Scope, mut faults: Faults, resolve: Resolve) -> PassSurvey {
        let inputs = self.inputs;
        let basis = BasisInputs {
            overrides: scope.assumptions,
            market_shock: scope.market_shock,
            valuation_date: scope.valuation_date.unwrap_or(inputs.basis.valuation_date),
            ..inputs.basis
        };
        let mut warnings = Warnings::default();
        let mut basis = Basis::resolve(basis, &inputs.uploads.mortality, &mut faults, &mut warnings);
        if let Some(main) = &self.main {
            basis.share_lives(&main.basis, scope.assumptions);
        }
        let admission =
            resolve(&mut PassContext { inputs, basis: &basis, faults: &mut faults, warnings: &mut warnings });
        PassSurvey {
            label: label.to_owned(),
            basis,
            taken: scope.taken,
            admission,
            totals: Totals::default(),
            workload: Workload::default(),
            faults,
            warnings,
        }
    }

    pub(crate) fn into_surveys(self) -> Surveys {
        Surveys { main: self.main.expect("every method schedules a main pass"), supporting: self.supporting }
    }
}

type Resolve<'a> = Box<dyn FnOnce(&mut PassContext) -> Box<dyn AnyAdmission> + 'a>;

/// An [`Admission`] of a pass of any type.
trait AnyAdmission: Send + Sync {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64;
    fn close(&self, totals: &Totals, workload: Workload, faults: &mut Faults);
    fn into_pass(self: Box<Self>) -> Option<Arc<dyn AnyPass>>;
}

impl<A: Admission> AnyAdmission for A {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        Admission::admit(self, policy, basis, at)
    }

    fn close(&self, totals: &Totals, workload: Workload, faults: &mut Faults) {
        Admission::close(self, totals, workload, faults);
    }

    fn into_pass(self: Box<Self>) -> Option<Arc<dyn AnyPass>> {
        Some(Arc::new(Admission::into_pass(*self)?))
    }
}

/// One pass during the survey, with what it has found.
pub(crate) struct PassSurvey {
    label: String,
    basis: Basis,
    taken: Taken,
    admission: Box<dyn AnyAdmission>,
    pub(crate) totals: Totals,
    workload: Workload,
    pub(crate) faults: Faults,
    pub(crate) warnings: Warnings,
}

impl PassSurvey {
    /// `position` is among all the contracts given.
    pub(crate) fn add(&mut self, contract: &Contract, position: usize) {
        self.totals.contracts += 1;
        self.workload.positions += 1;
        let mut at =
            Inspection { position, id: &contract.id, faults: &mut self.faults, warnings: &mut self.warnings };
        if self.taken.includes(contract)
            && let Some(policy) = Policy::resolve(contract, &self.basis, &mut at)
        {
            self.workload.months += self.admission.admit(&policy, &self.basis, &mut at);
            self.workload.contracts += 1;
            self.workload.id_bytes += policy.id.len();
            self.workload.most_holdings = self.workload.most_holdings.max(policy.holdings.len());
            self.totals.add(&policy, &self.basis);
        }
    }

    /// Adds the faults that only the whole block shows.
    fn close(&mut self) {
        self.admission.close(&self.totals, self.workload, &mut self.faults);
    }

    /// The pass's faults, each saying which pass met it.
    fn take_faults(&mut self) -> Faults {
        let mut faults = Faults::default();
        faults.absorb(std::mem::take(&mut self.faults), |fault| Fault {
            detail: format!("{} (in {})", fault.detail, self.label),
            ..fault
        });
        faults
    }

    fn into_ready(self) -> Result<ReadyPass, Faults> {
        match self.admission.into_pass() {
            Some(pass) => {
                Ok(ReadyPass { basis: self.basis, taken: self.taken, pass, workload: self.workload })
            }
            None if self.faults.is_empty() => {
                Err(Fault::new("the job lacks something that its method needs").into())
            }
            None => Err(self.faults),
        }
    }

    fn into_planned(mut self) -> Result<(ReadyPass, Plan), Faults> {
        let totals = std::mem::take(&mut self.totals);
        let ready = self.into_ready()?;
        let mut plan = Plan::new(ready.pass.layout(ready.workload), totals);
        plan.steps = plan.steps.saturating_add(ready.pass.other_steps());
        plan.later = ready.pass.most_later_work(ready.workload);
        Ok((ready, plan))
    }
}

/// All of a job's passes during its survey.
pub(crate) struct Surveys {
    pub(crate) main: PassSurvey,
    pub(crate) supporting: Vec<PassSurvey>,
}

impl Surveys {
    /// The main pass first.
    pub(crate) fn each(&mut self) -> impl Iterator<Item = &mut PassSurvey> {
        [&mut self.main].into_iter().chain(&mut self.supporting)
    }

    /// The passes and their plan, once every contract has been added. A fault of the job shows in every pass, so only
    /// the first pass with any is heard.
    pub(crate) fn finish(self) -> Result<(Passes, Plan), Faults> {
        let Self { mut main, mut supporting } = self;
        main.close();
        std::mem::take(&mut main.faults).or(())?;
        let mut warnings = std::mem::take(&mut main.warnings);
        for pass in &mut supporting {
            pass.close();
            pass.take_faults().or(())?;
            warnings.add_new(std::mem::take(&mut pass.warnings));
        }
        warnings.state_guarantees();
        let (main, mut plan) = main.into_planned()?;
        let (supporting, plans) =
            supporting.into_iter().map(PassSurvey::into_planned).collect::<Result<_, _>>()?;
        plan.supporting = plans;
        plan.warnings = warnings;
        Ok((Passes { main, supporting }, plan))
    }

    /// The passes of a job that was surveyed before. An earlier release may have planned fewer.
    pub(crate) fn resume(mut self, plan: &Plan) -> Result<Passes, Faults> {
        std::mem::take(&mut self.main.faults).or(())?;
        if plan.supporting.len() > self.supporting.len() {
            return Err(Fault::new("the plan has more passes than the job").into());
        }
        let supporting = self.supporting.into_iter().take(plan.supporting.len()).map(PassSurvey::into_ready);
        Ok(Passes { main: self.main.into_ready()?, supporting: supporting.collect::<Result<_, _>>()? })
    }
}
