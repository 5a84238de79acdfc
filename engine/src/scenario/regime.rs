//! The regime-switching lognormal model. Its defaults are from the Academy's C-3 Phase II report of June 2005.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::draws::Draws;
use super::forward::{ForwardCurve, fill_rates};
use super::{Paths, Sample, ScenarioSet, TileScenarios};
use crate::fault::Faults;
use crate::input::Yearly;
use crate::numeric::{LANES, exp_all, normal_quantile};

/// Real-world scenarios for one equity index.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct RegimeSwitching {
    #[serde(flatten)]
    sample: Sample,
    #[serde(flatten)]
    curve: ForwardCurve,
    /// The name that funds give.
    #[serde(default = "us")]
    #[schema(example = "US", default = "US", max_length = 200)]
    index: String,
    /// The two regimes. The default is the Academy's fit to US equity.
    #[serde(default = "published")]
    #[schema(min_items = 2, max_items = 2, example = json!(published()))]
    regimes: Vec<Regime>,
}

/// One regime, by the month.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
struct Regime {
    /// The mean of the log return.
    #[schema(example = 0.010675, minimum = -0.2, maximum = 0.05)]
    mean: f64,
    /// Its standard deviation.
    #[schema(example = 0.034126, minimum = 0, maximum = 0.5)]
    deviation: f64,
    /// The chance of moving to the other regime.
    #[schema(example = 0.039219, minimum = 0.000001, maximum = 0.999999)]
    switch: f64,
}

fn us() -> String {
    "US".to_owned()
}

fn published() -> Vec<Regime> {
    vec![
        Regime { mean: 0.010675, deviation: 0.034126, switch: 0.039219 },
        Regime { mean: -0.013616, deviation: 0.060858, switch: 0.193709 },
    ]
}

pub(super) struct Model {
    seed: u64,
    forward_rates: Yearly,
    regimes: Vec<Regime>,
}

impl RegimeSwitching {
    pub(super) fn resolve(&self, faults: &mut Faults) -> Option<ScenarioSet> {
        let model = Model {
            seed: self.sample.seed,
            forward_rates: self.curve.resolve(faults)?,
            regimes: self.regimes.clone(),
        };
        Some(ScenarioSet::generated(self.sample, vec![self.index.clone()], true, super::Model::Regime(model)))
    }
}

impl Model {
    #[inline(always)]
    pub(super) fn fill(&self, numbers: &TileScenarios, paths: &mut Paths) {
        fill_rates(&self.forward_rates, paths);
        let [leaves_first, leaves_second] = [self.regimes[0].switch, self.regimes[1].switch];
        // A draw below these puts the month in the second regime: from the first, from the second, or at the start.
        let bounds = [leaves_first, 1.0 - leaves_second, leaves_first / (leaves_first + leaves_second)]
            .map(normal_quantile);
        let (mut draws, mut states) = (Draws::of_streams(self.seed, |lane| numbers.0[lane], 2), [2; LANES]);
        for factor in &mut paths.indices[0] {
            let draws = draws.next_month();
            for (lane, state) in states.iter_mut().enumerate() {
                *state = usize::from(draws[0][lane] < bounds[*state]);
                factor[lane] = self.regimes[*state].mean + self.regimes[*state].deviation * draws[1][lane];
            }
            exp_all(factor);
        }
    }
}
