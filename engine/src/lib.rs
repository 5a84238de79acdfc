//! The actuarial mathematics of Keelson. It has no async code, SQL, HTTP or files.
//!
//! A job goes through four steps, so that one thread and many hosts run the same code:
//!
//! 1. [`Draft::read`] reads its JSON.
//! 2. [`Draft::survey`] checks every contract and cuts the work into chunks.
//! 3. [`Valuation::value_chunk`] values one chunk, anywhere and in any order.
//! 4. [`Valuation::merge`] joins the chunks in a fixed order, which fixes the bits of the result.
//!
//! Some jobs go on in rounds: [`Merge::next_round`] plans more chunks from those merged so far.
//!
//! ```
//! use keelson_engine::{Cpu, Draft, Uploads};
//!
//! let job = r#"{
//!   "method": "keel", "valuation_date": "1999-12-31",
//!   "products": {"GMAB": {"me_charge": 0.0135,
//!     "living_benefit": {"type": "gmab", "waiting_years": 10, "charge": 0.01}}},
//!   "funds": {"growth": {"keel": {"mu": 0.1387, "sigma": 0.1846}}},
//!   "contracts": [{"id": "D", "product": "GMAB", "sex": "male", "issue_age": 60,
//!     "issue_date": "1994-12-31", "premium": 1000, "funds": {"growth": 700}}],
//!   "assumptions": {"mortality": {"table": "mgdb_1994_anb"}},
//!   "options": {"valuation_rate": 0.0575}
//! }"#;
//! let (valuation, contracts) = Draft::read(job)?.survey(&Uploads::default()).finish()?;
//! let mut merge = valuation.merge();
//! for chunk in 0..valuation.plan().chunks() {
//!     let contracts = &contracts[valuation.plan().contracts_of(chunk)];
//!     merge.add(&valuation.value_chunk(chunk, contracts, Cpu::best())?)?;
//! }
//! let (outcome, _) = merge.finish()?;
//! let reserve = serde_json::to_value(&outcome)?["summary"]["reserve"].as_f64();
//! assert_eq!(reserve.map(f64::round), Some(741.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assets;
mod block;
mod calendar;
mod contract;
mod correction;
mod cpu;
mod embedded;
mod factors;
mod fault;
mod hedge;
mod input;
mod job;
mod method;
mod mortality;
mod numeric;
mod outcome;
mod pass;
mod projection;
mod reconciliation;
mod scenario;
mod survey;
mod uploads;
mod valuation;
mod warning;

pub use contract::{Contract, TaxStatus};
pub use correction::Correction;
pub use cpu::Cpu;
pub use factors::{Coverage, FactorBasis, FactorTable};
pub use fault::{Fault, Faults, nearest_name};
pub use input::{Source, UploadKind};
pub use job::{Draft, Job, MethodName, Outcome, read_json};
pub use mortality::{AgeBasis, MortalityTable, Rates, Sex};
pub use numeric::CONFIDENCE_95;
pub use outcome::{ContractRow, Figure, ScenarioRow, Unit};
pub use pass::{LaterChunk, MethodInfo, Plan, RowKind, Rows};
pub use projection::Trace;
pub use reconciliation::RowTotal;
pub use scenario::{
    FetchError, FundReturns, ScenarioBlocks, ScenarioOptions, ScenarioOutline, ScenarioSeries, ScenarioStep,
    ScenarioTable, SeriesLook, fetching_scenarios,
};
pub use survey::{SetAsideContract, Survey};
pub use uploads::{Upload, Uploads, Wanted};
pub use valuation::{Merge, Valuation};
pub use warning::Warning;

/// The version of the valuation rules. It rises when a correction would change a stored figure.
pub const RULES_VERSION: u32 = 2;

/// The version of this crate.
pub const ENGINE_VERSION: &str = env!("CARGO_PKG_VERSION");
