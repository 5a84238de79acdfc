//! The passes over the opening contracts: their Greeks, and their values once aged to the closing date.

use super::period::Period;
use crate::calendar::months_between;
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::Faults;
use crate::job::Job;
use crate::method::embedded::{Greek, Kept, Pricer, Tallies, tally};
use crate::method::{Merger, Method, PassContext, Work, checked};
use crate::numeric::LANES;
use crate::pass::{Recipe, Taken};
use crate::plan::{Layout, Plan, Totals};
use crate::projection::{Market, Path};
use crate::warning::Warnings;

/// Its rows have the Greeks, and then the value of the contract aged with no market moving.
pub(super) const GREEKS: &str = "the opening position";
/// Its rows have the value, on the closing market, of the contract aged on the indices' returns.
pub(super) const CARRIED: &str = "the opening position, carried forward";

pub(crate) fn asides(job: &Job) -> Vec<Recipe> {
    let options = &job.options.attribution;
    let Some(given) = options.opening.as_ref().filter(|_| options.given.is_none() && job.scenarios.is_some())
    else {
        return Vec::new();
    };
    let mut earlier = job.assuming(&given.assumptions.clone().unwrap_or_default());
    if let Some((other, scenarios)) =
        earlier.options.attribution.opening.as_mut().zip(earlier.scenarios.as_mut())
    {
        std::mem::swap(&mut other.valuation_date, &mut earlier.valuation_date);
        std::mem::swap(&mut other.scenarios, scenarios);
    }
    let taken = Taken::On(given.valuation_date);
    vec![
        Recipe { taken, ..Recipe::new(GREEKS, earlier.clone(), |context| Ageing::boxed(context, false)) },
        Recipe { taken, ..Recipe::new(CARRIED, earlier, |context| Ageing::boxed(context, true)) },
    ]
}

struct Ageing {
    period: Option<Period>,
    is_carried: bool,
    months: u64,
    contracts: usize,
}

impl Ageing {
    fn boxed(mut context: PassContext, is_carried: bool) -> Box<dyn Method> {
        Box::new(Self { period: Period::resolve(&mut context, true), is_carried, months: 0, contracts: 0 })
    }

    fn pricer(&self) -> Option<&Pricer> {
        self.period
            .as_ref()
            .map(|period| if self.is_carried { &period.closing } else { &period.opening.pricer })
    }

    fn width(&self) -> usize {
        if self.is_carried { 2 } else { checked(&self.period).opening.width() + 1 }
    }

    /// Each keeps its count: deaths and lapses show as behaviour, or as ended business.
    fn aged<'a>(&self, work: &Work<'a>, pricer: &Pricer) -> Vec<Policy<'a>> {
        let (period, rates) = (checked(&self.period), pricer.opening(work.cpu));
        let returns = if self.is_carried { &period.returns[..] } else { &[] };
        let aged = |policy: &Policy<'a>| {
            let months = months_between(policy.issue_date, period.closing_date)
                .unwrap_or(0)
                .saturating_sub(policy.duration);
            if months == 0 {
                return pricer.market.shocked(policy, |index| returns.get(index).copied().unwrap_or(0.0));
            }
            let aged = Path::steady(&pricer.market, months, returns, &rates).end_of(policy, |_| {});
            aged.map_or_else(|| policy.ended(), |aged| Policy { count: policy.count, ..aged })
        };
        work.policies.iter().map(aged).collect()
    }
}

impl Method for Ageing {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        self.contracts += 1;
        self.months += Pricer::admit(self.pricer(), policy, basis, at);
        if !self.is_carried {
            self.months += self.period.as_ref().map_or(0, |period| period.opening.months(policy));
        }
    }

    fn close_survey(&mut self, _: &Totals, faults: &mut Faults, _: &mut Warnings) {
        if self.contracts == 0 && faults.is_empty() {
            faults.at("/options/opening/valuation_date", "no contract has this snapshot_date");
        }
    }

    fn layout(&self) -> Layout {
        let scenarios = checked(&self.pricer()).market.scenarios.count;
        match self.is_carried {
            true => Layout::Grid { scenarios, most_per_chunk: 4096, months: self.months },
            false => Layout::Nested { scenarios, unit: LANES, months: self.months },
        }
    }

    fn memory_bytes(&self) -> usize {
        // The merge holds every row, as text and as read.
        checked(&self.period).opening.memory_bytes(1) + self.contracts * (150 + 32 * self.width())
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let (pricer, greeks, width) =
            (*checked(&self.pricer()), &checked(&self.period).opening, self.width());
        let (aged, id) = (self.aged(work, pricer), |policy: &Policy| policy.id.to_owned());
        if self.is_carried {
            return super::tally_values(pricer, work, &aged, id);
        }
        let position = greeks.position(work.policies.to_vec(), None, work.cpu);
        tally(work, width, id, |first, figures| {
            let mut tiles = greeks.tiles(first, work.policies, work.cpu);
            greeks.measure(&position, &mut tiles, figures, width, work.cpu);
            pricer
                .values(tiles.base(), &aged, work.cpu, |at, value, _| figures[(at + 1) * width - 1] = value);
        })
    }

    fn merger<'a>(&'a self, plan: &'a Plan) -> Box<dyn Merger + 'a> {
        let in_force = if self.is_carried { 1 } else { Greek::InForceAtEnd as usize };
        Kept::<String>::boxed(
            Tallies::new(self.width(), &checked(&self.pricer()).market.scenarios),
            in_force,
            plan,
        )
    }

    fn market(&self) -> Option<&Market> {
        self.pricer().map(|pricer| &pricer.market)
    }
}
