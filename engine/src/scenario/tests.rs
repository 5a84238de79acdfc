use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use serde_json::{Value, json};

use super::*;

/// Years, quantile, and the wealth ratios of the first seven indices, from the Academy's March 2005 paper.
#[allow(clippy::approx_constant, reason = "published figures")]
const WEALTH_RATIOS: [(usize, f64, [f64; 7]); 12] = [
    (1, 0.05, [0.818, 0.810, 0.748, 0.695, 1.008, 0.953, 0.915]),
    (1, 0.5, [1.089, 1.083, 1.096, 1.102, 1.022, 1.027, 1.033]),
    (1, 0.95, [1.370, 1.408, 1.485, 1.584, 1.038, 1.101, 1.156]),
    (5, 0.05, [0.807, 0.772, 0.664, 0.565, 1.052, 1.024, 0.955]),
    (5, 0.5, [1.452, 1.464, 1.491, 1.525, 1.160, 1.194, 1.234]),
    (5, 0.95, [2.481, 2.677, 3.038, 3.619, 1.305, 1.389, 1.569]),
    (10, 0.05, [0.923, 0.865, 0.718, 0.561, 1.146, 1.190, 1.118]),
    (10, 0.5, [2.089, 2.120, 2.191, 2.219, 1.409, 1.487, 1.596]),
    (10, 0.95, [4.441, 5.077, 6.042, 7.851, 1.834, 1.941, 2.297]),
    (20, 0.05, [1.411, 1.251, 0.953, 0.730, 1.441, 1.646, 1.672]),
    (20, 0.5, [4.274, 4.442, 4.618, 4.851, 2.165, 2.473, 2.841]),
    (20, 0.95, [12.926, 15.475, 19.866, 29.577, 3.939, 4.385, 5.459]),
];

fn set(scenarios: Value) -> ScenarioSet {
    let mut scenarios: Scenarios = serde_json::from_value(scenarios).unwrap();
    scenarios.fill_defaults();
    ScenarioSet::resolve(&scenarios, &Loaded::default(), &mut Faults::default(), &mut Warnings::default())
        .unwrap()
}

/// Each index's growth over `years`, by scenario.
fn wealth(set: &ScenarioSet, years: usize) -> Vec<Vec<f64>> {
    let mut wealth = vec![Vec::new(); set.indices.len()];
    for first in (0..set.count).step_by(LANES) {
        for (wealth, index) in wealth.iter_mut().zip(set.paths(first, years, &[], Cpu::best()).indices) {
            wealth.extend(
                (0..LANES.min(set.count - first))
                    .map(|lane| index.iter().map(|month| month[lane]).product::<f64>()),
            );
        }
    }
    wealth
}

#[test]
fn academy_has_the_published_wealth_ratios() {
    let set = set(json!({"generator": "academy", "count": 10_000, "years": 20, "seed": 1}));
    let mut gaps = [0.0f64; 2];
    for rows in WEALTH_RATIOS.chunks(3) {
        for (index, mut wealth) in wealth(&set, rows[0].0).into_iter().take(7).enumerate() {
            wealth.sort_by(f64::total_cmp);
            for (years, quantile, published) in rows {
                let gap = &mut gaps[usize::from(*years > 10)];
                *gap = gap.max((wealth[(quantile * 10_000.0) as usize] / published[index] - 1.0).abs());
            }
        }
    }
    println!("the largest gaps, to ten years and at twenty: {gaps:?}");
    // The model's reference run was within 3% and 7%, and another seed is allowed two points more.
    assert!(gaps[0] < 0.05 && gaps[1] < 0.09, "{gaps:?}");
}

#[test]
fn a_scenario_is_the_same_in_any_set_and_on_any_cpu() {
    let lognormal = json!({"generator": "lognormal", "count": 40, "years": 5, "seed": 3, "forward_rates": 0.04,
        "indices": [{"name": "US", "volatility": 0.2}]});
    for set in [set(json!({"generator": "academy", "count": 40, "years": 5, "seed": 3})), set(lognormal)] {
        let lane =
            |series: &[Lanes], lane: usize| series[..24].iter().map(|month| month[lane]).collect::<Vec<_>>();
        let long = set.paths(0, 5, &[], Cpu::best());
        for cpu in Cpu::available() {
            let short = set.paths(7, 2, &[], cpu);
            assert_eq!(lane(&short.short_growth, 0), lane(&long.short_growth, 7));
            for (short, long) in short.indices.iter().zip(&long.indices) {
                assert_eq!(lane(short, 0), lane(long, 7));
                assert_ne!(lane(short, 0), lane(long, 8));
            }
        }
    }
}

#[test]
fn lognormal_has_its_mean_volatility_and_correlation() {
    let set =
        set(json!({"generator": "lognormal", "count": 40_000, "years": 2, "forward_rates": [0.02, 0.06],
        "indices": [{"name": "A", "volatility": [0.3, 0.4]}, {"name": "B", "volatility": 0.1, "drift": 0.1}],
        "correlation": [[1, -0.5], [-0.5, 1]]}));
    let wealth = wealth(&set, 2);
    let mean = |value: &dyn Fn(f64, f64) -> f64| {
        wealth[0].iter().zip(&wealth[1]).map(|(a, b)| value(libm::log(*a), libm::log(*b))).sum::<f64>()
            / 40_000.0
    };
    // The log means are 0.08 - 0.25/2 and 0.2 - 0.02/2. Each bound is four standard errors.
    assert!((mean(&|a, _| a) + 0.045).abs() < 0.01);
    assert!((mean(&|_, b| b) - 0.19).abs() < 0.003);
    assert!((mean(&|a, _| (a + 0.045) * (a + 0.045)) - 0.25).abs() < 0.0071);
    assert!((mean(&|a, b| (a + 0.045) * (b - 0.19)) + 0.5 * 0.07).abs() < 0.0016);
}

#[test]
fn a_flat_swap_curve_has_flat_forwards() {
    for forward in forward::forward_rates(&[0.05; 10]).unwrap() {
        assert!((forward - 2.0 * libm::log(1.025)).abs() < 1e-14);
    }
    assert_eq!(forward::forward_rates(&[0.0, 0.0, 0.0, 0.5]), Err(3));
}

#[test]
fn the_academy_curve_opens_on_the_given_yields() {
    let set = set(json!({"generator": "academy", "count": 1, "years": 1,
        "treasury_curve": {"UST_1y": 0.04, "UST_20y": 0.05}}));
    assert!((set.paths(0, 1, &[], Cpu::best()).short_rate[0][0] - 0.0404).abs() < 1e-15);
}

#[test]
fn regime_switching_has_the_published_quantiles() {
    let set =
        set(json!({"generator": "regime_switching", "count": 40_000, "years": 10, "forward_rates": 0.04}));
    // The 2.5th, 10th, 90th and 97.5th percentiles of this model in the Academy's C-3 Phase II report.
    for (years, published) in [
        (1, [0.759, 0.887, 1.302, 1.421]),
        (5, [0.686, 0.927, 2.313, 2.849]),
        (10, [0.754, 1.129, 4.176, 5.672]),
    ] {
        let mut wealth = wealth(&set, years).remove(0);
        wealth.sort_by(f64::total_cmp);
        for (rank, published) in [1000, 4000, 36_000, 39_000].into_iter().zip(published) {
            // Four standard errors of the widest of them.
            assert!((wealth[rank] / published - 1.0).abs() < 0.035, "{years} {rank}: {}", wealth[rank]);
        }
    }
}

#[test]
fn a_given_curve_is_linear_between_its_terms_and_level_beyond() {
    let rows = |opening: f64| {
        [0.0, 0.01].map(|up| Vec::from_iter((0..25).map(|m| opening + up + 0.001 * f64::from(m))))
    };
    let set = set(json!({"generator": "given",
        "rates": {"UST_10y": rows(0.05), "UST_1y": rows(0.02), "UST_5y": rows(0.04)}}));
    assert_eq!(set.curve_terms(), [1.0, 5.0, 10.0]);
    for (term, opening) in [(0.5, 0.02), (1.0, 0.02), (2.0, 0.025), (5.0, 0.04), (7.0, 0.044), (30.0, 0.05)] {
        let by_year = set.yearly_yields(&[term], 0, 2, Cpu::best()).unwrap().remove(0);
        assert!((by_year[0][0] - opening).abs() < 1e-15, "{term}");
        assert!((by_year[1][1] - (opening + 0.022)).abs() < 1e-15, "{term}");
    }
}

#[test]
fn each_generators_one_year_yield_is_its_short_rate() {
    for generator in [
        json!({"generator": "academy", "count": 9, "years": 3}),
        json!({"generator": "lognormal", "count": 9, "years": 3, "forward_rates": [0.02, 0.03, 0.05]}),
        json!({"generator": "regime_switching", "count": 9, "years": 3, "forward_rates": [0.02, 0.03, 0.05]}),
        json!({"generator": "hull_white", "count": 9, "years": 3, "forward_rates": 0.04, "mean_reversion": 0.1,
            "volatility": 0.01}),
    ] {
        let set = set(generator);
        let curves = set.yearly_yields(&[1.0], 2, 3, Cpu::best()).unwrap();
        let short_rate = set.paths(2, 3, &[], Cpu::best()).short_rate;
        for year in 0..3 {
            let one_year = effective(curves[0][year][4]);
            assert!((one_year - short_rate[12 * year][4]).abs() < 1e-14);
        }
    }
}

#[test]
fn a_forward_curve_gives_the_mean_of_its_rates_over_a_term() {
    let set =
        set(json!({"generator": "lognormal", "count": 1, "years": 2, "forward_rates": [0.02, 0.03, 0.07]}));
    let yields = set.yearly_yields(&[3.0, 4.0], 0, 2, Cpu::best()).unwrap();
    let bond_equivalent = |continuous: f64| 2.0 * libm::expm1(continuous / 2.0);
    assert!((yields[0][0][0] - bond_equivalent(0.12 / 3.0)).abs() < 1e-14);
    let four_years = (bond_equivalent(0.17 / 3.0) + bond_equivalent(0.31 / 5.0)) / 2.0;
    assert!((yields[1][1][0] - four_years).abs() < 1e-14);
}

/// Keeps a set's blocks, notes those that are asked for, and fails while it is down.
#[derive(Default)]
struct Host {
    blocks: Vec<Vec<f64>>,
    asked: std::sync::Mutex<Vec<usize>>,
    is_down: AtomicBool,
}

impl ScenarioBlocks for Arc<Host> {
    fn fetch(&self, block: usize) -> Result<Vec<f64>, FetchError> {
        self.asked.lock().unwrap().push(block);
        if self.is_down.load(Relaxed) { Err("it is down".into()) } else { Ok(self.blocks[block].clone()) }
    }
}

/// 300 scenarios of two years in blocks. Each number holds its series, its scenario and its month in its digits.
fn in_blocks() -> (ScenarioSet, Arc<Host>) {
    let series = |level: f64, months: usize| {
        (0..300).flat_map(|scenario| (0..months).map(move |month| marked(level, scenario, month))).collect()
    };
    let mut table = ScenarioTable::new(300, 24).unwrap();
    table.add_factors("A", series(0.9, 24)).unwrap();
    table.add_factors("B", series(1.0, 24)).unwrap();
    table.add_yields("UST_5y", series(0.05, 25)).unwrap();
    table.add_yields("UST_1y", series(0.01, 25)).unwrap();
    let host = Arc::new(Host { blocks: table.blocks().collect(), ..Host::default() });
    let outline = serde_json::from_value(json!(table.outline())).unwrap();
    let table = ScenarioTable::in_blocks(outline, host.clone());
    (ScenarioSet::of_table(Arc::new(table), &mut Warnings::default()), host)
}

fn marked(level: f64, scenario: usize, month: usize) -> f64 {
    level + scenario as f64 * 1e-5 + month as f64 * 1e-7
}

#[test]
fn a_tile_from_any_scenario_has_the_numbers_of_its_blocks() {
    let (set, _) = in_blocks();
    for first in [0, 1, 127, 128, 200, 256, 299] {
        let paths = set.paths(first, 2, &[], Cpu::best());
        let curves = set.yearly_yields(&[1.0, 5.0], first, 2, Cpu::best()).unwrap();
        for (lane, scenario) in (first..first + LANES).map(|scenario| scenario.min(299)).enumerate() {
            assert_eq!(paths.indices[0][23][lane], marked(0.9, scenario, 23));
            assert_eq!(paths.indices[1][0][lane], marked(1.0, scenario, 0));
            assert_eq!(paths.short_rate[5][lane], effective(marked(0.01, scenario, 5)));
            assert_eq!(curves[0][1][lane], marked(0.01, scenario, 12));
            assert_eq!(curves[1][1][lane], marked(0.05, scenario, 12));
        }
    }
}

#[test]
fn only_the_blocks_that_a_tile_needs_are_fetched_and_a_failure_gives_no_paths() {
    let (set, host) = in_blocks();
    let first_factor = || set.paths_of(&|index| index == 1, 128, 2, &[], Cpu::best()).indices[1][0][0];
    host.is_down.store(true, Relaxed);
    assert_eq!(fetching_scenarios(first_factor).unwrap_err().to_string(), "it is down");
    host.is_down.store(false, Relaxed);
    for _ in 0..2 {
        assert_eq!(fetching_scenarios(first_factor).unwrap(), marked(1.0, 128, 0));
    }
    // Of the second group's four: B, which failed once, and UST_1y.
    assert_eq!(*host.asked.lock().unwrap(), [5, 5, 7]);
}
