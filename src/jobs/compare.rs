//! What changed between two runs of one method.

use std::collections::HashMap;

use indexmap::IndexMap;
use keelson_engine::{Figure, MethodInfo, Unit};
use serde::Serialize;
use serde_json::Value;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::Jobs;
use super::differences::{InputChange, differences};
use super::run::known_method;
use crate::background::blocking;
use crate::error::{Error, Result};
use crate::formats::pages::Pages;
use crate::store::pages::Series;
use crate::store::valuations::JobRecord;

/// The change from one job to another.
#[derive(Serialize, ToSchema)]
pub(crate) struct Comparison {
    /// The id of the first job.
    #[schema(example = "019b40e2-7a10-7c3e-9d4b-2f6a1c8e5b70")]
    from: String,
    /// The id of the second job.
    #[schema(example = "019b4609-d610-7f21-8a05-6b3d9e0c4f12")]
    to: String,
    /// Each figure that both summaries have.
    #[schema(example = json!({"reserve": {"from": 900, "to": 1000, "change": 100, "new": 150, "ended": -80, "continuing": 30, "block": 0}}))]
    figures: IndexMap<String, Change>,
    /// How many contracts came, went and stayed; null for a method with no contract rows.
    contracts: Option<Counts>,
    /// The contracts whose reserve or value changed most, the largest change first.
    movers: Vec<Mover>,
    /// The first 100 inputs that differ.
    inputs: Vec<InputChange>,
    /// Under `vm21`: the change in each step from the cash value to the aggregate reserve.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    reserve_bridge: Vec<StepChange>,
    /// Under `vm21`: the investment strategy that set each job's figures, if both have guard rails.
    #[serde(skip_serializing_if = "Option::is_none")]
    investment_strategy: Option<StrategyChange>,
}

/// One step of the exhibit `reserve_bridge`. It is 0 in a job that has no such step.
#[derive(Serialize, ToSchema)]
struct StepChange {
    /// What it is.
    #[schema(example = "stochastic_excess")]
    step: String,
    /// In the first job.
    #[schema(example = 341000)]
    from: f64,
    /// In the second job.
    #[schema(example = 355000)]
    to: f64,
    /// The second less the first.
    #[schema(example = 14000)]
    change: f64,
}

/// Each is `company` or `guard_rail`.
#[derive(Serialize, ToSchema)]
struct StrategyChange {
    /// In the first job.
    #[schema(example = "company")]
    from: String,
    /// In the second job.
    #[schema(example = "guard_rail")]
    to: String,
}

impl StepChange {
    /// Of two results. There are none unless both have a bridge.
    fn between(first: &Value, second: &Value) -> Vec<Self> {
        let steps = |result: &Value| -> Option<IndexMap<String, f64>> {
            let step = |row: &Value| Some((row["step"].as_str()?.to_owned(), row["amount"].as_f64()?));
            result["exhibits"]["reserve_bridge"].as_array()?.iter().map(step).collect()
        };
        let Some((first, second)) = steps(first).zip(steps(second)) else { return Vec::new() };
        let change = |step: &String| {
            let from = first.get(step).copied().unwrap_or(0.0);
            let to = second.get(step).copied().unwrap_or(0.0);
            Self { step: step.clone(), from, to, change: to - from }
        };
        second.keys().chain(first.keys().filter(|step| !second.contains_key(*step))).map(change).collect()
    }
}

impl StrategyChange {
    fn between(first: &Value, second: &Value) -> Option<Self> {
        let strategy = |result: &Value| result["summary"]["investment_strategy"].as_str().map(str::to_owned);
        Some(Self { from: strategy(first)?, to: strategy(second)? })
    }
}

/// The change in one figure. Its four parts add up to it; they are null for a figure that has no rows.
#[derive(Serialize, ToSchema)]
struct Change {
    /// In the first job.
    #[schema(example = 900)]
    from: f64,
    /// In the second job.
    #[schema(example = 1000)]
    to: f64,
    /// The second less the first.
    #[schema(example = 100)]
    change: f64,
    /// From contracts in the second job only.
    #[schema(example = 150)]
    new: Option<f64>,
    /// From contracts in the first job only.
    #[schema(example = -80)]
    ended: Option<f64>,
    /// From contracts in both.
    #[schema(example = 30)]
    continuing: Option<f64>,
    /// From what applies to the block as a whole, such as the floor under `alternative`, and from rounding.
    #[schema(example = 0)]
    block: Option<f64>,
}

/// Contracts are matched by id.
#[derive(Default, Serialize, ToSchema)]
struct Counts {
    /// In the second job only.
    #[schema(example = 3)]
    new: u64,
    /// In the first job only.
    #[schema(example = 2)]
    ended: u64,
    /// In both.
    #[schema(example = 995)]
    continuing: u64,
}

/// One contract's change in its chief figure, such as `reserve`, `value` or `allocation`.
#[derive(Serialize, ToSchema)]
struct Mover {
    /// The contract's id.
    #[schema(example = "A-1")]
    id: String,
    /// In the first job; null for a new contract.
    #[schema(example = 700)]
    from: Option<f64>,
    /// In the second job; null for an ended contract.
    #[schema(example = 741)]
    to: Option<f64>,
    /// The second less the first.
    #[schema(example = 41)]
    change: f64,
}

/// What is compared of one job.
struct Side {
    job: Value,
    result: Value,
    rows: Pages,
}

impl Jobs {
    async fn side(&self, record: &JobRecord) -> Result<Side> {
        record.check_whole()?;
        let mut job = self.settings(record).await?;
        if job["inforce"].is_null() {
            job["contracts"] =
                format!("{} contracts, {:.20}", record.contracts + record.set_aside, record.source()).into();
        }
        let rows = self.db.pages(&record.id, Series::ContractRows).await?;
        // Rows that were pruned meanwhile would look like a job that has none.
        self.db.job(&record.id).await?.check_whole()?;
        Ok(Side { job, result: self.result(record).await?, rows })
    }

    /// Both jobs must have succeeded.
    pub(crate) async fn compare(&self, from: JobRecord, to: JobRecord, movers: usize) -> Result<Comparison> {
        if from.method != to.method {
            return Err(Error::refused(format!(
                "one job is `{}` and the other `{}`; only runs of one method compare",
                from.method, to.method
            )));
        }
        let method = known_method(&to.method)?.info();
        let first = self.side(&from).await?;
        let second = self.side(&to).await?;
        blocking(move || {
            let mut comparison = Comparison {
                from: from.id,
                to: to.id,
                figures: IndexMap::new(),
                contracts: None,
                movers: Vec::new(),
                inputs: Vec::new(),
                reserve_bridge: StepChange::between(&first.result, &second.result),
                investment_strategy: StrategyChange::between(&first.result, &second.result),
            };
            differences("", Some(&first.job), Some(&second.job), &mut comparison.inputs);
            for (name, from) in first.result["summary"].as_object().into_iter().flatten() {
                if let Some((from, to)) = from.as_f64().zip(second.result["summary"][name].as_f64()) {
                    let change = Change {
                        from,
                        to,
                        change: to - from,
                        new: None,
                        ended: None,
                        continuing: None,
                        block: None,
                    };
                    comparison.figures.insert(name.clone(), change);
                }
            }
            if first.rows.len() > 0 && second.rows.len() > 0 {
                comparison.split(method, &first.rows, &second.rows, movers)?;
            }
            Ok(comparison)
        })
        .await
    }
}

/// One figure of the summary that the contracts' rows split, and the change in it so far.
struct Split {
    name: String,
    /// Its name in a row.
    field: String,
    new: f64,
    ended: f64,
    continuing: f64,
}

/// What is read of one contract's row.
struct RowFigures {
    /// The method's chief figure for a contract.
    chief: f64,
    /// One for each [`Split`].
    split: Vec<f64>,
}

/// The amounts that the first of some `rows` has.
fn amounts_in(rows: &Pages) -> Result<Vec<String>> {
    let mut names = Vec::new();
    rows.lines_in(0..1, |line| {
        names = serde_json::from_str::<IndexMap<String, &RawValue>>(line)?.into_keys().collect();
        Ok(())
    })?;
    names.retain(|name| Figure::named(name).is_some_and(|figure| figure.unit == Unit::Dollars));
    Ok(names)
}

impl Comparison {
    /// The figures that the rows of both jobs have.
    fn splits(&self, method: &MethodInfo, first: &Pages, second: &Pages) -> Result<Vec<Split>> {
        let in_first = amounts_in(first)?;
        let in_second = amounts_in(second)?;
        let split = |name: &String| {
            let renamed = method.renamed_in_rows.iter().find(|(in_summary, _)| in_summary == name);
            let field = renamed.map_or(name.as_str(), |(_, in_rows)| in_rows).to_owned();
            let is_in_rows = in_first.contains(&field) && in_second.contains(&field);
            is_in_rows.then(|| Split { name: name.clone(), field, new: 0.0, ended: 0.0, continuing: 0.0 })
        };
        Ok(self.figures.keys().filter_map(split).collect())
    }

    fn split(
        &mut self,
        method: &MethodInfo,
        first: &Pages,
        second: &Pages,
        most_movers: usize,
    ) -> Result<()> {
        let mut splits = self.splits(method, first, second)?;
        let Some(chief) = method.contract_figure.filter(|_| !splits.is_empty()) else { return Ok(()) };
        let fields: Vec<_> = splits.iter().map(|split| split.field.clone()).collect();
        let read = |line: &str| -> Result<(String, RowFigures)> {
            let row: HashMap<&str, &RawValue> = serde_json::from_str(line)?;
            let text = |field: &str| {
                row.get(field).map(|value| value.get()).ok_or_else(|| anyhow::anyhow!("a row has no {field}"))
            };
            // Null is for a figure that does not apply to the contract, and so adds nothing to the block's.
            let amount = |field: &str| -> Result<f64> {
                Ok(serde_json::from_str::<Option<f64>>(text(field)?)?.unwrap_or(0.0))
            };
            let split = fields.iter().map(|field| amount(field)).collect::<Result<_>>()?;
            Ok((serde_json::from_str(text("id")?)?, RowFigures { chief: amount(chief)?, split }))
        };
        // A contract is taken out once it is matched.
        let mut unmatched = IndexMap::new();
        first.each_line(|line| read(line).map(|(id, figures)| _ = unmatched.insert(id, Some(figures))))?;

        let mut counts = Counts::default();
        let mut movers = Vec::new();
        let keep_largest = |movers: &mut Vec<Mover>| {
            movers.sort_by(|a, b| b.change.abs().total_cmp(&a.change.abs()));
            movers.truncate(most_movers);
        };
        let mut add = |id: String, from: Option<RowFigures>, to: Option<RowFigures>| {
            // A contract has nothing in a job that it is not in.
            let change = |figure: &dyn Fn(&RowFigures) -> f64| {
                to.as_ref().map_or(0.0, figure) - from.as_ref().map_or(0.0, figure)
            };
            let (count, part): (_, fn(&mut Split) -> &mut f64) = match (&from, &to) {
                (None, _) => (&mut counts.new, |split| &mut split.new),
                (_, None) => (&mut counts.ended, |split| &mut split.ended),
                _ => (&mut counts.continuing, |split| &mut split.continuing),
            };
            *count += 1;
            for (at, split) in splits.iter_mut().enumerate() {
                *part(split) += change(&|row| row.split[at]);
            }
            let change = change(&|row| row.chief);
            if change != 0.0 {
                movers.push(Mover {
                    id,
                    from: from.map(|row| row.chief),
                    to: to.map(|row| row.chief),
                    change,
                });
            }
            if movers.len() > 2 * most_movers {
                keep_largest(&mut movers);
            }
        };
        second.each_line(|line| {
            let (id, figures) = read(line)?;
            let from = unmatched.get_mut(&id).and_then(Option::take);
            add(id, from, Some(figures));
            Ok(())
        })?;
        for (id, ended) in unmatched.into_iter().filter(|(_, left)| left.is_some()) {
            add(id, ended, None);
        }

        keep_largest(&mut movers);
        for Split { name, new, ended, continuing, .. } in splits {
            let figure = &mut self.figures[&name];
            figure.new = Some(new);
            figure.ended = Some(ended);
            figure.continuing = Some(continuing);
            figure.block = Some(figure.change - (new + ended + continuing));
        }
        self.contracts = Some(counts);
        self.movers = movers;
        Ok(())
    }
}
