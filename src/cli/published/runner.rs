//! Values the paper's jobs from files, as `keelson run` does, so that a kept job gives the same figures.

use std::path::Path;

use anyhow::Context;
use serde_json::{Value, json};

use crate::cli::machine::Machine;
use crate::error::Result;
use crate::formats::unpack::FileLimits;
use crate::jobs::local::LocalJob;

/// The day of the paper's market. Every contract is issued on it.
pub(super) const DATE: &str = "2007-09-30";

pub(super) struct Runner<'a> {
    pub(super) machine: &'a Machine,
    pub(super) folder: &'a Path,
    /// The size of each random set.
    pub(super) scenarios: u32,
}

impl Runner<'_> {
    /// The job's result, with its `contracts`.
    pub(super) fn value(&self, name: &str, job: Value) -> Result<Value> {
        let merged = self.machine.value(&self.read(name, job)?)?;
        let (mut result, mut contracts) = (serde_json::to_value(&merged.result)?, Vec::new());
        merged.rows.contracts.each_line(|row| {
            contracts.push(serde_json::from_str(row)?);
            Ok(())
        })?;
        result["contracts"] = Value::Array(contracts);
        Ok(result)
    }

    /// The months of the job's contract `id` on its first scenario.
    pub(super) fn months(&self, name: &str, job: Value, id: &str) -> Result<Vec<Value>> {
        let trace = serde_json::to_value(self.read(name, job)?.trace(id, 1)?)?;
        Ok(trace["months"].as_array().cloned().unwrap_or_default())
    }

    fn read(&self, name: &str, mut job: Value) -> Result<LocalJob> {
        (job["name"], job["valuation_date"]) = (json!(name), json!(DATE));
        let path = self.folder.join(format!("{name}.json"));
        std::fs::write(&path, format!("{job:#}\n"))
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(LocalJob::read(&path, None, FileLimits::NONE)?.0)
    }
}

pub(super) fn number(result: &Value, pointer: &str) -> Result<f64> {
    let found = result.pointer(pointer).and_then(Value::as_f64);
    Ok(found.with_context(|| format!("the result has no {pointer}"))?)
}
