//! A set's whole Treasury curve, at the start of each projection year.

use super::{Model, ScenarioSet, TERMS};
use crate::cpu::Cpu;
use crate::numeric::{LANES, Lanes};

/// The longest term that a name may give.
const MOST_MONTHS: u32 = 1200;

/// Where a term falls among those of a set.
struct Between {
    /// The positions of the nearest on each side. They are the same at one of the set's terms, and beyond them.
    shorter: usize,
    longer: usize,
    /// How far it is from the first to the second.
    share: f64,
}

impl Between {
    /// `known` are in order, from the shortest.
    fn of(term: f64, known: &[f64]) -> Option<Self> {
        let shorter = known.iter().rposition(|known| *known <= term);
        let longer = known.iter().position(|known| *known >= term);
        let (shorter, longer) = (shorter.or(longer)?, longer.or(shorter)?);
        let share =
            if shorter == longer { 0.0 } else { (term - known[shorter]) / (known[longer] - known[shorter]) };
        Some(Self { shorter, longer, share })
    }

    /// `yields_of` gives those of the set's term at a position.
    fn yields(&self, yields_of: impl Fn(usize) -> Vec<Lanes>) -> Vec<Lanes> {
        let mut by_year = yields_of(self.shorter);
        if self.longer != self.shorter {
            for (yields, longer) in by_year.iter_mut().zip(yields_of(self.longer)) {
                for lane in 0..LANES {
                    yields[lane] += self.share * (longer[lane] - yields[lane]);
                }
            }
        }
        by_year
    }
}

/// The months of the term that has this [name](term_name).
pub(super) fn term_months(name: &str) -> Option<u32> {
    let term = name.strip_prefix("UST_")?;
    let months = match term.strip_suffix('y') {
        Some(years) => years.parse::<u32>().ok()?.checked_mul(12)?,
        None => term.strip_suffix('m')?.parse().ok()?,
    };
    ((1..=MOST_MONTHS).contains(&months) && term_name(months) == name).then_some(months)
}

/// Such as `UST_6m` or `UST_10y`.
pub(super) fn term_name(months: u32) -> String {
    if months.is_multiple_of(12) { format!("UST_{}y", months / 12) } else { format!("UST_{months}m") }
}

impl ScenarioSet {
    /// The length in years of each term that it has at year ends, from the shortest.
    pub(crate) fn curve_terms(&self) -> Vec<f64> {
        match &self.model {
            Model::Table(table) => {
                table.outline().curve().iter().map(|(months, _)| f64::from(*months) / 12.0).collect()
            }
            _ => TERMS.iter().map(|(_, years, _)| *years).collect(),
        }
    }

    /// For each of `terms`, in years: its bond-equivalent yields at the start of the first `years` of the scenarios from
    /// number `first`, counting from 0. A yield is linear between the set's terms, and level beyond them. `None` if the
    /// set has no yields.
    pub(crate) fn yearly_yields(
        &self,
        terms: &[f64],
        first: usize,
        years: usize,
        cpu: Cpu,
    ) -> Option<Vec<Vec<Lanes>>> {
        let known = self.curve_terms();
        let places: Vec<_> = terms.iter().map(|term| Between::of(*term, &known)).collect::<Option<_>>()?;
        if let Model::Table(table) = &self.model {
            let curve = table.outline().curve();
            let yields_of = |position: usize| table.year_ends(first, curve[position].1, years);
            return Some(places.iter().map(|place| place.yields(yields_of)).collect());
        }
        let mut needed: Vec<_> = places.iter().flat_map(|place| [place.shorter, place.longer]).collect();
        needed.sort_unstable();
        needed.dedup();
        let monthly = self.paths_of(&|_| false, first, years, &needed, cpu).yields;
        let yields_of = |position: usize| {
            let (_, yields) =
                monthly.iter().find(|(term, _)| *term == position).expect("a generator has every term");
            yields.iter().step_by(12).copied().collect()
        };
        Some(places.iter().map(|place| place.yields(yields_of)).collect())
    }

    /// Each term that the set has only at year ends: its name, and its yields from time zero to the set's end.
    pub(crate) fn yearly_terms(&self, first: usize) -> Vec<(String, Vec<Lanes>)> {
        let Model::Table(table) = &self.model else { return Vec::new() };
        let yearly = table.outline().series.iter().enumerate().filter(|(_, series)| series.is_yearly());
        yearly
            .map(|(position, series)| (series.name(), table.year_ends(first, position, self.years + 1)))
            .collect()
    }
}
