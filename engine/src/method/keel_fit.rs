//! Keel parameters from a fund's history, and how often that history did as well as the Keel path.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::outcome::Summary;
use super::{Merger, Method, PassContext, TotalsMerger, TotalsPart, Work, checked, encode, figures};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::Faults;
use crate::job::bounds::Return;
use crate::numeric::normal_quantile;
use crate::plan::{Layout, Plan};

/// The spans, in months, of the VAGLB Work Group's table.
const SPANS: [usize; 7] = [1, 6, 12, 24, 36, 60, 120];

/// The settings of `keel_fit`. It also reads `percentile`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(super) struct KeelFitOptions {
    /// `keel_fit`: a fund's monthly returns after its fee, the oldest first. 0.01 is a gain of 1%.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Return>>, min_items = 12, max_items = 2400,
        example = json!([0.01, -0.02, 0.03, 0.0, 0.02, -0.04, 0.05, 0.01, -0.01, 0.02, 0.0, 0.03]))]
    history: Option<Vec<f64>>,
    /// `keel_fit`: tests the fit on the last so many years too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(max_items = 50, example = json!([1]))]
    recent_years: Vec<f64>,
}

figures! {
    /// The figures of `keel_fit`.
    KeelFitSummary {
        /// The yearly mean of the log return, for a fund's `keel`.
        mu: f64 = 0.1,
        /// Its standard deviation, likewise.
        sigma: f64 = 0.15,
        /// The months fitted.
        months: usize = 456,
    }
}

figures! {
    /// One period of the history, and one span.
    AdequacyRow {
        /// The months at the history's end that are tested.
        period_months: usize = 456,
        /// The months over which growth is taken.
        span_months: usize = 12,
        /// The spans in the period, which overlap.
        spans: usize = 445,
        /// The share of them that grew at least as much as the Keel path.
        adequacy: f64 = 0.83,
    }
}

pub(super) struct KeelFit {
    log_returns: Vec<f64>,
    periods: Vec<usize>,
    quantile: f64,
}

impl KeelFit {
    pub(super) fn resolve(PassContext { job, faults, .. }: PassContext) -> Self {
        let options = &job.options.keel_fit;
        let history = options.history.as_deref().unwrap_or_default();
        if history.is_empty() || history.contains(&-1.0) {
            faults.at("/options/history", "is required by keel_fit, with no month that loses everything");
        } else if history.iter().sum::<f64>() > 0.2 * history.len() as f64 {
            faults.at("/options/history", "does not look like monthly returns; write a gain of 1% as 0.01");
        }
        for at in (0..options.recent_years.len())
            .filter(|at| !(1.0..=history.len() as f64).contains(&(options.recent_years[*at] * 12.0)))
        {
            faults.at(
                format!("/options/recent_years/{at}"),
                "must be from a month to the length of the history",
            );
        }
        let periods = [history.len()]
            .into_iter()
            .chain(options.recent_years.iter().map(|years| (years * 12.0).round() as usize))
            .collect();
        Self {
            log_returns: history.iter().copied().map(libm::log1p).collect(),
            periods,
            quantile: normal_quantile(1.0 - checked(&job.options.keel.percentile)),
        }
    }
}

impl Method for KeelFit {
    fn admit(&mut self, _: &Policy, _: &Basis, _: &mut Inspection) {}

    fn layout(&self) -> Layout {
        Layout::Contracts(1)
    }

    fn value(&self, _: &Work) -> Result<Vec<u8>, Faults> {
        encode(&TotalsPart::default())
    }

    fn merger<'a>(&'a self, _: &'a Plan) -> Box<dyn Merger + 'a> {
        TotalsMerger::boxed(|_, notes| {
            let (returns, months) = (&self.log_returns, self.log_returns.len());
            let mean = returns.iter().sum::<f64>() / months as f64;
            let deviation = (returns.iter().map(|month| (month - mean) * (month - mean)).sum::<f64>()
                / (months - 1) as f64)
                .sqrt();
            for period_months in self.periods.iter().copied() {
                for span_months in SPANS.into_iter().filter(|span| *span <= period_months) {
                    let keel =
                        mean * span_months as f64 + self.quantile * deviation * (span_months as f64).sqrt();
                    let adequate = returns[months - period_months..]
                        .windows(span_months)
                        .filter(|span| span.iter().sum::<f64>() >= keel)
                        .count();
                    let spans = period_months - span_months + 1;
                    notes.exhibits.adequacy.push(AdequacyRow {
                        period_months,
                        span_months,
                        spans,
                        adequacy: adequate as f64 / spans as f64,
                    });
                }
            }
            (
                Summary::KeelFit(KeelFitSummary { mu: 12.0 * mean, sigma: 12f64.sqrt() * deviation, months }),
                Vec::new(),
            )
        })
    }
}
