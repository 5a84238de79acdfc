//! Values on the closing market: of the closing contracts, and of the opening ones carried forward.

use serde::{Deserialize, Serialize};

use super::period::Period;
use crate::contract::{Basis, Inspection, Policy};
use crate::embedded::{Kept, Pricer, TallyPart, tally};
use crate::fault::Faults;
use crate::pass::{Admission, Chunk, Layout, Pass, Rows, Totals, Work, Workload};
use crate::projection::Market;
use crate::warning::Warnings;

/// The positions of a contract's figures.
pub(super) const VALUE: usize = 0;
pub(super) const IN_FORCE_AT_END: usize = 1;
const WIDTH: usize = 2;

pub(super) struct ClosingValues {
    pub(super) period: Period,
    /// Whether its contracts are the opening ones, to be aged on the indices' returns.
    pub(super) carries_forward: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Label {
    pub(super) id: String,
    pub(super) was_issued_by_opening: bool,
}

impl Admission for Option<ClosingValues> {
    type Pass = ClosingValues;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        Pricer::admit(self.as_ref().map(|pass| &pass.period.closing), policy, basis, at)
    }

    fn into_pass(self) -> Self {
        self
    }
}

impl Pass for ClosingValues {
    type Part = TallyPart<Label>;
    type Output = Kept<Label>;

    fn layout(&self, workload: Workload) -> Layout {
        Layout::Grid {
            scenarios: self.period.closing.scenarios().count,
            most_per_chunk: 4096,
            months: workload.months,
        }
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        // The merge holds every contract's figures, and its row.
        self.period.closing.market.tile_bytes() + workload.contracts * 600
    }

    fn value(&self, work: &Work) -> Result<Self::Part, Faults> {
        let Self { period, carries_forward } = self;
        let pricer = &period.closing;
        let carried = carries_forward.then(|| period.aged(work, pricer, &period.returns));
        let policies = carried.as_deref().unwrap_or(work.policies);
        let label = |policy: &Policy| Label {
            id: policy.id.to_owned(),
            was_issued_by_opening: policy.issue_date <= period.opening_date,
        };
        Ok(tally(work, WIDTH, label, |first, figures| {
            let tile = pricer.tile(first, policies, work.cpu);
            pricer.values(&tile, policies, work.cpu, |at, value, in_force| {
                figures[at * WIDTH + VALUE] = value;
                figures[at * WIDTH + IN_FORCE_AT_END] = *in_force;
            });
        }))
    }

    fn start(&self, _: &Totals) -> Self::Output {
        Kept::new(WIDTH, self.period.closing.scenarios())
    }

    fn add(&self, kept: &mut Self::Output, chunk: &Chunk, part: Self::Part) -> Result<Rows, Faults> {
        kept.add(chunk, part)
    }

    /// The closing contracts' warning is the method's to give, after those of the supporting passes.
    fn warn(&self, kept: &Self::Output, totals: &Totals, warnings: &mut Warnings) {
        if self.carries_forward {
            kept.tallies.note_unfinished(IN_FORCE_AT_END, totals, warnings);
        }
    }

    fn market(&self) -> Option<&Market> {
        Some(&self.period.closing.market)
    }
}
