//! What is wrong with an input, and where.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

const MOST_LISTED: usize = 100;
const MOST_NAMED: usize = 10;
/// Past this, each further fault is counted as if its cause were new.
const MOST_CAUSES: usize = 100_000;
const LONGEST_QUOTE: usize = 80;

/// One thing wrong with an input. Where many rows or contracts share a cause, this is the first of them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Fault {
    /// The place in the job, as a JSON pointer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = "/contracts/0/premium")]
    pub pointer: Option<String>,
    /// The line of the file, or the row of the sheet, from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 12)]
    pub line: Option<u64>,
    /// The column: its header in a table, otherwise its position from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = "premium")]
    pub column: Option<String>,
    /// The text found there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = "n/a")]
    pub value: Option<String>,
    /// The id of the contract at fault.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = "A-1")]
    pub contract: Option<String>,
    /// The cause.
    #[schema(example = "must be a number")]
    pub detail: String,
    /// How often this cause was met, if more than once.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 200)]
    pub count: Option<u64>,
    /// With `count`: the first ten lines that have it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(example = json!([12, 15]))]
    pub lines: Vec<u64>,
    /// With `count`: the ids of the first ten contracts that have it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(example = json!(["A-1", "A-4"]))]
    pub contracts: Vec<String>,
}

impl Fault {
    /// A fault of the input as a whole.
    pub fn new(detail: impl Into<String>) -> Self {
        Self { detail: detail.into(), ..Self::default() }
    }

    /// A fault at a JSON pointer.
    pub fn at(pointer: impl Into<String>, detail: impl Into<String>) -> Self {
        Self { pointer: Some(pointer.into()), ..Self::new(detail) }
    }

    /// A fault on a line of a file.
    pub fn on_line(line: u64, detail: impl Into<String>) -> Self {
        Self { line: Some(line), ..Self::new(detail) }
    }

    /// Names the column.
    pub fn in_column(self, column: impl Into<String>) -> Self {
        Self { column: Some(column.into()), ..self }
    }

    /// Quotes the text at fault, cut short if it is long.
    pub fn with_value(self, value: &str) -> Self {
        Self { value: Some(shorten(value)), ..self }
    }

    /// Names the contract.
    pub fn of_contract(self, id: &str) -> Self {
        Self { contract: Some(shorten(id)), ..self }
    }

    /// What the faults of one cause have in common. `None` for a fault that is not of a row or a contract.
    fn cause(&self) -> Option<u64> {
        let pointer = self.pointer.as_deref().unwrap_or_default();
        let in_contract = pointer.strip_prefix("/contracts/").map(|rest| rest.split_once('/').unzip().1);
        if self.line.is_none() && self.contract.is_none() && in_contract.is_none() {
            return None;
        }
        let is_figure =
            |word: &str| word.contains(|c: char| c.is_ascii_digit()) && !word.contains(char::is_alphabetic);
        let mut hasher = DefaultHasher::new();
        in_contract.unwrap_or(Some(pointer)).hash(&mut hasher);
        self.column.as_deref().filter(|column| !is_figure(column)).hash(&mut hasher);
        // A row's own ages, dates and amounts are no part of the cause. A quoted name or code is.
        for (at, part) in self.detail.split('`').enumerate() {
            let is_quoted = at % 2 == 1;
            part.split(' ')
                .filter(|word| is_quoted || !is_figure(word))
                .for_each(|word| word.hash(&mut hasher));
        }
        Some(hasher.finish())
    }

    /// Takes in a later fault of the same cause.
    fn join(&mut self, later: Self) {
        fn extend<T: PartialEq>(named: &mut Vec<T>, more: impl Iterator<Item = T>) {
            for place in more {
                if named.len() < MOST_NAMED && !named.contains(&place) {
                    named.push(place);
                }
            }
        }
        self.count = Some(self.count.unwrap_or(1) + later.count.unwrap_or(1));
        extend(&mut self.lines, self.line.into_iter().chain(later.line).chain(later.lines));
        let first = self.contract.clone().filter(|_| self.contracts.is_empty());
        extend(&mut self.contracts, first.into_iter().chain(later.contract).chain(later.contracts));
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = [
            self.pointer.clone().filter(|pointer| !pointer.is_empty()),
            self.line.map(|line| format!("line {line}")),
            self.column.as_ref().map(|column| format!("column {column}")),
            self.contract.as_ref().map(|id| format!("contract {id:?}")),
            self.value.as_ref().map(|value| format!("value {value:?}")),
        ];
        let place = place.into_iter().flatten().collect::<Vec<_>>().join(", ");
        write!(out, "{place}{}{}", if place.is_empty() { "" } else { ": " }, self.detail)?;
        match self.count {
            Some(count) => write!(out, " ({count} like this)"),
            None => Ok(()),
        }
    }
}

/// Every fault found in an input: the first 100, and the count of all. Those of one cause are one fault.
#[derive(Clone, Debug, Default)]
pub struct Faults {
    listed: Vec<Fault>,
    count: usize,
    /// Boxed, since every `Result` that can fail with faults has their size.
    seen: Box<Seen>,
    /// Places whose value was unreadable. Whatever follows from that is no new fault.
    unread: Vec<String>,
}

#[derive(Clone, Debug, Default)]
struct Seen {
    /// Places already reported. A product's fault is met again at each of its contracts.
    places: HashSet<String>,
    /// Each cause, with its fault's position among those found.
    causes: HashMap<u64, usize>,
}

impl Faults {
    /// Adds a fault.
    pub fn push(&mut self, fault: Fault) {
        let follows = |pointer: &str| {
            self.unread.iter().any(|unread| is_within(pointer, unread) || is_within(unread, pointer))
        };
        if !fault.pointer.as_deref().is_some_and(follows) {
            self.record(fault);
        }
    }

    /// Adds all of `other`, each changed by `place`.
    pub fn absorb(&mut self, other: Faults, mut place: impl FnMut(Fault) -> Fault) {
        self.count += other.count - other.listed.len();
        for fault in other.listed {
            self.record(place(fault));
        }
    }

    /// The first 100 faults.
    pub fn listed(&self) -> &[Fault] {
        &self.listed
    }

    /// The number found, listed or not.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// `value` if there are no faults.
    pub fn or<T>(self, value: T) -> Result<T, Self> {
        if self.is_empty() { Ok(value) } else { Err(self) }
    }

    /// Adds a fault outside the contracts, once however often it is met.
    pub(crate) fn at(&mut self, pointer: impl Into<String>, detail: impl Into<String>) {
        let fault = Fault::at(pointer, detail);
        if self.seen.places.insert(fault.to_string()) {
            self.push(fault);
        }
    }

    pub(crate) fn is_unread(&self, pointer: &str) -> bool {
        self.unread.iter().any(|unread| unread == pointer)
    }

    /// Adds a fault whose value could not be read.
    pub(crate) fn unreadable(&mut self, fault: Fault) {
        if self.unread.len() < MOST_LISTED {
            self.unread.extend(fault.pointer.clone());
        }
        self.record(fault);
    }

    /// Adds all of `other` as faults whose values could not be read.
    pub(crate) fn append(&mut self, other: Faults) {
        self.count += other.count - other.listed.len();
        for fault in other.listed {
            self.unreadable(fault);
        }
    }

    fn record(&mut self, fault: Fault) {
        let cause = fault.cause();
        if let Some(position) = cause.and_then(|cause| self.seen.causes.get(&cause)) {
            if let Some(first) = self.listed.get_mut(*position) {
                first.join(fault);
            }
            return;
        }
        if let Some(cause) = cause.filter(|_| self.seen.causes.len() < MOST_CAUSES) {
            self.seen.causes.insert(cause, self.listed.len());
        }
        self.count += 1;
        if self.listed.len() < MOST_LISTED {
            self.listed.push(fault);
        }
    }
}

impl From<Fault> for Faults {
    fn from(fault: Fault) -> Self {
        let mut faults = Self::default();
        faults.push(fault);
        faults
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines: Vec<String> = self.listed.iter().map(Fault::to_string).collect();
        if self.count > self.listed.len() {
            lines.push(format!("and {} more", self.count - self.listed.len()));
        }
        out.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for Faults {}

fn is_within(pointer: &str, parent: &str) -> bool {
    pointer.strip_prefix(parent).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// The JSON pointer of `name` under `parent`.
pub(crate) fn child(parent: &str, name: &str) -> String {
    format!("{parent}/{}", shorten(name).replace('~', "~0").replace('/', "~1"))
}

pub(crate) fn shorten(text: &str) -> String {
    match text.char_indices().nth(LONGEST_QUOTE) {
        Some((cut, _)) => format!("{}...", &text[..cut]),
        None => text.to_owned(),
    }
}

/// The known name that `name` is most likely a slip for.
pub fn nearest_name<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = shorten(name).to_lowercase();
    known
        .into_iter()
        .map(|other| (strsim::jaro_winkler(&name, &other.to_lowercase()), other))
        .filter(|(likeness, _)| *likeness > 0.7)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, other)| other)
}

/// Words the unknown names of many contracts. A suggestion searches every known name, so each is kept, and only the
/// first few names get one.
#[derive(Default)]
pub(crate) struct UnknownNames(Mutex<HashMap<String, String>>);

impl UnknownNames {
    /// As [`unknown`]. `what` and `known` are the same at every call.
    pub(crate) fn detail<'a>(
        &self,
        what: &str,
        name: &str,
        known: impl Iterator<Item = &'a str> + Clone,
    ) -> String {
        let mut details = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if details.len() >= MOST_LISTED && !details.contains_key(name) {
            return unknown(what, name, std::iter::empty());
        }
        details.entry(name.to_owned()).or_insert_with(|| unknown(what, name, known)).clone()
    }
}

/// Says that `name` is unknown, and suggests the nearest of `known` or lists a few.
pub(crate) fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    let advice = match nearest_name(name, known.clone()) {
        Some(nearest) => format!("; did you mean `{nearest}`?"),
        None => match known.take(21).collect::<Vec<_>>() {
            names if (1..=20).contains(&names.len()) => format!("; expected one of {}", names.join(", ")),
            _ => String::new(),
        },
    };
    format!("unknown {what} `{}`{advice}", shorten(name))
}
