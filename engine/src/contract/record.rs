//! One contract, as the policy admin system reports it.

use std::collections::HashSet;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::calendar::{OLDEST_AGE, months_between};
use crate::fault::child;
use crate::input::bounds::too_near_zero;
use crate::mortality::Sex;

const LARGEST_AMOUNT: f64 = 1e13;
/// As for a product's charges and roll-ups.
const HIGHEST_RATE: f64 = 0.5;
const HIGHEST_PAYOUT: f64 = 0.99;
const LONGEST_NAME: usize = 200;
const MOST_TAGS: usize = 50;
/// Among so many funds, a search finds a repeat sooner than a set does.
const FEW_FUNDS: usize = 16;
/// An age nearest birthday and a backdated issue can each add a year to the age that a birth date gives.
const WIDEST_AGE_GAP: u32 = 2;

/// A contract on the valuation date. Amounts are for one contract.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({
    "id": "A-1", "product": "ROP", "sex": "male", "birth_date": "1961-04-02", "issue_date": "2021-12-31",
    "premium": 100000, "funds": {"growth": 70000, "fixed_income": 21000}
}))]
#[non_exhaustive]
pub struct Contract {
    /// The contract's number, unique in the job.
    #[schema(example = "A-1", max_length = 200)]
    pub id: String,
    /// The name of one of the job's products.
    #[schema(example = "ROP", max_length = 200)]
    pub product: String,
    /// The sex of the life.
    pub sex: Sex,
    /// The date of issue.
    #[schema(example = "2021-12-31")]
    pub issue_date: NaiveDate,
    /// The date of birth. Give this or `issue_age`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = "1961-04-02")]
    pub birth_date: Option<NaiveDate>,
    /// The age at issue. Without it, the age last birthday is used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 60, maximum = 130)]
    pub issue_age: Option<u32>,
    /// Premiums paid, net of withdrawals so far.
    #[schema(example = 100000, minimum = 0, maximum = 1e13)]
    pub premium: f64,
    /// The account value, by fund name.
    #[serde(with = "pairs")]
    #[schema(value_type = BTreeMap<String, f64>, example = json!({"growth": 70000, "fixed_income": 21000}))]
    pub funds: Vec<(String, f64)>,
    /// The death benefit's base. Without it, the premium is rolled up from issue.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 127628, minimum = 0, maximum = 1e13)]
    pub death_base: Option<f64>,
    /// The death benefit's ratchet. A ratchet rider needs it from the first anniversary on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 112000, minimum = 0, maximum = 1e13)]
    pub death_ratchet: Option<f64>,
    /// The living benefit's base. A GLWB needs it once withdrawals have begun.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 127628, minimum = 0, maximum = 1e13)]
    pub living_base: Option<f64>,
    /// The living benefit's ratchet. A ratchet rider needs it from the first anniversary on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 112000, minimum = 0, maximum = 1e13)]
    pub living_ratchet: Option<f64>,
    /// What a GMWB has still to pay. It is needed once withdrawals have begun.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 86000, minimum = 0, maximum = 1e13)]
    pub living_remaining: Option<f64>,
    /// The living benefit's charges so far. `retrospective` needs it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 4650, minimum = 0, maximum = 1e13)]
    pub accumulated_charges: Option<f64>,
    /// The age at which a GLWB's or a GMWB's withdrawals began, or will begin.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 67, maximum = 130)]
    pub withdrawal_age: Option<u32>,
    /// The sex of a second life. With one, the contract ends at the second death.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub joint_sex: Option<Sex>,
    /// The second life's date of birth. Give both this and `joint_sex`, or neither.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = "1963-09-17")]
    pub joint_birth_date: Option<NaiveDate>,
    /// How the contract is taxed. The standard projection's withdrawal cohorts need it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tax_status: Option<TaxStatus>,
    /// The dollars a year that the owner has elected to withdraw. Only the standard projection reads it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 4800, minimum = 0, maximum = 1e13)]
    pub automatic_withdrawal: Option<f64>,
    /// Replaces the product's `me_charge`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.0125, minimum = 0, maximum = 0.5)]
    pub me_charge: Option<f64>,
    /// Replaces the product's `maturity_age`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 90, minimum = 1, maximum = 130)]
    pub maturity_age: Option<u32>,
    /// Replaces the death benefit's `charge`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.002, minimum = 0, maximum = 0.5)]
    pub death_charge: Option<f64>,
    /// Replaces the death benefit's `rollup_rate`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.05, minimum = 0, maximum = 0.5)]
    pub death_rollup_rate: Option<f64>,
    /// Replaces the living benefit's `charge`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.0095, minimum = 0, maximum = 0.5)]
    pub living_charge: Option<f64>,
    /// Replaces the living benefit's `rollup_rate`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.06, minimum = 0, maximum = 0.5)]
    pub living_rollup_rate: Option<f64>,
    /// Replaces a GMAB's or a GMIB's `waiting_years`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 10, maximum = 130)]
    pub waiting_years: Option<u32>,
    /// Replaces the living benefit's `payout_rates` by one rate for every age.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.05, minimum = 0, maximum = 0.99)]
    pub payout_rate: Option<f64>,
    /// Universal life's death benefit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 250000, minimum = 0, maximum = 1e13)]
    pub face_amount: Option<f64>,
    /// Universal life's premium, paid on each anniversary. Without it, a new policy pays the no-lapse premium.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 2218.75, minimum = 0, maximum = 1e13)]
    pub annual_premium: Option<f64>,
    /// Universal life's shadow account, or the premiums paid above those specified, before any premium due on the
    /// valuation date. It is needed after issue.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 9400, minimum = -1e13, maximum = 1e13)]
    pub guarantee_account: Option<f64>,
    /// The date that the record is as of. `attribution` tells its opening contracts from its closing ones by it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = "2026-12-31")]
    pub snapshot_date: Option<NaiveDate>,
    /// The number of like contracts that this one stands for. It may be a fraction.
    #[serde(default = "one")]
    #[schema(example = 1, default = 1, minimum = 0, maximum = 1e9)]
    pub count: f64,
    /// Text of your own, by name, such as the state. It changes no figure.
    #[serde(default, with = "pairs", skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = BTreeMap<String, String>, example = json!({"state": "NY"}))]
    pub tags: Vec<(String, String)>,
}

/// Whether a contract is held in a tax-qualified plan or an IRA.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "qualified")]
#[non_exhaustive]
pub enum TaxStatus {
    /// It is, and so has required distributions.
    Qualified,
    /// It is not.
    NonQualified,
}

pub(crate) fn one() -> f64 {
    1.0
}

impl Contract {
    /// The most contracts that a job or an in-force may hold.
    pub const MOST_IN_A_JOB: usize = 10_000_000;

    /// A contract that still needs its funds, and a birth date or an issue age.
    pub fn new(id: String, product: String, sex: Sex, issue_date: NaiveDate, premium: f64) -> Self {
        Self {
            id,
            product,
            sex,
            issue_date,
            birth_date: None,
            issue_age: None,
            premium,
            funds: Vec::new(),
            death_base: None,
            death_ratchet: None,
            living_base: None,
            living_ratchet: None,
            living_remaining: None,
            accumulated_charges: None,
            withdrawal_age: None,
            joint_sex: None,
            joint_birth_date: None,
            tax_status: None,
            automatic_withdrawal: None,
            me_charge: None,
            maturity_age: None,
            death_charge: None,
            death_rollup_rate: None,
            living_charge: None,
            living_rollup_rate: None,
            waiting_years: None,
            payout_rate: None,
            face_amount: None,
            annual_premium: None,
            guarantee_account: None,
            snapshot_date: None,
            count: 1.0,
            tags: Vec::new(),
        }
    }

    /// The sum of its funds, times its count.
    pub fn account_value(&self) -> f64 {
        self.count * self.funds.iter().fold(0.0, |total, (_, value)| total + value)
    }

    /// Roughly its size in memory.
    pub(crate) fn memory_bytes(&self) -> usize {
        // An allocator rounds a short text up, and keeps a header with it.
        let text = |text: &String| text.len() + 24;
        let funds = self.funds.iter().map(|fund| size_of_val(fund) + text(&fund.0));
        let tags = self.tags.iter().map(|(name, value)| 2 * size_of::<String>() + text(name) + text(value));
        size_of::<Self>() + text(&self.id) + text(&self.product) + funds.chain(tags).sum::<usize>()
    }

    /// Reports what would be wrong in any job: the field's JSON pointer within the contract, and the cause.
    pub fn check(&self, report: &mut dyn FnMut(&str, String)) {
        for (field, text) in [("/id", &self.id), ("/product", &self.product)] {
            if text.trim().is_empty() || text.chars().count() > LONGEST_NAME || text.contains('\0') {
                report(field, format!("must have 1 to {LONGEST_NAME} characters, none of them NUL"));
            }
        }
        let out_of_range = |amount: f64, most: f64| {
            if (0.0..=most).contains(&amount) {
                too_near_zero(amount)
            } else {
                Some(format!("must be from 0 to {most:e}, not {amount}"))
            }
        };
        for (field, amount, most) in [
            ("/premium", Some(self.premium), LARGEST_AMOUNT),
            ("/death_base", self.death_base, LARGEST_AMOUNT),
            ("/death_ratchet", self.death_ratchet, LARGEST_AMOUNT),
            ("/living_base", self.living_base, LARGEST_AMOUNT),
            ("/living_ratchet", self.living_ratchet, LARGEST_AMOUNT),
            ("/living_remaining", self.living_remaining, LARGEST_AMOUNT),
            ("/accumulated_charges", self.accumulated_charges, LARGEST_AMOUNT),
            ("/automatic_withdrawal", self.automatic_withdrawal, LARGEST_AMOUNT),
            ("/face_amount", self.face_amount, LARGEST_AMOUNT),
            ("/annual_premium", self.annual_premium, LARGEST_AMOUNT),
            ("/guarantee_account", self.guarantee_account.map(f64::abs), LARGEST_AMOUNT),
            ("/count", Some(self.count), 1e9),
        ] {
            if let Some(cause) = amount.and_then(|amount| out_of_range(amount, most)) {
                report(field, cause);
            }
        }
        self.check_rates(report);
        self.check_second_life(report);
        if self.maturity_age == Some(0) {
            report(
                "/maturity_age",
                "must be at least 1; if 0 stands for a blank, say so under `blank` in a mapping".into(),
            );
        }
        for (field, age) in [
            ("/issue_age", self.issue_age),
            ("/withdrawal_age", self.withdrawal_age),
            ("/maturity_age", self.maturity_age),
            ("/waiting_years", self.waiting_years),
        ] {
            if let Some(age) = age.filter(|age| *age > OLDEST_AGE) {
                report(field, format!("must be at most {OLDEST_AGE}, not {age}"));
            }
        }
        for (field, date) in [
            ("/issue_date", Some(self.issue_date)),
            ("/birth_date", self.birth_date),
            ("/joint_birth_date", self.joint_birth_date),
            ("/snapshot_date", self.snapshot_date),
        ] {
            if let Some(date) = date.filter(|date| !(1800..=2400).contains(&date.year())) {
                report(field, format!("{date} is not from 1800 to 2400; write the year with four digits"));
            }
        }
        match self.birth_date {
            None if self.issue_age.is_none() => {
                report("/birth_date", "give a birth_date or an issue_age".into())
            }
            Some(born) if born > self.issue_date => {
                report("/birth_date", format!("{born} is after the issue date, {}", self.issue_date));
            }
            _ => {}
        }
        let months_old = self.birth_date.and_then(|born| months_between(born, self.issue_date));
        if let (Some(months), Some(issue_age)) = (months_old, self.issue_age)
            && issue_age.abs_diff(months / 12) > WIDEST_AGE_GAP
        {
            let cause = format!(
                "gives an age at issue of {}, but issue_age is {issue_age}; if it stands for an unknown date, say so under `blank` in a mapping",
                months / 12
            );
            report("/birth_date", cause);
        }
        if self.tags.len() > MOST_TAGS {
            report("/tags", format!("the limit is {MOST_TAGS} tags"));
        }
        for (name, _) in self.tags.iter().filter(|(_, text)| text.chars().count() > LONGEST_NAME) {
            report(&child("/tags", name), format!("must have at most {LONGEST_NAME} characters"));
        }
        if self.funds.is_empty() {
            report("/funds", "needs at least one fund, even if its value is 0".into());
        }
        let mut later_names = HashSet::new();
        for (at, (name, value)) in self.funds.iter().enumerate() {
            let repeated = self.funds[..at.min(FEW_FUNDS)].iter().any(|(earlier, _)| earlier == name)
                || (at >= FEW_FUNDS && !later_names.insert(name));
            if let Some(cause) =
                out_of_range(*value, LARGEST_AMOUNT).or(repeated.then(|| "is given twice".into()))
            {
                report(&child("/funds", name), cause);
            }
        }
    }

    fn check_rates(&self, report: &mut dyn FnMut(&str, String)) {
        for (field, rate, most) in [
            ("/me_charge", self.me_charge, HIGHEST_RATE),
            ("/death_charge", self.death_charge, HIGHEST_RATE),
            ("/death_rollup_rate", self.death_rollup_rate, HIGHEST_RATE),
            ("/living_charge", self.living_charge, HIGHEST_RATE),
            ("/living_rollup_rate", self.living_rollup_rate, HIGHEST_RATE),
            ("/payout_rate", self.payout_rate, HIGHEST_PAYOUT),
        ] {
            let Some(rate) = rate else { continue };
            if !(0.0..=most).contains(&rate) {
                report(field, format!("must be from 0 to {most}, not {rate}; rates are decimals"));
            } else if let Some(cause) = too_near_zero(rate) {
                report(field, cause);
            }
        }
    }

    fn check_second_life(&self, report: &mut dyn FnMut(&str, String)) {
        match (self.joint_sex, self.joint_birth_date) {
            (Some(_), None) => report("/joint_birth_date", "is required with a joint_sex".into()),
            (None, Some(_)) => report("/joint_sex", "is required with a joint_birth_date".into()),
            (_, Some(born)) if born > self.issue_date => {
                report("/joint_birth_date", format!("{born} is after the issue date, {}", self.issue_date));
            }
            _ => {}
        }
    }
}

/// A JSON object as a list of pairs, which is smaller than a map and keeps a repeated name in sight.
mod pairs {
    use std::fmt;
    use std::marker::PhantomData;

    use serde::de::{MapAccess, Visitor};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub(super) fn serialize<S: Serializer, T: Serialize>(
        pairs: &[(String, T)],
        out: S,
    ) -> Result<S::Ok, S::Error> {
        out.collect_map(pairs.iter().map(|(name, value)| (name, value)))
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
        reader: D,
    ) -> Result<Vec<(String, T)>, D::Error> {
        reader.deserialize_map(Pairs(PhantomData))
    }

    struct Pairs<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Pairs<T> {
        type Value = Vec<(String, T)>;

        fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            out.write_str("names and their values")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| object.next_entry().transpose()).collect()
        }
    }
}
