//! Holdings that come a row for each contract and fund, in any order. They are gathered before the contracts are read.

use std::collections::HashMap;
use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher};

use indexmap::IndexMap;
use indexmap::map::RawEntryApiV1;
use keelson_engine::Fault;

use super::columns::Columns;
use super::field::Field;
use super::instructions::Instructions;
use super::locale::Locale;
use super::records::{Record, Records};
use super::report::Notice;
use super::row::{Row, add_to_fund};
use super::rule::Rule;
use super::tables::in_table;
use crate::error::{Error, Result};
use crate::formats::cell::cell_at;

const MOST_FUND_CODES: usize = 100_000;
const NONE: u32 = u32::MAX;
/// Owners are looked up so many at a time, so that their waits for memory overlap.
const BATCH: usize = 256;

pub(super) struct Holdings<'a> {
    instructions: &'a Instructions,
    locale: &'a Locale,
    /// The name of their file or sheet; `None` if they are the rows of the contracts' own table.
    table: Option<String>,
    owners: IndexMap<Box<str>, Owner>,
    /// By owner, once all are gathered.
    held: Vec<Held>,
    /// By the file's own code: the fund's name, and the rule for its amounts.
    codes: IndexMap<String, (String, Rule)>,
    /// By owner: the first fault in its rows.
    faults: HashMap<usize, Box<Fault>>,
}

/// A contract, as its fund rows name it. Lines fit in 32 bits, by the limit on a table.
#[derive(Clone, Copy)]
struct Owner {
    first_held: u32,
    lead: Option<Lead>,
    has_contract: bool,
    /// Whether one of its rows names a fund and gives no amount.
    lacks_value: bool,
}

#[derive(Clone, Copy)]
struct Held {
    value: f64,
    code: u32,
    owner: u32,
}

/// In the contracts' own table: a row that has the contract's own cells, and a hash of those.
#[derive(Clone, Copy)]
struct Lead {
    line: u32,
    fingerprint: u64,
}

/// A fund row whose owner has not been looked up yet.
struct FundRow {
    key: String,
    key_hash: u64,
    /// Its code and value; `None` if it holds nothing.
    holding: Result<Option<(usize, f64)>, Box<Fault>>,
    names_fund: bool,
    lead: Option<Lead>,
}

impl<'a> Holdings<'a> {
    /// `rows` is how many `records` has.
    pub(super) fn gather(
        records: &mut Records,
        table: Option<String>,
        rows: usize,
        instructions: &'a Instructions,
        locale: &'a Locale,
    ) -> Result<Self> {
        let mut holdings = Self {
            instructions,
            locale,
            table,
            owners: IndexMap::new(),
            held: Vec::with_capacity(rows),
            codes: IndexMap::new(),
            faults: HashMap::new(),
        };
        let mut batch = Vec::with_capacity(BATCH);
        records.each(|columns, record| {
            batch.push(holdings.read(columns, record));
            if batch.len() == BATCH { holdings.add_all(&mut batch) } else { Ok(()) }
        })?;
        holdings.add_all(&mut batch)?;
        holdings.held.sort_unstable_by_key(|held| held.owner);
        for (at, held) in holdings.held.iter().enumerate().rev() {
            holdings.owners[held.owner as usize].first_held = at as u32;
        }
        Ok(holdings)
    }

    fn read(&mut self, columns: &Columns, record: &Record) -> FundRow {
        let key = self.key(columns, record);
        FundRow {
            key_hash: self.owners.hasher().hash_one(&*key),
            key,
            holding: self.holding(columns, record),
            names_fund: columns
                .target(&Field::HeldFund)
                .is_some_and(|fund| fund.given(record.cells).is_some()),
            lead: (self.table.is_none() && record.flaw.is_none())
                .then(|| Lead::of(columns, record))
                .flatten(),
        }
    }

    fn add_all(&mut self, batch: &mut Vec<FundRow>) -> Result<()> {
        let find =
            |row: &FundRow| self.owners.raw_entry_v1().index_from_hash(row.key_hash, |key| **key == *row.key);
        let known: Vec<_> = batch.iter().map(find).collect();
        batch.drain(..).zip(known).for_each(|(row, known)| self.add(row, known));
        if self.codes.len() > MOST_FUND_CODES {
            return Err(Error::refused(format!(
                "the fund rows name more than the limit of {MOST_FUND_CODES} funds"
            )));
        }
        Ok(())
    }

    /// `known` is its owner, if that was there before its batch.
    fn add(&mut self, FundRow { key, holding, names_fund, lead, .. }: FundRow, known: Option<usize>) {
        let at = known.unwrap_or_else(|| {
            let entry = self.owners.entry(key.into());
            let at = entry.index();
            entry.or_insert(Owner { first_held: NONE, lead: None, has_contract: false, lacks_value: false });
            at
        });
        let owner = &mut self.owners[at];
        match holding {
            Ok(Some((code, value))) => self.held.push(Held { value, code: code as u32, owner: at as u32 }),
            Ok(None) => owner.lacks_value |= names_fund,
            Err(fault) => _ = self.faults.entry(at).or_insert(fault),
        }
        let Some(lead) = lead else { return };
        let first = owner.lead.get_or_insert(lead);
        if first.fingerprint != lead.fingerprint {
            let detail = format!("does not have the same contract as line {} has under this id", first.line);
            self.faults.entry(at).or_insert(Fault::on_line(lead.line.into(), detail).into());
        }
    }

    /// What a contract's rows have in common. In one table, a contract may come once for each date.
    fn key(&self, columns: &Columns, record: &Record) -> String {
        let text = |field| Some(columns.target(&field)?.given(record.cells)?.cell().text().into_owned());
        let id = text(Field::Id).unwrap_or_default();
        match text(Field::SnapshotDate).filter(|_| self.table.is_none() && !id.is_empty()) {
            Some(date) => format!("{id}\0{date}"),
            None => id,
        }
    }

    /// The row's code and value; `None` if it holds nothing.
    fn holding(&mut self, columns: &Columns, record: &Record) -> Result<Option<(usize, f64)>, Box<Fault>> {
        let Record { line, cells, .. } = *record;
        if let Some(flaw) = &record.flaw {
            return Err(Fault::on_line(line, flaw).into());
        }
        let target = |field| columns.target(&field).expect("the header was checked");
        let fault = |field, detail| Box::new(columns.fault(target(field), line, cells, detail));
        let number = |field: Field, rule: Option<&Rule>| {
            let target = target(field.clone());
            let given = rule.unwrap_or(&target.rule).apply(&field, cell_at(cells, target.column));
            given.map(|given| given.amount(self.locale)).transpose().map_err(|detail| fault(field, detail))
        };

        let fund = target(Field::HeldFund);
        let written = cell_at(cells, fund.column).text();
        let code = match (self.codes.get_index_of(&*written), fund.given(cells)) {
            (None, Some(given)) => {
                let name = given.name().map_err(|detail| fault(Field::HeldFund, detail))?;
                let rule = self.instructions.rule(&Field::Fund(name.clone()));
                Some(self.codes.insert_full(written.into_owned(), (name, rule)).0)
            }
            (known, _) => known,
        };
        let value = match columns.target(&Field::Units) {
            None => number(Field::HeldValue, code.map(|code| &self.codes[code].1))?,
            Some(_) => match (number(Field::Units, None)?, number(Field::UnitValue, None)?) {
                (Some(units), Some(unit_value)) => Some(units * unit_value),
                (Some(units), None) if units != 0.0 => return Err(fault(Field::UnitValue, "is required")),
                (units, _) => units,
            },
        };
        match (code, value) {
            (None, Some(value)) if value != 0.0 => Err(fault(Field::HeldFund, "is required")),
            (code, value) => Ok(code.zip(value)),
        }
    }

    /// Whether a row of the contracts' table is the one to read a contract from.
    pub(super) fn is_lead(&self, columns: &Columns, record: &Record) -> bool {
        self.table.is_some() || {
            let key = self.key(columns, record);
            !key.is_empty() && self.owners[&*key].lead.is_some_and(|lead| u64::from(lead.line) == record.line)
        }
    }

    /// Adds the contract's holdings to its row, with any fault in them. Returns what to say of them.
    pub(super) fn join(&mut self, row: &mut Row, columns: &Columns, record: &Record) -> Vec<Notice> {
        let key = self.key(columns, record);
        let Some((at, _, owner)) = self.owners.get_full_mut(&*key).filter(|_| !key.is_empty()) else {
            return Vec::new();
        };
        if std::mem::replace(&mut owner.has_contract, true) {
            let detail = "is the id of an earlier contract too, so it is not known whose its fund rows are";
            row.faults.push(Fault::on_line(record.line, detail).in_column(columns.header_of("/id")));
            return Vec::new();
        }
        let lacks_value = owner.lacks_value;
        let from_first = self.held.get(owner.first_held as usize..).unwrap_or_default();
        let mut held: Vec<_> = from_first
            .iter()
            .take_while(|held| held.owner as usize == at)
            .filter_map(|held| {
                self.codes.get_index(held.code as usize).map(|(code, (name, _))| (name, code, held.value))
            })
            .collect();
        // In an order of their own, so that the file's order changes no bit of a sum.
        held.sort_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
        let own_funds = row.contract.funds.len();
        for (name, _, value) in &held {
            match row.contract.funds.last_mut() {
                Some((last, sum)) if last == *name => *sum += value,
                _ => add_to_fund(&mut row.contract, own_funds, name, *value),
            }
        }

        row.faults.extend(self.faults.remove(&at).map(|fault| self.placed(*fault)));
        let repeats = || held.windows(2).filter(|pair| pair[0].1 == pair[1].1 && pair[0].2 != 0.0);
        if let Some([(_, code, _), _]) = repeats().find(|pair| pair[0].2 == pair[1].2) {
            row.faults.push(Fault::on_line(record.line, "has the same fund row twice").with_value(code));
        }
        let repeated = repeats().next().map(|_| Notice::FundRepeated);
        repeated.into_iter().chain(lacks_value.then_some(Notice::FundWithoutValue)).collect()
    }

    pub(super) fn has_orphans(&self) -> bool {
        self.owners.values().any(|owner| !owner.has_contract)
    }

    /// For a fund row that no contract has taken: its fault, and its value as far as that can be read.
    pub(super) fn orphan(&mut self, columns: &Columns, record: &Record) -> Option<(Fault, f64)> {
        let key = self.key(columns, record);
        if self.owners[&*key].has_contract {
            return None;
        }
        let fault = match (&record.flaw, columns.target(&Field::Id)) {
            (Some(flaw), _) => Fault::on_line(record.line, flaw),
            (None, Some(id)) if key.is_empty() => columns.fault(id, record.line, record.cells, "is required"),
            (None, Some(id)) => {
                columns.fault(id, record.line, record.cells, "is a fund row with no contract")
            }
            (None, None) => Fault::on_line(record.line, "is a fund row with no id"),
        };
        let value = self.holding(columns, record).ok().flatten().map_or(0.0, |(_, value)| value);
        Some((self.placed(fault), value))
    }

    fn placed(&self, fault: Fault) -> Fault {
        match &self.table {
            Some(name) => in_table(name, fault),
            None => fault,
        }
    }
}

impl Lead {
    /// Each of a contract's rows repeats its own cells, or leaves them all blank and is no lead.
    fn of(columns: &Columns, record: &Record) -> Option<Self> {
        let own = columns.targets.iter().filter(|target| {
            !target.field.is_of_fund_row() && !matches!(target.field, Field::Id | Field::SnapshotDate)
        });
        let cells = || own.clone().map(|target| cell_at(record.cells, target.column));
        if cells().all(|cell| cell.is_blank() || cell.is_null()) {
            return None;
        }
        let mut hasher = DefaultHasher::new();
        cells().for_each(|cell| cell.text().hash(&mut hasher));
        Some(Self { line: record.line as u32, fingerprint: hasher.finish() })
    }
}
