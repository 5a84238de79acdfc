//! Which rows are in force: those that a mapping keeps, and the doubt that an unread status casts.

use indexmap::IndexMap;
use keelson_engine::{Fault, Warning};
use serde_json::json;

use super::columns::Columns;
use super::field::Field;
use super::instructions::Instructions;
use super::records::Record;
use crate::formats::cell::{Cell, UNSAVED, cell_at};
use crate::formats::letters;

const MOST_VALUES: usize = 10;
/// How the statuses of a contract that has ended start.
const ENDED: [&str; 12] = [
    "surr", "laps", "term", "dead", "death", "dece", "matur", "annuit", "cancel", "inact", "expir", "closed",
];

/// Why `keep` leaves a row out, as its header and its value; `None` if it stays.
pub(super) fn left_out_by(
    columns: &Columns,
    instructions: &Instructions,
    record: &Record,
) -> Result<Option<String>, Box<Fault>> {
    for target in columns.targets.iter().filter(|_| record.flaw.is_none() && !instructions.keep.is_empty()) {
        let Field::Kept(at) = target.field else { continue };
        let cell = cell_at(record.cells, target.column);
        if instructions.keep[at].1.find(cell, false).is_some() {
            continue;
        }
        // A spreadsheet's error says nothing of the status.
        let unreadable = match cell {
            Cell::Unsaved => UNSAVED,
            Cell::Other(text) if text.starts_with('#') => {
                "is an error, so it is not known whether the row is kept"
            }
            _ => return Ok(Some(format!("{}={:.40}", columns.headers[target.column], cell.text()))),
        };
        return Err(columns.fault(target, record.line, record.cells, unreadable).into());
    }
    Ok(None)
}

/// The columns that are not read, though they seem to say whether a contract is in force.
pub(super) struct Statuses(Vec<Status>);

struct Status {
    column: usize,
    /// The first few, each with its first line.
    values: IndexMap<String, u64>,
}

impl Statuses {
    pub(super) fn of(columns: &Columns) -> Self {
        let status = |column: &usize| {
            let header = letters(&columns.headers[*column]);
            let (owner, rest) = header.split_once("stat").or(header.split_once("sts"))?;
            let owners =
                ["", "pol", "policy", "contract", "cont", "cntr", "rec", "record", "inforce", "current"];
            let is_status = ["", "us", "uscode", "uscd", "usind", "cd", "code"].contains(&rest);
            // A tax status or a rider's says nothing of the contract.
            (is_status && owners.contains(&owner))
                .then(|| Status { column: *column, values: IndexMap::new() })
        };
        Self(columns.unknown.iter().filter_map(status).collect())
    }

    pub(super) fn see(&mut self, record: &Record) {
        for status in
            self.0.iter_mut().filter(|status| status.values.len() < MOST_VALUES && record.flaw.is_none())
        {
            let text = cell_at(record.cells, status.column).text();
            if !text.is_empty() && !status.values.keys().any(|known| known.eq_ignore_ascii_case(&text)) {
                status.values.insert(format!("{text:.40}"), record.line);
            }
        }
    }

    /// For each status that some rows may have ended by: the refusal, and the warning to give in its place.
    pub(super) fn doubts<'a>(&'a self, columns: &'a Columns) -> impl Iterator<Item = (Fault, Warning)> + 'a {
        self.0.iter().filter_map(|Status { column, values }| {
            let has_ended = |value: &str| ENDED.iter().any(|start| letters(value).starts_with(start));
            let ended = values.iter().find(|(value, _)| has_ended(value));
            let (value, line) = ended.or(values.get_index(1))?;
            let header = &columns.headers[*column];
            let all = values.keys().map(|value| format!("`{value}`")).collect::<Vec<_>>().join(", ");
            let in_force: Vec<_> = values.keys().filter(|value| !has_ended(value)).take(1).collect();
            let detail = format!(
                "holds the statuses {all}, so some rows may not be in force. Say which to value in a mapping, as {}; or to value them all, map the column to `ignore`",
                json!({"keep": {header: in_force}})
            );
            let warning = format!("The in-force's column `{header:.80}` holds the statuses {all}, and every row is valued. Give `keep` in a mapping to leave some out.");
            Some((Fault::on_line(*line, detail).in_column(header).with_value(value), Warning::new("status_not_read", warning)))
        })
    }
}
