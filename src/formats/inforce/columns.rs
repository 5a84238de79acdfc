//! Which fields each column fills.

use std::collections::{HashMap, HashSet};

use keelson_engine::{Fault, Faults};

use super::field::{Field, column_name};
use super::instructions::{Entry, Instructions};
use super::rule::{Given, Rule};
use crate::formats::cell::{Cell, cell_at};
use crate::formats::letters;

/// One column's filling of one field.
pub(super) struct Target {
    pub(super) column: usize,
    pub(super) field: Field,
    pub(super) rule: Rule,
    /// Whether a mapping says so, and not the header alone.
    is_mapped: bool,
    pub(super) repeat: Option<Repeat>,
}

/// An earlier target has the same field.
#[derive(Clone, Copy)]
pub(super) enum Repeat {
    /// The mapping means the two to be added.
    Added,
    /// With the position of that target. A row may fill only one of the two.
    Twin(usize),
}

#[derive(Default)]
pub(super) struct Columns {
    pub(super) headers: Vec<String>,
    /// In the order of the columns.
    pub(super) targets: Vec<Target>,
    /// The columns that are neither read nor ignored by name.
    pub(super) unknown: Vec<usize>,
    /// The entries that no header fits.
    pub(super) missing: Vec<Entry>,
}

impl Target {
    /// `None` for a blank.
    pub(super) fn given<'a>(&'a self, cells: &'a [Cell<'a>]) -> Option<Given<'a>> {
        self.rule.apply(&self.field, cell_at(cells, self.column))
    }
}

impl Columns {
    /// `entries` replace what a header's own name means. `extras` are read beside that. `line` is the header's.
    pub(super) fn resolve(
        headers: Vec<String>,
        entries: &[Entry],
        extras: &[Entry],
        instructions: &Instructions,
        line: u64,
    ) -> Result<Self, Faults> {
        let mut faults = Faults::default();
        let mut columns = Self::default();
        let mut mapped = fit(&headers, entries, &mut columns.missing, line, &mut faults);
        // One column may serve several of these, so each is fitted alone.
        let mut extra_fields = vec![Vec::new(); headers.len()];
        for extra in extras {
            let fitted = fit(&headers, std::slice::from_ref(extra), &mut columns.missing, line, &mut faults);
            extra_fields
                .iter_mut()
                .zip(fitted)
                .for_each(|(fields, fitted)| fields.extend(fitted.unwrap_or_default()));
        }

        let mut first_by_field = HashMap::new();
        for (column, header) in headers.iter().enumerate() {
            let is_mapped = mapped[column].is_some();
            let is_read = |field: &Field| !instructions.skips_sold_terms || field.sold_term().is_none();
            let by_name = || Field::named(header).into_iter().filter(is_read).collect();
            let mut fields = mapped[column].take().unwrap_or_else(by_name);
            extra_fields[column].retain(|field| !fields.contains(field));
            fields.append(&mut extra_fields[column]);
            columns.unknown.extend((fields.is_empty() && !is_mapped).then_some(column));
            for field in fields {
                let position = columns.targets.len();
                let first = *first_by_field.entry(field.identity()).or_insert(position);
                let earlier = columns.targets.get(first);
                let repeat = earlier.map(|earlier| {
                    // A column under a field's own name is the whole of it, but a fund may have more subaccounts.
                    let is_meant = if matches!(field, Field::Fund(_)) {
                        is_mapped || earlier.is_mapped
                    } else {
                        is_mapped && earlier.is_mapped
                    };
                    if field.is_amount() && is_meant { Repeat::Added } else { Repeat::Twin(first) }
                });
                let field = earlier
                    .filter(|_| matches!(repeat, Some(Repeat::Added)))
                    .map_or(field, |earlier| earlier.field.clone());
                columns.targets.push(Target {
                    column,
                    rule: instructions.rule(&field),
                    field,
                    is_mapped,
                    repeat,
                });
            }
        }
        faults.or(Self { headers, ..columns })
    }

    pub(super) fn target(&self, field: &Field) -> Option<&Target> {
        self.targets.iter().find(|target| target.field == *field)
    }

    pub(super) fn has_fund_rows(&self) -> bool {
        self.target(&Field::HeldFund).is_some()
    }

    /// The header of the column for a pointer within a contract, such as `/funds/growth`.
    pub(super) fn header_of(&self, pointer: &str) -> String {
        let name = column_name(pointer);
        let target = Field::named(&name).and_then(|field| self.target(&field));
        target.map_or(name, |target| self.headers[target.column].clone())
    }

    /// A fault in the cell that `target` reads.
    pub(super) fn fault(
        &self,
        target: &Target,
        line: u64,
        cells: &[Cell],
        detail: impl Into<String>,
    ) -> Fault {
        Fault::on_line(line, detail)
            .in_column(&self.headers[target.column])
            .with_value(&cell_at(cells, target.column).text())
    }

    /// Whether two of its headers, or of the `entries`, differ only in case or punctuation, and one of them is mapped.
    pub(super) fn has_near_twins(&self, entries: &[Entry]) -> bool {
        let mut mapped = HashSet::new();
        let is_doubled =
            entries.iter().any(|entry| entry.fields.len() > 1 || !mapped.insert(letters(&entry.header)));
        let mut seen = HashSet::new();
        is_doubled
            || self
                .headers
                .iter()
                .map(|header| letters(header))
                .any(|key| mapped.contains(&key) && !seen.insert(key))
    }
}

/// The fields that `entries` give each header. An exact header wins, then one in another case or spacing, and then
/// one with other punctuation.
fn fit(
    headers: &[String],
    entries: &[Entry],
    missing: &mut Vec<Entry>,
    line: u64,
    faults: &mut Faults,
) -> Vec<Option<Vec<Field>>> {
    let spellings: [fn(&str) -> String; 3] =
        [str::to_owned, |name| name.to_lowercase().split_whitespace().collect(), letters];
    let mut fitted = vec![None; headers.len()];
    let mut waiting: Vec<&Entry> = entries.iter().collect();
    for spelling in spellings {
        let mut free = HashMap::<String, Vec<usize>>::new();
        for (column, header) in headers.iter().enumerate().filter(|(column, _)| fitted[*column].is_none()) {
            free.entry(spelling(header)).or_default().push(column);
        }
        let mut takers = HashMap::new();
        waiting.retain(|entry| {
            let Some(columns) = free.get(&spelling(&entry.header)) else { return true };
            let mut refuse =
                |detail: String| faults.push(Fault::on_line(line, detail).in_column(&headers[columns[0]]));
            if let Some(other) = takers.insert(columns[0], &entry.header) {
                refuse(format!(
                    "`{}` has both `{other:.80}` and `{:.80}` for this header; spell each as the file does",
                    entry.named_by, entry.header
                ));
            }
            if let ([_, second, ..], [_, ..]) = (&columns[..], &entry.fields[..]) {
                refuse(format!(
                    "`{:.80}` in `{}` fits both this header and `{:.80}`",
                    entry.header, entry.named_by, headers[*second]
                ));
            }
            columns.iter().for_each(|column| fitted[*column] = Some(entry.fields.clone()));
            false
        });
    }
    missing.extend(waiting.into_iter().filter(|entry| !entry.fields.is_empty()).cloned());
    fitted
}
