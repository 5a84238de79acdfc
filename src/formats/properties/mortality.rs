use proptest::collection::vec;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::damage::damage;
use super::saved::{Rows, csv, header, table_form, text_form};
use super::{LIMIT, accepted, cases, file};
use crate::error::Result;
use crate::formats::mortality::{self, MortalityOptions};

const RATES: [f64; 4] = [0.0125, 0.25, 0.5, 1.0];

/// The report, which has every rate.
fn read(bytes: &[u8]) -> Result<Value> {
    Ok(json!(mortality::read(file(bytes), &MortalityOptions::default(), LIMIT)?.1))
}

fn rates(length: impl Into<prop::collection::SizeRange>) -> impl Strategy<Value = Vec<f64>> {
    vec((0..=1_000_000).prop_map(|millionths| f64::from(millionths) / 1e6), length)
}

fn rows(first_age: usize, male: &[f64], female: &[f64]) -> Rows {
    let rows = (first_age..).zip(male.iter().zip(female));
    let rows = rows.map(|(age, (male, female))| vec![json!(age), json!(male), json!(female)]);
    [header("Age ANB,Male,Female")].into_iter().chain(rows).collect()
}

/// `select` has the rates of each issue age, from 0.
fn xtbml(content: &str, first_age: usize, ultimate: &[f64], select: &[Vec<f64>]) -> String {
    let axis = |name: &str, first: usize, count: usize| {
        let last = first + count - 1;
        format!(
            "<AxisDef><AxisName>{name}</AxisName><MinScaleValue>{first}</MinScaleValue><MaxScaleValue>{last}</MaxScaleValue></AxisDef>\n"
        )
    };
    let values = |first: usize, rates: &[f64]| {
        let rates: String =
            (first..).zip(rates).map(|(at, rate)| format!("<Y t=\"{at}\">{rate}</Y>\n")).collect();
        format!("<Axis>\n{rates}</Axis>")
    };
    let table = |axes: String, values: String| {
        format!("<Table><MetaData>{axes}</MetaData><Values>{values}</Values></Table>\n")
    };
    let mut tables = table(axis("Age", first_age, ultimate.len()), values(first_age, ultimate));
    if let Some(years) = select.first() {
        let rows =
            (0..).zip(select).map(|(age, rates)| format!("<Axis t=\"{age}\">{}</Axis>", values(1, rates)));
        tables =
            table(axis("Age", 0, select.len()) + &axis("Duration", 1, years.len()), rows.collect()) + &tables;
    }
    format!(
        "<XTbML><ContentClassification><ContentType>{content}</ContentType><TableName>Société, Male ANB</TableName></ContentClassification>\n{tables}</XTbML>\n"
    )
}

/// As the Society of Actuaries' site exports a table.
fn export(first_age: usize, ultimate: &[f64]) -> Rows {
    let axis = |name: &str, value: Value| vec![json!(format!("Row, Column (if applicable)->{name}:")), value];
    let about = [
        vec![json!("Table Name:"), json!("Own, Male ANB")],
        header("Table Identity:,1"),
        header("Table # ,1"),
        axis("AxisName", json!("Age")),
        axis("MinScaleValue", json!(first_age)),
        axis("MaxScaleValue", json!(first_age + ultimate.len() - 1)),
        header("Row\\Column,1"),
    ];
    about
        .into_iter()
        .chain((first_age..).zip(ultimate).map(|(age, rate)| vec![json!(age), json!(rate)]))
        .collect()
}

fn length(list: &Value) -> usize {
    list.as_array().unwrap().len()
}

proptest! {
    #![proptest_config(cases(64))]

    #[test]
    fn a_table_of_ages_is_read_back(first_age in 0..100usize, male in rates(1..30), form in table_form()) {
        let female: Vec<_> = male.iter().rev().copied().collect();
        let report = read(&form.save(&rows(first_age, &male, &female)))?;
        for (at, (sex, rates)) in [("male", male), ("female", female)].into_iter().enumerate() {
            let expected = json!({"sex": sex, "age_basis": "nearest_birthday", "first_age": first_age,
                "last_age": first_age + rates.len() - 1, "ultimate": rates, "select": []});
            prop_assert_eq!(&report["rates"][at], &expected);
        }
    }

    #[test]
    fn a_row_for_each_age_and_sex_is_read_back(first_age in 0..100usize, male in rates(1..30), form in table_form()) {
        let female: Vec<_> = male.iter().rev().copied().collect();
        let wide = rows(first_age, &male, &female);
        let of_each_sex = |row: &Vec<Value>| [("F", 2), ("Male", 1)].map(|(sex, at)| vec![json!(sex), row[0].clone(), row[at].clone()]);
        let long = [header("Sex,Age ANB,q")].into_iter().chain(wide[1..].iter().rev().flat_map(of_each_sex)).collect();
        let rates = &read(&form.save(&long))?["rates"];
        prop_assert_eq!(json!([rates[0]["first_age"], rates[0]["ultimate"], rates[1]["ultimate"]]), json!([first_age, male, female]));
    }

    #[test]
    fn an_export_is_read_back(first_age in 0..100usize, ultimate in rates(1..30), form in table_form()) {
        let read = &read(&form.save(&export(first_age, &ultimate)))?["rates"][0];
        prop_assert_eq!(json!([read["sex"], read["first_age"], read["ultimate"]]), json!(["male", first_age, ultimate]));
    }

    #[test]
    fn a_scale_by_age_and_year_is_read_back(years in vec(rates(4), 2..6), form in table_form()) {
        let years: Vec<Vec<f64>> = years.iter().map(|rates| rates.iter().map(|rate| (rate - 0.5) / 8.0).collect()).collect();
        let row = |first: Value, cells: &mut dyn Iterator<Item = Value>| [first].into_iter().chain(cells).collect();
        let ages = (0..4).map(|at| row(json!(60 + at), &mut years.iter().map(|rates| json!(rates[at]))));
        let table = [row(json!("Age"), &mut (2020..2020 + years.len()).map(Value::from))].into_iter().chain(ages).collect();
        let expected = Value::from_iter((2020..).zip(&years).map(|(year, rates)| (format!("{year}"), json!(rates))));
        prop_assert_eq!(&read(&form.save(&table))?["rates"][0]["by_year"], &expected);
    }

    #[test]
    fn xtbml_is_read_back(first_age in 0..100usize, ultimate in rates(1..30), select in vec(rates(3), 0..4), form in text_form()) {
        let read = &read(&form.save(&xtbml("Annuitant Mortality", first_age, &ultimate, &select)))?["rates"][0];
        prop_assert_eq!(json!([read["first_age"], read["ultimate"], read["select"]]), json!([first_age, ultimate, select]));
    }

    #[test]
    fn an_improvement_scale_is_read_back(rates in rates(1..30), form in text_form()) {
        let scale: Vec<_> = rates.iter().map(|rate| rate - 0.5).collect();
        let report = read(&form.save(&xtbml("Projection Scale", 0, &scale, &[])))?;
        prop_assert_eq!(json!([report["is_improvement_scale"], report["rates"][0]["ultimate"]]), json!([true, scale]));
    }
}

proptest! {
    #![proptest_config(cases(400))]

    #[test]
    fn a_damaged_table_of_ages_loses_no_age_in_silence(damage in damage()) {
        if let Some(report) = accepted(read(&damage.to(csv(&rows(65, &RATES, &RATES))))) {
            let ages: usize = report["rates"].as_array().unwrap().iter().map(|rates| length(&rates["ultimate"])).sum();
            let warnings = report["warnings"].to_string();
            prop_assert!(ages == 8 || warnings.contains("mortality_ends_early") || warnings.contains("unknown_column"), "{}", report);
        }
    }

    #[test]
    fn a_damaged_export_loses_no_age_in_silence(damage in damage()) {
        let whole = csv(&export(65, &RATES)).replace("Own,", "Own").replace("Row, Column", "Row Column");
        if let Some(report) = accepted(read(&damage.to(whole))) {
            prop_assert_eq!(length(&report["rates"][0]["ultimate"]), 4);
        }
    }

    #[test]
    fn damaged_xtbml_loses_no_rate(damage in damage()) {
        let whole = xtbml("Annuitant Mortality", 65, &RATES, &[vec![0.01, 0.02], vec![0.03, 0.04]]);
        if let Some(report) = accepted(read(&damage.to(whole))) {
            let (ultimate, select) = (&report["rates"][0]["ultimate"], &report["rates"][0]["select"]);
            prop_assert_eq!([ultimate, select, &select[0], &select[1]].map(length), [4, 2, 2, 2]);
        }
    }
}
