//! The rows that `on_error=skip` sets aside.

use indexmap::IndexMap;
use keelson_engine::Fault;
use serde::Serialize;
use utoipa::ToSchema;

use super::columns::Columns;
use super::records::Record;
use crate::formats::cell::cell_at;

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
    /// What it held beyond its cells: those past the header's last, or the whole of a line that is not JSON.
    #[schema(example = "")]
    rest: String,
}

impl SetAsideRow {
    pub(super) fn of(columns: &Columns, record: &Record, faults: &[Fault]) -> Self {
        let reason = |fault: &Fault| {
            fault.column.as_ref().map_or(fault.detail.clone(), |column| format!("{column}: {}", fault.detail))
        };
        let mut cells = IndexMap::new();
        for (at, column) in columns.all.iter().enumerate() {
            let is_taken = column.header.is_empty() || cells.contains_key(&column.header);
            let header = if is_taken { format!("column {}", at + 1) } else { column.header.clone() };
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
