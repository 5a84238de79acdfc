//! What a method says of itself.

use super::RowKind;
use crate::input::UploadKind;

/// What a method reads and gives.
#[derive(Debug)]
#[non_exhaustive]
pub struct MethodInfo {
    /// A heading for its result.
    pub title: &'static str,
    /// How it works, in a few sentences.
    pub description: &'static str,
    /// The name of its summary's chief figure.
    pub headline: &'static str,
    /// The figure of a contract's row by which contracts are ranked; `None` if it has no such rows.
    pub contract_figure: Option<&'static str>,
    /// The figures of its summary that its contract rows split under another name, each with that name.
    pub renamed_in_rows: &'static [(&'static str, &'static str)],
    /// The rows that its result may have.
    pub rows: &'static [RowKind],
    /// Whether it reads the job's scenarios.
    pub reads_scenarios: bool,
    /// The table that it makes for other jobs.
    pub makes: Option<UploadKind>,
    /// Whether its jobs have contracts.
    pub(crate) values_contracts: bool,
    /// Whether it takes a market value of the options. Only these methods value universal life.
    pub(crate) values_options: bool,
    /// Whether it gives the standard error of a tail, which needs independent scenarios.
    pub(crate) has_tail_error: bool,
    pub(crate) credit: Credit,
}

/// What a method's figures are net of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Credit {
    Nothing,
    Reinsurance,
    ReinsuranceAndHedges,
}
