//! Screening: a sample of the contracts ranks every scenario, and the whole block is valued only on those that can
//! reach a tail. The sample's errors on those say whether to value more.

mod edge;
mod rounds;
mod sample;
mod tail;

use serde::Serialize;
use utoipa::ToSchema;

use self::edge::{ERRORS_OF_MARGIN, Edge};
pub(crate) use self::rounds::{Picked, PickedPart, ScreenedTail};
pub(super) use self::sample::{sample, sample_size};
pub(crate) use self::tail::{Deficiencies, WantedTail};
use crate::numeric::LANES;
use crate::warning::Warnings;

/// The last round values all that are left.
const MOST_ROUNDS: usize = 4;
/// The first round values the scenarios that the sample puts in a tail, and this share more.
const BEYOND_THE_TAIL: f64 = 0.12;
const FEWEST_BEYOND_THE_TAIL: usize = 24;
/// It also values so many spread over the rest, to show errors that the leading ones do not have.
const SPOT_CHECKS: usize = 8;
/// A margin that is 0 but for rounding.
const AT_THE_EDGE: f64 = 1e-9;

/// Where the screening of one projection stands.
pub(super) struct Screening {
    pub(super) sample_contracts: usize,
    /// Whether the sample has left out any contract.
    pub(super) is_partial: bool,
    /// By scenario: whether the whole block has been valued on it.
    pub(super) valued: Vec<bool>,
    /// By tail.
    estimates: Vec<Deficiencies>,
    rounds: usize,
    is_settled: bool,
    margin: Option<Margin>,
}

/// How near a scenario may come to any tail, in any span of years.
#[derive(Clone, Copy)]
struct Margin {
    scenario: usize,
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
            self.estimates = tails.iter().map(|tail| tail.deficiencies.clone()).collect();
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
        let mut edges = Vec::new();
        for tail in tails {
            let threshold = tail.threshold(all.iter().copied());
            edges.extend(
                tail.deficiencies.spans.iter().map(|estimates| Edge::unchecked(threshold, estimates)),
            );
        }
        let margins = self.margins(&edges, all);
        let in_a_tail = margins.partition_point(|margin| margin.shortfall <= AT_THE_EDGE);
        let wanted = in_a_tail + ((BEYOND_THE_TAIL * in_a_tail as f64) as usize).max(FEWEST_BEYOND_THE_TAIL);
        let in_whole_tiles = (wanted + SPOT_CHECKS).next_multiple_of(LANES);
        if in_whole_tiles >= all.len() {
            return all.to_vec();
        }
        let (leading, rest) = margins.split_at(in_whole_tiles - SPOT_CHECKS);
        let spot_checks =
            (0..SPOT_CHECKS).map(|check| &rest[(2 * check + 1) * rest.len() / (2 * SPOT_CHECKS)]);
        leading.iter().chain(spot_checks).map(|margin| margin.scenario).collect()
    }

    fn later_round(&mut self, tails: &[WantedTail], unvalued: &[usize]) -> Vec<usize> {
        let mut edges = Vec::new();
        for (tail, estimates) in tails.iter().zip(&self.estimates) {
            let threshold = tail.threshold((0..self.valued.len()).filter(|scenario| self.valued[*scenario]));
            let spans = estimates.spans.iter().zip(&tail.deficiencies.spans);
            edges.extend(spans.map(|(estimates, exact)| Edge::of(threshold, estimates, exact, &self.valued)));
        }
        let margins = self.margins(&edges, unvalued);
        let within_reach = margins.partition_point(|margin| margin.shortfall <= ERRORS_OF_MARGIN);
        if within_reach == 0 {
            self.margin = margins.first().copied();
        }
        // More scenarios will show larger errors, and so a round allows for that.
        let wanted = (within_reach + within_reach / 4).next_multiple_of(LANES);
        margins.iter().take(wanted).map(|margin| margin.scenario).collect()
    }

    /// Those of the `scenarios`, the narrowest first. `edges` are by tail, then span.
    fn margins(&self, edges: &[Edge], scenarios: &[usize]) -> Vec<Margin> {
        let narrowest = |scenario: &usize| {
            let spans = self.estimates.iter().flat_map(|tail| &tail.spans);
            let margins = edges.iter().zip(spans).map(|(edge, estimates)| Margin {
                scenario: *scenario,
                shortfall: edge.margin(estimates[*scenario]),
                largest_error: edge.largest_error,
            });
            margins.min_by(|one, other| one.shortfall.total_cmp(&other.shortfall))
        };
        let mut margins: Vec<Margin> = scenarios.iter().filter_map(narrowest).collect();
        margins.sort_by(|one, other| one.shortfall.total_cmp(&other.shortfall));
        margins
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
