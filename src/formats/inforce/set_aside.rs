//! The rows that `on_error=skip` sets aside.

use indexmap::IndexMap;
use keelson_engine::Fault;
use serde::Serialize;
use utoipa::ToSchema;

use super::columns::Columns;
use super::records::Record;
use crate::formats::cell::{Cell, cell_at};

/// A bad row.
#[derive(Serialize, ToSchema)]
pub(crate) struct SetAsideRow {
    /// Its line in the file.
    #[schema(example = 12)]
    line: u64,
    /// Everything wrong with it.
    #[schema(example = "premium: is not a number")]
    reason: String,
    /// Its cells, by header.
    #[schema(example = json!({"id": "A-1", "premium": "n/a"}))]
    cells: IndexMap<String, String>,
    /// What it held beyond its cells: those past the header's last, a line that is not JSON, or a fund row from another table.
    #[schema(example = "")]
    rest: String,
}

impl SetAsideRow {
    /// A row of the fund rows' own table. It keeps the contracts' `columns`, so that all the rows make one table.
    pub(super) fn of_other_table(columns: &Columns, record: &Record, faults: &[Fault]) -> Self {
        let rest = record.cells.iter().map(Cell::text).collect::<Vec<_>>().join(",");
        Self::of(columns, &Record { line: record.line, cells: &[], flaw: None, rest }, faults)
    }

    pub(super) fn of(columns: &Columns, record: &Record, faults: &[Fault]) -> Self {
        let reason = |fault: &Fault| {
            let other_line =
                fault.line.filter(|line| *line != record.line).map(|line| format!("line {line}: "));
            let column = fault.column.as_ref().map(|column| format!("{column}: "));
            format!("{}{}{}", other_line.unwrap_or_default(), column.unwrap_or_default(), fault.detail)
        };
        let mut cells = IndexMap::new();
        for (at, header) in columns.headers.iter().enumerate() {
            let is_taken = header.is_empty() || cells.contains_key(header);
            let header = if is_taken { format!("column {}", at + 1) } else { header.clone() };
            cells.insert(header, cell_at(record.cells, at).text().into_owned());
        }
        Self {
            line: record.line,
            reason: faults.iter().map(reason).collect::<Vec<_>>().join("; "),
            cells,
            rest: record.rest.clone(),
        }
    }
}
