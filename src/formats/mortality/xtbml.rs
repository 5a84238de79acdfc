//! The Society of Actuaries' XTbML: one table by age, a select table followed by an ultimate one, or a scale by
//! age and year.

use std::collections::BTreeMap;

use keelson_engine::Faults;

use super::xml::Element;
use super::{Entry, MortalityReport, RatesRead, age_basis_in, age_of, is_blend, rate_of, sex_in, year_of};
use crate::error::{Error, Result};
use crate::formats::cell::Cell;

pub(super) fn read(root: &Element) -> Result<MortalityReport> {
    let about =
        root.all("ContentClassification").next().ok_or(Error::refused("this is XML, but not XTbML"))?;
    let (name, content) = (about.text_of("TableName"), about.text_of("ContentType"));
    let lower = content.to_lowercase();
    let is_improvement_scale = lower.contains("scale") || lower.contains("improvement");
    if !is_improvement_scale
        && !["", "cso", "life", "mortality"]
            .iter()
            .any(|word| lower == *word || (!word.is_empty() && lower.contains(word)))
    {
        return Err(about.fault(format!("the table holds `{content}`, not mortality")).into());
    }
    let tables: Vec<_> = root.all("Table").collect();
    let axes = |table: &Element| table.all("MetaData").flat_map(|meta| meta.all("AxisDef")).count();
    let (select, ultimate) = match tables[..] {
        [ultimate] if axes(ultimate) == 1 => (None, ultimate),
        [by_year] if axes(by_year) == 2 && is_improvement_scale => (None, by_year),
        [select, ultimate] if (axes(select), axes(ultimate)) == (2, 1) => (Some(select), ultimate),
        _ => {
            return Err(Error::refused(
                "the file must hold one table by age, a select table and then an ultimate one, or a scale by age and year",
            ));
        }
    };
    for meta in tables.iter().flat_map(|table| table.all("MetaData")) {
        if !matches!(meta.text_of("ScalingFactor"), "" | "0") {
            return Err(meta
                .fault("has a ScalingFactor other than 0; write the rates as plain decimals")
                .into());
        }
        if meta
            .all("AxisDef")
            .next()
            .is_some_and(|axis| !axis.text_of("AxisName").to_lowercase().contains("age"))
        {
            return Err(meta.fault("its first axis is not age").into());
        }
    }

    let mut faults = Faults::default();
    let mut rates = if axes(ultimate) == 2 {
        scale_by_year(ultimate, &mut faults)
    } else {
        let least = if is_improvement_scale { -1.0 } else { 0.0 };
        let entries = values(ultimate).flat_map(|axis| entries(axis, least, &mut faults)).collect();
        RatesRead::of(entries, None, &mut faults)
    };
    check_ends(ultimate, (rates.first_age, rates.last_age), &mut faults);
    if let Some(select) = select {
        rates.select = select_rates(select, &mut faults);
    }
    let description = about.text_of("TableDescription");
    rates.sex = sex_in(name).or_else(|| sex_in(description)).filter(|_| !is_blend(name));
    rates.age_basis = age_basis_in(name).or_else(|| age_basis_in(description));
    Ok(faults.or(MortalityReport {
        name: Some(name.to_owned()),
        is_improvement_scale,
        rates: vec![rates],
        ..MortalityReport::default()
    })?)
}

fn values(table: &Element) -> impl Iterator<Item = &Element> {
    table.all("Values").flat_map(|values| values.all("Axis"))
}

fn entries(axis: &Element, least: f64, faults: &mut Faults) -> Vec<Entry> {
    let entry = |y: &Element| {
        let age = age_of(&Cell::of(&y.place))
            .map_err(|detail| faults.push(y.fault(detail).with_value(&y.place)))
            .ok()?;
        let rate = rate_of(&Cell::of(&y.text), least)
            .map_err(|detail| faults.push(y.fault(detail).with_value(&y.text)));
        Some(Entry { line: y.line, age, rate: rate.unwrap_or(Some(0.0)) })
    };
    axis.all("Y").filter_map(entry).collect()
}

/// A table that stops short of the ages it declares has lost rows.
fn check_ends(table: &Element, (first, last): (u32, u32), faults: &mut Faults) {
    let Some(axis) = table.all("MetaData").flat_map(|meta| meta.all("AxisDef")).next() else { return };
    if let (Ok(least), Ok(most)) =
        (axis.text_of("MinScaleValue").parse::<u32>(), axis.text_of("MaxScaleValue").parse())
        && (least, most) != (first, last)
    {
        faults.push(axis.fault(format!(
            "the table declares ages {least} to {most}, but has rates for {first} to {last}"
        )));
    }
}

fn scale_by_year(table: &Element, faults: &mut Faults) -> RatesRead {
    let mut by_year = BTreeMap::<_, Vec<_>>::new();
    for row in values(table) {
        for rate in row.all("Axis").flat_map(|axis| axis.all("Y")) {
            let read = || -> Result<_, (&str, &String)> {
                let age = age_of(&Cell::of(&row.place)).map_err(|detail| (detail, &row.place))?;
                let year = year_of(&rate.place).ok_or(("is not a calendar year", &rate.place))?;
                let improvement =
                    rate_of(&Cell::of(&rate.text), -1.0).map_err(|detail| (detail, &rate.text))?;
                Ok((year, Entry { line: rate.line, age, rate: improvement }))
            };
            match read() {
                Ok((year, entry)) => by_year.entry(year).or_default().push(entry),
                Err((detail, text)) => faults.push(rate.fault(detail).with_value(text)),
            }
        }
    }
    RatesRead::by_year(by_year, faults)
}

fn select_rates(table: &Element, faults: &mut Faults) -> Vec<Vec<Option<f64>>> {
    let mut by_issue_age: Vec<Vec<Option<f64>>> = Vec::new();
    let mut ages = Vec::new();
    for row in values(table) {
        let Ok(age) = age_of(&Cell::of(&row.place))
            .map_err(|detail| faults.push(row.fault(detail).with_value(&row.place)))
        else {
            continue;
        };
        ages.push(Entry { line: row.line, age, rate: Some(0.0) });
        let years: Vec<_> = row.all("Axis").flat_map(|axis| entries(axis, 0.0, faults)).collect();
        let rates: Vec<_> = years.iter().map(|year| year.rate).collect();
        // Blanks come before a table's youngest age and after its oldest, never between.
        let runs = rates.chunk_by(|a, b| a.is_some() == b.is_some()).filter(|run| run[0].is_some()).count();
        if runs > 1
            || years.first().is_none_or(|year| year.age > 1)
            || years.windows(2).any(|pair| pair[1].age != pair[0].age + 1)
        {
            faults.push(row.fault(format!("the select rates of issue age {age} have a gap")));
        }
        by_issue_age.resize(by_issue_age.len().max(age as usize + 1), Vec::new());
        by_issue_age[age as usize] = rates;
    }
    let ages = RatesRead::of(ages, None, faults);
    check_ends(table, (ages.first_age, ages.last_age), faults);
    by_issue_age
}
