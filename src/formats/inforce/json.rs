//! An in-force as JSON: a list of contracts, an object that holds one as `contracts`, or one after another.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::io::{self, BufRead, Read};

use indexmap::IndexSet;
use keelson_engine::Fault;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::columns::Columns;
use super::records::Record;
use crate::error::{Error, Result};
use crate::formats::cell::Cell;
use crate::formats::letters;
use crate::formats::table::{Leash, MOST_ROW_BYTES, check_size};
use crate::formats::text::Text;

/// Takes a contract's line and its JSON.
type Visit<'a> = &'a mut dyn FnMut(u64, &str) -> Result<()>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Document,
    Lines,
}

impl Form {
    /// `None` for text that is not JSON.
    pub(super) fn of(text: &Text) -> Result<Option<Self>> {
        Ok(match &text.opening()?[..] {
            b"[{" | b"[]" | b"[[" => Some(Self::Document),
            [b'{', ..] => {
                let mut start = Vec::new();
                text.reader()?.take(MOST_ROW_BYTES as u64).read_to_end(&mut start)?;
                let is_contract = |line: &str| {
                    serde_json::from_str::<Pairs>(line)
                        .is_ok_and(|pairs| pairs.0.iter().all(|(name, _)| name != "contracts"))
                };
                // The first line may be the bad one. Within a document, a contract's line is indented or follows a `[`.
                let start = String::from_utf8_lossy(&start);
                let mut lines = start.lines().filter(|line| !line.trim().is_empty());
                let (first, second) = (lines.next().unwrap_or_default(), lines.next().unwrap_or_default());
                let is_lines =
                    is_contract(first) || (is_contract(second) && !first.trim_end().ends_with(['[', ':']));
                Some(if is_lines { Self::Lines } else { Self::Document })
            }
            _ => None,
        })
    }
}

/// The name of every field that any contract has, in the order first met.
pub(super) fn headers(text: &Text, form: Form) -> Result<Vec<String>> {
    let mut headers = IndexSet::new();
    each_object(text, form, &mut |line, json| {
        for (name, _) in fields(json).unwrap_or_default() {
            if !headers.contains(&*name) {
                headers.insert(name.into_owned());
            }
        }
        check_size(line, headers.len())
    })?;
    Ok(headers.into_iter().collect())
}

/// `columns` are those of [`headers`].
pub(super) fn each(
    text: &Text,
    form: Form,
    columns: &Columns,
    visit: &mut dyn FnMut(&Record) -> Result<()>,
) -> Result<()> {
    let positions: HashMap<_, _> = columns.headers.iter().map(String::as_str).zip(0..).collect();
    let mut holds_text = vec![false; positions.len()];
    columns.targets.iter().for_each(|target| holds_text[target.column] |= target.field.is_text());
    each_object(text, form, &mut |line, json| {
        let mut cells = Vec::new();
        let mut flaw = None;
        for (name, value) in fields(json).map_err(|error| flaw = Some(not_json(&error))).unwrap_or_default() {
            let at: usize = positions[&*name];
            cells.resize(cells.len().max(at + 1), Cell::BLANK);
            if !cells[at].is_blank() {
                flaw = Some(format!("`{name:.80}` is given twice"));
            }
            cells[at] = cell(value.get(), holds_text[at]);
        }
        let rest = if flaw.is_some() { json.to_owned() } else { String::new() };
        visit(&Record { line, cells: &cells, flaw, rest })
    })
}

fn each_object(text: &Text, form: Form, visit: Visit) -> Result<()> {
    let (taken, line) = (std::cell::Cell::new(0), std::cell::Cell::new(1));
    let too_long = |line| Error::from(Fault::on_line(line, "a contract here is past the limit of 1 MiB"));
    let mut reader = io::BufReader::new(Leash { reader: text.reader()?, taken: &taken });
    if form == Form::Lines {
        for (line, json) in (1..).zip(reader.by_ref().lines()) {
            let json = json.map_err(|_| too_long(line))?;
            taken.set(0);
            check_size(line, 0)?;
            if !json.trim().is_empty() {
                visit(line, json.trim_start_matches('\u{feff}'))?;
            }
        }
        return Ok(());
    }
    let mut document = Document { visit, taken: &taken, line: &line, stopped: None };
    let mut parser = serde_json::Deserializer::from_reader(LineCounter { reader, line: &line });
    match (&mut document).deserialize(&mut parser).and_then(|()| parser.end()) {
        Ok(()) => Ok(()),
        Err(error) if error.is_io() => Err(too_long(line.get())),
        Err(error) => Err(document.stopped.unwrap_or_else(|| {
            Fault::on_line(error.line() as u64, not_json(&error)).in_column(error.column().to_string()).into()
        })),
    }
}

fn not_json(error: &serde_json::Error) -> String {
    let text = error.to_string();
    format!(
        "this is not a contract in JSON: {:.200}",
        text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause)
    )
}

/// A contract's fields, with each of its `funds` as a `fund:NAME`, and its `tags` likewise.
fn fields(json: &str) -> serde_json::Result<Vec<(Cow<'_, str>, &RawValue)>> {
    let mut fields = Vec::new();
    for (name, value) in serde_json::from_str::<Pairs>(json)?.0 {
        let group = value.get().starts_with('{').then(|| letters(&name));
        if let Some(lead @ ("fund" | "tag")) = group.as_deref().and_then(|group| group.strip_suffix('s')) {
            let entries = serde_json::from_str::<Pairs>(value.get())?.0;
            fields.extend(entries.into_iter().map(|(name, value)| (format!("{lead}:{name}").into(), value)));
        } else {
            fields.push((name, value));
        }
    }
    Ok(fields)
}

fn cell(json: &str, holds_text: bool) -> Cell<'_> {
    let other = || Cell::Other(json.to_owned());
    match json.as_bytes()[0] {
        b'n' => Cell::BLANK,
        b'"' if json.contains('\\') => {
            serde_json::from_str::<String>(json).map_or_else(|_| other(), |text| Cell::owned(&text))
        }
        b'"' => Cell::of(&json[1..json.len() - 1]),
        // A long id would lose digits as a number.
        b'-' | b'0'..=b'9' if holds_text => Cell::of(json),
        b'-' | b'0'..=b'9' => json.parse().map_or_else(|_| other(), Cell::Number),
        _ => other(),
    }
}

/// An object's entries, with any repeats.
pub(super) struct Pairs<'a>(pub(super) Vec<(Cow<'a, str>, &'a RawValue)>);

#[derive(serde::Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> de::Deserialize<'de> for Pairs<'de> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        reader.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Pairs<'de> {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut object: A) -> Result<Self, A::Error> {
        while let Some((Name(name), value)) = object.next_entry()? {
            self.0.push((name, value));
        }
        Ok(self)
    }
}

/// The parser takes one byte at a time, so this knows the line that it is on.
struct LineCounter<'a, R> {
    reader: R,
    line: &'a std::cell::Cell<u64>,
}

impl<R: Read> Read for LineCounter<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.reader.read(buffer)?;
        self.line.set(self.line.get() + buffer[..read].iter().filter(|byte| **byte == b'\n').count() as u64);
        Ok(read)
    }
}

struct Document<'a, 'b> {
    visit: Visit<'b>,
    taken: &'a std::cell::Cell<usize>,
    line: &'a std::cell::Cell<u64>,
    /// Why the reading stopped, where the JSON itself is not the cause.
    stopped: Option<Error>,
}

impl<'de> DeserializeSeed<'de> for &mut Document<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<(), D::Error> {
        reader.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Document<'_, '_> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a list of contracts")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while let Some(contract) = list.next_element::<Box<RawValue>>()? {
            self.taken.set(0);
            let line = self.line.get() - contract.get().matches('\n').count() as u64;
            if let Err(error) = (self.visit)(line, contract.get()) {
                self.stopped = Some(error);
                return Err(de::Error::custom("stopped"));
            }
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let mut has_contracts = false;
        while let Some(name) = object.next_key::<String>()? {
            if name == "contracts" {
                has_contracts = true;
                object.next_value_seed(&mut *self)?;
            } else {
                object.next_value::<IgnoredAny>()?;
            }
        }
        if has_contracts {
            Ok(())
        } else {
            Err(de::Error::custom("send a list of contracts, or one contract on each line"))
        }
    }
}
