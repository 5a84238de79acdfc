//! The opening contracts: their Greeks, and how they age to the closing date.

use super::period::Period;
use crate::calendar::months_between;
use crate::contract::{Basis, Inspection, Policy};
use crate::embedded::{Greek, Kept, Pricer, TallyPart, tally};
use crate::fault::Faults;
use crate::numeric::LANES;
use crate::pass::{Admission, Chunk, Layout, Pass, Rows, Totals, Work, Workload};
use crate::projection::{Market, Path};
use crate::warning::Warnings;

impl Period {
    /// The chunk's contracts on the closing date, on the `pricer`'s market and with these `returns` by index. Each keeps
    /// its count: deaths and lapses show as behaviour, or as ended business.
    pub(super) fn aged<'a>(&self, work: &Work<'a>, pricer: &Pricer, returns: &[f64]) -> Vec<Policy<'a>> {
        let rates = pricer.opening(work.cpu);
        let aged = |policy: &Policy<'a>| {
            let closing_duration = months_between(policy.issue_date, self.closing_date).unwrap_or(0);
            let months = closing_duration.saturating_sub(policy.duration);
            if months == 0 {
                return pricer.market.shocked(policy, |index| returns.get(index).copied().unwrap_or(0.0));
            }
            let aged = Path::steady(&pricer.market, months, returns, &rates).end_of(policy, |_| {});
            aged.map_or_else(|| policy.ended(), |aged| Policy { count: policy.count, ..aged })
        };
        work.policies.iter().map(aged).collect()
    }
}

/// The pass that gives each opening contract's Greeks, and then its value once aged with no market moving.
pub(super) struct OpeningGreeks(pub(super) Period);

impl OpeningGreeks {
    /// The figure that is the value once aged.
    pub(super) fn aged_figure(&self) -> usize {
        self.0.opening.width()
    }

    pub(super) fn width(&self) -> usize {
        self.aged_figure() + 1
    }
}

impl Admission for Option<OpeningGreeks> {
    type Pass = OpeningGreeks;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        let sensitivities = self.as_ref().map(|OpeningGreeks(period)| &period.opening);
        let aged_months = Pricer::admit(sensitivities.map(|own| &own.pricer), policy, basis, at);
        aged_months + sensitivities.map_or(0, |own| own.months(policy))
    }

    fn close(&self, _: &Totals, workload: Workload, faults: &mut Faults) {
        if workload.contracts == 0 && faults.is_empty() {
            faults.at("/options/opening/valuation_date", "no contract has this snapshot_date");
        }
    }

    fn into_pass(self) -> Self {
        self
    }
}

impl Pass for OpeningGreeks {
    /// Labelled by id.
    type Part = TallyPart<String>;
    type Output = Kept<String>;

    fn layout(&self, workload: Workload) -> Layout {
        Layout::Nested {
            scenarios: self.0.opening.pricer.scenarios().count,
            unit: LANES,
            months: workload.months,
        }
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        // The merge holds every contract's figures.
        self.0.opening.memory_bytes(1, workload) + workload.kept_bytes(150 + 8 * self.width())
    }

    fn value(&self, work: &Work) -> Result<Self::Part, Faults> {
        let sensitivities = &self.0.opening;
        let pricer = &sensitivities.pricer;
        let aged = self.0.aged(work, pricer, &[]);
        let position = sensitivities.position(work.policies.to_vec(), None, work.cpu);
        let width = self.width();
        let id = |policy: &Policy| policy.id.to_owned();
        Ok(tally(work, width, id, |first, figures| {
            let mut tiles = sensitivities.tiles(first, work.policies, work.cpu);
            sensitivities.measure(&position, &mut tiles, figures, width, work.cpu);
            pricer.values(tiles.base(), &aged, work.cpu, |at, value, _| {
                figures[at * width + self.aged_figure()] = value
            });
        }))
    }

    fn start(&self, _: &Totals) -> Self::Output {
        Kept::new(self.width(), self.0.opening.pricer.scenarios())
    }

    fn add(&self, kept: &mut Self::Output, chunk: &Chunk, part: Self::Part) -> Result<Rows, Faults> {
        kept.add(chunk, part)
    }

    fn warn(&self, kept: &Self::Output, totals: &Totals, warnings: &mut Warnings) {
        kept.tallies.note_unfinished(Greek::InForceAtEnd as usize, totals, warnings);
    }

    fn market(&self) -> Option<&Market> {
        Some(&self.0.opening.pricer.market)
    }
}
