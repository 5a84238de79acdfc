//! One row as a contract.

use chrono::NaiveDate;
use keelson_engine::{Contract, Fault, Sex, TaxStatus};

use super::columns::{Columns, Repeat};
use super::date;
use super::field::Field;
use super::locale::Locale;
use super::records::Record;
use super::rule::{Given, amount_of};
use crate::formats::cell::{Cell, UNSAVED, cell_at};
use crate::formats::letters;

/// As much of a contract as could be read, and every fault in its row.
pub(super) struct Row {
    pub(super) contract: Contract,
    pub(super) faults: Vec<Fault>,
}

impl Row {
    /// Reads the row's own cells. Its funds may follow from elsewhere, and then [`Self::check`].
    pub(super) fn read(
        columns: &Columns,
        constants: &[(Field, String)],
        record: &Record,
        locale: &Locale,
    ) -> Self {
        let Record { line, cells, .. } = *record;
        let mut row = Self { contract: blank_contract(), faults: Vec::new() };
        if let Some(flaw) = &record.flaw {
            row.faults.push(Fault::on_line(line, flaw));
            return row;
        }
        for target in &columns.targets {
            let Some(given) = target.given(cells) else { continue };
            let read = match target.repeat {
                Some(Repeat::Twin(first)) if columns.targets[first].given(cells).is_some() => {
                    Err("is given twice".to_owned())
                }
                repeat => set(&mut row.contract, &target.field, &given, repeat.is_some(), locale),
            };
            row.faults.extend(read.err().map(|detail| columns.fault(target, line, cells, detail)));
        }
        let is_given = |field: &Field| {
            columns.targets.iter().any(|target| target.field == *field && target.given(cells).is_some())
        };
        for (field, text) in constants.iter().filter(|(field, _)| !is_given(field)) {
            // It was checked with the mapping.
            _ = set(&mut row.contract, field, &Given::Mapped(text), false, locale);
        }
        for (name, field) in Field::required()
            .filter(|(_, field)| !is_given(field) && constants.iter().all(|(own, _)| own != field))
        {
            row.faults.push(
                match columns.target(field).filter(|target| !cell_at(cells, target.column).is_blank()) {
                    Some(target) => {
                        columns.fault(target, line, cells, "is required, and this stands for a blank")
                    }
                    None => Fault::on_line(line, "is required").in_column(columns.header_of(name)),
                },
            );
        }
        row
    }

    /// Adds what would be wrong with the contract in any job.
    pub(super) fn check(&mut self, columns: &Columns, record: &Record) {
        let Self { contract, faults } = self;
        if record.flaw.is_some() {
            return;
        }
        // A field that could not be read holds a stand-in, and what follows from that is no new fault.
        let unread: Vec<_> = faults.iter().map(|fault| fault.column.clone()).collect();
        contract.check(&mut |pointer, detail| {
            let header = columns.header_of(pointer);
            let is_unread = unread.iter().flatten().any(|column| *column == header);
            if !is_unread
                && (unread.is_empty() || !matches!(pointer, "/birth_date" | "/joint_birth_date" | "/funds"))
            {
                let column = columns.headers.iter().position(|own| *own == header);
                let text = column.map(|column| cell_at(record.cells, column).text()).unwrap_or_default();
                faults.push(Fault::on_line(record.line, detail).in_column(header).with_value(&text));
            }
        });
    }
}

fn blank_contract() -> Contract {
    Contract::new(String::new(), String::new(), Sex::Male, NaiveDate::default(), 0.0)
}

/// Why a mapping's own `text` cannot be the value of `field`, if it cannot.
pub(super) fn check_value(field: &Field, text: &str) -> Result<(), String> {
    match field {
        _ if text.is_empty() => Ok(()),
        Field::Sex | Field::JointSex => {
            sex(&Cell::of(text)).map(drop).map_err(|_| "must be male or female".to_owned())
        }
        Field::TaxStatus => {
            tax_status(&Cell::of(text)).map(drop).map_err(|_| "must be qualified or non_qualified".to_owned())
        }
        _ => set(&mut blank_contract(), field, &Given::Mapped(text), false, &Locale::PLAIN),
    }
}

/// `is_repeat` says that an earlier column may have filled the field, so that an amount is added to it.
fn set(
    contract: &mut Contract,
    field: &Field,
    given: &Given,
    is_repeat: bool,
    locale: &Locale,
) -> Result<(), String> {
    let age = || {
        let age = Some(given.amount(locale)?).filter(|age| age.fract() == 0.0 && *age >= 0.0);
        age.map(|age| age as u32).ok_or("is not a whole number of years")
    };
    let add =
        |sum: &mut Option<f64>| given.amount(locale).map(|amount| *sum = Some(sum.unwrap_or(0.0) + amount));
    match field {
        Field::Id => contract.id = given.name()?,
        Field::Product => contract.product = given.name()?,
        Field::Sex => contract.sex = sex(&given.cell())?,
        Field::IssueDate => contract.issue_date = given.date(locale)?,
        Field::Premium => contract.premium += given.amount(locale)?,
        Field::BirthDate => contract.birth_date = Some(given.date(locale)?),
        Field::IssueAge => contract.issue_age = Some(age()?),
        Field::DeathBase => add(&mut contract.death_base)?,
        Field::DeathRatchet => add(&mut contract.death_ratchet)?,
        Field::LivingBase => add(&mut contract.living_base)?,
        Field::LivingRatchet => add(&mut contract.living_ratchet)?,
        Field::LivingRemaining => add(&mut contract.living_remaining)?,
        Field::AccumulatedCharges => add(&mut contract.accumulated_charges)?,
        Field::WithdrawalAge => contract.withdrawal_age = Some(age()?),
        Field::FaceAmount => add(&mut contract.face_amount)?,
        Field::AnnualPremium => add(&mut contract.annual_premium)?,
        Field::GuaranteeAccount => add(&mut contract.guarantee_account)?,
        Field::SnapshotDate => contract.snapshot_date = Some(given.date(locale)?),
        Field::Count => contract.count = given.amount(locale)?,
        Field::JointSex => contract.joint_sex = Some(sex(&given.cell())?),
        Field::JointBirthDate => contract.joint_birth_date = Some(given.date(locale)?),
        Field::TaxStatus => contract.tax_status = Some(tax_status(&given.cell())?),
        Field::AutomaticWithdrawal => add(&mut contract.automatic_withdrawal)?,
        Field::MaturityAge => contract.maturity_age = Some(age()?),
        Field::WaitingYears => contract.waiting_years = Some(age()?),
        Field::MeCharge => contract.me_charge = Some(given.rate(locale)?),
        Field::DeathCharge => contract.death_charge = Some(given.rate(locale)?),
        Field::DeathRollupRate => contract.death_rollup_rate = Some(given.rate(locale)?),
        Field::LivingCharge => contract.living_charge = Some(given.rate(locale)?),
        Field::LivingRollupRate => contract.living_rollup_rate = Some(given.rate(locale)?),
        Field::PayoutRate => contract.payout_rate = Some(given.rate(locale)?),
        Field::Fund(fund) if is_repeat => {
            add_to_fund(contract, contract.funds.len(), fund, given.amount(locale)?)
        }
        Field::Fund(fund) => contract.funds.push((fund.clone(), given.amount(locale)?)),
        Field::Tag(_) if *given.cell() == Cell::Unsaved => return Err(UNSAVED.to_owned()),
        Field::Tag(name) => contract.tags.push((name.clone(), given.cell().text().into_owned())),
        Field::HeldFund | Field::HeldValue | Field::Units | Field::UnitValue | Field::Kept(_) => {}
    }
    Ok(())
}

/// Only the first `searched` of the contract's funds can be the same one.
pub(super) fn add_to_fund(contract: &mut Contract, searched: usize, fund: &str, value: f64) {
    match contract.funds[..searched].iter_mut().rfind(|(name, _)| name == fund) {
        Some((_, held)) => *held += value,
        None => contract.funds.push((fund.to_owned(), value)),
    }
}

/// Whether a row has a sex and a date of issue where a contract has them, or a fund and a number where a fund row has.
pub(super) fn is_data(columns: &Columns, cells: &[Cell]) -> bool {
    let given = |field| columns.target(&field).and_then(|target| target.given(cells));
    if columns.target(&Field::Product).is_none() && columns.target(&Field::IssueDate).is_none() {
        let amount = given(Field::HeldValue).or_else(|| given(Field::Units));
        let is_number = |given: Given| {
            given.cell().small_number().is_some()
                || amount_of(&given.cell(), Locale::PLAIN.decimal_mark).is_ok()
        };
        return given(Field::Id).is_some()
            && given(Field::HeldFund).is_some()
            && amount.is_some_and(is_number);
    }
    let has_sex = columns.target(&Field::Sex).is_none()
        || given(Field::Sex).is_some_and(|given| sex(&given.cell()).is_ok());
    has_sex && has_issue_date(columns, cells)
}

pub(super) fn has_issue_date(columns: &Columns, cells: &[Cell]) -> bool {
    let target = columns.target(&Field::IssueDate);
    target.is_some_and(|target| date::read(cell_at(cells, target.column), &target.rule.date_format).is_ok())
}

fn sex(cell: &Cell) -> Result<Sex, String> {
    let text = cell.text();
    let is = |names: [&str; 2]| names.iter().any(|name| text.eq_ignore_ascii_case(name));
    match (is(["m", "male"]), is(["f", "female"])) {
        (true, _) => Ok(Sex::Male),
        (_, true) => Ok(Sex::Female),
        _ if *cell == Cell::Unsaved => Err(UNSAVED.to_owned()),
        _ => Err(format!(
            "must be male, female, M or F; if `{text:.20}` is a code, say what it means under `values` in a mapping"
        )),
    }
}

fn tax_status(cell: &Cell) -> Result<TaxStatus, String> {
    let text = cell.text();
    match &*letters(&text) {
        "q" | "qual" | "qualified" | "taxqualified" => Ok(TaxStatus::Qualified),
        "n" | "nq" | "nonq" | "nonqual" | "nonqualified" | "notqualified" => Ok(TaxStatus::NonQualified),
        _ if *cell == Cell::Unsaved => Err(UNSAVED.to_owned()),
        _ => Err(format!(
            "must be qualified, non_qualified, Q or NQ; if `{text:.20}` is a code, say what it means under `values` in a mapping"
        )),
    }
}
