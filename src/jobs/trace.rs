//! Which of a contract's projections a trace follows.

use keelson_engine::{Contract, Cpu, Trace, Valuation};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::error::{Error, Result};

/// `company` is the job's own assumptions. `standard` is the standard projection of a `vm21` job that has
/// `options.standard_projection`.
#[derive(Clone, Copy, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Assumed {
    #[default]
    Company,
    Standard,
}

#[derive(Clone, Copy)]
pub(crate) struct Traced {
    /// From 1.
    pub(crate) scenario: usize,
    pub(crate) projection: Assumed,
    /// That of one of the standard projection's cohorts.
    pub(crate) withdrawal_age: Option<u32>,
}

impl Traced {
    pub(crate) fn trace(self, valuation: &Valuation, contract: &Contract) -> Result<Trace> {
        let cpu = Cpu::best();
        match self.projection {
            Assumed::Standard => {
                Ok(valuation.trace_standard_projection(contract, self.scenario, self.withdrawal_age, cpu)?)
            }
            Assumed::Company if self.withdrawal_age.is_some() => Err(Error::refused(
                "`withdrawal_age` picks a cohort of the standard projection, so it needs `projection=standard`",
            )),
            Assumed::Company => Ok(valuation.trace(contract, self.scenario, cpu)?),
        }
    }
}
