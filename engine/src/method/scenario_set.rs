//! Saves a set of scenarios, or a subset that stands for it, and reports its calibration.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::outcome::Summary;
use super::{Merger, Method, Notes, PassContext, RowKind, Rows, Work, checked, decode, encode, figures};
use crate::contract::{Basis, Inspection, Policy};
use crate::cpu::Cpu;
use crate::fault::{Faults, unknown};
use crate::numeric::LANES;
use crate::plan::{Chunk, Layout, Plan};
use crate::scenario::calibration::Calibration;
use crate::scenario::{ONE_YEAR, Paths, ScenarioSet, TEN_YEAR, TERMS};
use crate::warning::Warnings;

/// The Academy's March 2005 paper ranks on so many months, and asks for at least so many scenarios.
const RANKED_MONTHS: usize = 180;
const FEWEST_PICKED: usize = 200;
/// 10,000 scenarios of 50 years, or as many months in another shape.
const MOST_SAVED_YEARS: usize = 500_000;

/// The settings of `scenario_set`. It also reads `calibration`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(super) struct ScenarioSetOptions {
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

pub(super) struct Saving {
    set: Option<ScenarioSet>,
    /// How many to pick, and the position of the index.
    subset: Option<(usize, usize)>,
    calibration: Calibration,
}

impl Saving {
    pub(super) fn resolve(PassContext { job, uploads, faults, warnings, .. }: PassContext) -> Self {
        let Some(set) = ScenarioSet::resolve(job, uploads, faults, warnings) else {
            return Self { set: None, subset: None, calibration: Calibration::default() };
        };
        let subset = job.options.scenario_set.subset.as_ref().map(|Subset { count, index }| {
            if *count > set.count {
                faults.at(
                    "/options/subset/count",
                    format!("is more than the {} scenarios that there are", set.count),
                );
            } else if *count < FEWEST_PICKED {
                warnings.job(
                    "few_scenarios",
                    &format!("A subset should have at least {FEWEST_PICKED} scenarios."),
                );
            }
            let position = set.position(index);
            (
                *count,
                position
                    .ok_or_else(|| {
                        faults.at(
                            "/options/subset/index",
                            unknown("index", index, set.indices.iter().map(String::as_str)),
                        )
                    })
                    .unwrap_or(0),
            )
        });
        let size = subset.map_or(set.count, |(count, _)| count) * set.years;
        if size > MOST_SAVED_YEARS {
            faults.at(
                "/scenarios",
                format!("the scenarios saved times their years is {size}; the limit is {MOST_SAVED_YEARS}"),
            );
        }
        // Each becomes the name of a file.
        let is_plain = |name: &&String| {
            !name.is_empty()
                && !name.to_lowercase().starts_with("ust")
                && name.chars().all(|c| c.is_alphanumeric() || " _-".contains(c))
        };
        if let Some(name) = set.indices.iter().find(|name| !is_plain(name)) {
            faults.at("/scenarios", format!("the index `{name:.80}` cannot be saved: a name has letters, digits, spaces, - and _, and does not start with UST"));
        }
        Self {
            calibration: Calibration::resolve(checked(&job.options.cte.calibration), &set, faults),
            set: Some(set),
            subset,
        }
    }
}

/// Each scenario's significance, and then what the calibration takes from it.
type Part = Vec<f64>;

impl Method for Saving {
    fn admit(&mut self, _: &Policy, _: &Basis, _: &mut Inspection) {}

    fn layout(&self) -> Layout {
        Layout::Grid {
            scenarios: checked(&self.set).count,
            most_per_chunk: 4096,
            months: checked(&self.set).years as u64 * 12,
        }
    }

    fn memory_bytes(&self) -> usize {
        // The saved files are read back once, to check them.
        let set = checked(&self.set);
        set.table_bytes()
            + 8 * (set.indices.len() + 2) * self.subset.map_or(set.count, |(count, _)| count) * set.years * 12
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let (set, mut part) = (checked(&self.set), Part::new());
        for (first, lanes) in work.chunk.tiles() {
            let paths = set.paths(first, set.years, &[ONE_YEAR, TEN_YEAR], work.cpu);
            for lane in 0..lanes {
                let factors = self
                    .subset
                    .iter()
                    .flat_map(|(_, index)| paths.indices[*index].iter().take(RANKED_MONTHS));
                let (_, squares) = factors.fold((1.0, 0.0), |(wealth, sum), factor| {
                    (wealth * factor[lane], sum + libm::pow(wealth * factor[lane], -2.0))
                });
                part.push(f64::sqrt(squares).min(f64::MAX));
                part.extend(self.calibration.measure(&paths.indices, &paths.yields, lane));
            }
        }
        encode(&part)
    }

    fn merger<'a>(&'a self, _: &'a Plan) -> Box<dyn Merger + 'a> {
        Box::new(Picking { method: self, measured: Vec::new() })
    }

    fn scenario_set(&self) -> Option<&ScenarioSet> {
        self.set.as_ref()
    }
}

struct Picking<'a> {
    method: &'a Saving,
    measured: Part,
}

impl Merger for Picking<'_> {
    fn add(&mut self, _: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        self.measured.extend(decode::<Part>(part)?);
        Ok(Rows::default())
    }

    fn finish(self: Box<Self>, notes: &mut Notes) -> Result<(Summary, Vec<Rows>), Faults> {
        let Saving { set, subset, calibration } = self.method;
        let mut picked: Vec<_> = (1..).zip(self.measured.chunks(calibration.width() + 1)).collect();
        if let Some((count, _)) = subset {
            picked.sort_by(|(_, one), (_, other)| one[0].total_cmp(&other[0]));
            picked =
                (0..*count).map(|stratum| picked[(2 * stratum + 1) * picked.len() / (2 * count)]).collect();
            picked.sort_by_key(|(scenario, _)| *scenario);
        }
        let measured: Vec<f64> = picked.iter().flat_map(|(_, measured)| &measured[1..]).copied().collect();
        notes.exhibits.calibration = Some(calibration.report(&measured, &mut notes.warnings));
        let summary = ScenarioSetSummary {
            saved: picked.len(),
            scenarios: checked(set).count,
            length: checked(set).years,
        };
        let rows = picked.iter().map(|(scenario, measured)| SavedScenario {
            scenario: *scenario,
            significance: subset.map(|_| measured[0]),
        });
        Ok((Summary::ScenarioSet(summary), vec![Rows::of(RowKind::Scenarios, rows)]))
    }
}

pub(crate) fn save(set: &ScenarioSet, scenarios: &[usize], keep: &mut dyn FnMut(&str, &[f64])) {
    let (months, mut tile) = (set.years * 12, None::<(usize, Paths)>);
    for scenario in
        scenarios.iter().filter_map(|number| number.checked_sub(1)).filter(|scenario| *scenario < set.count)
    {
        let (first, lane) = (scenario / LANES * LANES, scenario % LANES);
        tile.take_if(|(held, _)| *held != first);
        // One year more, for the yields at the very end.
        let (_, paths) =
            tile.get_or_insert_with(|| (first, set.paths(first, set.years + 1, &set.terms, Cpu::best())));
        for (name, factors) in set.indices.iter().zip(&paths.indices) {
            keep(
                name,
                &std::iter::once(1.0)
                    .chain(factors[..months].iter().map(|factor| factor[lane]))
                    .collect::<Vec<_>>(),
            );
        }
        for (term, yields) in &paths.yields {
            keep(TERMS[*term].0, &yields[..=months].iter().map(|rate| rate[lane]).collect::<Vec<_>>());
        }
    }
}
