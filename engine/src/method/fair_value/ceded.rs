//! The market value of a treaty. Its yearly cap is on the whole block, so it has a pass of its own.

use crate::contract::{Basis, Inspection, Policy, Reinsurance, within_cap};
use crate::fault::Faults;
use crate::job::Job;
use crate::method::{
    Aside, Merger, Method, Notes, PassContext, Rows, Work, add_each, checked, decode, encode, figures,
};
use crate::pass::Recipe;
use crate::plan::{Chunk, Layout, Plan};
use crate::projection::{Itemised, Market};
use crate::warning::Warnings;

const LABEL: &str = "the reinsurance";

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
    pub(super) fn of(gross: f64, notes: &Notes) -> Self {
        let [claims, premium] =
            [0, 1].map(|at| notes.asides.get(LABEL).and_then(|aside| aside.summary[at].as_f64()));
        Self {
            pv_ceded_claims: claims,
            pv_reinsurance_premium: premium,
            net_value: claims.zip(premium).map(|(claims, premium)| gross - claims + premium),
        }
    }
}

pub(crate) fn asides(job: &Job) -> Vec<Recipe> {
    let resolve = |PassContext { job, basis, uploads, faults, warnings }: PassContext| -> Box<dyn Method> {
        Box::new(Treaty {
            market: Market::resolve(job, basis, uploads, faults, warnings),
            yearly_cap: checked(&job.reinsurance).yearly_cap,
            months: 0,
        })
    };
    let recipe = |treaty: &Reinsurance| {
        let skipped = job
            .products
            .iter()
            .filter(|(name, product)| product.universal_life.is_some() && treaty.of(name).is_none());
        Recipe {
            skipped: skipped.map(|(name, _)| name.clone()).collect(),
            ..Recipe::new(LABEL, job.clone(), resolve)
        }
    };
    job.reinsurance.iter().map(recipe).collect()
}

struct Treaty {
    market: Option<Market>,
    yearly_cap: Option<f64>,
    months: u64,
}

/// For each scenario and year: the ceded claims, their present value, and that of the premium.
const WIDTH: usize = 3;

impl Method for Treaty {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        if policy.cover.is_some() {
            at.fault(
                "/product",
                "is universal life, which a treaty cannot cover; list the annuities in reinsurance.products",
            );
        }
        self.months += Market::admit(self.market.as_ref(), policy, basis, "fair_value", at);
    }

    fn layout(&self) -> Layout {
        Layout::Grid {
            scenarios: checked(&self.market).scenarios.count,
            most_per_chunk: 512,
            months: self.months,
        }
    }

    fn memory_bytes(&self) -> usize {
        let set = &checked(&self.market).scenarios;
        8 * WIDTH * set.count * set.years
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let market = checked(&self.market);
        let (held, mut part) = (market.held(work.policies), Vec::<f64>::new());
        for (first, lanes) in work.chunk.tiles() {
            let tile = market.tile(first, market.scenarios.years, &held, work.cpu);
            let (items, discount) = (Itemised::of(work.policies, &tile, work.cpu), tile.discount());
            for (lane, year) in
                (0..lanes).flat_map(|lane| (0..market.scenarios.years).map(move |year| (lane, year)))
            {
                let mut sums = [0.0; WIDTH];
                for month in year * 12..year * 12 + 12 {
                    let (claims, discount) = (items.ceded_claims[month][lane], discount[month][lane]);
                    add_each(
                        &mut sums,
                        &[claims, claims * discount, items.ceded_premium[month][lane] * discount],
                    );
                }
                part.extend(sums);
            }
        }
        encode(&part)
    }

    fn merger<'a>(&'a self, _: &'a Plan) -> Box<dyn Merger + 'a> {
        Box::new(Years { treaty: self, sums: vec![0.0; self.memory_bytes() / 8] })
    }
}

struct Years<'a> {
    treaty: &'a Treaty,
    sums: Vec<f64>,
}

impl Merger for Years<'_> {
    fn add(&mut self, chunk: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        let first = WIDTH * chunk.scenarios.start * checked(&self.treaty.market).scenarios.years;
        add_each(&mut self.sums[first..], &decode::<Vec<f64>>(part)?);
        Ok(Rows::default())
    }

    fn set_aside(self: Box<Self>) -> Result<Aside, Faults> {
        let mut sums = [0.0; 2];
        self.sums.chunks(WIDTH).for_each(|year| {
            add_each(&mut sums, &[year[1] * within_cap(year[0], self.treaty.yearly_cap), year[2]])
        });
        Ok(Aside {
            summary: sums
                .map(|sum| sum / checked(&self.treaty.market).scenarios.count as f64)
                .to_vec()
                .into(),
            ..Aside::default()
        })
    }
}
