//! What the stochastic methods share: a block's totals by scenario and year, the assets that each scenario needs, and
//! the tail of those.

mod allocation;
mod fan;
mod invested;
mod level;
mod projection;
mod requirement;
mod screening;
mod stand_alone;
mod tail;
mod years;

pub(crate) use allocation::{AllocationRow, ContractShare, allocate};
pub(crate) use fan::SurplusYear;
pub(crate) use invested::{IterationBrief, Iterations, Solutions};
pub(crate) use level::LevelRow;
pub(crate) use projection::{Projection, ProjectionAdmission, ProjectionOptions};
pub(crate) use requirement::{RequirementRow, Requirements};
pub(crate) use screening::{Picked, PickedPart, ScreenedTail, ScreeningExhibit, WantedTail};
pub(crate) use stand_alone::StandAlone;
pub(crate) use tail::{Tail, cte};
pub(crate) use years::{Block, BlockExhibits, Cover, View};
