//! Saves a set of scenarios, or a subset that stands for it, and reports its calibration.

mod files;
mod subset;
mod whole;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) use files::save;

use self::subset::Picking;
use self::whole::Measuring;
use crate::fault::Faults;
use crate::input::UploadKind;
use crate::pass::{
    Credit, Finished, Merged, Method, MethodInfo, Outputs, PassId, ReadsNoContracts, RowKind, Schedule,
    Taken, figures,
};
use crate::scenario::calibration::{CalibrationRow, Standard};
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Scenario set",
    description: "The scenarios are saved in the Academy's layout. A subset takes the middle scenario of each \
        of equal strata, ranked by significance.",
    headline: "saved",
    contract_figure: None,
    renamed_in_rows: &[],
    rows: &[RowKind::Scenarios],
    reads_scenarios: true,
    makes: Some(UploadKind::Scenarios),
    values_contracts: false,
    values_options: false,
    has_tail_error: false,
    credit: Credit::Nothing,
};

/// The settings of `scenario_set`. It also reads `calibration`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct ScenarioSetOptions {
    /// `scenario_set`: picks some scenarios to stand for them all. Without it, all are saved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    subset: Option<Subset>,
}

/// The middle scenario of each of so many equal strata, ranked by significance.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
struct Subset {
    /// The number to pick.
    #[schema(example = 200, minimum = 1, maximum = 1000000)]
    count: usize,
    /// The index that they are ranked on.
    #[schema(example = "US", max_length = 200)]
    index: String,
}

figures! {
    /// The figures of `scenario_set`.
    ScenarioSetSummary {
        /// The scenarios saved.
        saved: usize = 200,
        /// Those that they were taken from.
        scenarios: usize = 10000,
        /// The years in each.
        length: usize = 30,
    }
}

figures! {
    /// One saved scenario, in the order of the files.
    SavedScenario {
        /// Its number in the set that it came from.
        scenario: usize = 7,
        ? /// In a subset: the root of the sum of the squares of 1 over the wealth ratio, over the first 180 months.
        significance = 9.42,
    }
}

pub(crate) fn schedule(options: &ScenarioSetOptions, standard: &Standard, schedule: &mut Schedule) -> Saving {
    let saved = match &options.subset {
        None => Saved::Whole(
            schedule.main(Taken::All, |context| ReadsNoContracts(Measuring::resolve(standard, context))),
        ),
        Some(subset) => Saved::Subset(
            schedule
                .main(Taken::All, |context| ReadsNoContracts(Picking::resolve(subset, standard, context))),
        ),
    };
    Saving(saved)
}

pub(crate) struct Saving(Saved);

enum Saved {
    Whole(PassId<Measuring>),
    Subset(PassId<Picking>),
}

impl Method for Saving {
    type Summary = ScenarioSetSummary;
    type Exhibits = Vec<CalibrationRow>;

    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<Self::Summary, Self::Exhibits>, Faults> {
        match &self.0 {
            Saved::Whole(pass) => {
                let Merged { pass, output: measured, .. } = outputs.take(pass)?;
                let saved =
                    (1..=pass.set.count).map(|scenario| SavedScenario { scenario, significance: None });
                Ok(pass.finished(saved.collect(), &measured, warnings))
            }
            Saved::Subset(pass) => {
                let Merged { pass, output, .. } = outputs.take(pass)?;
                Ok(pass.measuring.finished(output.saved(), &output.measured, warnings))
            }
        }
    }
}
