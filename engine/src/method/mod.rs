//! The valuation methods. Each is a folder that implements [`Method`], and a variant of [`MethodName`].

pub(crate) mod alternative;
mod attribution;
mod benchmark;
mod block;
mod cte;
mod embedded;
mod exhibits;
mod factor_table;
mod fair_value;
mod greeks;
mod keel;
mod keel_capital;
mod keel_fit;
mod longitudinal;
pub(crate) mod market_test;
mod name;
mod outcome;
mod pricing;
mod retrospective;
pub(crate) mod scenario_set;
mod tail;
mod unread;
mod vm21;

use indexmap::IndexMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub(crate) use exhibits::{ControlTotals, Exhibits};
pub(crate) use name::{MethodName, Options};
pub use outcome::{ContractRow, Outcome, RowKind, Rows, ScenarioRow};

use self::outcome::Summary;
use crate::contract::{Basis, Inspection, Policy};
use crate::cpu::Cpu;
use crate::fault::{Fault, Faults};
use crate::job::{Job, Uploads};
use crate::plan::{Chunk, Layout, Plan, Totals};
use crate::projection::Market;
use crate::scenario::ScenarioSet;
use crate::warning::Warnings;

/// A struct of a result, each field with its example for the spec. `?` leaves a field out where it is `None`.
macro_rules! figures {
    ($(#[$about:meta])* $name:ident {
        $($(#[$doc:meta])+ $field:ident: $kind:ident = $example:expr,)*
        $(? $(#[$optional_doc:meta])+ $optional:ident = $optional_example:expr,)*
    }) => {
        $(#[$about])*
        #[derive(Debug, serde::Serialize, utoipa::ToSchema)]
        pub(crate) struct $name {
            $($(#[$doc])+ #[schema(example = $example)] pub(crate) $field: $kind,)*
            $($(#[$optional_doc])+ #[serde(skip_serializing_if = "Option::is_none")] #[schema(example = $optional_example)] pub(crate) $optional: Option<f64>,)*
        }
    };
}
use figures;

/// What a method is resolved from, and where it reports.
pub(crate) struct PassContext<'a> {
    pub(crate) job: &'a Job,
    pub(crate) basis: &'a Basis,
    pub(crate) uploads: &'a Uploads,
    pub(crate) faults: &'a mut Faults,
    pub(crate) warnings: &'a mut Warnings,
}

/// One chunk, ready to value.
pub(crate) struct Work<'a> {
    pub(crate) chunk: Chunk,
    pub(crate) policies: &'a [Policy<'a>],
    pub(crate) basis: &'a Basis,
    pub(crate) totals: &'a Totals,
    pub(crate) cpu: Cpu,
}

/// A method is resolved as far as a faulty job allows, so that the survey can list every fault. It is asked
/// for its layout and its values only when there are none.
pub(crate) trait Method: Send + Sync {
    /// Reports why this method could not value `policy`.
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection);

    /// Reports what could not be known until every contract was seen.
    fn close_survey(&mut self, _totals: &Totals, _faults: &mut Faults, _warnings: &mut Warnings) {}

    fn layout(&self) -> Layout;

    /// Roughly what a worker holds for the scenarios, one chunk of them, and the merge.
    fn memory_bytes(&self) -> usize {
        0
    }

    /// It may rely on what `resolve` found, but not on what `admit` did: a worker never calls that.
    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults>;

    fn merger<'a>(&'a self, plan: &'a Plan) -> Box<dyn Merger + 'a>;

    /// One contract's row with all its working, for a method that can value a contract alone.
    fn explain(&self, _work: &Work) -> Option<serde_json::Value> {
        None
    }

    /// The set that a job saves.
    fn scenario_set(&self) -> Option<&ScenarioSet> {
        None
    }

    /// The market that the job's contracts are projected on. [`Self::memory_bytes`] counts a tile of it.
    fn market(&self) -> Option<&Market> {
        None
    }
}

/// Joins a method's chunks, which come in order.
pub(crate) trait Merger: Send {
    fn add(&mut self, chunk: &Chunk, part: &[u8], warnings: &mut Warnings) -> Result<Rows, Faults>;

    /// Ends the job's own pass.
    fn finish(self: Box<Self>, _notes: &mut Notes) -> Result<(Summary, Vec<Rows>), Faults> {
        Err(Fault::new("this pass has no result of its own").into())
    }

    /// Ends a pass that is not the job's own.
    fn set_aside(self: Box<Self>) -> Result<Aside, Faults> {
        Ok(Aside { summary: serde_json::json!(self.finish(&mut Notes::default())?.0), ..Aside::default() })
    }
}

/// What an earlier pass leaves for the job's own.
#[derive(Default)]
pub(crate) struct Aside {
    pub(crate) summary: serde_json::Value,
    pub(crate) rows: Vec<String>,
    pub(crate) block: Option<block::Block>,
}

/// What a method finishes from, and adds to.
#[derive(Default)]
pub(crate) struct Notes {
    /// By label.
    pub(crate) asides: IndexMap<String, Aside>,
    pub(crate) warnings: Warnings,
    pub(crate) exhibits: Exhibits,
}

/// The chunks and the merger of a pass whose rows are all that it gives.
#[derive(Default, Serialize, Deserialize)]
struct RowsOnly(Vec<String>);

impl RowsOnly {
    fn of(rows: impl IntoIterator<Item = impl Serialize>) -> Self {
        Self(Rows::of(RowKind::Contracts, rows).json)
    }
}

impl Merger for RowsOnly {
    fn add(&mut self, _: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        Ok(Rows { kind: RowKind::Contracts, json: decode::<Self>(part)?.0 })
    }

    fn set_aside(self: Box<Self>) -> Result<Aside, Faults> {
        Ok(Aside::default())
    }
}

/// Contracts' rows, with sums over them.
#[derive(Default, Serialize, Deserialize)]
struct TotalsPart {
    totals: Vec<f64>,
    rows: Vec<String>,
}

/// The merger of such chunks. `summary` takes the sums.
struct TotalsMerger<F> {
    totals: Vec<f64>,
    summary: F,
}

impl<F: FnOnce(&[f64], &mut Notes) -> (Summary, Vec<Rows>) + Send> TotalsMerger<F> {
    fn boxed(summary: F) -> Box<Self> {
        Box::new(Self { totals: Vec::new(), summary })
    }
}

impl<F: FnOnce(&[f64], &mut Notes) -> (Summary, Vec<Rows>) + Send> Merger for TotalsMerger<F> {
    fn add(&mut self, _: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        let part: TotalsPart = decode(part)?;
        self.totals.resize(part.totals.len(), 0.0);
        add_each(&mut self.totals, &part.totals);
        Ok(Rows { kind: RowKind::Contracts, json: part.rows })
    }

    fn finish(self: Box<Self>, notes: &mut Notes) -> Result<(Summary, Vec<Rows>), Faults> {
        Ok((self.summary)(&self.totals, notes))
    }
}

impl TotalsPart {
    /// `row` gives a contract's row, and adds to the `width` sums.
    fn encode<R: Serialize>(
        work: &Work,
        width: usize,
        mut row: impl FnMut(&Policy, &mut [f64]) -> R,
    ) -> Result<Vec<u8>, Faults> {
        let mut totals = vec![0.0; width];
        let rows =
            Rows::of(RowKind::Contracts, work.policies.iter().map(|policy| row(policy, &mut totals))).json;
        encode(&Self { totals, rows })
    }
}

/// MessagePack keeps every bit of a number. Field names let a later release finish a job that this one began.
fn encode<T: Serialize>(part: &T) -> Result<Vec<u8>, Faults> {
    rmp_serde::to_vec_named(part)
        .map_err(|error| Fault::new(format!("a chunk could not be written: {error}")).into())
}

fn decode<T: DeserializeOwned>(part: &[u8]) -> Result<T, Faults> {
    rmp_serde::from_slice(part)
        .map_err(|error| Fault::new(format!("a chunk could not be read: {error}")).into())
}

/// What a context holds once the survey has passed.
fn checked<T>(context: &Option<T>) -> &T {
    context.as_ref().expect("a job that lacks this is refused by its survey")
}

/// Warns if more than 1% of the opening count outlasts any scenario.
fn note_unfinished(in_force: &[f64], totals: &Totals, warnings: &mut Warnings) {
    if outlasts(in_force, totals) {
        let most = in_force.iter().copied().fold(0.0, f64::max);
        let detail = format!(
            "Up to {:.1}% of the contracts are still in force when the scenarios end. Run more years to value the rest.",
            100.0 * most / totals.count
        );
        warnings.job("in_force_at_end", &detail);
    }
}

fn outlasts(in_force: &[f64], totals: &Totals) -> bool {
    in_force.iter().any(|left| *left > 0.01 * totals.count)
}

/// Adds each of `more` to its place in `totals`.
fn add_each(totals: &mut [f64], more: &[f64]) {
    totals.iter_mut().zip(more).for_each(|(total, more)| *total += more);
}
