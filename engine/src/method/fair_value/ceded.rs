//! The market value of a treaty. Its yearly cap is on the whole block, so it has a pass of its own.

use crate::contract::{Basis, Inspection, Policy, within_cap};
use crate::fault::Faults;
use crate::pass::{
    Admission, Chunk, Layout, Merged, Pass, PassId, Rows, Schedule, Scope, Sums, Totals, Work, Workload,
    figures, sums,
};
use crate::projection::{Itemised, Market, YearEnds};

figures! {
    /// With reinsurance. The other figures are gross.
    CededValues {
        ? /// The present value of the claims that the reinsurer pays.
        pv_ceded_claims = 2100.4,
        ? /// The present value of its premium.
        pv_reinsurance_premium = 1800.2,
        ? /// The value less the first, plus the second.
        net_value = 512.2,
    }
}

impl CededValues {
    /// For a job with no treaty.
    pub(super) const NONE: Self =
        Self { pv_ceded_claims: None, pv_reinsurance_premium: None, net_value: None };

    pub(super) fn of(gross_value: f64, treaty: &Merged<Treaty>) -> Self {
        let mut claims = 0.0;
        let mut premium = 0.0;
        for year in &treaty.output {
            claims += year.pv_claims * within_cap(year.claims, treaty.pass.yearly_cap);
            premium += year.pv_premium;
        }
        let scenarios = treaty.pass.market.scenarios.count as f64;
        let mean_claims = claims / scenarios;
        let mean_premium = premium / scenarios;
        Self {
            pv_ceded_claims: Some(mean_claims),
            pv_reinsurance_premium: Some(mean_premium),
            net_value: Some(gross_value - mean_claims + mean_premium),
        }
    }
}

pub(super) struct Treaty {
    market: Market,
    yearly_cap: Option<f64>,
}

sums! {
    /// What is ceded in one year of one scenario, before the cap.
    CededYear { claims, pv_claims, pv_premium }
}

impl Treaty {
    /// If the job has a treaty.
    pub(super) fn schedule(schedule: &mut Schedule) -> Option<PassId<Self>> {
        let treaty = schedule.inputs.basis.reinsurance?;
        let taken =
            schedule.all_but(|name, product| product.universal_life.is_some() && treaty.of(name).is_none());
        Some(schedule.supporting("the reinsurance", Scope::taking(taken), |context| {
            context.market().map(|market| Self { market, yearly_cap: treaty.yearly_cap })
        }))
    }

    fn scenario_years(&self) -> usize {
        self.market.scenarios.count * self.market.scenarios.years
    }
}

impl Admission for Option<Treaty> {
    type Pass = Treaty;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        if policy.cover.is_some() {
            at.fault(
                "/product",
                "is universal life, which a treaty cannot cover; list the annuities in reinsurance.products",
            );
        }
        Market::admit(self.as_ref().map(|treaty| &treaty.market), policy, basis, at)
    }

    fn into_pass(self) -> Self {
        self
    }
}

impl Pass for Treaty {
    /// The amounts of each [`CededYear`] in turn.
    type Part = Vec<f64>;
    /// By scenario, then year.
    type Output = Vec<CededYear>;

    fn layout(&self, workload: Workload) -> Layout {
        Layout::Grid { scenarios: self.market.scenarios.count, most_per_chunk: 512, months: workload.months }
    }

    fn memory_bytes(&self, _: Workload) -> usize {
        size_of::<CededYear>() * self.scenario_years()
    }

    fn value(&self, work: &Work) -> Result<Vec<f64>, Faults> {
        let years = self.market.scenarios.years;
        let held = self.market.held(work.policies);
        let mut part = Vec::new();
        for (first, lanes) in work.chunk.tiles() {
            let tile = self.market.tile(first, years, &held, work.cpu);
            let items = Itemised::of(work.policies, &tile, YearEnds::default(), work.cpu);
            let discount = tile.discount();
            let ceded_in = |month: usize, lane: usize| CededYear {
                claims: items.ceded_claims[month][lane],
                pv_claims: items.ceded_claims[month][lane] * discount[month][lane],
                pv_premium: items.ceded_premium[month][lane] * discount[month][lane],
            };
            for lane in 0..lanes {
                for year in 0..years {
                    let mut ceded = CededYear::default();
                    (year * 12..year * 12 + 12).for_each(|month| ceded.add(&ceded_in(month, lane)));
                    part.extend([ceded.claims, ceded.pv_claims, ceded.pv_premium]);
                }
            }
        }
        Ok(part)
    }

    fn start(&self, _: &Totals) -> Vec<CededYear> {
        vec![CededYear::default(); self.scenario_years()]
    }

    fn add(&self, years: &mut Vec<CededYear>, chunk: &Chunk, part: Vec<f64>) -> Result<Rows, Faults> {
        let first = chunk.scenarios.start * self.market.scenarios.years;
        for (year, &[claims, pv_claims, pv_premium]) in years[first..].iter_mut().zip(part.as_chunks().0) {
            year.add(&CededYear { claims, pv_claims, pv_premium });
        }
        Ok(Rows::default())
    }
}
