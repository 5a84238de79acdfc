//! The option's value and Greeks at each year along one path, with the contracts aged along it.

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use crate::contract::{Basis, Inspection, Policy};
use crate::cpu::Cpu;
use crate::embedded::{
    BumpOptions, EmbeddedOptions, Greek, OptionGreeks, Outer, OuterOptions, Pricer, Sensitivities, Tallies,
    TallyPart, tally,
};
use crate::fault::Faults;
use crate::numeric::{LANES, Lanes};
use crate::pass::{
    Admission, Chunk, Credit, Finished, Layout, Merged, Method, MethodInfo, Outputs, Pass, PassId, Rows,
    Schedule, Taken, Totals, Work, Workload, figures,
};
use crate::projection::{Market, Path};
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Value and Greeks along a path",
    description: "The contracts age along one outer path. At each year they are valued, with their Greeks, on \
        a risk-neutral market whose curve has moved as that path's rates have.",
    headline: "value",
    contract_figure: None,
    renamed_in_rows: &[],
    rows: &[],
    reads_scenarios: true,
    makes: None,
    values_contracts: true,
    values_options: true,
    has_tail_error: false,
    credit: Credit::Nothing,
};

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

pub(crate) fn schedule(
    embedded: &EmbeddedOptions,
    bumps: &BumpOptions,
    paths: &OuterOptions,
    schedule: &mut Schedule,
) -> Longitudinal {
    Longitudinal(schedule.main(Taken::All, |context| {
        let pricer = Pricer::resolve(embedded, context);
        let outer = Outer::resolve(paths, pricer.as_ref(), context);
        if let Some(count) = outer.as_ref().map(|outer| outer.market.scenarios.count)
            && paths.scenario() > count
        {
            context.faults.at("/options/scenario", format!("the outer paths are numbered 1 to {count}"));
        }
        let sensitivities =
            pricer.and_then(|pricer| Sensitivities::resolve(pricer, bumps, |_, _| 1.0, context.faults));
        PathAdmission { sensitivities, outer, scenario: paths.scenario() - 1 }
    }))
}

pub(crate) struct Longitudinal(PassId<AlongPath>);

impl Method for Longitudinal {
    type Summary = LongitudinalSummary;
    type Exhibits = Vec<GreeksYear>;

    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<Self::Summary, Self::Exhibits>, Faults> {
        let Merged { pass, totals, output: tallies } = outputs.take(&self.0)?;
        tallies.note_unfinished(Greek::InForceAtEnd as usize, &totals, warnings);
        let mut years = pass.years(&tallies);
        years.retain(|year| year.years == 0 || year.count > 0.0);
        let opening = &years[0];
        // The first of any that tie.
        let mut greatest = opening;
        let mut least = opening;
        for year in &years {
            if year.greeks.value > greatest.greeks.value {
                greatest = year;
            }
            if year.greeks.value < least.greeks.value {
                least = year;
            }
        }
        let summary = LongitudinalSummary {
            value: opening.greeks.value,
            standard_error: opening.standard_error,
            greatest_value: greatest.greeks.value,
            greatest_at_years: greatest.years,
            least_value: least.greeks.value,
            least_at_years: least.years,
        };
        Ok(Finished { summary, exhibits: years, rows: Vec::new() })
    }
}

/// Either market is `None` if it is at fault.
struct PathAdmission {
    sensitivities: Option<Sensitivities>,
    outer: Option<Outer>,
    scenario: usize,
}

impl Admission for PathAdmission {
    type Pass = AlongPath;

    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        Pricer::admit(self.sensitivities.as_ref().map(|own| &own.pricer), policy, basis, at);
        Market::admit_paths(self.outer.as_ref().map(|outer| &outer.market), policy, basis, at);
        let Some((outer, sensitivities)) = self.outer.as_ref().zip(self.sensitivities.as_ref()) else {
            return 0;
        };
        outer.inner_months(&sensitivities.pricer, policy) * sensitivities.revaluations(policy)
    }

    fn into_pass(self) -> Option<AlongPath> {
        Some(AlongPath { sensitivities: self.sensitivities?, outer: self.outer?, scenario: self.scenario })
    }
}

struct AlongPath {
    sensitivities: Sensitivities,
    outer: Outer,
    /// The outer path, from 0.
    scenario: usize,
}

impl AlongPath {
    fn dates(&self) -> usize {
        self.outer.years() + 1
    }

    /// A date's figures are the Greeks, then the count, then the account value.
    fn count_figure(&self) -> usize {
        self.sensitivities.width()
    }

    fn account_value_figure(&self) -> usize {
        self.count_figure() + 1
    }

    fn date_width(&self) -> usize {
        self.account_value_figure() + 1
    }

    fn path(&self, policies: &[Policy], cpu: Cpu) -> Path {
        self.outer.paths(self.scenario..self.scenario + 1, policies, cpu).swap_remove(0)
    }

    fn years(&self, tallies: &Tallies) -> Vec<GreeksYear> {
        let block = tallies.block();
        let path = self.path(&[], Cpu::best());
        let dates =
            block.means.chunks(self.date_width()).zip(block.standard_errors.chunks(self.date_width()));
        let row = |(years, (means, errors)): (usize, (&[f64], &[f64]))| {
            let measured = self.sensitivities.read(means);
            GreeksYear {
                years,
                short_rate: path.short_rate[years * 12],
                long_rate: path.long_rate[years * 12],
                count: means[self.count_figure()],
                account_value: means[self.account_value_figure()],
                standard_error: errors[Greek::Value as usize],
                parts: measured.parts(),
                greeks: measured.greeks,
            }
        };
        dates.enumerate().map(row).collect()
    }
}

impl Pass for AlongPath {
    type Part = TallyPart<()>;
    type Output = Tallies;

    fn layout(&self, workload: Workload) -> Layout {
        Layout::Nested {
            scenarios: self.sensitivities.pricer.scenarios().count,
            unit: LANES,
            months: workload.months,
        }
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        self.sensitivities.memory_bytes(self.dates(), workload) + self.outer.market.tile_bytes()
    }

    fn value(&self, work: &Work) -> Result<Self::Part, Faults> {
        let sensitivities = &self.sensitivities;
        let path = self.path(work.policies, work.cpu);
        let by_policy: Vec<_> =
            work.policies.iter().map(|policy| path.each_year(policy, self.outer.years(), |_| {})).collect();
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
        let width = self.date_width();
        let stride = width * self.dates();
        let on_tile = |first, figures: &mut [Lanes]| {
            let mut tiles = sensitivities.tiles(first, work.policies, work.cpu);
            for (year, position) in positions.iter().enumerate() {
                sensitivities.measure(position, &mut tiles, &mut figures[year * width..], stride, work.cpu);
            }
            for (years, figures) in by_policy.iter().zip(figures.chunks_mut(stride)) {
                for (policy, figures) in years.iter().zip(figures.chunks_mut(width)) {
                    figures[self.count_figure()] = Lanes::all(policy.count);
                    figures[self.account_value_figure()] = Lanes::all(policy.count * policy.account_value);
                }
            }
        };
        Ok(tally(work, stride, |_| (), on_tile))
    }

    fn start(&self, _: &Totals) -> Tallies {
        Tallies::new(self.date_width() * self.dates(), self.sensitivities.pricer.scenarios())
    }

    fn add(&self, tallies: &mut Tallies, chunk: &Chunk, part: Self::Part) -> Result<Rows, Faults> {
        tallies.add(chunk, part).map(|_| Rows::default())
    }

    fn market(&self) -> Option<&Market> {
        Some(&self.outer.market)
    }
}
