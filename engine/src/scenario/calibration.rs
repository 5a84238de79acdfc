//! Holds a set of scenarios against points that its tails must reach.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{ScenarioSet, TERMS};
use crate::fault::{Faults, unknown};
use crate::numeric::{CONFIDENCE_95, Lanes, at_rank};
use crate::warning::Warnings;

const PERCENTILES: [f64; 6] = [0.025, 0.05, 0.1, 0.9, 0.95, 0.975];
/// Each index, years, and the gross wealth ratios at those percentiles; 0 where there is no point.
type Published = [(&'static str, usize, [f64; 6])];
/// The Academy's C-3 Phase II report of June 2005.
#[rustfmt::skip]
const REPORT_2005: &Published = &[
    ("US", 1, [0.78, 0.84, 0.90, 1.28, 1.35, 1.42]),
    ("US", 5, [0.72, 0.81, 0.94, 2.17, 2.45, 2.72]),
    ("US", 10, [0.79, 0.94, 1.16, 3.63, 4.36, 5.12]),
    ("US", 20, [0.0, 1.51, 2.10, 9.02, 11.70, 0.0]),
];
/// The S&P 500 and small-cap tables of the Joint Valuation Work Group's report of June 2002.
#[rustfmt::skip]
const DRAFT_2002: &Published = &[
    ("US", 1, [0.86, 0.89, 0.94, 1.35, 1.39, 1.44]),
    ("US", 5, [1.02, 1.10, 1.23, 2.72, 2.96, 3.20]),
    ("US", 10, [1.36, 1.43, 1.57, 5.04, 5.36, 5.58]),
    ("SMALL", 1, [0.73, 0.80, 0.89, 1.45, 1.57, 1.69]),
    ("SMALL", 5, [0.65, 1.03, 1.20, 3.50, 3.97, 4.28]),
    ("SMALL", 10, [1.65, 1.80, 2.05, 8.51, 10.29, 11.38]),
];

/// The points that the scenarios are held against: published ones by name, or your own.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(example = "report_2005")]
pub(crate) enum Standard {
    Named(StandardName),
    Own(Vec<CalibrationPoint>),
}

/// `report_2005` is for the index US; `draft_2002` is for US and SMALL.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) enum StandardName {
    #[serde(rename = "report_2005")]
    Report2005,
    #[serde(rename = "draft_2002")]
    Draft2002,
}

/// Below the median the set must be at or under the point, and above it, at or over.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct CalibrationPoint {
    /// An index, for its gross wealth ratio; or `UST_1y` or `UST_10y`, for the yield in the last month.
    #[schema(example = "US", max_length = 200)]
    series: String,
    /// The years from the valuation date.
    #[schema(example = 5, minimum = 1, maximum = 130)]
    years: usize,
    /// The percentile, as a share.
    #[schema(example = 0.05, minimum = 0.0001, maximum = 0.9999)]
    percentile: f64,
    /// The ratio or the yield to reach.
    #[schema(example = 0.81, minimum = -1, maximum = 1e6)]
    point: f64,
}

/// How the scenarios do at one point.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct CalibrationRow {
    #[serde(flatten)]
    point: CalibrationPoint,
    /// The set's own figure; null if it lacks the series or the years.
    #[schema(example = 0.807)]
    found: Option<f64>,
    /// The low end of that figure's 95% confidence interval.
    #[schema(example = 0.79)]
    low: Option<f64>,
    /// Its high end.
    #[schema(example = 0.823)]
    high: Option<f64>,
    /// `met`, `within_sampling_error`, `missed` or `not_tested`.
    #[schema(example = "met")]
    verdict: &'static str,
}

#[derive(Clone, Copy, PartialEq)]
enum Series {
    Index(usize),
    Yield(usize),
}

#[derive(Clone, Default)]
pub(crate) struct Calibration {
    /// Each with the position of its measure, if the set has it.
    points: Vec<(CalibrationPoint, Option<usize>)>,
    /// What to take from each scenario: a series, and the years.
    measures: Vec<(Series, usize)>,
}

impl Calibration {
    pub(crate) fn resolve(standard: &Standard, set: &ScenarioSet, faults: &mut Faults) -> Self {
        let published =
            |table: &Published| {
                let row =
                    |(series, years, ratios): &(&'static str, usize, [f64; 6])| {
                        let (series, years) = (*series, *years);
                        PERCENTILES.into_iter().zip(*ratios).map(move |(percentile, point)| {
                            CalibrationPoint { series: series.to_owned(), years, percentile, point }
                        })
                    };
                table.iter().flat_map(row).filter(|point| point.point > 0.0).collect()
            };
        let points = match standard {
            Standard::Named(StandardName::Report2005) => published(REPORT_2005),
            Standard::Named(StandardName::Draft2002) => published(DRAFT_2002),
            Standard::Own(points) => points.clone(),
        };
        let yields = [super::ONE_YEAR, super::TEN_YEAR]
            .into_iter()
            .filter(|term| set.terms.contains(term))
            .map(|term| (TERMS[term].0, Series::Yield(term)));
        let known: Vec<_> = set
            .indices
            .iter()
            .enumerate()
            .map(|(at, name)| (name.as_str(), Series::Index(at)))
            .chain(yields)
            .collect();
        let mut calibration = Self::default();
        for (at, point) in points.into_iter().enumerate() {
            let series = known.iter().find(|(name, _)| *name == point.series).map(|(_, series)| *series);
            if series.is_none() && matches!(standard, Standard::Own(_)) {
                faults.at(
                    format!("/options/calibration/{at}/series"),
                    unknown("series", &point.series, known.iter().map(|(name, _)| *name)),
                );
            }
            let measures = &mut calibration.measures;
            let position = series.filter(|_| point.years <= set.years).map(|series| {
                measures.iter().position(|known| *known == (series, point.years)).unwrap_or_else(|| {
                    measures.push((series, point.years));
                    measures.len() - 1
                })
            });
            calibration.points.push((point, position));
        }
        calibration
    }

    /// The numbers taken from each scenario.
    pub(crate) fn width(&self) -> usize {
        self.measures.len()
    }

    /// Whether it measures the index at this position.
    pub(crate) fn reads(&self, index: usize) -> bool {
        self.measures.iter().any(|(series, _)| *series == Series::Index(index))
    }

    /// Those of one lane.
    pub(crate) fn measure<'a>(
        &'a self,
        indices: &'a [Vec<Lanes>],
        yields: &'a [(usize, Vec<Lanes>)],
        lane: usize,
    ) -> impl Iterator<Item = f64> {
        self.measures.iter().map(move |(series, years)| match *series {
            Series::Index(at) => indices[at][..years * 12].iter().map(|factor| factor[lane]).product(),
            Series::Yield(term) => yields
                .iter()
                .find(|(own, _)| *own == term)
                .map_or(0.0, |(_, yields)| yields[years * 12 - 1][lane]),
        })
    }

    /// `measured` runs scenario by scenario.
    pub(crate) fn report(&self, measured: &[f64], warnings: &mut Warnings) -> Vec<CalibrationRow> {
        let ranked = |at: usize| {
            let mut values: Vec<f64> = measured.iter().skip(at).step_by(self.width()).copied().collect();
            values.sort_unstable_by(f64::total_cmp);
            values
        };
        let ranked: Vec<_> = (0..self.width()).map(ranked).collect();
        let row = |(point, position): &(CalibrationPoint, Option<usize>)| {
            let Some(values) = position.map(|at| &ranked[at]) else {
                return CalibrationRow {
                    point: point.clone(),
                    found: None,
                    low: None,
                    high: None,
                    verdict: "not_tested",
                };
            };
            // The rank of a percentile is binomial.
            let rank = values.len() as f64 * point.percentile;
            let error = CONFIDENCE_95 * (rank * (1.0 - point.percentile)).sqrt();
            let [low, found, high] = [rank - error, rank, rank + error].map(|rank| at_rank(values, rank));
            let reaches =
                |value: f64| if point.percentile < 0.5 { value <= point.point } else { value >= point.point };
            let verdict = if reaches(found) {
                "met"
            } else if reaches(low) || reaches(high) {
                "within_sampling_error"
            } else {
                "missed"
            };
            CalibrationRow {
                point: point.clone(),
                found: Some(found),
                low: Some(low),
                high: Some(high),
                verdict,
            }
        };
        let rows: Vec<_> = self.points.iter().map(row).collect();
        let missed = rows.iter().filter(|row| row.verdict == "missed").count();
        if missed > 0 {
            warnings.job(
                "calibration_missed",
                &format!(
                    "The scenarios miss {missed} of {} calibration points by more than sampling error.",
                    rows.len()
                ),
            );
        }
        rows
    }
}
