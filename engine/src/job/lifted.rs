//! The rows of `given` scenarios are lifted out of a job as it is read, and put back once the rest is checked.
//!
//! A number takes 8 bytes so, where a JSON tree and serde's copies of it would take well over 100.

use serde::Deserialize;

use super::{Job, repeats, schema};
use crate::fault::Faults;
use crate::input::bounds::INTEREST_RATES;
use crate::scenario::{Series, SeriesKind};

/// Which of a job's scenario sets.
#[derive(Clone, Copy)]
pub(super) enum Set {
    Own,
    Outer,
    Opening,
}

/// How far a place in a job is along the way to a series.
#[derive(Clone, Copy)]
pub(super) enum Approach {
    Job,
    Options,
    Opening,
    Set(Set),
    /// A set's `returns` or `rates`.
    Named(Set, SeriesKind),
    Series(Set, SeriesKind),
    Elsewhere,
}

impl Approach {
    pub(super) fn field(self, name: &str) -> Self {
        match (self, name) {
            (Self::Job, "scenarios") => Self::Set(Set::Own),
            (Self::Job, "options") => Self::Options,
            (Self::Options, "outer") => Self::Set(Set::Outer),
            (Self::Options, "opening") => Self::Opening,
            (Self::Opening, "scenarios") => Self::Set(Set::Opening),
            (Self::Set(set), "returns") => Self::Named(set, SeriesKind::Returns),
            (Self::Set(set), "rates") => Self::Named(set, SeriesKind::Rates),
            (Self::Named(set, kind), _) => Self::Series(set, kind),
            _ => Self::Elsewhere,
        }
    }
}

/// A series for which the job's tree has an empty list.
pub(super) struct Lifted {
    pub(super) set: Set,
    pub(super) kind: SeriesKind,
    pub(super) name: String,
    pub(super) series: Series,
}

impl Lifted {
    /// It is dropped if its set is not `given`, or could not be read. Either is a fault already.
    pub(super) fn put_back(self, job: &mut Job) {
        let scenarios = match self.set {
            Set::Own => job.scenarios.as_mut(),
            Set::Outer => job.options.outer.outer.as_mut(),
            Set::Opening => job.options.attribution.opening_scenarios(),
        };
        if let Some(place) = scenarios.and_then(|scenarios| scenarios.series_mut(self.kind, &self.name)) {
            *place = self.series;
        }
    }
}

/// The numbers of one row. Only a row at fault becomes a tree, for the schema to say why; it is empty if it cannot be
/// mended.
pub(super) fn read_row(
    text: &str,
    kind: SeriesKind,
    place: &dyn Fn() -> String,
    faults: &mut Faults,
) -> serde_json::Result<Vec<f64>> {
    let is_allowed = |number: &f64| kind == SeriesKind::Returns || INTEREST_RATES.contains(number);
    if let Ok(row) = serde_json::from_str::<Vec<f64>>(text)
        && row.iter().all(is_allowed)
    {
        return Ok(row);
    }
    let pointer = place();
    let mut row = repeats::parse(text, &pointer, faults)?;
    if schema::conform_row(&mut row, kind, &pointer, faults) { Vec::deserialize(row) } else { Ok(Vec::new()) }
}
