//! What a column can hold.

use keelson_engine::nearest_name;

use crate::formats::letters;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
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
    JointSex,
    JointBirthDate,
    TaxStatus,
    AutomaticWithdrawal,
    MeCharge,
    MaturityAge,
    DeathCharge,
    DeathRollupRate,
    LivingCharge,
    LivingRollupRate,
    WaitingYears,
    PayoutRate,
    Fund(String),
    Tag(String),
    /// The parts of a fund row.
    HeldFund,
    HeldValue,
    Units,
    UnitValue,
    /// The column of the mapping's `keep` with this position.
    Kept(usize),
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

/// What a contract was sold with, beyond its product. Release 0.3.0 did not read these.
static SOLD_TERMS: [(&str, Field); 12] = [
    ("joint_sex", Field::JointSex),
    ("joint_birth_date", Field::JointBirthDate),
    ("tax_status", Field::TaxStatus),
    ("automatic_withdrawal", Field::AutomaticWithdrawal),
    ("me_charge", Field::MeCharge),
    ("maturity_age", Field::MaturityAge),
    ("death_charge", Field::DeathCharge),
    ("death_rollup_rate", Field::DeathRollupRate),
    ("living_charge", Field::LivingCharge),
    ("living_rollup_rate", Field::LivingRollupRate),
    ("waiting_years", Field::WaitingYears),
    ("payout_rate", Field::PayoutRate),
];

fn named_fields() -> impl Iterator<Item = &'static (&'static str, Field)> + Clone {
    FIELDS.iter().chain(&SOLD_TERMS)
}

impl Field {
    /// The field of a contract that has this name, in any case and spacing.
    pub(super) fn named(name: &str) -> Option<Self> {
        if let Some((lead, own)) = name.split_once(':').filter(|(_, own)| !own.trim().is_empty()) {
            match &*letters(lead) {
                "fund" => return Some(Self::Fund(own.trim().to_owned())),
                "tag" => return Some(Self::Tag(own.trim().to_owned())),
                _ => {}
            }
        }
        let name = letters(name);
        named_fields().find(|(own, _)| letters(own) == name).map(|(_, field)| field.clone())
    }

    pub(super) fn required() -> impl Iterator<Item = &'static (&'static str, Field)> {
        FIELDS[..5].iter()
    }

    /// Its name, if it is a second life, a tax status, an elected withdrawal or a term in place of the product's.
    pub(super) fn sold_term(&self) -> Option<&'static str> {
        SOLD_TERMS.iter().find(|(_, field)| field == self).map(|(name, _)| *name)
    }

    /// What two columns have in common if they hold one field. A fund's name may differ in case.
    pub(super) fn identity(&self) -> Self {
        match self {
            Self::Fund(name) => Self::Fund(name.to_lowercase()),
            other => other.clone(),
        }
    }

    pub(super) fn is_date(&self) -> bool {
        matches!(self, Self::IssueDate | Self::BirthDate | Self::JointBirthDate | Self::SnapshotDate)
    }

    pub(super) fn is_text(&self) -> bool {
        self.is_optional_code()
            || matches!(
                self,
                Self::Id | Self::Product | Self::Sex | Self::Tag(_) | Self::HeldFund | Self::Kept(_)
            )
    }

    /// Whether it is one of a few words, or is left out. `NULL` is then no word of its own.
    pub(super) fn is_optional_code(&self) -> bool {
        matches!(self, Self::JointSex | Self::TaxStatus)
    }

    /// Whether it is a yearly rate, which may have a percent sign.
    pub(super) fn is_rate(&self) -> bool {
        matches!(
            self,
            Self::MeCharge
                | Self::DeathCharge
                | Self::DeathRollupRate
                | Self::LivingCharge
                | Self::LivingRollupRate
                | Self::PayoutRate
        )
    }

    pub(super) fn is_number(&self) -> bool {
        !self.is_date() && !self.is_text()
    }

    /// Whether it is money, which several columns may add up to.
    pub(super) fn is_amount(&self) -> bool {
        self.is_number()
            && !self.is_rate()
            && !matches!(
                self,
                Self::IssueAge
                    | Self::WithdrawalAge
                    | Self::MaturityAge
                    | Self::WaitingYears
                    | Self::Count
                    | Self::Units
                    | Self::UnitValue
            )
    }

    pub(super) fn is_of_fund_row(&self) -> bool {
        matches!(self, Self::HeldFund | Self::HeldValue | Self::Units | Self::UnitValue)
    }
}

/// The usual header for a pointer within a contract: `fund:growth` for `/funds/growth`.
pub(crate) fn column_name(pointer: &str) -> String {
    let name = pointer.trim_start_matches('/').replacen("funds/", "fund:", 1).replacen("tags/", "tag:", 1);
    name.replace("~1", "/").replace("~0", "~")
}

/// What an unknown name may be a slip for, worded to follow a sentence.
pub(super) fn advice(name: &str) -> String {
    if letters(name).starts_with("fund") {
        return "; a fund's column is `fund:NAME`".to_owned();
    }
    nearest_name(name, named_fields().map(|(name, _)| *name))
        .map_or(String::new(), |name| format!("; the nearest field is `{name}`"))
}
