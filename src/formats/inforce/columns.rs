//! Which field each column holds.

use std::collections::HashMap;

use indexmap::IndexMap;
use keelson_engine::{Fault, Faults, nearest_name};

use crate::error::{Error, Result};
use crate::formats::letters;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Field {
    Id,
    Product,
    Sex,
    IssueDate,
    Premium,
    BirthDate,
    IssueAge,
    DeathBase,
    DeathRatchet,
    LivingBase,
    LivingRatchet,
    LivingRemaining,
    AccumulatedCharges,
    WithdrawalAge,
    FaceAmount,
    AnnualPremium,
    GuaranteeAccount,
    SnapshotDate,
    Count,
    Fund(String),
    /// By the column map.
    Ignored,
    Unknown,
}

/// The first five are required.
static FIELDS: [(&str, Field); 19] = [
    ("id", Field::Id),
    ("product", Field::Product),
    ("sex", Field::Sex),
    ("issue_date", Field::IssueDate),
    ("premium", Field::Premium),
    ("birth_date", Field::BirthDate),
    ("issue_age", Field::IssueAge),
    ("death_base", Field::DeathBase),
    ("death_ratchet", Field::DeathRatchet),
    ("living_base", Field::LivingBase),
    ("living_ratchet", Field::LivingRatchet),
    ("living_remaining", Field::LivingRemaining),
    ("accumulated_charges", Field::AccumulatedCharges),
    ("withdrawal_age", Field::WithdrawalAge),
    ("face_amount", Field::FaceAmount),
    ("annual_premium", Field::AnnualPremium),
    ("guarantee_account", Field::GuaranteeAccount),
    ("snapshot_date", Field::SnapshotDate),
    ("count", Field::Count),
];

impl Field {
    fn named(header: &str) -> Self {
        if let Some((_, fund)) =
            header.split_once(':').filter(|(lead, fund)| letters(lead) == "fund" && !fund.trim().is_empty())
        {
            return Self::Fund(fund.trim().to_owned());
        }
        let header = letters(header);
        FIELDS
            .iter()
            .find(|(name, _)| letters(name) == header)
            .map_or(Self::Unknown, |(_, field)| field.clone())
    }

    pub(super) fn required() -> impl Iterator<Item = &'static (&'static str, Field)> {
        FIELDS[..5].iter()
    }

    pub(super) fn is_read(&self) -> bool {
        !matches!(self, Self::Ignored | Self::Unknown)
    }

    pub(super) fn is_date(&self) -> bool {
        matches!(self, Self::IssueDate | Self::BirthDate | Self::SnapshotDate)
    }

    pub(super) fn is_number(&self) -> bool {
        self.is_read() && !self.is_date() && !matches!(self, Self::Id | Self::Product | Self::Sex)
    }
}

pub(super) struct Column {
    pub(super) header: String,
    pub(super) field: Field,
    /// An earlier column for the same field.
    pub(super) twin: Option<usize>,
}

pub(super) struct Columns {
    /// By the letters of the sender's header: that header, and its field.
    map: HashMap<String, (String, Field)>,
    pub(super) all: Vec<Column>,
}

impl Columns {
    pub(super) fn new(map: Option<&str>) -> Result<Self> {
        let refuse = |detail: String| Error::refused(format!("`columns` {detail}"));
        let pairs: IndexMap<String, Option<String>> = match map.map(str::trim).unwrap_or_default() {
            json if json.starts_with('{') => serde_json::from_str(json)
                .map_err(|error| refuse(format!("is not a JSON object of names: {error}")))?,
            list => (list.split(',').filter(|pair| !pair.trim().is_empty()))
                .map(|pair| {
                    pair.rsplit_once('=').map(|(header, field)| (header.to_owned(), Some(field.to_owned())))
                })
                .collect::<Option<_>>()
                .ok_or_else(|| {
                    refuse("must be HEADER=field pairs with commas between, or a JSON object".to_owned())
                })?,
        };
        let mut map = HashMap::new();
        for (header, name) in pairs {
            let field =
                name.as_deref().filter(|name| name.trim() != "ignore").map_or(Field::Ignored, Field::named);
            if field == Field::Unknown {
                let name = name.unwrap_or_default();
                return Err(refuse(format!(
                    "maps the header `{header}` to `{name}`, which is no field{}",
                    advice(&name)
                )));
            }
            map.insert(letters(&header), (header, field));
        }
        Ok(Self { map, all: Vec::new() })
    }

    pub(super) fn field_of(&self, header: &str) -> Field {
        self.map.get(&letters(header)).map_or_else(|| Field::named(header), |(_, field)| field.clone())
    }

    pub(super) fn add(&mut self, header: &str) {
        let field = self.field_of(header);
        let twin = self.all.iter().position(|earlier| field.is_read() && earlier.field == field);
        self.all.push(Column { header: header.to_owned(), field, twin });
    }

    /// The header of the column for a pointer within a contract, such as `/funds/growth`.
    pub(super) fn header_of(&self, pointer: &str) -> String {
        let name = column_name(pointer);
        let field = Field::named(&name);
        self.all
            .iter()
            .find(|column| field.is_read() && column.field == field)
            .map_or(name, |column| column.header.clone())
    }

    /// Checks a table's header.
    pub(super) fn check(&self, line: u64) -> Result<()> {
        let mut faults = Faults::default();
        let has = |field: &Field| self.all.iter().any(|column| column.field == *field);
        let mut missing: Vec<_> =
            Field::required().filter(|(_, field)| !has(field)).map(|(name, _)| *name).collect();
        missing
            .extend((!has(&Field::BirthDate) && !has(&Field::IssueAge)).then_some("birth_date or issue_age"));
        missing.extend(
            (!self.all.iter().any(|column| matches!(column.field, Field::Fund(_)))).then_some("fund:NAME"),
        );
        for name in missing {
            let unknown = self
                .all
                .iter()
                .filter(|column| column.field == Field::Unknown)
                .map(|column| column.header.as_str());
            let advice = nearest_name(name, unknown)
                .map_or(String::new(), |header| format!("; if it is `{header}`, say so in `columns`"));
            faults
                .push(Fault::on_line(line, format!("the header has no such column{advice}")).in_column(name));
        }
        for (column, twin) in self.all.iter().filter_map(|column| Some((column, &self.all[column.twin?]))) {
            faults.push(
                Fault::on_line(line, format!("holds the same field as `{}`", twin.header))
                    .in_column(&column.header),
            );
        }
        // A misspelt header in the map would leave a fund or a guarantee out.
        let mut mapped: Vec<_> = self.map.iter().filter(|(_, (_, field))| field.is_read()).collect();
        mapped.sort_by_key(|(key, _)| *key);
        for (_, (header, _)) in mapped
            .into_iter()
            .filter(|(key, _)| !self.all.iter().any(|column| letters(&column.header) == **key))
        {
            faults.push(
                Fault::on_line(line, "`columns` names it, but the header does not have it").in_column(header),
            );
        }
        Ok(faults.or(())?)
    }
}

/// The usual header for a pointer within a contract: `fund:growth` for `/funds/growth`.
pub(crate) fn column_name(pointer: &str) -> String {
    pointer.trim_start_matches('/').replacen("funds/", "fund:", 1).replace("~1", "/").replace("~0", "~")
}

/// What an unknown name may be a slip for, worded to follow a sentence.
pub(super) fn advice(name: &str) -> String {
    if letters(name).starts_with("fund") {
        return "; a fund's column is `fund:NAME`".to_owned();
    }
    nearest_name(name, FIELDS.iter().map(|(name, _)| *name))
        .map_or(String::new(), |name| format!("; the nearest field is `{name}`"))
}
