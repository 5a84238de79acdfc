//! The VAGLB Work Group's test of a reserve: its rank among those solved for on many scenarios.

mod offer;
mod options;

use serde::{Deserialize, Serialize};

pub(crate) use options::BenchmarkOptions;

use self::offer::Offer;
use super::keel::{Keel, KeelOptions};
use crate::contract::{Basis, Inspection, Living, Policy};
use crate::fault::Faults;
use crate::input::Yearly;
use crate::numeric::{add_each, at_rank};
use crate::pass::{
    Admission, ByContract, Chunk, ContractSums, Credit, Finished, LastRows, Layout, Merged, Method,
    MethodInfo, Outputs, Pass, PassContext, PassId, RowKind, Rows, Schedule, Sums, Taken, Totals, Work,
    Workload, figures,
};
use crate::projection::Market;
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Keel against the stochastic benchmark",
    description: "The living benefit's solved-for reserve is worked out on each scenario, as it is on the Keel \
        path. The Keel percentile is the share of scenarios whose reserve is no more than Keel's.",
    headline: "keel_percentile",
    contract_figure: Some("keel_reserve"),
    renamed_in_rows: &[],
    rows: &[RowKind::Contracts, RowKind::Scenarios],
    reads_scenarios: true,
    makes: None,
    values_contracts: true,
    values_options: false,
    has_tail_error: false,
    credit: Credit::Nothing,
};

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

/// Living benefit reserves, summed over contracts. They are stored as one list, in this order.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Vec<f64>", into = "Vec<f64>")]
struct ReserveSums {
    keel: f64,
    /// 0 with no `own_scenarios`.
    own: f64,
    by_scenario: Vec<f64>,
}

impl From<Vec<f64>> for ReserveSums {
    fn from(list: Vec<f64>) -> Self {
        match &list[..] {
            [keel, own, by_scenario @ ..] => {
                Self { keel: *keel, own: *own, by_scenario: by_scenario.to_vec() }
            }
            _ => Self::default(),
        }
    }
}

impl From<ReserveSums> for Vec<f64> {
    fn from(sums: ReserveSums) -> Self {
        [sums.keel, sums.own].into_iter().chain(sums.by_scenario).collect()
    }
}

impl Sums for ReserveSums {
    fn add(&mut self, more: &Self) {
        self.keel += more.keel;
        self.own += more.own;
        self.by_scenario.resize(self.by_scenario.len().max(more.by_scenario.len()), 0.0);
        add_each(&mut self.by_scenario, &more.by_scenario);
    }
}

pub(crate) fn schedule(options: &BenchmarkOptions, keel: &KeelOptions, schedule: &mut Schedule) -> Benchmark {
    Benchmark(schedule.main(Taken::All, |context| Solving::resolve(options, keel, context)))
}

pub(crate) struct Benchmark(PassId<Solving>);

impl Method for Benchmark {
    type Summary = BenchmarkSummary;
    type Exhibits = ();

    fn finish(&self, outputs: &mut Outputs, _: &mut Warnings) -> Result<Finished<BenchmarkSummary>, Faults> {
        let Merged { pass, output: sums, .. } = outputs.take(&self.0)?;
        let summary = pass.rank(&sums);
        let rows =
            (1..).zip(sums.by_scenario).map(|(scenario, reserve)| BenchmarkScenario { scenario, reserve });
        Ok(Finished { summary, exhibits: (), rows: vec![LastRows::of(RowKind::Scenarios, rows)] })
    }
}

/// The pass that solves for each contract's reserve on each scenario. During the survey it may lack its market.
struct Solving<M = Market> {
    keel: Keel,
    market: M,
    own_scenarios: Vec<Yearly>,
    percentile: f64,
}

impl Solving {
    fn resolve(
        options: &BenchmarkOptions,
        keel: &KeelOptions,
        context: &mut PassContext,
    ) -> Solving<Option<Market>> {
        let scenarios = context.scenario_set();
        if scenarios.as_ref().is_some_and(|set| set.count < FEWEST_SCENARIOS) {
            let detail = format!("A benchmark should have at least {FEWEST_SCENARIOS} scenarios.");
            context.warnings.job("few_scenarios", &detail);
        }
        if keel.weighs_withdrawals() {
            context.faults.at("/options/free_withdrawals", "has no rule under benchmark");
        }
        Solving {
            keel: Keel::resolve(keel, context),
            market: scenarios.map(|set| Market::new(set, context.basis)),
            own_scenarios: options.own_scenarios.values().cloned().collect(),
            percentile: keel.percentile(),
        }
    }

    /// The greatest reserve on the actuary's own scenarios, or 0 if there are none.
    fn own_reserve(&self, offer: &Offer, basis: &Basis) -> f64 {
        let on = |returns: &Yearly| {
            offer.reserve(usize::MAX, |fund, month| {
                let rate = basis.funds[fund].rate.unwrap_or_else(|| returns.in_year(month / 12));
                libm::pow(1.0 + rate, 1.0 / 12.0)
            })
        };
        self.own_scenarios.iter().map(on).fold(0.0, f64::max)
    }

    fn rank(&self, reserves: &ReserveSums) -> BenchmarkSummary {
        let own_reserve = (!self.own_scenarios.is_empty()).then_some(reserves.own);
        let mut ranked = reserves.by_scenario.clone();
        ranked.sort_unstable_by(f64::total_cmp);
        // Reserves that differ only by rounding are a tie.
        let percentile = |reserve: f64| {
            ranked.partition_point(|other| *other <= reserve * (1.0 + 1e-9) + 1e-7) as f64
                / ranked.len() as f64
        };
        let benchmark_reserve = at_rank(&ranked, ranked.len() as f64 * self.percentile);
        BenchmarkSummary {
            keel_percentile: percentile(reserves.keel),
            keel_reserve: reserves.keel,
            benchmark_reserve,
            own_reserve,
            own_percentile: own_reserve.map(percentile),
        }
    }
}

impl Admission for Solving<Option<Market>> {
    type Pass = Solving;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        self.keel.admit(policy, basis, at);
        let (Some(living), Some(market)) = (policy.living, &self.market) else { return 0 };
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
        u64::from(months)
    }

    fn into_pass(self) -> Option<Solving> {
        let Self { keel, market, own_scenarios, percentile } = self;
        Some(Solving { keel, market: market?, own_scenarios, percentile })
    }
}

impl Pass for Solving {
    type Part = ContractSums<ReserveSums>;
    type Output = ReserveSums;

    fn layout(&self, workload: Workload) -> Layout {
        let scenarios = self.market.scenarios.count;
        Layout::Groups {
            contracts: (MOST_HELD / scenarios).clamp(16, 1000),
            scenarios,
            months: workload.months,
        }
    }

    fn memory_bytes(&self, _: Workload) -> usize {
        self.market.tile_bytes() + 8 * MOST_HELD.max(16 * self.market.scenarios.count)
    }

    fn value(&self, work: &Work) -> Result<Self::Part, Faults> {
        let market = &self.market;
        let offers = work.policies.iter().map(|policy| Offer::of(&self.keel, policy, work.basis));
        let offers: Vec<_> = offers.collect::<Result<_, _>>()?;
        let held = market.held(work.policies);
        let mut reserves = vec![Vec::new(); offers.len()];
        for (first, lanes) in work.chunk.tiles() {
            let tile = market.tile(first, market.scenarios.years, &held, work.cpu);
            for (offer, reserves) in offers.iter().zip(&mut reserves) {
                let on_lane =
                    |lane| offer.reserve(tile.months(), |fund, month| tile.factor(fund, month, lane));
                reserves.extend((0..lanes).map(on_lane));
            }
        }
        ContractSums::of(offers.iter().zip(reserves), |(offer, by_scenario), sums: &mut ReserveSums| {
            let own = ReserveSums {
                keel: offer.keel_reserve,
                own: self.own_reserve(offer, work.basis),
                by_scenario,
            };
            sums.add(&own);
            let ranked = self.rank(&own);
            Ok(BenchmarkRow {
                id: offer.policy.id.to_owned(),
                keel_percentile: ranked.keel_percentile,
                keel_reserve: ranked.keel_reserve,
                benchmark_reserve: ranked.benchmark_reserve,
                own_reserve: ranked.own_reserve,
                own_percentile: ranked.own_percentile,
            })
        })
    }

    fn start(&self, _: &Totals) -> ReserveSums {
        ReserveSums::default()
    }

    fn add(&self, sums: &mut ReserveSums, _: &Chunk, part: Self::Part) -> Result<Rows, Faults> {
        Ok(part.add_to(sums))
    }

    fn explain(&self, work: &Work) -> Result<Option<serde_json::Value>, Faults> {
        self.keel.working(work)
    }
}
