//! Scenarios written out in the job.

use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{ScenarioTable, Series, SeriesKind, SeriesLook};
use crate::fault::{Faults, child, shorten};
use crate::input::bounds::InterestRate;
use crate::warning::Warnings;

/// Scenarios written out, a row for each.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Given {
    /// Each index's monthly growth factors, for whole years. 1.01 is a gain of 1%.
    #[serde(default)]
    #[schema(value_type = BTreeMap<String, Vec<Vec<f64>>>,
        example = json!({"US": [[1.01, 0.99, 1.02, 1.0, 0.97, 1.01, 1.03, 0.98, 1.0, 1.01, 0.99, 1.02]]}))]
    returns: IndexMap<String, Series>,
    /// Bond-equivalent yields from time zero, so each row is one longer. `UST_1y` gives the short rate, and any
    /// other terms, such as `UST_6m` or `UST_5y`, the rest of the Treasury curve.
    #[serde(default)]
    #[schema(value_type = BTreeMap<String, Vec<Vec<InterestRate>>>,
        example = json!({"UST_1y": [[0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04]]}))]
    rates: IndexMap<String, Series>,
    /// The first pass to need the table resolves it, and the others share it.
    #[serde(skip)]
    resolved: OnceLock<Arc<Resolved>>,
}

#[derive(Debug)]
struct Resolved {
    table: Option<Arc<ScenarioTable>>,
    /// Each with its pointer.
    faults: Vec<(String, String)>,
    doubt: Option<String>,
}

impl Given {
    pub(super) fn series_mut(&mut self, kind: SeriesKind, name: &str) -> Option<&mut Series> {
        self.resolved.take();
        match kind {
            SeriesKind::Returns => self.returns.get_mut(name),
            SeriesKind::Rates => self.rates.get_mut(name),
        }
    }

    pub(super) fn resolve(&self, faults: &mut Faults, warnings: &mut Warnings) -> Option<Arc<ScenarioTable>> {
        let resolved = self.resolved.get_or_init(|| {
            Arc::new(match self.table() {
                Ok(table) => {
                    Resolved { doubt: self.doubt(&table), table: Some(Arc::new(table)), faults: Vec::new() }
                }
                Err(faults) => Resolved { table: None, faults, doubt: None },
            })
        });
        for (pointer, detail) in &resolved.faults {
            faults.at(pointer, detail);
        }
        if let Some(doubt) = &resolved.doubt {
            let detail = format!("The given returns are read as monthly growth factors, though {doubt}.");
            warnings.job("doubtful_returns", &detail);
        }
        resolved.table.clone()
    }

    /// The table, or its faults with their pointers.
    fn table(&self) -> Result<ScenarioTable, Vec<(String, String)>> {
        let returns =
            self.returns.iter().map(|(name, series)| (child("/scenarios/returns", name), name, series, 0));
        let rates =
            self.rates.iter().map(|(name, series)| (child("/scenarios/rates", name), name, series, 1));
        let all: Vec<_> = returns.chain(rates).collect();
        let Some((first_at, _, first, extra)) = all.first() else {
            return Err(vec![("/scenarios/returns".to_owned(), "is required".to_owned())]);
        };
        let count = first.count();
        let months = first.rows().next().map_or(0, <[f64]>::len).saturating_sub(*extra);
        let mut table =
            ScenarioTable::new(count, months).map_err(|detail| vec![(first_at.clone(), detail)])?;
        let mut faults = Vec::new();
        for (at, name, series, extra) in &all {
            let length = months + extra;
            let numbers = series.numbers.clone();
            let added = match series.rows().enumerate().find(|(_, row)| row.len() != length) {
                _ if series.count() != count => {
                    Err((at.clone(), format!("has {} rows, but {first_at} has {count}", series.count())))
                }
                Some((position, row)) => {
                    let why = if *extra == 1 { "time zero and each month" } else { "each month" };
                    Err((
                        format!("{at}/{position}"),
                        format!("has {} numbers; it needs {length}, for {why}", row.len()),
                    ))
                }
                None if *extra == 1 => {
                    table.share_yields(name, numbers).map_err(|detail| (at.clone(), detail))
                }
                None => table.share_factors(name, numbers).map_err(|detail| (at.clone(), detail)),
            };
            faults.extend(added.err());
        }
        if faults.is_empty() { Ok(table) } else { Err(faults) }
    }

    /// Paths in a job are often made by hand, and so may look like anything.
    fn doubt(&self, table: &ScenarioTable) -> Option<String> {
        let is_wealth =
            |series: &Series| SeriesLook::of(&series.numbers, table.years() * 12) == SeriesLook::Cumulative;
        match self.returns.iter().find(|(_, series)| is_wealth(series)) {
            Some((name, _)) => Some(format!("{} looks like cumulative wealth", shorten(name))),
            None => table.longer_steps(),
        }
    }
}
