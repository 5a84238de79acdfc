//! The hidden rows of an xlsx workbook, and its formulas that hold no result.

use std::collections::HashMap;
use std::fs::File;
use std::io::BufReader;

use quick_xml::events::BytesStart;
use zip::ZipArchive;

use super::parts::{Tag, attribute, each_tag};
use super::{MOST_CELLS, Marks, Position};
use crate::error::{Error, Result};
use crate::formats::unpack::damaged;

/// By the sheet's name.
pub(super) fn marks(file: BufReader<File>) -> Result<HashMap<String, Marks>> {
    let mut zip = ZipArchive::new(file).map_err(damaged)?;
    let mut names_by_id = HashMap::new();
    let mut asks_to_recalculate = false;
    each_tag(&mut zip, "xl/workbook.xml", |tag| {
        match tag {
            Tag::Start("sheet", sheet) => {
                names_by_id.extend(attribute(sheet, "id").zip(attribute(sheet, "name")))
            }
            Tag::Start("calcPr", settings) => asks_to_recalculate = is_set(settings, "fullCalcOnLoad"),
            _ => {}
        }
        Ok(())
    })?;
    let mut parts = Vec::new();
    each_tag(&mut zip, "xl/_rels/workbook.xml.rels", |tag| {
        if let Tag::Start("Relationship", link) = tag {
            let name = attribute(link, "Id").and_then(|id| names_by_id.remove(&id));
            parts.extend(name.zip(attribute(link, "Target")));
        }
        Ok(())
    })?;

    let mut marks = HashMap::new();
    for (name, target) in parts {
        let target = target.replace('\\', "/");
        let target = target.trim_start_matches('/');
        let mut sheet = Scan { may_hold_stand_ins: asks_to_recalculate, ..Scan::default() };
        each_tag(&mut zip, &format!("xl/{}", target.strip_prefix("xl/").unwrap_or(target)), |tag| {
            sheet.see(tag)
        })?;
        sheet.marks.unsaved_formulas.extend(sheet.zeros);
        marks.insert(name, sheet.marks);
    }
    Ok(marks)
}

#[derive(Default)]
struct Scan {
    marks: Marks,
    /// A program that works no formula out may give each a 0, and ask for the workbook to be recalculated.
    may_hold_stand_ins: bool,
    /// The formulas that hold 0, while no formula holds anything else.
    zeros: Vec<Position>,
    position: Position,
    is_hidden: bool,
    cell: CellScan,
}

#[derive(Default)]
struct CellScan {
    has_formula: bool,
    /// Empty text is a result. An empty number is none.
    is_text: bool,
    value: Option<String>,
    is_in_value: bool,
}

impl Scan {
    fn see(&mut self, tag: Tag) -> Result<()> {
        match tag {
            Tag::Start("row", row) => {
                let number = attribute(row, "r").and_then(|number| number.parse::<u32>().ok());
                self.position = (number.map_or(self.position.0, |number| number.saturating_sub(1)), 0);
                self.is_hidden = is_set(row, "hidden");
            }
            Tag::End("row") => self.position.0 = self.position.0.saturating_add(1),
            Tag::Start("c", cell) => {
                self.position =
                    attribute(cell, "r").and_then(|name| position_of(&name)).unwrap_or(self.position);
                self.cell = CellScan {
                    is_text: attribute(cell, "t").is_some_and(|kind| kind == "str"),
                    ..CellScan::default()
                };
            }
            Tag::Start("f", _) => self.cell.has_formula = true,
            Tag::Start(name @ ("v" | "is"), _) => {
                self.marks.hidden_rows += u64::from(std::mem::take(&mut self.is_hidden));
                self.cell.is_text |= name == "is";
                self.cell.value = Some(String::new());
                self.cell.is_in_value = true;
            }
            Tag::Text(text) if self.cell.has_formula && self.cell.is_in_value => {
                self.cell.value.get_or_insert_default().push_str(text.trim());
            }
            Tag::End("c") => {
                self.close_cell()?;
                self.position.1 = self.position.1.saturating_add(1);
            }
            _ => {}
        }
        Ok(())
    }

    fn close_cell(&mut self) -> Result<()> {
        let cell = std::mem::take(&mut self.cell);
        if !cell.has_formula {
            return Ok(());
        }
        match cell.value.filter(|value| cell.is_text || !value.is_empty()) {
            None => _ = self.marks.unsaved_formulas.insert(self.position),
            Some(value) if self.may_hold_stand_ins && value.parse() == Ok(0.0) => {
                self.zeros.push(self.position)
            }
            Some(_) => {
                self.may_hold_stand_ins = false;
                self.zeros.clear();
            }
        }
        if self.marks.unsaved_formulas.len() + self.zeros.len() > MOST_CELLS {
            return Err(Error::refused(format!(
                "over {MOST_CELLS} formulas have no saved value; recalculate the workbook and save it"
            )));
        }
        Ok(())
    }
}

fn is_set(tag: &BytesStart, name: &str) -> bool {
    attribute(tag, name).is_some_and(|flag| flag == "1" || flag == "true")
}

/// `B3` is row 2 and column 1.
fn position_of(name: &str) -> Option<Position> {
    let (letters, digits) = name.split_at(name.find(|c: char| !c.is_ascii_alphabetic())?);
    let add_letter = |column: u32, letter: u8| {
        column.checked_mul(26)?.checked_add(u32::from(letter.to_ascii_uppercase() - b'A') + 1)
    };
    Some((
        digits.parse::<u32>().ok()?.checked_sub(1)?,
        letters.bytes().try_fold(0, add_letter)?.checked_sub(1)?,
    ))
}
