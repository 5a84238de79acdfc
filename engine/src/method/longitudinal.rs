//! The option's value and Greeks at each year along one path, with the contracts aged along it.

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::embedded::{Greek, Outer, Pricer, Sensitivities, Tallies, tally};
use super::greeks::{OptionGreeks, parts};
use super::outcome::Summary;
use super::{Merger, Method, Notes, PassContext, Rows, Work, checked, figures};
use crate::contract::{Basis, Inspection, Policy};
use crate::cpu::Cpu;
use crate::fault::Faults;
use crate::numeric::{LANES, Lanes};
use crate::plan::{Chunk, Layout, Plan};
use crate::projection::{Market, Path};
use crate::warning::Warnings;

figures! {
    /// The figures of `longitudinal`. Each year's are in the exhibit `greeks_by_year`.
    LongitudinalSummary {
        /// The option's value on the valuation date.
        value: f64 = 2988.69,
        /// The sampling error of that.
        standard_error: f64 = 91.2,
        /// Its greatest value along the path.
        greatest_value: f64 = 5120.4,
        /// The year of that.
        greatest_at_years: usize = 14,
        /// Its least value along the path.
        least_value: f64 = 410.2,
        /// The year of that.
        least_at_years: usize = 6,
    }
}

/// The block so many years along the path. Amounts are as of then, for those then in force.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct GreeksYear {
    /// The years from the valuation date.
    #[schema(example = 5)]
    years: usize,
    /// The path's one-year rate.
    #[schema(example = 0.041)]
    short_rate: f64,
    /// Its ten-year rate.
    #[schema(example = 0.047)]
    long_rate: f64,
    /// The number in force.
    #[schema(example = 0.86)]
    count: f64,
    /// The account value.
    #[schema(example = 45200.5)]
    account_value: f64,
    #[serde(flatten)]
    greeks: OptionGreeks,
    /// The sampling error of `value`.
    #[schema(example = 91.2)]
    standard_error: f64,
    /// Each index's delta, and each key rate's rho and effective duration.
    #[schema(example = json!({"delta:US": -9.09, "rho:10": 217.7, "duration:10": 26.83}))]
    parts: IndexMap<String, Option<f64>>,
}

pub(super) struct Longitudinal {
    sensitivities: Option<Sensitivities>,
    outer: Option<Outer>,
    /// From 0.
    scenario: usize,
    months: u64,
}

impl Longitudinal {
    pub(super) fn resolve(mut context: PassContext) -> Self {
        let pricer = Pricer::resolve(&mut context);
        let (outer, number) =
            (Outer::resolve(pricer.as_ref(), &mut context), context.job.options.outer.scenario.unwrap_or(1));
        if let Some(count) =
            outer.as_ref().map(|outer| outer.market.scenarios.count).filter(|count| number > *count)
        {
            context.faults.at("/options/scenario", format!("the outer paths are numbered 1 to {count}"));
        }
        let sensitivities =
            pricer.and_then(|pricer| Sensitivities::resolve(pricer, |_, _| 1.0, &mut context));
        Self { sensitivities, outer, scenario: number - 1, months: 0 }
    }

    fn dates(&self) -> usize {
        checked(&self.outer).years() + 1
    }

    /// A date has the Greeks, then the count and the account value.
    fn date_width(&self) -> usize {
        checked(&self.sensitivities).width() + 2
    }

    fn path(&self, policies: &[Policy], cpu: Cpu) -> Path {
        checked(&self.outer).paths(self.scenario..self.scenario + 1, policies, cpu).swap_remove(0)
    }
}

impl Method for Longitudinal {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        Pricer::admit(self.sensitivities.as_ref().map(|own| &own.pricer), policy, basis, at);
        Market::admit_paths(self.market(), policy, basis, at);
        if let Some((outer, sensitivities)) = self.outer.as_ref().zip(self.sensitivities.as_ref()) {
            self.months +=
                outer.inner_months(&sensitivities.pricer, policy) * sensitivities.revaluations(policy);
        }
    }

    fn layout(&self) -> Layout {
        let scenarios = checked(&self.sensitivities).pricer.market.scenarios.count;
        Layout::Nested { scenarios, unit: LANES, months: self.months }
    }

    fn memory_bytes(&self) -> usize {
        checked(&self.sensitivities).memory_bytes(self.dates()) + checked(&self.outer).market.memory_bytes()
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let (sensitivities, path) = (checked(&self.sensitivities), self.path(work.policies, work.cpu));
        let by_policy: Vec<_> =
            work.policies.iter().map(|policy| path.each_year(policy, self.dates() - 1, |_| {})).collect();
        let position = |year: usize| {
            let aged = by_policy
                .iter()
                .zip(work.policies)
                .map(|(years, policy)| years.get(year).cloned().unwrap_or_else(|| policy.ended()));
            let moved = Outer::curve_move(&sensitivities.pricer, &path, year);
            sensitivities.position(aged.collect(), (year > 0).then_some(&moved), work.cpu)
        };
        let positions: Vec<_> =
            (0..by_policy.iter().map(Vec::len).max().unwrap_or(0)).map(position).collect();
        let (width, stride) = (self.date_width(), self.date_width() * self.dates());
        tally(
            work,
            stride,
            |_| (),
            |first, figures| {
                let mut tiles = sensitivities.tiles(first, work.policies, work.cpu);
                for (year, position) in positions.iter().enumerate() {
                    sensitivities.measure(
                        position,
                        &mut tiles,
                        &mut figures[year * width..],
                        stride,
                        work.cpu,
                    );
                }
                for (years, figures) in by_policy.iter().zip(figures.chunks_mut(stride)) {
                    for (policy, figures) in years.iter().zip(figures.chunks_mut(width)) {
                        figures[width - 2] = Lanes::all(policy.count);
                        figures[width - 1] = Lanes::all(policy.count * policy.account_value);
                    }
                }
            },
        )
    }

    fn merger<'a>(&'a self, plan: &'a Plan) -> Box<dyn Merger + 'a> {
        let set = &checked(&self.sensitivities).pricer.market.scenarios;
        Box::new(Years { method: self, plan, tallies: Tallies::new(self.date_width() * self.dates(), set) })
    }

    fn market(&self) -> Option<&Market> {
        self.outer.as_ref().map(|outer| &outer.market)
    }
}

struct Years<'a> {
    method: &'a Longitudinal,
    plan: &'a Plan,
    tallies: Tallies,
}

impl Merger for Years<'_> {
    fn add(&mut self, chunk: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        self.tallies.add::<()>(chunk, part).map(|_| Rows::default())
    }

    fn finish(self: Box<Self>, notes: &mut Notes) -> Result<(Summary, Vec<Rows>), Faults> {
        self.tallies.note_unfinished(Greek::InForceAtEnd as usize, self.plan, &mut notes.warnings);
        let ((means, errors), width) = (self.tallies.block(), self.method.date_width());
        let path = self.method.path(&[], Cpu::best());
        let row = |(years, figures): (usize, &[f64])| GreeksYear {
            years,
            short_rate: path.short_rate[years * 12],
            long_rate: path.long_rate[years * 12],
            count: figures[width - 2],
            account_value: figures[width - 1],
            greeks: OptionGreeks::of(figures),
            standard_error: errors[years * width + Greek::Value as usize],
            parts: parts(checked(&self.method.sensitivities), figures),
        };
        let rows: Vec<_> = means
            .chunks(width)
            .enumerate()
            .map(row)
            .filter(|row| row.years == 0 || row.count > 0.0)
            .collect();
        let extreme = |sign: f64| {
            rows.iter().fold(&rows[0], |most, row| {
                if sign * row.greeks.value > sign * most.greeks.value { row } else { most }
            })
        };
        let [greatest, least] = [1.0, -1.0].map(extreme);
        let summary = LongitudinalSummary {
            value: rows[0].greeks.value,
            standard_error: rows[0].standard_error,
            greatest_value: greatest.greeks.value,
            greatest_at_years: greatest.years,
            least_value: least.greeks.value,
            least_at_years: least.years,
        };
        notes.exhibits.greeks_by_year = rows;
        Ok((Summary::Longitudinal(summary), Vec::new()))
    }
}
