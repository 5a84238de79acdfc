//! The rows of an in-force's table in one form, whatever the file's.

use std::collections::HashSet;

use keelson_engine::Fault;

use super::columns::Columns;
use super::field::Field;
use super::instructions::{Entry, Instructions, Layout as FixedLayout};
use super::{header, json, row};
use crate::error::{Error, Result};
use crate::formats::cell::{Cell, filled};
use crate::formats::letters;
use crate::formats::table::{Hints, Table};
use crate::formats::text::Text;
use crate::formats::unpack::Content;

/// Fewer known columns than this is a title or a note, not a header.
const FEWEST_KNOWN: usize = 3;
/// One known column outweighs any number of other names.
const KNOWN: usize = 1 << 20;

pub(super) struct Record<'a> {
    pub(super) line: u64,
    /// In the order of the columns. The last may be missing.
    pub(super) cells: &'a [Cell<'a>],
    /// Why the row cannot be read at all.
    pub(super) flaw: Option<String>,
    /// What belongs to no column.
    pub(super) rest: String,
}

pub(super) enum Source {
    Table(Table),
    Json(Text, json::Form),
}

/// What one table of an in-force is known by.
pub(super) struct Sought<'a> {
    pub(super) entries: &'a [Entry],
    /// The columns of `keep` and of `fund_rows`.
    pub(super) extras: Vec<Entry>,
    pub(super) hints: Hints<'a>,
    pub(super) fixed_width: Option<&'a FixedLayout>,
    /// False for a table of fund rows alone.
    pub(super) holds_contracts: bool,
}

pub(super) struct Records {
    pub(super) source: Source,
    pub(super) columns: Columns,
    /// The lines that have been found to be trailers. They are not visited.
    pub(super) trailers: HashSet<u64>,
}

impl Records {
    pub(super) fn open(content: Content, sought: &Sought, instructions: &Instructions) -> Result<Self> {
        let resolve =
            |headers, line| Columns::resolve(headers, sought.entries, &sought.extras, instructions, line);
        let table = match (content.unwrapped()?, sought.fixed_width) {
            (Content::Text(text), Some((names, spans))) => {
                Table::of_fixed_width(text, names.clone(), spans.clone(), instructions.has_header)?
            }
            (_, Some(_)) => {
                return Err(Error::refused("the mapping has `fixed_width`, but the file is not text"));
            }
            (Content::Text(text), None) => match json::Form::of(&text)? {
                Some(form) => {
                    let columns = resolve(json::headers(&text, form)?, 1)?;
                    // A field that no contract has may be left out of JSON, but not one that picks the rows.
                    if let Some(entry) = columns.missing.iter().find(|entry| entry.named_by != "columns") {
                        return Err(Fault::new(format!("`{}` names it, but no row has it", entry.named_by))
                            .in_column(&entry.header)
                            .into());
                    }
                    return Ok(Self { source: Source::Json(text, form), columns, trailers: HashSet::new() });
                }
                None => find(Content::Text(text), sought)?,
            },
            (content, None) => find(content, sought)?,
        };
        let line = table.start.line.max(1);
        let columns = resolve(table.start.cells.clone(), line)?;
        header::check(&columns, instructions, sought.holds_contracts, line)?;
        Ok(Self { source: Source::Table(table), columns, trailers: HashSet::new() })
    }

    pub(super) fn each(&mut self, mut visit: impl FnMut(&Columns, &Record) -> Result<()>) -> Result<()> {
        let Self { source, columns, trailers } = self;
        let table = match source {
            Source::Json(text, form) => {
                return json::each(text, *form, columns, &mut |record| visit(columns, record));
            }
            Source::Table(table) => table,
        };
        let header = &columns.headers;
        let header_line = table.start.line;
        let is_sheet = table.is_sheet();
        table.rows(0, |line, cells| {
            if line <= header_line {
                // A sort can move the header down, and the rows above it are then no titles.
                if !row::is_data(columns, cells) {
                    return Ok(());
                }
                let flaw = match line < header_line {
                    true => format!("is a contract above the header, which is on line {header_line}"),
                    false => "is a contract, where the header should be".to_owned(),
                };
                return visit(columns, &Record { line, cells, flaw: Some(flaw), rest: String::new() });
            }
            // Files joined end to end repeat their header, and a database's client may underline it.
            let is_header = filled(cells).iter().map(Cell::text).eq(header.iter().map(String::as_str));
            let is_rule =
                |cell: &Cell| matches!(cell, Cell::Text(text) if text.chars().all(|c| "-=+ ".contains(c)));
            if is_header
                || trailers.contains(&line)
                || (cells.iter().all(is_rule) && !filled(cells).is_empty())
            {
                return Ok(());
            }
            let beyond = filled(cells).get(header.len()..).unwrap_or_default();
            let counts = || format!("has {} cells, but the header has {}", cells.len(), header.len());
            let flaw = match (beyond.is_empty(), cells.len() < header.len() && !is_sheet) {
                (false, _) => Some(counts() + "; a cell that holds the delimiter needs quotes"),
                (_, true) => Some(counts() + "; it may be cut off"),
                _ => None,
            };
            let rest = beyond.iter().map(Cell::text).collect::<Vec<_>>().join(",");
            visit(columns, &Record { line, cells, flaw, rest })
        })
    }
}

/// The header is the row with the most known columns, or failing any, the first with the most names.
fn find(content: Content, sought: &Sought) -> Result<Table> {
    let mapped = sought.entries.iter().chain(&sought.extras).filter(|entry| !entry.fields.is_empty());
    let mapped: HashSet<_> = mapped.map(|entry| letters(&entry.header)).collect();
    let likeness = |cells: &[Cell]| {
        let texts = || cells.iter().filter(|cell| !cell.is_blank()).map(Cell::text);
        match texts().filter(|text| mapped.contains(&letters(text)) || Field::named(text).is_some()).count() {
            0 => texts().filter(|text| text.starts_with(char::is_alphabetic)).count(),
            known => known * KNOWN,
        }
    };
    let table = Table::find_with(content, &sought.hints, &likeness, FEWEST_KNOWN * KNOWN)?;
    if table.start.likeness == 0 {
        return Err(Error::refused(
            "no header was found: one of the first 100 rows must name the columns. For a file with no header, give `fixed_width` in a mapping",
        ));
    }
    Ok(table)
}
