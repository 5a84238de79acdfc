//! GC factors in the official layout: key, cost, margin, intercept and slope, with no header.

use std::fs::File;

use keelson_engine::{Coverage, FactorBasis, FactorTable, Fault, Faults, Warning};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::cell::{Cell, cell_at, filled};
use super::table::Table;
use super::unpack::{self, ByteLimit};
use crate::error::{Error, Result};

pub(super) const COLUMNS: [&str; 5] = ["key", "cost", "margin", "intercept", "slope"];
/// The whole grid is 4 MiB.
const MOST_BYTES: u64 = 64 << 20;

/// What the official layout does not say.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(crate) struct FactorOptions {
    /// Whether the factors are for reserves or for capital.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[param(example = "reserve")]
    pub(crate) basis: Option<FactorBasis>,
    /// Whether a model made the factors. Results on such a table say that they are not the prescribed ones.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[param(example = false)]
    pub(crate) modelled: bool,
}

/// What a factor table holds.
#[derive(Serialize, ToSchema)]
pub(crate) struct FactorReport {
    /// What the factors are for; null if the upload did not say.
    basis: Option<FactorBasis>,
    /// Whether a model made them, so that they are not the prescribed factors.
    #[schema(example = false)]
    modelled: bool,
    coverage: Coverage,
    /// What every result on this table also says. It is left out where there is nothing to say.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) warnings: Vec<Warning>,
}

pub(crate) fn read(
    file: File,
    options: &FactorOptions,
    limit: ByteLimit,
) -> Result<(FactorTable, FactorReport)> {
    let content = unpack::open(file, ByteLimit(limit.0.min(MOST_BYTES)))?;
    let likeness = |cells: &[Cell]| {
        let margin = cells.iter().take_while(|cell| cell.is_blank()).count();
        usize::from(is_node(&cells[margin..])) * cells.len().min(5)
    };
    let mut table = Table::find(content, &likeness, 5)?;
    let is_sheet = table.is_sheet();
    let (mut factors, mut faults) = (FactorTable::new(options.basis), Faults::default());
    factors.is_modelled = options.modelled;
    let (mut has_begun, mut warnings) = (false, Vec::new());
    // A sheet's table need not start in its first column.
    let margin = table.start.cells.iter().take_while(|cell| is_sheet && cell.is_empty()).count();
    table.rows(0, |line, cells| {
        let cells = if cells.iter().take(margin).all(Cell::is_blank) { &cells[margin..] } else { cells };
        has_begun |= is_node(cells);
        let misplaced = COLUMNS.iter().enumerate().find(|(at, name)| {
            cells
                .iter()
                .enumerate()
                .any(|(found, cell)| found != *at && cell.text().eq_ignore_ascii_case(name))
        });
        if let Some((at, name)) = misplaced.filter(|_| !has_begun) {
            return Err(Fault::on_line(
                line,
                format!("`{name}` must be column {}: the layout is {}", at + 1, COLUMNS.join(", ")),
            )
            .into());
        }
        let is_figure = |cell: &Cell| cell.small_number().is_some_and(|number| number.fract() != 0.0);
        if !has_begun && warnings.is_empty() && cells.iter().any(is_figure) {
            let detail = format!("Line {line} of the factor table has figures but no key, and is not read.");
            warnings.push(Warning::new("row_not_read", detail));
        }
        if has_begun && let Err(fault) = add(&mut factors, line, cells, is_sheet) {
            faults.push(*fault);
        }
        Ok(())
    })?;
    if !has_begun {
        return Err(Error::refused(format!("no row holds {}", COLUMNS.join(", "))));
    }
    warnings.extend(table.warnings("the factor table"));
    let report = FactorReport {
        basis: options.basis,
        modelled: options.modelled,
        coverage: factors.coverage(),
        warnings,
    };
    Ok(faults.or((factors, report))?)
}

/// Anything else above the first node is a title or a header.
fn is_node(cells: &[Cell]) -> bool {
    cell_at(cells, 0).whole_number().is_some_and(|key| key > 99_999 && key < 19_000_000)
        || cells.iter().filter(|cell| cell.small_number().is_some()).count() > 2
}

fn add(factors: &mut FactorTable, line: u64, cells: &[Cell], is_sheet: bool) -> Result<(), Box<Fault>> {
    // A sheet does not keep a row's last blank cells.
    if (cells.len() < COLUMNS.len() && !is_sheet) || filled(cells).len() > COLUMNS.len() {
        let detail = format!("has {} cells; a row is {}", cells.len(), COLUMNS.join(", "));
        return Err(Fault::on_line(line, detail).into());
    }
    let fault = |column: usize, detail: &str| {
        Fault::on_line(line, detail).in_column(COLUMNS[column]).with_value(&cell_at(cells, column).text())
    };
    let key =
        cells[0].whole_number().ok_or_else(|| fault(0, "is not a key: a key is 1 and seven more digits"))?;
    let mut figures = [None; 4];
    for (column, figure) in (1..).zip(&mut figures).filter(|(column, _)| !cell_at(cells, *column).is_blank())
    {
        *figure = Some(cells[column].small_number().ok_or_else(|| fault(column, "is not a number"))?);
    }
    factors.insert(key, figures).map_err(|(column, detail)| fault(column, &detail).into())
}
