//! What a reader of a result should know before relying on it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Something to know before relying on a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name for this kind of warning.
    #[schema(example = "outside_safe_harbor")]
    pub code: String,
    /// What it means.
    #[schema(example = "A living benefit with a ratchet is outside the Keel safe harbor.")]
    pub detail: String,
    /// The number of contracts or rows concerned; 0 when it is about the job as a whole.
    #[schema(example = 1)]
    pub count: u64,
    /// The ids of the first ten contracts concerned.
    #[schema(example = json!(["A-1"]))]
    pub contracts: Vec<String>,
    /// The sum of the guarantees concerned, until [`Warnings::state_guarantees`] puts it in the detail.
    #[serde(skip)]
    guarantees: f64,
}

impl Warning {
    pub(crate) const MOST_IDS: usize = 10;

    /// A warning about a job or a file as a whole.
    pub fn new(code: &str, detail: impl Into<String>) -> Self {
        Self {
            code: code.to_owned(),
            detail: detail.into(),
            count: 0,
            contracts: Vec::new(),
            guarantees: 0.0,
        }
    }
}

/// Warnings in the order first met, each one once.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Warnings(pub(crate) Vec<Warning>);

impl Warnings {
    pub(crate) fn job(&mut self, code: &str, detail: &str) {
        self.entry(code, detail);
    }

    pub(crate) fn contract(&mut self, code: &str, detail: &str, id: &str) {
        let warning = self.entry(code, detail);
        warning.count += 1;
        if warning.contracts.len() < Warning::MOST_IDS {
            warning.contracts.push(id.to_owned());
        }
    }

    /// As [`Self::contract`], for a warning that gives the total of the guarantees concerned.
    pub(crate) fn guarantee(&mut self, code: &str, detail: &str, id: &str, amount: f64) {
        self.contract(code, detail, id);
        self.entry(code, detail).guarantees += amount;
    }

    /// Ends each such warning with its total, once every contract has been seen.
    pub(crate) fn state_guarantees(&mut self) {
        for warning in self.0.iter_mut().filter(|warning| warning.guarantees > 0.0) {
            let total = dollars(std::mem::take(&mut warning.guarantees));
            warning.detail += &format!(" The guarantees come to {total}.");
        }
    }

    pub(crate) fn absorb(&mut self, later: Warnings) {
        for other in later.0 {
            let warning = self.entry(&other.code, &other.detail);
            warning.count += other.count;
            warning.contracts.extend(other.contracts);
            warning.contracts.truncate(Warning::MOST_IDS);
        }
    }

    /// Adds those that it does not have yet, so that a second pass over the contracts counts none twice.
    pub(crate) fn add_new(&mut self, other: Warnings) {
        let new = other
            .0
            .into_iter()
            .filter(|new| !self.0.iter().any(|known| known.code == new.code && known.detail == new.detail));
        self.0.extend(new.collect::<Vec<_>>());
    }

    fn entry(&mut self, code: &str, detail: &str) -> &mut Warning {
        let known = self.0.iter().position(|warning| warning.code == code && warning.detail == detail);
        let at = known.unwrap_or_else(|| {
            self.0.push(Warning::new(code, detail));
            self.0.len() - 1
        });
        &mut self.0[at]
    }
}

/// A positive amount in whole dollars, with commas between its thousands.
pub(crate) fn dollars(amount: f64) -> String {
    let mut text = format!("{amount:.0}");
    for at in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(at, ',');
    }
    text
}
