//! Figures that are means over scenarios, kept for each contract and for the block.

use serde::{Deserialize, Serialize};

use crate::contract::Policy;
use crate::fault::Faults;
use crate::numeric::{Lanes, Moments, add_each};
use crate::pass::{Chunk, Rows, Totals, Work, note_unfinished, too_large};
use crate::scenario::ScenarioSet;
use crate::warning::Warnings;

/// A group of contracts on some scenarios.
#[derive(Serialize, Deserialize)]
pub(crate) struct TallyPart<Label> {
    /// Only the group's last chunk has them.
    labels: Vec<Label>,
    /// Each contract's figures, summed over the scenarios.
    contracts: Vec<f64>,
    /// Each scenario's figures, summed over the contracts.
    scenarios: Vec<f64>,
}

/// Values a chunk. Given a tile's first scenario, `on_tile` adds each policy's `width` figures to zeros.
pub(crate) fn tally<Label>(
    work: &Work,
    width: usize,
    label: impl Fn(&Policy) -> Label,
    mut on_tile: impl FnMut(usize, &mut [Lanes]),
) -> TallyPart<Label> {
    let mut part = TallyPart {
        labels: Vec::new(),
        contracts: vec![0.0; work.policies.len() * width],
        scenarios: Vec::new(),
    };
    if work.policies.is_empty() {
        return part;
    }
    if work.chunk.is_last_part {
        part.labels = work.policies.iter().map(label).collect();
    }
    for (first, lanes) in work.chunk.tiles() {
        let mut figures = vec![Lanes::ZERO; part.contracts.len()];
        let mut totals = vec![Lanes::ZERO; width];
        on_tile(first, &mut figures);
        for (at, (sum, figure)) in part.contracts.iter_mut().zip(&figures).enumerate() {
            *sum += figure[..lanes].iter().sum::<f64>();
            add_each(&mut totals[at % width][..], &figure[..]);
        }
        part.scenarios.extend((0..lanes).flat_map(|lane| totals.iter().map(move |total| total[lane])));
    }
    part
}

/// One contract's figures, as means over the scenarios.
pub(crate) struct Tallied<Label> {
    pub(crate) label: Label,
    pub(crate) means: Vec<f64>,
}

/// The block's figures.
pub(crate) struct Estimates {
    pub(crate) means: Vec<f64>,
    pub(crate) standard_errors: Vec<f64>,
}

/// The sum of some [`TallyPart`]s.
pub(crate) struct Tallies {
    width: usize,
    is_antithetic: bool,
    /// Of the group in hand.
    contracts: Vec<f64>,
    scenarios: Vec<f64>,
}

impl Tallies {
    pub(crate) fn new(width: usize, set: &ScenarioSet) -> Self {
        Self {
            width,
            is_antithetic: set.is_antithetic(),
            contracts: Vec::new(),
            scenarios: vec![0.0; width * set.count],
        }
    }

    /// Returns the means of the contracts that are now complete.
    pub(crate) fn add<Label>(
        &mut self,
        chunk: &Chunk,
        part: TallyPart<Label>,
    ) -> Result<Vec<Tallied<Label>>, Faults> {
        if !part.contracts.iter().all(|sum| sum.is_finite()) {
            return Err(too_large("the values"));
        }
        add_each(&mut self.scenarios[chunk.scenarios.start * self.width..], &part.scenarios);
        self.contracts.resize(part.contracts.len(), 0.0);
        add_each(&mut self.contracts, &part.contracts);
        if !chunk.is_last_part {
            return Ok(Vec::new());
        }
        let sums = std::mem::take(&mut self.contracts);
        let count = (self.scenarios.len() / self.width) as f64;
        let means = sums.chunks(self.width).map(|sums| sums.iter().map(|sum| sum / count).collect());
        Ok(part.labels.into_iter().zip(means).map(|(label, means)| Tallied { label, means }).collect())
    }

    fn by_scenario(&self, figure: usize) -> Vec<f64> {
        self.scenarios[figure..].iter().step_by(self.width).copied().collect()
    }

    pub(crate) fn block(&self) -> Estimates {
        let moments =
            (0..self.width).map(|figure| Moments::of(&self.by_scenario(figure), self.is_antithetic));
        let (means, standard_errors) =
            moments.map(|moments| (moments.mean(), moments.standard_error())).unzip();
        Estimates { means, standard_errors }
    }

    /// `figure` is the number in force at the end.
    pub(crate) fn note_unfinished(&self, figure: usize, totals: &Totals, warnings: &mut Warnings) {
        note_unfinished(&self.by_scenario(figure), totals, warnings);
    }
}

/// Tallies that keep every contract's means until the job ends.
pub(crate) struct Kept<Label> {
    pub(crate) tallies: Tallies,
    pub(crate) contracts: Vec<Tallied<Label>>,
}

impl<Label> Kept<Label> {
    pub(crate) fn new(width: usize, set: &ScenarioSet) -> Self {
        Self { tallies: Tallies::new(width, set), contracts: Vec::new() }
    }

    /// It completes no rows.
    pub(crate) fn add(&mut self, chunk: &Chunk, part: TallyPart<Label>) -> Result<Rows, Faults> {
        self.contracts.extend(self.tallies.add(chunk, part)?);
        Ok(Rows::default())
    }
}
