//! What is valued. `record`, `product`, `fund` and `assumptions` hold what the user wrote; `basis`, `policy`
//! and `guarantee` hold it resolved and ready to value.

mod assumptions;
mod basis;
mod commission;
mod fund;
mod guarantee;
mod holdings;
mod joint;
mod living;
mod own_terms;
mod plausibility;
mod policy;
mod product;
mod record;
mod reinsurance;
mod universal_life;
mod universal_life_policy;

pub(crate) use assumptions::{Annuitization, Assumptions, DynamicLapse, Expenses, Lapse};
pub(crate) use basis::{Basis, BasisInputs, MethodRules, ResolvedProduct, check_products};
pub(crate) use commission::{Acquisition, Commission};
pub(crate) use fund::{Fund, FundClass};
pub(crate) use guarantee::{Amount, Guarantee};
pub(crate) use holdings::Holding;
pub(crate) use joint::{LastSurvivor, SecondLife};
pub(crate) use living::{Bands, Living};
pub(crate) use policy::{Inspection, Policy};
pub(crate) use product::{
    ChargeOn, EarningsBenefit, LivingType, Product, Rider, SurrenderBasis, WithdrawalAdjustment,
};
pub use record::{Contract, TaxStatus};
pub(crate) use reinsurance::{Cession, Reinsurance, within_cap};
pub(crate) use universal_life::{LapseGrading, Portfolio, UniversalLife};
pub(crate) use universal_life_policy::UniversalLifePolicy;
