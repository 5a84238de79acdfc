//! A mapping and the options beside it, checked and ready to read by.

use std::collections::HashMap;
use std::ops::Range;

use indexmap::IndexMap;
use keelson_engine::{Fault, Faults, Job};

use super::codes::Codes;
use super::date_format::{DateFormat, Style};
use super::field::{Field, advice};
use super::json::Pairs;
use super::mapping::{Code, DateFormats, FieldNames, FundRows, Mapping, OtherColumns, Spans, TrailerRule};
use super::options::{DecimalMark, Reading};
use super::row;
use super::rule::{Blanks, Rule};
use crate::error::Result;
use crate::formats::letters;
use crate::formats::table::{MOST_COLUMNS, MOST_ROW_BYTES};

/// A whole number of more digits than this is not exact.
const MOST_IMPLIED_DECIMALS: u8 = 15;

/// A header, and the fields that it fills; none, if it is ignored.
#[derive(Clone)]
pub(super) struct Entry {
    pub(super) header: String,
    pub(super) fields: Vec<Field>,
    /// The key of the mapping that names it.
    pub(super) named_by: &'static str,
}

/// Each column's name, and its characters from 0.
pub(super) type Layout = (Vec<String>, Vec<Range<usize>>);

#[derive(Default)]
pub(super) struct Instructions {
    pub(super) entries: Vec<Entry>,
    /// Each header of `keep`, with the values that stay.
    pub(super) keep: Vec<(String, Codes<()>)>,
    pub(super) constants: Vec<(Field, String)>,
    /// By the field's identity. That of `HeldValue` is for every fund.
    rules: HashMap<Field, Rule>,
    pub(super) date_format: DateFormat,
    pub(super) decimal_mark: Option<DecimalMark>,
    pub(super) sheet: Option<String>,
    pub(super) delimiter: Option<u8>,
    pub(super) fixed_width: Option<Layout>,
    pub(super) has_header: bool,
    pub(super) fund_rows: Option<FundRows>,
    pub(super) fund_rows_fixed_width: Option<Layout>,
    pub(super) ignores_other_columns: bool,
    pub(super) checks_trailer: bool,
    pub(super) skips_sold_terms: bool,
}

impl Instructions {
    pub(super) fn of(reading: &Reading) -> Result<Self> {
        let none = Mapping::default();
        let mapping = reading.mapping.as_ref().unwrap_or(&none);
        let mut faults = Faults::default();
        let kept = |codes: &[Code]| codes.iter().map(|code| (code.text(), ())).collect();
        let mut instructions = Self {
            entries: entries(mapping, reading.columns.as_deref(), &mut faults),
            keep: mapping.keep.iter().map(|(header, codes)| (header.clone(), kept(codes))).collect(),
            decimal_mark: reading.decimal_mark.or(mapping.decimal_mark),
            sheet: reading.sheet.clone().or(mapping.sheet.clone()),
            delimiter: mapping.delimiter.as_deref().and_then(|text| delimiter(text, &mut faults)),
            fixed_width: layout(&mapping.fixed_width, "/fixed_width", &mut faults),
            has_header: mapping.header == Some(true),
            fund_rows: mapping.fund_rows.clone(),
            ignores_other_columns: mapping.other_columns == Some(OtherColumns::Ignore),
            checks_trailer: mapping.trailer != Some(TrailerRule::Ignore),
            skips_sold_terms: reading.skips_sold_terms,
            ..Self::default()
        };
        if let Some(rows) = &mapping.fund_rows {
            instructions.fund_rows_fixed_width =
                layout(&rows.fixed_width, "/fund_rows/fixed_width", &mut faults);
            check_fund_rows(rows, mapping, &mut faults);
        }
        if mapping.header == Some(false) && mapping.fixed_width.is_empty() {
            faults.push(Fault::at(
                "/header",
                "may be false only with `fixed_width`; any other table needs its header",
            ));
        }
        for (header, _) in mapping.keep.iter().filter(|(_, codes)| codes.is_empty()) {
            faults.push(Fault::at(Job::pointer("/keep", header), "lists no value, so no row would be kept"));
        }
        instructions.add_date_formats(mapping, reading.date_format.as_deref(), &mut faults);
        instructions.add_rules(mapping, &mut faults);
        Ok(faults.or(instructions)?)
    }

    pub(super) fn rule(&self, field: &Field) -> Rule {
        let for_every_fund = || self.rules.get(&Field::HeldValue).filter(|_| matches!(field, Field::Fund(_)));
        let found = self.rules.get(&field.identity()).or_else(for_every_fund).cloned();
        found.unwrap_or_else(|| Rule { date_format: self.date_format, ..Rule::default() })
    }

    fn rule_mut(&mut self, field: &Field) -> &mut Rule {
        let date_format = self.date_format;
        self.rules.entry(field.identity()).or_insert_with(|| Rule { date_format, ..Rule::default() })
    }

    fn add_date_formats(&mut self, mapping: &Mapping, option: Option<&str>, faults: &mut Faults) {
        if mapping.last_year.is_some_and(|year| !(1900..=2400).contains(&year)) {
            faults.push(Fault::at("/last_year", "must be from 1900 to 2400"));
        }
        self.date_format.last_year = mapping.last_year;
        let mut style = |format: &str, mut place: Fault| {
            let refuse = |detail| {
                place.detail += detail;
                faults.push(place);
            };
            Style::named(format).map_err(refuse).unwrap_or_default()
        };
        match (option, &mapping.date_format) {
            (Some(format), _) => self.date_format.style = style(format, Fault::new("`date_format` ")),
            (_, Some(DateFormats::All(format))) => {
                self.date_format.style = style(format, Fault::at("/date_format", ""))
            }
            (_, Some(DateFormats::ByField(formats))) => {
                let styles: IndexMap<_, _> = formats
                    .iter()
                    .map(|(name, format)| {
                        (name.clone(), style(format, Fault::at(Job::pointer("/date_format", name), "")))
                    })
                    .collect();
                for (field, style) in by_field(&styles, "/date_format", Field::is_date, "a date", faults) {
                    self.rule_mut(&field).date_format.style = *style;
                }
            }
            (None, None) => {}
        }
    }

    fn add_rules(&mut self, mapping: &Mapping, faults: &mut Faults) {
        let mut blank = by_field(&mapping.blank, "/blank", |_| true, "", faults);
        let mut values = by_field(&mapping.values, "/values", |_| true, "", faults);
        let mut implied =
            by_field(&mapping.implied_decimals, "/implied_decimals", Field::is_number, "a number", faults);
        // A fund that has a rule of its own still takes from `fund:*` what that does not say.
        let fields = blank.keys().chain(values.keys()).chain(implied.keys());
        for fund in fields.filter(|field| matches!(field, Field::Fund(_))).cloned().collect::<Vec<_>>() {
            inherit(&mut blank, &fund);
            inherit(&mut values, &fund);
            inherit(&mut implied, &fund);
        }
        for (field, entries) in blank {
            self.rule_mut(&field).blanks = Blanks::of(&entries.iter().map(Code::text).collect::<Vec<_>>());
        }
        for (field, codes) in values {
            self.rule_mut(&field).values =
                codes.iter().map(|(code, meaning)| (code.trim().to_owned(), meaning.text())).collect();
        }
        for (field, places) in implied {
            self.rule_mut(&field).implied_decimals = *places;
        }
        for (name, _) in
            mapping.implied_decimals.iter().filter(|(_, places)| **places > MOST_IMPLIED_DECIMALS)
        {
            faults.push(Fault::at(
                Job::pointer("/implied_decimals", name),
                format!("must be at most {MOST_IMPLIED_DECIMALS}"),
            ));
        }
        let constants = by_field(
            &mapping.constants,
            "/constants",
            |field| !field.is_of_fund_row(),
            "one field of a contract",
            faults,
        );
        self.constants = constants.into_iter().map(|(field, value)| (field, value.text())).collect();

        // The mapping's own values are checked now, so that a slip in one is not blamed on a row of the file.
        let constants = mapping.constants.iter().map(|(name, value)| ("/constants", name, None, value));
        let meanings = mapping.values.iter().flat_map(|(name, codes)| {
            codes.iter().map(move |(code, meaning)| ("/values", name, Some(code), meaning))
        });
        for (key, name, code, value) in constants.chain(meanings) {
            if let Some(Err(detail)) = Field::named(name).map(|field| row::check_value(&field, &value.text()))
            {
                let pointer = code
                    .into_iter()
                    .fold(Job::pointer(key, name), |parent, code| Job::pointer(&parent, code));
                faults.push(Fault::at(pointer, detail));
            }
        }
    }
}

fn inherit<T: Copy>(entries: &mut IndexMap<Field, T>, fund: &Field) {
    if let Some(for_every_fund) = entries.get(&Field::HeldValue).copied() {
        entries.entry(fund.clone()).or_insert(for_every_fund);
    }
}

/// The entries of a key that goes by field. `kind` says what a field must be to be `allowed`.
fn by_field<'a, T>(
    entries: &'a IndexMap<String, T>,
    key: &str,
    allowed: fn(&Field) -> bool,
    kind: &str,
    faults: &mut Faults,
) -> IndexMap<Field, &'a T> {
    let mut found = IndexMap::new();
    for (name, entry) in entries {
        let field = match &*name.trim().to_lowercase() {
            "fund" => Some(Field::HeldFund),
            "fund:*" => Some(Field::HeldValue),
            "units" => Some(Field::Units),
            "unit_value" => Some(Field::UnitValue),
            _ => Field::named(name),
        };
        let detail = match field {
            None => format!("is no field{}", advice(name)),
            Some(field) if !allowed(&field) => format!("is not {kind}"),
            Some(field) if found.contains_key(&field) => "names a field a second time".to_owned(),
            Some(field) => {
                found.insert(field, entry);
                continue;
            }
        };
        faults.push(Fault::at(Job::pointer(key, name), detail));
    }
    found
}

/// Those of the mapping, with those of the option `columns` over them.
fn entries(mapping: &Mapping, option: Option<&str>, faults: &mut Faults) -> Vec<Entry> {
    let given = option_pairs(option.unwrap_or_default().trim())
        .map_err(|detail| faults.push(Fault::new(format!("`columns` {detail}"))))
        .unwrap_or_default();
    let given = joined(given.iter().map(|(header, names)| (header, names)), faults);
    let mut own = joined(mapping.columns.iter(), faults);
    own.retain_mut(|entry| {
        let was_read = !entry.fields.is_empty();
        let is_taken = |field: &Field| {
            !matches!(field, Field::Fund(_)) && given.iter().any(|other| other.fields.contains(field))
        };
        entry.fields.retain(|field| !is_taken(field));
        let is_replaced = given.iter().any(|other| other.header.eq_ignore_ascii_case(&entry.header));
        !is_replaced && (!was_read || !entry.fields.is_empty())
    });
    own.into_iter().chain(given).collect()
}

fn option_pairs(text: &str) -> Result<Vec<(String, Option<FieldNames>)>, String> {
    if text.starts_with('{') {
        let read = || -> serde_json::Result<Vec<_>> {
            serde_json::from_str::<Pairs>(text)?
                .0
                .into_iter()
                .map(|(header, names)| Ok((header.into_owned(), serde_json::from_str(names.get())?)))
                .collect()
        };
        return read().map_err(|error| format!("is not a JSON object of names: {error}"));
    }
    let pair = |pair: &str| {
        pair.rsplit_once('=')
            .map(|(header, name)| (header.to_owned(), Some(FieldNames::One(name.to_owned()))))
    };
    let pairs = text.split(',').filter(|pair| !pair.trim().is_empty()).map(pair).collect::<Option<_>>();
    pairs.ok_or_else(|| "must be HEADER=field pairs with commas between, or a JSON object".to_owned())
}

/// A header that is given twice fills the fields of both.
fn joined<'a>(
    pairs: impl Iterator<Item = (&'a String, &'a Option<FieldNames>)>,
    faults: &mut Faults,
) -> Vec<Entry> {
    let mut fields_by_header = IndexMap::<&str, Vec<Field>>::new();
    for (header, names) in pairs {
        let names = match names {
            None => &[],
            Some(FieldNames::One(name)) => std::slice::from_ref(name),
            Some(FieldNames::Several(names)) => &names[..],
        };
        let fields = fields_by_header.entry(header.trim()).or_default();
        for name in names.iter().filter(|name| letters(name) != "ignore") {
            match Field::named(name).filter(|field| *field != Field::Fund("*".to_owned())) {
                Some(field) if fields.contains(&field) => {}
                Some(field) if fields.len() < 20 => fields.push(field),
                Some(_) => faults
                    .push(Fault::new(format!("`columns` maps the header `{header:.80}` to over 20 fields"))),
                None => faults.push(Fault::new(format!(
                    "`columns` maps the header `{header:.80}` to `{name:.80}`, which is no field{}",
                    advice(name)
                ))),
            }
        }
    }
    if fields_by_header.len() > MOST_COLUMNS {
        faults.push(Fault::new(format!("`columns` names more than the limit of {MOST_COLUMNS} headers")));
        return Vec::new();
    }
    fields_by_header
        .into_iter()
        .map(|(header, fields)| Entry { header: header.to_owned(), fields, named_by: "columns" })
        .collect()
}

fn delimiter(text: &str, faults: &mut Faults) -> Option<u8> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Some(b'\t'),
        [byte] if !b"\"\r\n\0".contains(byte) && !byte.is_ascii_alphanumeric() => Some(*byte),
        _ => {
            faults.push(Fault::at(
                "/delimiter",
                "must be `tab`, or one ASCII character that is no letter, digit or quote",
            ));
            None
        }
    }
}

fn layout(spans: &Spans, key: &str, faults: &mut Faults) -> Option<Layout> {
    let characters: u64 =
        spans.values().map(|[first, last]| u64::from(last.saturating_sub(*first)) + 1).sum();
    if spans.len() > MOST_COLUMNS || characters > MOST_ROW_BYTES as u64 {
        faults.push(Fault::at(
            key,
            format!("is past the limit of {MOST_COLUMNS} columns, or of 1 MiB in a row"),
        ));
    }
    for (name, _) in spans.iter().filter(|(_, [first, last])| *first == 0 || last < first) {
        faults.push(Fault::at(
            Job::pointer(key, name),
            "must be a column's first and last character, counting from 1",
        ));
    }
    let column = |(name, [first, last]): (&String, &[u32; 2])| {
        (name.trim().to_owned(), first.saturating_sub(1) as usize..*last as usize)
    };
    (!spans.is_empty()).then(|| spans.iter().map(column).unzip())
}

fn check_fund_rows(rows: &FundRows, mapping: &Mapping, faults: &mut Faults) {
    let mut refuse = |pointer: &str, detail: &str| faults.push(Fault::at(pointer, detail));
    if rows.units.is_some() != rows.unit_value.is_some() || (rows.units.is_some() && rows.value.is_some()) {
        refuse("/fund_rows", "give either `value`, or both `units` and `unit_value`");
    }
    if !rows.fixed_width.is_empty() && rows.file.is_none() {
        refuse(
            "/fund_rows/fixed_width",
            "is for a second `file`; the columns of the same table go under /fixed_width",
        );
    }
    if rows.units.is_some() && mapping.implied_decimals.contains_key("fund:*") {
        refuse(
            "/implied_decimals/fund:*",
            "does not say which of a fund row's numbers it is for; give `units` and `unit_value`",
        );
    }
}
