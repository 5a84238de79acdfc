//! Keel parameters from a fund's history, and how often that history did as well as the Keel path.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::keel::KeelOptions;
use crate::fault::Faults;
use crate::input::bounds::Return;
use crate::pass::{Credit, Finished, Method, MethodInfo, NoWork, Outputs, Schedule, Taken, figures};
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Keel parameters",
    description: "The mean and standard deviation of a fund's monthly log returns, made yearly. The history is \
        then held against the Keel path that they give.",
    headline: "mu",
    contract_figure: None,
    renamed_in_rows: &[],
    rows: &[],
    reads_scenarios: false,
    makes: None,
    values_contracts: false,
    values_options: false,
    has_tail_error: false,
    credit: Credit::Nothing,
};

/// The spans, in months, of the VAGLB Work Group's table.
const SPANS: [usize; 7] = [1, 6, 12, 24, 36, 60, 120];

/// The settings of `keel_fit`. It also reads `percentile`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct KeelFitOptions {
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

impl KeelFitOptions {
    fn history(&self) -> &[f64] {
        self.history.as_deref().unwrap_or_default()
    }

    fn check(&self, faults: &mut Faults) {
        let history = self.history();
        if history.is_empty() || history.contains(&-1.0) {
            faults.at("/options/history", "is required by keel_fit, with no month that loses everything");
        } else if history.iter().sum::<f64>() > 0.2 * history.len() as f64 {
            faults.at("/options/history", "does not look like monthly returns; write a gain of 1% as 0.01");
        }
        for (position, years) in self.recent_years.iter().enumerate() {
            if !(1.0..=history.len() as f64).contains(&(years * 12.0)) {
                let pointer = format!("/options/recent_years/{position}");
                faults.at(pointer, "must be from a month to the length of the history");
            }
        }
    }
}

pub(crate) fn schedule(options: &KeelFitOptions, keel: &KeelOptions, schedule: &mut Schedule) -> KeelFit {
    schedule.main(Taken::All, |context| {
        options.check(context.faults);
        NoWork::admission()
    });
    let history = options.history();
    let recent = options.recent_years.iter().map(|years| (years * 12.0).round() as usize);
    KeelFit {
        log_returns: history.iter().copied().map(libm::log1p).collect(),
        periods: [history.len()].into_iter().chain(recent).collect(),
        quantile: keel.quantile(),
    }
}

pub(crate) struct KeelFit {
    log_returns: Vec<f64>,
    /// The months at the history's end that each test takes.
    periods: Vec<usize>,
    quantile: f64,
}

impl Method for KeelFit {
    type Summary = KeelFitSummary;
    type Exhibits = Vec<AdequacyRow>;

    fn finish(
        &self,
        _: &mut Outputs,
        _: &mut Warnings,
    ) -> Result<Finished<KeelFitSummary, Self::Exhibits>, Faults> {
        let returns = &self.log_returns;
        let months = returns.len();
        let mean = returns.iter().sum::<f64>() / months as f64;
        let squares: f64 = returns.iter().map(|month| (month - mean) * (month - mean)).sum();
        let deviation = (squares / (months - 1) as f64).sqrt();
        let mut exhibits = Vec::new();
        for period_months in self.periods.iter().copied() {
            let period = &returns[months - period_months..];
            for span_months in SPANS.into_iter().filter(|span| *span <= period_months) {
                let keel_return =
                    mean * span_months as f64 + self.quantile * deviation * (span_months as f64).sqrt();
                let adequate =
                    period.windows(span_months).filter(|span| span.iter().sum::<f64>() >= keel_return);
                let spans = period_months - span_months + 1;
                let adequacy = adequate.count() as f64 / spans as f64;
                exhibits.push(AdequacyRow { period_months, span_months, spans, adequacy });
            }
        }
        let summary = KeelFitSummary { mu: 12.0 * mean, sigma: 12f64.sqrt() * deviation, months };
        Ok(Finished { summary, exhibits, rows: Vec::new() })
    }
}
