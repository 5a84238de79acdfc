//! Checks a table's header, and shows a mapping to start from where it does not fit.

use keelson_engine::{Fault, Faults, nearest_name};
use serde_json::{Map, Value, json};

use super::columns::{Columns, Repeat};
use super::field::Field;
use super::instructions::Instructions;
use crate::formats::letters;

const MOST_SHOWN: usize = 100;
/// The letters of the headers that admin systems often give each field.
const USUAL_HEADERS: [(&str, &[&str]); 7] = [
    (
        "id",
        &[
            "polno",
            "polnum",
            "polid",
            "policy",
            "policyno",
            "policynumber",
            "policyid",
            "contract",
            "contractno",
            "contractnumber",
            "contractid",
            "recordid",
        ],
    ),
    ("product", &["plan", "plancode", "plancd", "producttype", "productcode", "prodcd"]),
    ("sex", &["gender", "sexcode", "sexcd", "gendercd"]),
    ("issue_date", &["issuedt", "issdt", "issdate", "effectivedate", "effdate", "effdt", "policydate"]),
    ("birth_date", &["dob", "birthdt", "dateofbirth"]),
    ("issue_age", &["issage", "ageatissue", "entryage"]),
    (
        "premium",
        &["prem", "netprem", "netpremium", "totalpremium", "totprem", "deposits", "purchasepayments"],
    ),
];
/// The same for fields that a file need not have.
const USUAL_OPTIONAL_HEADERS: [(&str, &[&str]); 6] = [
    ("joint_sex", &["jointgender", "jtsex", "jntsex", "sex2", "gender2", "secondsex"]),
    ("joint_birth_date", &["jointdob", "jtdob", "jntdob", "dob2", "birthdate2", "jointbirthdt", "seconddob"]),
    ("tax_status", &["taxstat", "taxqual", "qualcd", "qualcode", "qualstatus", "qualind"]),
    ("automatic_withdrawal", &["autowd", "autowithdrawal", "systematicwithdrawal"]),
    ("me_charge", &["me", "mande", "merate", "mefee"]),
    ("maturity_age", &["matage"]),
];

/// `line` is the header's. A table of fund rows alone needs only the columns that the mapping names.
pub(super) fn check(
    columns: &Columns,
    instructions: &Instructions,
    holds_contracts: bool,
    line: u64,
) -> Result<(), Faults> {
    let mut faults = Faults::default();
    let absent = if holds_contracts { absent_fields(columns, instructions) } else { Vec::new() };
    if let Some(first) = absent.first() {
        let detail = format!(
            "the header has no such column as {}. {}. Give a mapping, starting from {}",
            absent.join(", "),
            found(columns),
            suggestion(columns, &absent)
        );
        faults.push(Fault::on_line(line, detail).in_column(*first));
    }
    for target in &columns.targets {
        if let Some(Repeat::Twin(first)) = target.repeat {
            let first = &columns.headers[columns.targets[first].column];
            let advice =
                if target.field.is_amount() { "; to add the two, name both under `columns`" } else { "" };
            let detail = format!("holds the same field as `{first}`{advice}");
            faults.push(Fault::on_line(line, detail).in_column(&columns.headers[target.column]));
        }
    }
    // A misspelt header in the mapping would leave a fund or a guarantee out.
    for entry in &columns.missing {
        let headers = if faults.is_empty() { format!(". {}", found(columns)) } else { String::new() };
        let detail = format!("`{}` names it, but the header does not have it{headers}", entry.named_by);
        faults.push(Fault::on_line(line, detail).in_column(&entry.header));
    }
    faults.or(())
}

fn absent_fields(columns: &Columns, instructions: &Instructions) -> Vec<&'static str> {
    let mapped = columns.missing.iter().flat_map(|entry| &entry.fields);
    let constants = instructions.constants.iter().map(|(field, _)| field);
    let fields: Vec<_> =
        columns.targets.iter().map(|target| &target.field).chain(mapped).chain(constants).collect();
    let mut absent: Vec<_> =
        Field::required().filter(|(_, field)| !fields.contains(&field)).map(|(name, _)| *name).collect();
    if !fields.contains(&&Field::BirthDate) && !fields.contains(&&Field::IssueAge) {
        absent.push("birth_date or issue_age");
    }
    if instructions.fund_rows.is_none() && !fields.iter().any(|field| matches!(field, Field::Fund(_))) {
        absent.push("fund:NAME");
    }
    absent
}

fn found(columns: &Columns) -> String {
    let named = columns.headers.iter().filter(|header| !header.is_empty());
    let shown: Vec<_> = named.clone().take(MOST_SHOWN).map(|header| format!("`{header:.80}`")).collect();
    let more = if named.count() > MOST_SHOWN { " and more" } else { "" };
    format!("Its headers are {}{more}", shown.join(", "))
}

/// A header that it cannot guess gets `?`, which no mapping may hold. To ignore one would risk leaving a fund out.
fn suggestion(columns: &Columns, absent: &[&str]) -> Value {
    if let Some(delimiter) = delimiter(&columns.headers) {
        return json!({"delimiter": delimiter});
    }
    if let Some(spans) = fixed_width(&columns.headers) {
        return json!({"fixed_width": spans, "header": true});
    }
    let unknown =
        columns.unknown.iter().map(|column| &*columns.headers[*column]).filter(|header| !header.is_empty());
    let mut left: Vec<_> = unknown.take(MOST_SHOWN).collect();
    let mut take =
        |fits: &dyn Fn(&str) -> bool| Some(left.remove(left.iter().position(|header| fits(header))?));
    let mut mapping = json!({"columns": {}});
    for (name, usual) in USUAL_HEADERS
        .iter()
        .filter(|(name, _)| absent.iter().any(|absent| absent.split(' ').any(|own| own == *name)))
    {
        let is_slip =
            |header: &str| header.len().abs_diff(name.len()) <= 2 && nearest_name(name, [header]).is_some();
        if let Some(header) = take(&|header| usual.contains(&&*letters(header))).or_else(|| take(&is_slip)) {
            mapping["columns"][header] = (*name).into();
        }
    }
    let is_one_of = |names: &'static [&str]| move |header: &str| names.contains(&&*letters(header));
    for (name, usual) in USUAL_OPTIONAL_HEADERS {
        let is_read = Field::named(name).is_some_and(|field| columns.target(&field).is_some());
        if !is_read && let Some(header) = take(&is_one_of(usual)) {
            mapping["columns"][header] = name.into();
        }
    }
    if absent.contains(&"fund:NAME")
        && let Some(fund) =
            take(&is_one_of(&["fund", "fundid", "fundcode", "fundcd", "fundname", "subaccount"]))
    {
        let value = take(&is_one_of(&["value", "fundvalue", "amount", "balance", "av", "accountvalue"]));
        mapping["fund_rows"] = json!({"fund": fund, "value": value.unwrap_or("?")});
    }
    for header in left {
        mapping["columns"][format!("{header:.80}")] = "?".into();
    }
    mapping
}

/// For a header that is one cell, since a character that is not tried stands between its names.
fn delimiter(headers: &[String]) -> Option<char> {
    let [line] = headers else { return None };
    "~^!\u{1}\u{1f}".chars().find(|mark| line.matches(*mark).count() > 3)
}

/// For a header that is one cell of words with padding between them. Each column is taken to start with its name.
fn fixed_width(headers: &[String]) -> Option<Map<String, Value>> {
    let [line] = headers else { return None };
    let start_of = |word: &str| line[..word.as_ptr() as usize - line.as_ptr() as usize].chars().count();
    let words: Vec<_> = line.split_whitespace().take(MOST_SHOWN).collect();
    let ends = words.iter().skip(1).map(|next| start_of(next)).chain([line.chars().count() + 20]);
    let spans =
        words.iter().zip(ends).map(|(word, end)| (format!("{word:.80}"), json!([start_of(word) + 1, end])));
    (words.len() > 2).then(|| spans.collect())
}
