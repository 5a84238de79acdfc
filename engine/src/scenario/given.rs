//! Scenarios written out in the job.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{ScenarioTable, SeriesLook};
use crate::fault::{Faults, child, shorten};
use crate::input::bounds::InterestRate;
use crate::warning::Warnings;

/// Scenarios written out, a row for each.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Given {
    /// Each index's monthly growth factors, for whole years. 1.01 is a gain of 1%.
    #[serde(default)]
    #[schema(example = json!({"US": [[1.01, 0.99, 1.02, 1.0, 0.97, 1.01, 1.03, 0.98, 1.0, 1.01, 0.99, 1.02]]}))]
    returns: IndexMap<String, Vec<Vec<f64>>>,
    /// Bond-equivalent yields from time zero, so each row is one longer. `UST_1y` gives the short rate.
    #[serde(default)]
    #[schema(value_type = BTreeMap<String, Vec<Vec<InterestRate>>>,
        example = json!({"UST_1y": [[0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04]]}))]
    rates: IndexMap<String, Vec<Vec<f64>>>,
}

impl Given {
    pub(super) fn resolve(&self, faults: &mut Faults, warnings: &mut Warnings) -> Option<ScenarioTable> {
        let returns =
            self.returns.iter().map(|(name, rows)| (child("/scenarios/returns", name), name, rows, 0));
        let rates = self.rates.iter().map(|(name, rows)| (child("/scenarios/rates", name), name, rows, 1));
        let series: Vec<_> = returns.chain(rates).collect();
        let Some((first_at, _, rows, extra)) = series.first() else {
            faults.at("/scenarios/returns", "is required");
            return None;
        };
        let (count, months) = (rows.len(), rows.first().map_or(0, Vec::len).saturating_sub(*extra));
        let mut table =
            ScenarioTable::new(count, months).map_err(|detail| faults.at(first_at, detail)).ok()?;
        let mut whole = true;
        for (at, name, rows, extra) in &series {
            let length = months + extra;
            let added = match rows.iter().position(|row| row.len() != length) {
                _ if rows.len() != count => {
                    Err((at.clone(), format!("has {} rows, but {first_at} has {count}", rows.len())))
                }
                Some(row) => {
                    let why = if *extra == 1 { "time zero and each month" } else { "each month" };
                    Err((
                        format!("{at}/{row}"),
                        format!("has {} numbers; it needs {length}, for {why}", rows[row].len()),
                    ))
                }
                None if *extra == 1 => {
                    table.add_yields(name, rows.concat()).map_err(|detail| (at.clone(), detail))
                }
                None => table.add_factors(name, rows.concat()).map_err(|detail| (at.clone(), detail)),
            };
            whole &= added.map_err(|(at, detail)| faults.at(at, detail)).is_ok();
        }
        if whole {
            self.note_doubts(&table, warnings);
        }
        whole.then_some(table)
    }

    /// Paths in a job are often made by hand, and so may look like anything.
    fn note_doubts(&self, table: &ScenarioTable, warnings: &mut Warnings) {
        let is_wealth =
            |rows: &[Vec<f64>]| SeriesLook::of(&rows.concat(), table.years() * 12) == SeriesLook::Cumulative;
        let doubt = match self.returns.iter().find(|(_, rows)| is_wealth(rows)) {
            Some((name, _)) => Some(format!("{} looks like cumulative wealth", shorten(name))),
            None => table.longer_steps(),
        };
        if let Some(doubt) = doubt {
            warnings.job(
                "doubtful_returns",
                &format!("The given returns are read as monthly growth factors, though {doubt}."),
            );
        }
    }
}
