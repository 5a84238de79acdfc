//! The standard projection's working, for one cohort on one scenario.

use super::contract::StandardContract;
use crate::fault::{Fault, Faults};
use crate::projection::path::Path;
use crate::projection::trace::{Trace, TraceCohort};

impl StandardContract<'_> {
    /// The cohort that begins at `withdrawal_age`, or else the last, along `path`, which is scenario number `scenario`.
    pub(crate) fn trace(
        &self,
        withdrawal_age: Option<u32>,
        path: &Path,
        scenario: usize,
    ) -> Result<Trace, Faults> {
        let policy = self.policy;
        let is_wanted = |age: Option<u32>| withdrawal_age.is_none() || age == withdrawal_age;
        let cohort = self.cohorts.iter().rfind(|cohort| is_wanted(cohort.age(policy)));
        let cohort = *cohort.ok_or_else(|| {
            Fault::new("has no cohort with that withdrawal_age; leave it out, and the trace lists them")
                .of_contract(policy.id)
        })?;
        let mut months = Vec::new();
        self.follow(cohort, path, |month| months.push(*month));
        let cohorts = self
            .cohorts
            .iter()
            .map(|cohort| TraceCohort { withdrawal_age: cohort.age(policy), weight: cohort.weight });
        Ok(Trace {
            contract: policy.id.to_owned(),
            scenario,
            withdrawal_age: cohort.age(policy),
            cohorts: Some(cohorts.collect()),
            months,
        })
    }
}
