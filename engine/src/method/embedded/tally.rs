//! Figures that are means over scenarios, kept for each contract and for the block.

use std::marker::PhantomData;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::contract::Policy;
use crate::fault::{Fault, Faults};
use crate::method::{Aside, Merger, RowKind, Rows, Work, add_each, decode, encode, note_unfinished};
use crate::numeric::{Lanes, Moments};
use crate::plan::{Chunk, Plan};
use crate::scenario::ScenarioSet;
use crate::warning::Warnings;

/// A group of contracts on some scenarios.
#[derive(Serialize, Deserialize)]
struct Part<Label> {
    /// Only the group's last chunk has them.
    labels: Vec<Label>,
    /// Each contract's figures, summed over the scenarios.
    contracts: Vec<f64>,
    /// Each scenario's figures, summed over the contracts.
    scenarios: Vec<f64>,
}

/// Values a chunk. Given a tile's first scenario, `on_tile` adds each policy's `width` figures to zeros.
pub(crate) fn tally<Label: Serialize>(
    work: &Work,
    width: usize,
    label: impl Fn(&Policy) -> Label,
    mut on_tile: impl FnMut(usize, &mut [Lanes]),
) -> Result<Vec<u8>, Faults> {
    let labels = work.policies.iter().filter(|_| work.chunk.is_last_part).map(label).collect();
    let mut part = Part { labels, contracts: vec![0.0; work.policies.len() * width], scenarios: Vec::new() };
    for (first, lanes) in work.chunk.tiles().filter(|_| !work.policies.is_empty()) {
        let (mut figures, mut totals) = (vec![Lanes::ZERO; part.contracts.len()], vec![Lanes::ZERO; width]);
        on_tile(first, &mut figures);
        for (at, (sum, figure)) in part.contracts.iter_mut().zip(&figures).enumerate() {
            *sum += figure[..lanes].iter().sum::<f64>();
            add_each(&mut totals[at % width][..], &figure[..]);
        }
        part.scenarios.extend((0..lanes).flat_map(|lane| totals.iter().map(move |total| total[lane])));
    }
    encode(&part)
}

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
    pub(crate) fn add<Label: DeserializeOwned>(
        &mut self,
        chunk: &Chunk,
        part: &[u8],
    ) -> Result<Vec<(Label, Vec<f64>)>, Faults> {
        let part: Part<Label> = decode(part)?;
        if !part.contracts.iter().all(|sum| sum.is_finite()) {
            return Err(
                Fault::new("the values are too large to work out; check the rates and amounts").into()
            );
        }
        add_each(&mut self.scenarios[chunk.scenarios.start * self.width..], &part.scenarios);
        self.contracts.resize(part.contracts.len(), 0.0);
        add_each(&mut self.contracts, &part.contracts);
        if !chunk.is_last_part {
            return Ok(Vec::new());
        }
        let (sums, count) = (std::mem::take(&mut self.contracts), (self.scenarios.len() / self.width) as f64);
        let means = sums.chunks(self.width).map(|sums| sums.iter().map(|sum| sum / count).collect());
        Ok(part.labels.into_iter().zip(means).collect())
    }

    fn by_scenario(&self, figure: usize) -> Vec<f64> {
        self.scenarios[figure..].iter().step_by(self.width).copied().collect()
    }

    /// The block's mean of each figure, and the sampling error of each.
    pub(crate) fn block(&self) -> (Vec<f64>, Vec<f64>) {
        let moments =
            (0..self.width).map(|figure| Moments::of(&self.by_scenario(figure), self.is_antithetic));
        moments.map(|moments| (moments.mean(), moments.standard_error())).unzip()
    }

    /// `figure` is the number in force at the end.
    pub(crate) fn note_unfinished(&self, figure: usize, plan: &Plan, warnings: &mut Warnings) {
        note_unfinished(&self.by_scenario(figure), &plan.totals, warnings);
    }
}

/// The merger of an earlier pass: it keeps each contract's label and means for the job's own. Its summary is
/// [`Tallies::block`].
pub(crate) struct Kept<'a, Label> {
    tallies: Tallies,
    /// The figure that is the number in force at the end.
    in_force: usize,
    plan: &'a Plan,
    chunks_left: usize,
    label: PhantomData<Label>,
}

impl<'a, Label: Serialize + DeserializeOwned + Send> Kept<'a, Label> {
    pub(crate) fn boxed(tallies: Tallies, in_force: usize, plan: &'a Plan) -> Box<Self> {
        Box::new(Self { tallies, in_force, plan, chunks_left: plan.chunks(), label: PhantomData })
    }

    pub(crate) fn rows(aside: &Aside) -> Result<Vec<(Label, Vec<f64>)>, Faults> {
        let rows = aside.rows.iter().map(|row| serde_json::from_str(row)).collect::<Result<_, _>>();
        rows.map_err(|error| Fault::new(format!("an earlier pass could not be read: {error}")).into())
    }
}

impl<Label: Serialize + DeserializeOwned + Send> Merger for Kept<'_, Label> {
    fn add(&mut self, chunk: &Chunk, part: &[u8], warnings: &mut Warnings) -> Result<Rows, Faults> {
        let rows = self.tallies.add::<Label>(chunk, part)?;
        self.chunks_left -= 1;
        if self.chunks_left == 0 {
            self.tallies.note_unfinished(self.in_force, self.plan, warnings);
        }
        Ok(Rows::of(RowKind::Contracts, rows))
    }

    fn set_aside(self: Box<Self>) -> Result<Aside, Faults> {
        Ok(Aside { summary: serde_json::json!(self.tallies.block()), ..Aside::default() })
    }
}
