//! Finds an in-force's table of contracts, and any table of fund rows beside it.

use keelson_engine::Fault;

use super::field::Field;
use super::instructions::{Entry, Instructions};
use super::mapping::FundRows;
use super::records::{Records, Sought};
use crate::error::{Error, Result};
use crate::formats::table::Hints;
use crate::formats::unpack::Content;

pub(super) struct Tables {
    pub(super) contracts: Records,
    /// With the name of its file or its sheet.
    pub(super) fund_rows: Option<(Records, String)>,
}

impl Tables {
    pub(super) fn open(content: Content, instructions: &Instructions) -> Result<Self> {
        let kept = |(at, (header, _)): (usize, &(String, _))| entry(header, Field::Kept(at), "keep");
        let mut own = Sought {
            entries: &instructions.entries,
            extras: instructions.keep.iter().enumerate().map(kept).collect(),
            hints: Hints {
                sheet: instructions.sheet.as_deref(),
                other_sheet: None,
                delimiter: instructions.delimiter,
            },
            fixed_width: instructions.fixed_width.as_ref(),
            holds_contracts: true,
        };
        let apart = instructions
            .fund_rows
            .as_ref()
            .and_then(|rows| Some((rows, rows.file.as_ref().or(rows.sheet.as_ref())?)));
        let Some((rows, name)) = apart else {
            own.extras.extend(
                instructions.fund_rows.iter().flat_map(|rows| fund_row_entries(rows, rows.id.as_deref())),
            );
            return Ok(Self { contracts: Records::open(content, &own, instructions)?, fund_rows: None });
        };

        own.hints.other_sheet = rows.sheet.as_deref().filter(|_| rows.file.is_none());
        let (own_content, their_content) = split(content, rows)?;
        let contracts = Records::open(own_content, &own, instructions)?;
        let id = rows.id.clone().unwrap_or_else(|| contracts.columns.header_of("/id"));
        let theirs = Sought {
            entries: &fund_row_entries(rows, Some(&id)),
            extras: Vec::new(),
            hints: Hints {
                sheet: rows.sheet.as_deref(),
                other_sheet: None,
                delimiter: instructions.delimiter,
            },
            fixed_width: instructions.fund_rows_fixed_width.as_ref(),
            holds_contracts: false,
        };
        let mut fund_rows = Records::open(their_content, &theirs, instructions)
            .map_err(|error| error.map_faults(|fault| in_table(name, fault)))?;
        // Whatever else it holds is no part of a contract.
        fund_rows.columns.targets.retain(|target| target.field == Field::Id || target.field.is_of_fund_row());
        Ok(Self { contracts, fund_rows: Some((fund_rows, name.clone())) })
    }
}

/// Says that a fault's line is one of the fund rows' own table.
pub(super) fn in_table(name: &str, mut fault: Fault) -> Fault {
    fault.detail = format!("in {name}: {}", fault.detail);
    fault
}

fn entry(header: &str, field: Field, named_by: &'static str) -> Entry {
    Entry { header: header.trim().to_owned(), fields: vec![field], named_by }
}

fn fund_row_entries(rows: &FundRows, id: Option<&str>) -> Vec<Entry> {
    let value = rows.units.is_none().then(|| rows.value.as_deref().unwrap_or("value"));
    let headers = [
        (id, Field::Id),
        (rows.fund.as_deref().or(Some("fund")), Field::HeldFund),
        (value, Field::HeldValue),
        (rows.units.as_deref(), Field::Units),
        (rows.unit_value.as_deref(), Field::UnitValue),
    ];
    headers.into_iter().filter_map(|(header, field)| Some(entry(header?, field, "fund_rows"))).collect()
}

/// What holds the contracts, and what holds the fund rows.
fn split(content: Content, rows: &FundRows) -> Result<(Content, Content)> {
    let Some(name) = &rows.file else {
        let Content::Workbook(file, kind) = content.unwrapped()? else {
            return Err(Error::refused("`fund_rows` names a sheet, but the file is no workbook"));
        };
        return Ok((Content::Workbook(file.try_clone()?, kind), Content::Workbook(file, kind)));
    };
    let Content::Zip(mut zip) = content else {
        return Err(Error::refused(format!(
            "`fund_rows` names the file `{name:.200}`; send a zip of that and the contracts' file"
        )));
    };
    let is_named = |path: &str| {
        [path, path.rsplit('/').next().unwrap_or(path)].iter().any(|own| own.eq_ignore_ascii_case(name))
    };
    let (theirs, others): (Vec<_>, Vec<_>) =
        zip.entries.clone().into_iter().partition(|(_, path)| is_named(path));
    let ([(theirs, _)], [(own, _)]) = (&theirs[..], &others[..]) else {
        let paths: Vec<_> = zip.entries.iter().take(10).map(|(_, path)| format!("`{path:.200}`")).collect();
        return Err(Error::refused(format!(
            "the zip must hold the fund rows' file, `{name:.200}`, and one other; it holds {}",
            paths.join(", ")
        )));
    };
    Ok((zip.content(*own)?, zip.content(*theirs)?))
}
