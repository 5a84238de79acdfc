//! A job that has succeeded, with all that a report of it needs.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use keelson_engine::{Contract, MethodName, Valuation};
use serde_json::Value;
use serde_json::value::RawValue;

use super::result::RowSets;
use super::{Jobs, block, changed_working};
use crate::error::{Error, Result};
use crate::formats::pages::Pages;
use crate::store::pages::Series;
use crate::store::uploads::Kind;
use crate::store::valuations::{JobRecord, Status};

pub(crate) struct Run {
    /// `None` for a run with no server.
    pub(crate) about: Option<JobRecord>,
    /// With its defaults, and without its contracts.
    pub(crate) job: Value,
    pub(crate) result: Value,
    pub(crate) rows: RowSets,
    /// Those that it values, and the rows of those that it set aside.
    pub(crate) contracts: Pages,
    pub(crate) set_aside: Pages,
    /// The in-force's report, with its `sha256`.
    pub(crate) inforce: Option<Value>,
    /// `None` for a job whose working this release cannot show.
    pub(crate) valuation: Option<Arc<Valuation>>,
}

/// The method of a stored job. It is a conflict if only a later release has it.
pub(crate) fn known_method(name: &str) -> Result<MethodName> {
    MethodName::named(name).ok_or_else(|| Error::Conflict(format!("this release has no method `{name:.80}`")))
}

impl Jobs {
    pub(crate) async fn succeeded(&self, id: &str) -> Result<JobRecord> {
        let job = self.db.job(id).await?;
        if job.status != Status::Succeeded {
            return Err(Error::Conflict(format!(
                "job {id} has no result: its status is {}",
                job.status.name()
            )));
        }
        Ok(job)
    }

    /// `job` has succeeded.
    pub(crate) async fn result(&self, job: &JobRecord) -> Result<Value> {
        Ok(serde_json::from_str(&self.db.document(&job.id, Series::Result).await?)?)
    }

    /// The job with its defaults, and without its contracts.
    pub(super) async fn settings(&self, job: &JobRecord) -> Result<Value> {
        Ok(serde_json::from_str(&self.db.document(&job.id, Series::Job).await?)?)
    }

    /// As [`Self::working`], with `None` for a conflict.
    pub(crate) async fn current_valuation(
        &self,
        job: &JobRecord,
        contract: Option<&Contract>,
    ) -> Result<Option<Arc<Valuation>>> {
        match self.working(job, contract).await {
            Err(Error::Conflict(_)) => Ok(None),
            other => other.map(Some),
        }
    }

    pub(crate) async fn rows(&self, id: &str) -> Result<RowSets> {
        let pages = |series| self.db.pages(id, series);
        Ok(RowSets {
            contracts: pages(Series::ContractRows).await?,
            scenarios: pages(Series::ScenarioRows).await?,
            nodes: pages(Series::NodeRows).await?,
        })
    }

    /// Loads all of a job that has succeeded. A route that needs only a part asks for that.
    pub(crate) async fn run(&self, record: JobRecord) -> Result<Run> {
        let (result, job) = (self.result(&record).await?, self.settings(&record).await?);
        let mut inforce = None;
        if job["inforce"].is_string() {
            let upload = self.db.upload(Kind::Inforce, record.source()).await?;
            inforce.insert(serde_json::from_str::<Value>(&upload.report)?)["sha256"] = upload.sha256.into();
        }
        let valuation = self.current_valuation(&record, None).await?;
        let set_aside = self.db.pages(&record.id, Series::SetAside).await?;
        let (rows, contracts) =
            (self.rows(&record.id).await?, self.db.pages(&record.block, Series::Contracts).await?);
        Ok(Run { about: Some(record), job, result, rows, contracts, set_aside, inforce, valuation })
    }
}

impl Run {
    pub(crate) fn method(&self) -> Result<MethodName> {
        known_method(self.job["method"].as_str().unwrap_or_default())
    }

    /// The rows with the most of the method's chief figure. A job with no such rows shows its contracts, by account value.
    pub(crate) fn largest(&self, most: usize) -> Result<Vec<Value>> {
        match self.method()?.info().contract_figure {
            Some(figure) if self.rows.contracts.len() > 0 => {
                largest(&self.rows.contracts, |row| Ok(row.into()), figure, most)
            }
            _ => largest(&self.contracts, |entry| block::as_row(entry).map(Cow::from), "account_value", most),
        }
    }

    /// A contract's row with its streams or nodes, where the method has such.
    fn working(&self, id: &str) -> Result<Option<Value>> {
        let Some(valuation) = &self.valuation else { return Ok(None) };
        let contract = block::find(&self.contracts, id)?;
        let rules_version = serde_json::from_value(self.result["rules_version"].clone())?;
        match changed_working(valuation, &contract, rules_version) {
            Some(_) => Ok(None),
            None => Ok(valuation.explain(&contract)?),
        }
    }

    /// The working of the contract with the most of `figure`.
    pub(crate) fn working_of_largest(&self, figure: &str) -> Result<Option<Value>> {
        let rows = largest(&self.rows.contracts, |row| Ok(row.into()), figure, 1)?;
        rows.first().and_then(|row| row["id"].as_str()).map_or(Ok(None), |id| self.working(id))
    }

    /// Hands `visit` each contract that was valued.
    pub(crate) fn each_contract(&self, mut visit: impl FnMut(Contract)) -> Result<()> {
        self.contracts.each_line(|line| {
            visit(serde_json::from_str::<block::Entry>(line)?.1);
            Ok(())
        })
    }

    /// One figure of each scenario, from least to greatest. Those that screening left unvalued come first, as minus infinity.
    pub(crate) fn ranked_scenarios(&self, figure: &str) -> Result<Vec<f64>> {
        let is_screened = self.result["exhibits"]["screening"].is_object();
        let unvalued = format!("\"{figure}\":null");
        let mut figures = Vec::new();
        self.rows.scenarios.each_line(|row| {
            figures.push(if is_screened && row.contains(&unvalued) {
                f64::NEG_INFINITY
            } else {
                number_in(row, figure)?
            });
            Ok(())
        })?;
        figures.sort_by(f64::total_cmp);
        Ok(figures)
    }
}

/// Of the rows that `as_row` makes of these `lines`, those with the most of `figure`, whatever its sign.
fn largest(
    lines: &Pages,
    as_row: fn(&str) -> Result<Cow<'_, str>>,
    figure: &str,
    most: usize,
) -> Result<Vec<Value>> {
    let mut largest: Vec<(f64, String)> = Vec::new();
    lines.each_line(|line| {
        let row = as_row(line)?;
        let size = number_in(&row, figure)?.abs();
        let rank = largest.partition_point(|(other, _)| *other >= size);
        if rank < most {
            largest.insert(rank, (size, row.into_owned()));
            largest.truncate(most);
        }
        Ok(())
    })?;
    Ok(largest.iter().map(|(_, row)| serde_json::from_str(row)).collect::<Result<_, _>>()?)
}

fn number_in(row: &str, name: &str) -> Result<f64> {
    let fields: HashMap<&str, &RawValue> = serde_json::from_str(row)?;
    let number = fields.get(name).and_then(|field| field.get().parse().ok());
    Ok(number.ok_or_else(|| anyhow::anyhow!("a row has no figure {name}"))?)
}
