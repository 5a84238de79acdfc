//! One row as a contract.

use chrono::NaiveDate;
use keelson_engine::{Contract, Fault, Sex};

use super::columns::{Columns, Field};
use super::habits::Habits;
use super::records::Record;
use super::{date, number};
use crate::formats::cell::{Cell, cell_at};

/// As much of the contract as could be read, and every fault in the row.
pub(super) fn read(columns: &Columns, record: &Record, habits: &Habits) -> (Contract, Vec<Fault>) {
    let mut contract = Contract::new(String::new(), String::new(), Sex::Male, NaiveDate::default(), 0.0);
    if let Some(flaw) = &record.flaw {
        return (contract, vec![Fault::on_line(record.line, flaw)]);
    }
    let mut faults = Vec::new();
    let given = || columns.all.iter().zip(record.cells).filter(|(_, cell)| !cell.is_blank());
    for (column, cell) in given() {
        let read = match column.twin.filter(|twin| !cell_at(record.cells, *twin).is_blank()) {
            Some(_) => Err("is given twice"),
            None => set(&mut contract, &column.field, cell, habits),
        };
        if let Err(detail) = read {
            faults
                .push(Fault::on_line(record.line, detail).in_column(&column.header).with_value(&cell.text()));
        }
    }
    for (name, _) in Field::required().filter(|(_, field)| !given().any(|(column, _)| column.field == *field))
    {
        faults.push(Fault::on_line(record.line, "is required").in_column(columns.header_of(name)));
    }
    // A field that could not be read holds a stand-in, and what follows from that is no new fault.
    let unread: Vec<_> = faults.iter().filter_map(|fault| fault.column.clone()).collect();
    contract.check(&mut |pointer, detail| {
        let header = columns.header_of(pointer);
        let follows =
            unread.contains(&header) || (!unread.is_empty() && matches!(pointer, "/birth_date" | "/funds"));
        if !follows {
            let cell = given().find(|(column, _)| column.header == header).map(|(_, cell)| cell.text());
            faults.push(
                Fault::on_line(record.line, detail).in_column(header).with_value(&cell.unwrap_or_default()),
            );
        }
    });
    if !contract.id.is_empty() {
        faults = faults.into_iter().map(|fault| fault.of_contract(&contract.id)).collect();
    }
    (contract, faults)
}

fn set(contract: &mut Contract, field: &Field, cell: &Cell, habits: &Habits) -> Result<(), &'static str> {
    let date = || date::read(cell)?.date(habits.date_order, habits.counts_from_1904);
    let amount = || match cell {
        Cell::Number(number) => Ok(*number),
        Cell::Text(text) => number::read(text, habits.decimal_mark).ok_or("is not a number"),
        _ => Err("is not a number"),
    };
    let age = || {
        Some(amount()?)
            .filter(|age| age.fract() == 0.0 && *age >= 0.0)
            .map(|age| age as u32)
            .ok_or("is not a whole number of years")
    };
    match field {
        Field::Id => contract.id = name(cell)?,
        Field::Product => contract.product = name(cell)?,
        Field::Sex => contract.sex = sex(cell)?,
        Field::IssueDate => contract.issue_date = date()?,
        Field::Premium => contract.premium = amount()?,
        Field::BirthDate => contract.birth_date = Some(date()?),
        Field::IssueAge => contract.issue_age = Some(age()?),
        Field::DeathBase => contract.death_base = Some(amount()?),
        Field::DeathRatchet => contract.death_ratchet = Some(amount()?),
        Field::LivingBase => contract.living_base = Some(amount()?),
        Field::LivingRatchet => contract.living_ratchet = Some(amount()?),
        Field::LivingRemaining => contract.living_remaining = Some(amount()?),
        Field::AccumulatedCharges => contract.accumulated_charges = Some(amount()?),
        Field::WithdrawalAge => contract.withdrawal_age = Some(age()?),
        Field::FaceAmount => contract.face_amount = Some(amount()?),
        Field::AnnualPremium => contract.annual_premium = Some(amount()?),
        Field::GuaranteeAccount => contract.guarantee_account = Some(amount()?),
        Field::SnapshotDate => contract.snapshot_date = Some(date()?),
        Field::Count => contract.count = amount()?,
        Field::Fund(fund) => contract.funds.push((fund.clone(), amount()?)),
        Field::Ignored | Field::Unknown => {}
    }
    Ok(())
}

/// Whether a row has a sex and a date of issue where a contract has them.
pub(super) fn is_contract(columns: &Columns, cells: &[Cell]) -> bool {
    let of =
        |field| columns.all.iter().zip(cells).find(|(column, _)| column.field == field).map(|(_, cell)| cell);
    of(Field::Sex).is_some_and(|cell| sex(cell).is_ok())
        && of(Field::IssueDate).is_some_and(|cell| date::read(cell).is_ok())
}

fn name(cell: &Cell) -> Result<String, &'static str> {
    const ROUNDED: &str =
        "is a number that a spreadsheet has rounded; format the column as text and export it again";
    match cell {
        Cell::Number(number) if number.abs() >= 1e15 => Err(ROUNDED),
        Cell::Text(text) if text.contains("E+") && cell.small_number().is_some() => Err(ROUNDED),
        Cell::Text(_) | Cell::Number(_) => Ok(cell.text().into_owned()),
        Cell::Date(_) | Cell::Other(_) => Err("is not text"),
    }
}

fn sex(cell: &Cell) -> Result<Sex, &'static str> {
    let is = |names: [&str; 2]| names.iter().any(|name| cell.text().eq_ignore_ascii_case(name));
    match (is(["m", "male"]), is(["f", "female"])) {
        (true, _) => Ok(Sex::Male),
        (_, true) => Ok(Sex::Female),
        _ => Err("must be male, female, M or F"),
    }
}
