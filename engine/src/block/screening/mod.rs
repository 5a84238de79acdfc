//! Screening: a sample of the contracts ranks every scenario, and the whole block is valued only on those that can
//! reach a tail. The sample's errors on those say whether to value more.

mod edge;
mod rounds;
mod sample;

use serde::Serialize;
use utoipa::ToSchema;

use self::edge::Edge;
pub(crate) use self::edge::WantedTail;
pub(crate) use self::rounds::{Picked, PickedPart, ScreenedTail};
pub(super) use self::sample::{sample, sample_size};
use super::tail::Tail;
use crate::numeric::LANES;
use crate::warning::Warnings;

/// The last round values all that are left.
const MOST_ROUNDS: usize = 4;
/// The first round values a tail's worth of scenarios, and this share more.
const BEYOND_THE_TAIL: f64 = 0.12;
const FEWEST_BEYOND_THE_TAIL: usize = 24;
/// It also values so many spread over the rest, to show errors that the leading ones do not have.
const SPOT_CHECKS: usize = 8;

/// Where the screening of one projection stands.
pub(super) struct Screening {
    pub(super) sample_contracts: usize,
    /// Whether the sample has left out any contract.
    pub(super) is_partial: bool,
    /// By scenario: whether the whole block has been valued on it.
    pub(super) valued: Vec<bool>,
    /// By tail, then scenario.
    estimates: Vec<Vec<f64>>,
    rounds: usize,
    is_settled: bool,
    margin: Option<Margin>,
}

#[derive(Clone, Copy)]
struct Margin {
    /// A multiple of the error.
    shortfall: f64,
    largest_error: f64,
}

/// What screening valued of the job's own projection, and the margin on which it left the rest.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct ScreeningExhibit {
    /// The contracts that ranked the scenarios.
    #[schema(example = 416)]
    sample_contracts: usize,
    /// The scenarios on which every contract was valued.
    #[schema(example = 256)]
    scenarios_valued: usize,
    /// The rounds that it took.
    #[schema(example = 1)]
    rounds: usize,
    /// How far the nearest unvalued scenario's estimate is from a tail, as a multiple of `largest_error`. It is above 2,
    /// or null if all were valued.
    #[schema(example = 3.4, required)]
    margin: Option<f64>,
    /// The sample's largest error near that tail.
    #[schema(example = 611000.2, required)]
    largest_error: Option<f64>,
}

impl Screening {
    pub(super) fn new(scenarios: usize) -> Self {
        Self {
            sample_contracts: 0,
            is_partial: false,
            valued: vec![false; scenarios],
            estimates: Vec::new(),
            rounds: 0,
            is_settled: false,
            margin: None,
        }
    }

    /// The scenarios to value next, by rising number. They count as valued from here on.
    fn pick(&mut self, tails: &[WantedTail]) -> Vec<usize> {
        if !self.is_partial {
            self.valued.fill(true);
        }
        let unvalued: Vec<usize> =
            (0..self.valued.len()).filter(|scenario| !self.valued[*scenario]).collect();
        self.margin = None;
        let mut picked = if unvalued.is_empty() {
            Vec::new()
        } else if self.rounds == 0 {
            self.estimates = tails.iter().map(|tail| tail.requirements.clone()).collect();
            self.first_round(tails, &unvalued)
        } else {
            self.later_round(tails, &unvalued)
        };
        self.is_settled = picked.is_empty();
        if !self.is_settled {
            self.rounds += 1;
        }
        if !self.is_settled && self.rounds == MOST_ROUNDS {
            picked = unvalued;
        }
        picked.sort_unstable();
        picked.iter().for_each(|scenario| self.valued[*scenario] = true);
        picked
    }

    fn first_round(&self, tails: &[WantedTail], all: &[usize]) -> Vec<usize> {
        let wanted = |tail: &WantedTail| {
            let count = Tail::count(all.len(), tail.level);
            count + ((BEYOND_THE_TAIL * count as f64) as usize).max(FEWEST_BEYOND_THE_TAIL)
        };
        let (order, count) = self.ranked(all, &tails.iter().map(wanted).collect::<Vec<_>>());
        let leading = (count + SPOT_CHECKS).next_multiple_of(LANES) - SPOT_CHECKS;
        if leading + SPOT_CHECKS >= order.len() {
            return order;
        }
        let (leading, rest) = order.split_at(leading);
        let spot_checks =
            (0..SPOT_CHECKS).map(|check| rest[(2 * check + 1) * rest.len() / (2 * SPOT_CHECKS)]);
        leading.iter().copied().chain(spot_checks).collect()
    }

    fn later_round(&mut self, tails: &[WantedTail], unvalued: &[usize]) -> Vec<usize> {
        let mut wanted = Vec::new();
        let mut margins = Vec::new();
        for (tail, estimates) in tails.iter().zip(&self.estimates) {
            let edge = Edge::of(tail, estimates, &self.valued);
            let own = || unvalued.iter().map(|scenario| estimates[*scenario]);
            wanted.push(own().filter(|estimate| edge.is_within_reach(*estimate)).count());
            let shortfall = own().map(|estimate| edge.shortfall(estimate)).fold(f64::MAX, f64::min);
            margins.push(Margin {
                shortfall: shortfall / edge.largest_error,
                largest_error: edge.largest_error,
            });
        }
        let (mut order, count) = self.ranked(unvalued, &wanted);
        if count == 0 {
            self.margin = margins.into_iter().min_by(|one, other| one.shortfall.total_cmp(&other.shortfall));
        }
        // More scenarios will show larger errors, and so a round allows for that.
        order.truncate((count + count / 4).next_multiple_of(LANES));
        order
    }

    /// Puts `scenarios` in order, with those first that are among the leading so many `wanted` of any tail. Also gives
    /// the number of those.
    fn ranked(&self, scenarios: &[usize], wanted: &[usize]) -> (Vec<usize>, usize) {
        // How many places past those wanted a scenario is, in the tail where that is fewest.
        let mut places_past = vec![i64::MAX; self.valued.len()];
        let mut order = scenarios.to_vec();
        for (estimates, wanted) in self.estimates.iter().zip(wanted) {
            order.sort_by(|one, other| estimates[*other].total_cmp(&estimates[*one]).then(one.cmp(other)));
            for (place, scenario) in (-(*wanted as i64)..).zip(&order) {
                places_past[*scenario] = places_past[*scenario].min(place);
            }
        }
        order.sort_by_key(|scenario| (places_past[*scenario], *scenario));
        let count = order.partition_point(|scenario| places_past[*scenario] < 0);
        (order, count)
    }

    pub(super) fn is_complete(&self) -> bool {
        self.valued.iter().all(|is_valued| *is_valued)
    }

    pub(super) fn warn(&self, warnings: &mut Warnings) {
        if !self.is_complete() {
            warnings.job(
                "screened",
                "Only the scenarios that a sample of the contracts put near the tail were valued. That the rest lie outside it rests on a statistical margin, not a proof. Run without screening to be sure.",
            );
        }
    }

    pub(super) fn exhibit(&self) -> ScreeningExhibit {
        ScreeningExhibit {
            sample_contracts: self.sample_contracts,
            scenarios_valued: self.valued.iter().filter(|is_valued| **is_valued).count(),
            rounds: self.rounds,
            margin: self.margin.map(|margin| margin.shortfall),
            largest_error: self.margin.map(|margin| margin.largest_error),
        }
    }
}
