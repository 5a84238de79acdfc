//! The VAGLB Work Group's test of a reserve: its rank among those solved for on many scenarios.

mod options;

pub(crate) use options::BenchmarkOptions;

use super::keel::{Keel, Riders, Stream};
use super::outcome::Summary;
use super::{
    Merger, Method, PassContext, RowKind, Rows, TotalsMerger, TotalsPart, Work, add_each, checked, figures,
};
use crate::contract::{Basis, Holding, Inspection, Living, Policy};
use crate::fault::Faults;
use crate::numeric::at_rank;
use crate::plan::{Layout, Plan};
use crate::projection::Market;
use crate::scenario::Yearly;

/// A chunk holds a number for each of its contracts on each scenario.
const MOST_HELD: usize = 1_000_000;
const FEWEST_SCENARIOS: usize = 1000;

figures! {
    /// The figures of `benchmark`, for the living benefits together.
    BenchmarkSummary {
        /// The share of scenarios whose reserve is no more than the Keel reserve.
        keel_percentile: f64 = 0.86,
        /// The living benefits' part of the Keel reserve.
        keel_reserve: f64 = 61.3,
        /// The scenarios' reserve at `percentile`.
        benchmark_reserve: f64 = 48.9,
        ? /// With `own_scenarios`: the sum over contracts of the greatest reserve on them.
        own_reserve = 70.2,
        ? /// The share of scenarios whose reserve is no more than that.
        own_percentile = 0.88,
    }
}

figures! {
    /// One contract under `benchmark`.
    BenchmarkRow {
        /// The contract's id.
        id: String = "GMAB/growth/5/0.7",
        /// The share of scenarios whose reserve is no more than the Keel reserve.
        keel_percentile: f64 = 0.86,
        /// The living benefit's part of the Keel reserve.
        keel_reserve: f64 = 61.3,
        /// The scenarios' reserve at `percentile`.
        benchmark_reserve: f64 = 48.9,
        ? /// With `own_scenarios`: the greatest reserve on them.
        own_reserve = 70.2,
        ? /// The share of scenarios whose reserve is no more than that.
        own_percentile = 0.88,
    }
}

figures! {
    /// One scenario under `benchmark`.
    BenchmarkScenario {
        /// The scenario's number, from 1.
        scenario: usize = 7,
        /// The living benefits' reserve, solved for on it.
        reserve: f64 = 112.4,
    }
}

pub(super) struct Benchmark {
    keel: Keel,
    market: Option<Market>,
    own_scenarios: Vec<Yearly>,
    percentile: f64,
    months: u64,
}

/// One contract's streams, ready to be set against any path.
struct Offer<'a> {
    policy: &'a Policy<'a>,
    /// Each with its months from valuation, and what the charges have left of each holding.
    streams: Vec<(Stream, usize, Vec<f64>)>,
    without_living: f64,
    keel_reserve: f64,
}

impl<'a> Offer<'a> {
    fn of(keel: &Keel, policy: &'a Policy, basis: &Basis) -> Self {
        let (streams, mut detail) = (keel.streams(policy, basis), Vec::new());
        let ([_, keel_reserve, _], _) = streams.reserves(Some(&mut detail));
        let without_living = policy.count
            * streams.greatest(Riders::DeathOnly, None).0.max(streams.greatest(Riders::Neither, None).0);
        let charges = streams.charges(Riders::Both);
        let dated = |stream: Stream| {
            let left = |holding: &Holding| match basis.funds[holding.fund].rate {
                Some(rate) => charges.left_of_fixed_fund(rate, stream.years),
                None => charges.left_of_variable_fund(stream.years),
            };
            let left = policy.holdings.iter().map(left).collect();
            let months = (stream.years * 12.0).round() as usize;
            (stream, months, left)
        };
        Self { policy, streams: detail.into_iter().map(dated).collect(), without_living, keel_reserve }
    }

    /// The reserve on a path of so many `months`. `factor` gives a fund's growth in a month.
    fn reserve(&self, months: usize, factor: impl Fn(usize, usize) -> f64) -> f64 {
        let (policy, Some(living)) = (self.policy, self.policy.living) else { return 0.0 };
        let mut funds: Vec<f64> = policy
            .holdings
            .iter()
            .map(|holding| policy.count * policy.account_value * holding.weight)
            .collect();
        let (mut grown, mut ratchet, mut top_up, mut greatest) = (0, 0.0f64, 0.0, 0.0f64);
        for (stream, month, left) in &self.streams {
            if let Some(guarantee) = stream.living_guarantee.filter(|_| *month <= months) {
                let mut value = 0.0;
                for ((fund, holding), left) in funds.iter_mut().zip(&policy.holdings).zip(left) {
                    *fund = (grown..*month).fold(*fund, |fund, month| fund * factor(holding.fund, month));
                    value += *fund * left;
                }
                if *month > 0 && (policy.duration + *month as u32) / 12 <= living.guarantee().ratchet_until {
                    ratchet = ratchet.max(value);
                }
                grown = *month;
                let gain =
                    stream.worth.map_or(0.0, |worth| (worth * guarantee.max(ratchet) - value).max(0.0));
                match living {
                    Living::Gmib { .. } if stream.worth.is_some() => {
                        greatest =
                            greatest.max(stream.pv_deaths + stream.survivors * (stream.account_value + gain))
                    }
                    _ => top_up += stream.survivors * gain,
                }
            }
            greatest = greatest.max(stream.surrender_value + top_up);
        }
        (greatest - self.without_living).max(0.0)
    }
}

impl Benchmark {
    pub(super) fn resolve(PassContext { job, basis, uploads, faults, warnings }: PassContext) -> Self {
        let market = Market::of_funds(job, basis, uploads, faults, warnings);
        if market.as_ref().is_some_and(|market| market.scenarios.count < FEWEST_SCENARIOS) {
            warnings.job(
                "few_scenarios",
                &format!("A benchmark should have at least {FEWEST_SCENARIOS} scenarios."),
            );
        }
        if job.options.keel.free_withdrawals == Some(true) {
            faults.at("/options/free_withdrawals", "has no rule under benchmark");
        }
        let (own_scenarios, percentile) = (
            job.options.benchmark.own_scenarios.values().cloned().collect(),
            *checked(&job.options.keel.percentile),
        );
        Self {
            keel: Keel::resolve(PassContext { job, basis, uploads, faults, warnings }),
            market,
            own_scenarios,
            percentile,
            months: 0,
        }
    }

    fn own_reserve(&self, offer: &Offer, basis: &Basis) -> Option<f64> {
        let on = |returns: &Yearly| {
            offer.reserve(usize::MAX, |fund, month| {
                let rate = basis.funds[fund].rate.unwrap_or_else(|| returns.in_year(month / 12));
                libm::pow(1.0 + rate, 1.0 / 12.0)
            })
        };
        self.own_scenarios.iter().map(on).reduce(f64::max)
    }

    fn rank(&self, reserves: &[f64], keel_reserve: f64, own_reserve: Option<f64>) -> BenchmarkSummary {
        let mut ranked = reserves.to_vec();
        ranked.sort_unstable_by(f64::total_cmp);
        // Reserves that differ only by rounding are a tie.
        let percentile = |reserve: f64| {
            ranked.partition_point(|other| *other <= reserve * (1.0 + 1e-9) + 1e-7) as f64
                / ranked.len() as f64
        };
        let benchmark_reserve = at_rank(&ranked, ranked.len() as f64 * self.percentile);
        BenchmarkSummary {
            keel_percentile: percentile(keel_reserve),
            keel_reserve,
            benchmark_reserve,
            own_reserve,
            own_percentile: own_reserve.map(percentile),
        }
    }
}

impl Method for Benchmark {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        self.keel.admit(policy, basis, at);
        let (Some(living), Some(market)) = (policy.living, &self.market) else { return };
        Market::admit_funds(Some(market), policy, basis, at);
        let months = living.last_anniversary().saturating_mul(12).saturating_sub(policy.duration);
        if months as usize > market.scenarios.years * 12 && !matches!(living, Living::Withdrawals { .. }) {
            at.fault(
                "",
                format!(
                    "its living benefit runs for {} more years, and the scenarios for only {}",
                    months.div_ceil(12),
                    market.scenarios.years
                ),
            );
        }
        self.months += u64::from(months);
    }

    fn layout(&self) -> Layout {
        let scenarios = checked(&self.market).scenarios.count;
        Layout::Groups { contracts: (MOST_HELD / scenarios).clamp(16, 1000), scenarios, months: self.months }
    }

    fn memory_bytes(&self) -> usize {
        checked(&self.market).memory_bytes() + 8 * MOST_HELD.max(16 * checked(&self.market).scenarios.count)
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let market = checked(&self.market);
        let offers: Vec<_> =
            work.policies.iter().map(|policy| Offer::of(&self.keel, policy, work.basis)).collect();
        let (held, mut reserves) = (market.held(work.policies), vec![Vec::new(); offers.len()]);
        for (first, lanes) in work.chunk.tiles() {
            let tile = market.tile(first, market.scenarios.years, &held, work.cpu);
            for (offer, reserves) in offers.iter().zip(&mut reserves) {
                reserves.extend(
                    (0..lanes).map(|lane| {
                        offer.reserve(tile.months(), |fund, month| tile.factor(fund, month, lane))
                    }),
                );
            }
        }
        // The sums are the Keel reserve, the actuary's own, and each scenario's.
        let mut each = offers.iter().zip(&reserves);
        TotalsPart::encode(work, 2 + market.scenarios.count, |policy, totals| {
            let (offer, reserves) = each.next().expect("there is one for each policy");
            let BenchmarkSummary {
                keel_percentile,
                keel_reserve,
                benchmark_reserve,
                own_reserve,
                own_percentile,
            } = self.rank(reserves, offer.keel_reserve, self.own_reserve(offer, work.basis));
            add_each(totals, &[keel_reserve, own_reserve.unwrap_or(0.0)]);
            add_each(&mut totals[2..], reserves);
            BenchmarkRow {
                id: policy.id.to_owned(),
                keel_percentile,
                keel_reserve,
                benchmark_reserve,
                own_reserve,
                own_percentile,
            }
        })
    }

    fn explain(&self, work: &Work) -> Option<serde_json::Value> {
        self.keel.explain(work)
    }

    fn merger<'a>(&'a self, _: &'a Plan) -> Box<dyn Merger + 'a> {
        TotalsMerger::boxed(|totals, _| {
            let summary =
                self.rank(&totals[2..], totals[0], (!self.own_scenarios.is_empty()).then_some(totals[1]));
            let rows = (1..)
                .zip(&totals[2..])
                .map(|(scenario, reserve)| BenchmarkScenario { scenario, reserve: *reserve });
            (Summary::Benchmark(summary), vec![Rows::of(RowKind::Scenarios, rows)])
        })
    }
}
