//! What changed between two runs of one method.

use std::collections::HashMap;

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::Value;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::Jobs;
use super::differences::{InputChange, differences};
use crate::error::{Error, Result, blocking};
use crate::formats::pages::Pages;
use crate::store::pages::Series;
use crate::store::valuations::JobRecord;

/// These do not add up over contracts.
const NOT_SUMS: [&str; 5] =
    ["standard_error", "keel_percentile", "own_percentile", "effective_duration", "effective_convexity"];
/// The figure that movers are ranked by: the first of these that the rows have.
const MOVED: [&str; 6] =
    ["total_asset_requirement", "reserve", "value", "retrospective_reserve", "keel_reserve", "closing_value"];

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
        let mut job = self.settings(record).await?;
        if job["inforce"].is_null() {
            job["contracts"] =
                format!("{} contracts, {:.20}", record.contracts + record.set_aside, record.source()).into();
        }
        let rows = self.db.pages(&record.id, Series::ContractRows).await?;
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
        let (first, second) = (self.side(&from).await?, self.side(&to).await?);
        blocking(move || {
            let mut comparison = Comparison {
                from: from.id,
                to: to.id,
                figures: IndexMap::new(),
                contracts: None,
                movers: Vec::new(),
                inputs: Vec::new(),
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
                comparison.split(&first.rows, &second.rows, movers)?;
            }
            Ok(comparison)
        })
        .await
    }
}

impl Comparison {
    fn split(&mut self, first: &Pages, second: &Pages, most_movers: usize) -> Result<()> {
        let mut in_rows: Vec<String> = Vec::new();
        first.lines_in(0..1, |line| {
            in_rows = serde_json::from_str::<IndexMap<String, &RawValue>>(line)?.into_keys().collect();
            Ok(())
        })?;
        // Each figure of the summary that the rows split, with its name there. Their reserves are before the floor.
        let field = |name: &str| {
            Some(name.trim_end_matches("_before_floor").to_owned())
                .filter(|field| in_rows.contains(field) && !NOT_SUMS.contains(&name))
        };
        let mut names: Vec<_> =
            self.figures.keys().filter_map(|name| Some((name.clone(), field(name)?))).collect();
        if in_rows.iter().any(|name| name == "allocation") {
            let total = ["aggregate_reserve", "stochastic_reserve", "total_asset_requirement"]
                .into_iter()
                .find(|name| self.figures.contains_key(*name));
            names.splice(..0, total.map(|name| (name.to_owned(), "allocation".to_owned())));
        }
        let headline =
            MOVED.iter().find_map(|moved| names.iter().position(|(_, field)| field == moved)).unwrap_or(0);
        if names.is_empty() {
            return Ok(());
        }
        let read = |line: &str| -> Result<(String, Vec<f64>)> {
            let row: HashMap<&str, &RawValue> = serde_json::from_str(line)?;
            let figure = |field: &str| row.get(field).and_then(|value| value.get().parse().ok());
            Ok((
                serde_json::from_str(row.get("id").map_or("", |id| id.get()))?,
                names.iter().map(|(_, field)| figure(field).unwrap_or(0.0)).collect(),
            ))
        };
        let mut earlier = IndexMap::new();
        first.each_line(|line| read(line).map(|(id, figures)| _ = earlier.insert(id, Some(figures))))?;

        let (mut counts, mut parts, mut movers) =
            (Counts::default(), vec![[0.0; 3]; names.len()], Vec::new());
        let keep_largest = |movers: &mut Vec<Mover>| {
            movers.sort_by(|a, b| b.change.abs().total_cmp(&a.change.abs()));
            movers.truncate(most_movers);
        };
        let mut add = |id: String, from: Option<Vec<f64>>, to: Option<Vec<f64>>| {
            let (part, count) = match (&from, &to) {
                (None, _) => (0, &mut counts.new),
                (_, None) => (1, &mut counts.ended),
                _ => (2, &mut counts.continuing),
            };
            *count += 1;
            let ends = |at: usize| [&from, &to].map(|figures| figures.as_ref().map(|figures| figures[at]));
            let change = |at: usize| ends(at)[1].unwrap_or(0.0) - ends(at)[0].unwrap_or(0.0);
            parts.iter_mut().enumerate().for_each(|(at, parts)| parts[part] += change(at));
            if change(headline) != 0.0 {
                movers.push(Mover {
                    id,
                    from: ends(headline)[0],
                    to: ends(headline)[1],
                    change: change(headline),
                });
            }
            if movers.len() > 2 * most_movers {
                keep_largest(&mut movers);
            }
        };
        second.each_line(|line| {
            let (id, figures) = read(line)?;
            let from = earlier.get_mut(&id).and_then(Option::take);
            add(id, from, Some(figures));
            Ok(())
        })?;
        earlier
            .into_iter()
            .filter(|(_, left)| left.is_some())
            .for_each(|(id, figures)| add(id, figures, None));

        keep_largest(&mut movers);
        for ((name, _), [new, ended, continuing]) in names.iter().zip(parts) {
            let figure = &mut self.figures[name];
            (figure.new, figure.ended, figure.continuing) = (Some(new), Some(ended), Some(continuing));
            figure.block = Some(figure.change - (new + ended + continuing));
        }
        (self.contracts, self.movers) = (Some(counts), movers);
        Ok(())
    }
}
