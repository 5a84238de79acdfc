//! A projection of the block on one set of assumptions, and the rounds that follow it: the direct iteration of its
//! general account, and then its decrements on one scenario.

use serde::{Deserialize, Serialize};

use super::decrements::{self, CONTRACTS_A_CHUNK, Decrements};
use super::reserve::Measure;
use crate::assets::{Account, InvestmentStrategy};
use crate::block::{
    Block, Cover, IterationBrief, Iterations, Picked, PickedPart, Projection, ProjectionAdmission,
    ProjectionOptions, Requirements, Solutions, View, WantedTail,
};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::{Fault, Faults};
use crate::pass::{
    Admission, AnyRounds, Briefed, Chunk, LaterRounds, LaterWork, Layout, Pass, PassContext, RoundWork, Rows,
    Totals, Work, Workload,
};
use crate::projection::{Market, StandardRules};
use crate::warning::Warnings;

/// It is admitted as its `projection` is.
pub(super) struct Run<P = Projection> {
    pub(super) projection: P,
    /// All that the job has.
    pub(super) cover: Cover,
    /// The tails that screening must hold. No two covers are the same.
    covers: Vec<Cover>,
    tail: Reach,
    /// With `assets`.
    pub(super) iterations: Option<Iterations>,
    /// For the company's run, in a job with a standard projection.
    pub(super) following: Option<Following>,
}

/// What it takes to pick a scenario, and to follow the contracts along it.
pub(super) struct Following {
    pub(super) rules: StandardRules,
    pub(super) error_factor: f64,
}

/// What the method will read of a run.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub(super) covers: &'a [Cover],
    /// The surplus by year, under the first of them.
    pub(super) surplus: bool,
    pub(super) tail: Reach,
}

/// How far down a run's requirements are read.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub(super) level: f64,
    pub(super) is_floored: bool,
}

pub(super) struct Projected {
    pub(super) block: Block,
    pub(super) solutions: Solutions,
    pub(super) decrements: Option<Decrements>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Brief {
    Iteration(IterationBrief),
    Decrements { scenario: usize },
    Picked(Picked),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum LaterPart {
    Iteration(Solutions),
    Decrements(Decrements),
    Picked(Box<PickedPart>),
}

impl Run<ProjectionAdmission> {
    pub(super) fn resolve(options: ProjectionOptions, wanted: Wanted, context: &mut PassContext) -> Self {
        let assets = context.inputs.assets;
        let options = ProjectionOptions { has_fixed_funds: assets.is_some(), ..options };
        let projection = Projection::resolve(options, context);
        let cover = Cover::of(&context.inputs);
        let mut covers = Vec::new();
        for wanted in wanted.covers.iter().map(|wanted| wanted.within(cover)) {
            if !covers.contains(&wanted) {
                covers.push(wanted);
            }
        }
        let iterations = assets.zip(projection.scenarios()).map(|(assets, set)| Iterations {
            account: Account::new(assets, set.years),
            covers: covers.clone(),
            keeps_surplus: wanted.surplus,
            is_screened: options.screening.is_some(),
        });
        Self { projection, cover, covers, tail: wanted.tail, iterations, following: None }
    }
}

impl Admission for Run<ProjectionAdmission> {
    type Pass = Run;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        self.projection.admit(policy, basis, at)
    }

    fn close(&self, totals: &Totals, workload: Workload, faults: &mut Faults) {
        self.projection.close(totals, workload, faults);
    }

    fn into_pass(self) -> Option<Run> {
        let Self { projection, cover, covers, tail, iterations, following } = self;
        Some(Run { projection: projection.into_pass()?, cover, covers, tail, iterations, following })
    }
}

impl Run {
    /// The company's first. With no `assets` it is the only one, and earns the short rate.
    pub(super) fn strategies(&self) -> &[InvestmentStrategy] {
        self.iterations.as_ref().map_or(&[InvestmentStrategy::Company], |all| &all.account.strategies)
    }

    /// What each scenario needs beyond the cash value, with no floor.
    pub(super) fn unfloored(
        &self,
        projected: &Projected,
        strategy: InvestmentStrategy,
        cover: Cover,
    ) -> Result<Requirements, Faults> {
        let Projected { block, solutions, .. } = projected;
        match &self.iterations {
            Some(all) => Ok(block.valued_of(solutions.unfloored(
                strategy,
                cover.within(self.cover),
                all.account.pimr,
            )?)),
            None => Ok(block.unfloored(View { cover, ..View::default() })),
        }
    }

    /// Every tail that a figure may be read from, since the binding strategy is not known yet.
    fn tails(&self, projected: &Projected) -> Result<Vec<WantedTail>, Faults> {
        let Reach { level, is_floored } = self.tail;
        let mut tails = Vec::new();
        for strategy in self.strategies() {
            for cover in &self.covers {
                let deficiencies = match self.iterations {
                    Some(_) => projected.solutions.deficiencies(*strategy, *cover)?,
                    None => projected.block.deficiencies(View { cover: *cover, ..View::default() }),
                };
                tails.push(WantedTail { deficiencies, level, is_floored });
            }
        }
        Ok(tails)
    }

    /// [`Self::unfloored`], but at least 0.
    pub(super) fn requirements(
        &self,
        projected: &Projected,
        strategy: InvestmentStrategy,
        cover: Cover,
    ) -> Result<Requirements, Faults> {
        match &self.iterations {
            Some(_) => Ok(self.unfloored(projected, strategy, cover)?.floored()),
            None => Ok(projected.block.requirements(View { cover, ..View::default() })),
        }
    }
}

impl Pass for Run {
    type Part = <Projection as Pass>::Part;
    type Output = Projected;

    fn layout(&self, workload: Workload) -> Layout {
        self.projection.layout(workload)
    }

    fn other_steps(&self) -> u64 {
        self.projection.other_steps()
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        let iterated =
            self.iterations.as_ref().map_or(0, |all| all.memory_bytes(self.projection.scenarios()));
        self.projection.memory_bytes(workload) + iterated
    }

    fn value(&self, work: &Work) -> Result<Self::Part, Faults> {
        self.projection.value(work)
    }

    fn start(&self, totals: &Totals) -> Projected {
        Projected { block: self.projection.start(totals), solutions: Solutions::default(), decrements: None }
    }

    fn add(&self, projected: &mut Projected, chunk: &Chunk, part: Self::Part) -> Result<Rows, Faults> {
        self.projection.add(&mut projected.block, chunk, part)
    }

    fn warn(&self, projected: &Projected, totals: &Totals, warnings: &mut Warnings) {
        self.projection.warn(&projected.block, totals, warnings);
    }

    fn later_rounds(&self) -> Option<&dyn AnyRounds<Projected>> {
        Some(self)
    }

    fn market(&self) -> Option<&Market> {
        self.projection.market()
    }
}

impl LaterRounds for Run {
    type Brief = Brief;
    type LaterPart = LaterPart;

    fn most_later_work(&self, workload: Workload) -> LaterWork {
        let iterated =
            self.iterations.as_ref().map(|all| all.work(self.projection.scenarios())).unwrap_or_default();
        let followed = self.following.as_ref().map(|_| decrements::work(workload)).unwrap_or_default();
        let picked = self.projection.most_later_work(workload);
        // The general account is worked out again after each round of screening.
        let iterations = 1 + self.projection.most_screening_rounds();
        LaterWork {
            chunks: iterations * iterated.chunks + picked.chunks + followed.chunks,
            steps: iterated
                .steps
                .saturating_mul(iterations as u64)
                .saturating_add(picked.steps)
                .saturating_add(followed.steps),
        }
    }

    fn plan_round(&self, projected: &mut Projected) -> Result<Vec<Briefed<Brief>>, Faults> {
        if let Some(iterations) = self.iterations.as_ref().filter(|_| projected.solutions.is_empty()) {
            let briefed = |brief| Briefed { contracts: 0..0, brief: Brief::Iteration(brief) };
            return Ok(iterations.briefs(&projected.block).map(briefed).collect());
        }
        if projected.block.is_being_screened() {
            let tails = self.tails(projected)?;
            let picked = self.projection.plan_picked(&mut projected.block, &tails);
            if !picked.is_empty() {
                projected.solutions = Solutions::default();
                let briefed =
                    |Briefed { contracts, brief }| Briefed { contracts, brief: Brief::Picked(brief) };
                return Ok(picked.into_iter().map(briefed).collect());
            }
        }
        let Totals { contracts, count, .. } = projected.block.totals;
        let Some(following) =
            self.following.as_ref().filter(|_| projected.decrements.is_none() && count > 0.0)
        else {
            return Ok(Vec::new());
        };
        let (measure, _) = Measure::on_binding_strategy(self, projected, following.error_factor)?;
        let scenario = measure.nearest_scenario()?;
        let briefed = |first: usize| Briefed {
            contracts: first..contracts.min(first + CONTRACTS_A_CHUNK),
            brief: Brief::Decrements { scenario },
        };
        Ok((0..contracts).step_by(CONTRACTS_A_CHUNK).map(briefed).collect())
    }

    fn value_later(&self, brief: Brief, work: &RoundWork) -> Result<LaterPart, Faults> {
        let market = &self.projection.market;
        match (brief, &self.iterations, &self.following) {
            (Brief::Iteration(brief), Some(all), _) => {
                all.solve(&brief, &market.scenarios, work.cpu).map(LaterPart::Iteration)
            }
            (Brief::Decrements { scenario }, _, Some(following)) => {
                Ok(LaterPart::Decrements(Decrements::of(scenario, market, &following.rules, work)))
            }
            (Brief::Picked(picked), ..) => {
                Ok(LaterPart::Picked(Box::new(self.projection.value_later(picked, work)?)))
            }
            _ => Err(Fault::new("the chunk is not one of this job's").into()),
        }
    }

    fn add_later(&self, projected: &mut Projected, part: LaterPart) -> Result<(), Faults> {
        match (part, &mut projected.decrements) {
            (LaterPart::Iteration(solutions), _) => projected.solutions.extend(solutions),
            (LaterPart::Picked(part), _) => self.projection.add_later(&mut projected.block, *part)?,
            (LaterPart::Decrements(more), Some(so_far)) => so_far.add(&more),
            (LaterPart::Decrements(first), none) => *none = Some(first),
        }
        Ok(())
    }
}
