//! Monthly death rates and life annuities, worked out once for each sex and issue age.

use std::sync::{Arc, OnceLock};

use super::Sex;
use super::improvement::Scale;
use super::{AgeBasis, Rates, last_survivor_rates};
use crate::calendar::OLDEST_AGE;

/// What paying monthly takes off a yearly annuity in advance.
pub(crate) const WOOLHOUSE: f64 = 11.0 / 24.0;
const ISSUE_YEARS: std::ops::RangeInclusive<i32> = 1800..=2400;

/// The monthly rate that compounds to a yearly rate of leaving.
pub(crate) fn monthly_rate(yearly: f64) -> f64 {
    -libm::expm1(libm::log1p(-yearly) / 12.0)
}

/// A mortality assumption, ready to use.
pub(crate) struct Lives {
    /// Male, then female. `None` when nobody dies.
    rates: Option<[Option<Arc<Rates>>; 2]>,
    /// By policy year. The last repeats.
    multipliers: Vec<f64>,
    annuity_rate: f64,
    scale: Option<Scale>,
    /// By year of issue, which matters only with a scale; then by issue age and sex.
    known: Vec<OnceLock<Vec<[OnceLock<Survival>; 2]>>>,
}

/// The future of one life, from issue.
pub(crate) struct Survival {
    /// The first policy year from which the table has every rate.
    first_year: u32,
    /// By policy year.
    yearly_death_rates: Vec<f64>,
    monthly_death_rates: Vec<f64>,
    annuities: Annuities,
    /// One month's discount at the annuity rate.
    pub(crate) annuity_discount: f64,
}

/// The value of 1 a year for life, paid monthly from a month since issue on. Both forms give the same bits.
enum Annuities {
    /// For a life that many contracts share.
    ByMonth(Vec<f64>),
    /// For a life that one contract has. The months between are worked back when they are read.
    ByAnniversary(Vec<f64>),
}

impl Lives {
    pub(crate) fn new(rates: Option<[Option<Arc<Rates>>; 2]>, multiplier: f64, annuity_rate: f64) -> Self {
        Self {
            rates,
            multipliers: vec![multiplier],
            annuity_rate,
            scale: None,
            known: Vec::from([OnceLock::new()]),
        }
    }

    pub(super) fn by_year(self, factors: &[f64]) -> Self {
        let factors = if factors.is_empty() { &[1.0] } else { factors };
        Self { multipliers: factors.iter().map(|factor| factor * self.multipliers[0]).collect(), ..self }
    }

    pub(super) fn improving(self, scale: Option<Scale>) -> Self {
        let known =
            ISSUE_YEARS.take(if scale.is_some() { usize::MAX } else { 1 }).map(|_| OnceLock::new()).collect();
        Self { scale, known, ..self }
    }

    fn rates(&self, sex: Sex) -> Option<&Rates> {
        self.rates.as_ref()?[sex as usize].as_deref()
    }

    /// Roughly its size, with the lives worked out so far.
    pub(crate) fn memory_bytes(&self) -> usize {
        let ages = || self.known.iter().filter_map(OnceLock::get).flatten();
        let survivals = ages().flatten().filter_map(OnceLock::get);
        // Each year has its two death rates, and twelve annuities.
        let rates: usize = survivals.map(|life| 14 * life.yearly_death_rates.len() + 1).sum();
        let tables = 2 * OLDEST_AGE as usize;
        size_of_val(&self.known[..])
            + ages().map(size_of_val).sum::<usize>()
            + (tables + rates) * size_of::<f64>()
    }

    pub(crate) fn is_immortal(&self) -> bool {
        self.rates.is_none()
    }

    pub(crate) fn is_mgdb(&self, sex: Sex) -> bool {
        self.rates(sex).is_some_and(|rates| rates.is_mgdb)
    }

    pub(crate) fn age_basis(&self, sex: Sex) -> AgeBasis {
        self.rates(sex).map(|rates| rates.age_basis).unwrap_or_default()
    }

    /// Says why the table cannot value this life from `policy_year` on, if it cannot.
    pub(crate) fn covers(
        &self,
        sex: Sex,
        issue_age: u32,
        issue_year: i32,
        policy_year: u32,
    ) -> Result<(), String> {
        if !self.is_immortal() && self.rates(sex).is_none() {
            let sex = if sex == Sex::Male { "male" } else { "female" };
            return Err(format!("the mortality table has no {sex} rates; give `table` as {{male, female}}"));
        }
        match self.survival(sex, issue_age, issue_year) {
            None => Err(format!("its birth_date gives an issue age of {issue_age}, above {OLDEST_AGE}")),
            Some(survival) if policy_year < survival.first_year => Err(format!(
                "its age, {}, is below the mortality table's first, {}",
                issue_age + policy_year,
                issue_age + survival.first_year
            )),
            Some(_) => Ok(()),
        }
    }

    pub(crate) fn survival(&self, sex: Sex, issue_age: u32, issue_year: i32) -> Option<&Survival> {
        let by_age = self.known
            [((issue_year - ISSUE_YEARS.start()).max(0) as usize).min(self.known.len() - 1)]
        .get_or_init(|| (0..=OLDEST_AGE).map(|_| Default::default()).collect());
        Some(
            by_age.get(issue_age as usize)?[sex as usize]
                .get_or_init(|| self.work_out(sex, issue_age, issue_year)),
        )
    }

    /// Two of these lives as one, which ends at the second death. Both are alive at the start of that policy year.
    pub(crate) fn last_survivor(&self, first: &Survival, second: &Survival, both_alive_in: u32) -> Survival {
        let rates = last_survivor_rates(&first.yearly_death_rates, &second.yearly_death_rates, both_alive_in);
        Survival::new(rates, self.annuity_rate)
    }

    fn work_out(&self, sex: Sex, issue_age: u32, issue_year: i32) -> Survival {
        let rates = self.rates(sex);
        let improvement = |year: u32| {
            self.scale
                .as_ref()
                .map_or(1.0, |scale| scale.factor(sex, issue_age + year, issue_year + year as i32))
        };
        let multiplier = |year: u32| self.multipliers[(year as usize).min(self.multipliers.len() - 1)];
        let end_age = rates.map_or(0, Rates::end_age);
        let mut first_year = 0;
        let mut rate = |year: u32| match rates.map(|rates| rates.rate(issue_age, year)) {
            None => 0.0,
            Some(Some(rate)) => (multiplier(year) * rate * improvement(year)).min(1.0),
            Some(None) if issue_age + year >= end_age => 1.0,
            Some(None) => {
                first_year = year + 1;
                0.0
            }
        };
        let yearly_death_rates: Vec<f64> = (0..=end_age.max(OLDEST_AGE)).map(&mut rate).collect();
        Survival { first_year, ..Survival::new(yearly_death_rates, self.annuity_rate).for_many_contracts() }
    }
}

impl Survival {
    /// Roughly what [`Self::new`] takes, for rates that run to the oldest age.
    pub(crate) const BYTES_FOR_ONE_CONTRACT: usize = 3 * (OLDEST_AGE as usize + 4) * size_of::<f64>();

    /// From the yearly death rate in each policy year from 0. They must run past maturity, and to the last that anyone
    /// survives.
    pub(crate) fn new(yearly_death_rates: Vec<f64>, annuity_rate: f64) -> Self {
        let years = yearly_death_rates.len();
        let mut life = Self {
            first_year: 0,
            monthly_death_rates: yearly_death_rates.iter().copied().map(monthly_rate).collect(),
            yearly_death_rates,
            annuities: Annuities::ByAnniversary(Vec::new()),
            annuity_discount: libm::pow(1.0 + annuity_rate, -1.0 / 12.0),
        };
        let mut by_anniversary = vec![0.0; years + 1];
        for year in (0..years).rev() {
            by_anniversary[year] = life.annuities_in(year, by_anniversary[year + 1])[0];
        }
        life.annuities = Annuities::ByAnniversary(by_anniversary);
        life
    }

    /// The same life with every month's annuity kept, which is five times the size and quicker to read.
    fn for_many_contracts(self) -> Self {
        let months = 0..12 * self.yearly_death_rates.len();
        let years = months.step_by(12).flat_map(|month| self.annuities_from(month).into_iter().take(12));
        let mut by_month = Vec::with_capacity(12 * self.yearly_death_rates.len() + 1);
        by_month.extend(years.chain([0.0]));
        Self { annuities: Annuities::ByMonth(by_month), ..self }
    }

    /// The annuity at the start of each month of a policy `year`, worked back from that `at_its_end`, which comes last.
    #[inline(always)]
    fn annuities_in(&self, year: usize, at_its_end: f64) -> [f64; 13] {
        let endowment = self.annuity_discount * (1.0 - self.monthly_death_rates[year]);
        let mut annuities = [at_its_end; 13];
        for month in (0..12).rev() {
            annuities[month] = 1.0 / 12.0 + endowment * annuities[month + 1];
        }
        annuities
    }

    /// The value of 1 a year for life, paid monthly from `month` since issue on.
    pub(crate) fn annuity(&self, month: usize) -> f64 {
        match &self.annuities {
            Annuities::ByMonth(by_month) => by_month[month],
            Annuities::ByAnniversary(by_year) if month.is_multiple_of(12) => by_year[month / 12],
            Annuities::ByAnniversary(_) => self.annuities_from(month)[0],
        }
    }

    /// [`Self::annuity`] at `month` and at each month up to the next anniversary. Any places left mean nothing.
    #[inline(always)]
    pub(crate) fn annuities_from(&self, month: usize) -> [f64; 13] {
        match &self.annuities {
            Annuities::ByMonth(by_month) => {
                *by_month[month..].first_chunk().expect("it runs past the oldest age")
            }
            Annuities::ByAnniversary(by_year) => {
                let mut annuities = self.annuities_in(month / 12, by_year[month / 12 + 1]);
                annuities.copy_within(month % 12.., 0);
                annuities
            }
        }
    }

    /// The chance of living through each policy year from `anniversary` on, up to the first that nobody does.
    #[inline(always)]
    pub(crate) fn years_from(&self, anniversary: u32) -> impl DoubleEndedIterator<Item = f64> {
        let rates = self.yearly_death_rates.get(anniversary as usize..).unwrap_or_default();
        rates[..rates.iter().position(|rate| *rate == 1.0).unwrap_or(rates.len())]
            .iter()
            .map(|rate| 1.0 - rate)
    }

    /// 1 a year for life from `anniversary`, paid monthly in advance, by Woolhouse's rule.
    pub(crate) fn annuity_at(&self, anniversary: u32, interest: f64) -> f64 {
        self.years_from(anniversary).rev().fold(1.0, |later, lives| 1.0 + later * lives / (1.0 + interest))
            - WOOLHOUSE
    }

    /// 1 a year for so many monthly `payments`, whether the life lasts or not, at the annuity rate.
    pub(crate) fn annuity_certain(&self, payments: f64) -> f64 {
        let (whole, discount) = (payments.floor(), self.annuity_discount);
        let last = libm::pow(discount, whole);
        (if discount == 1.0 { whole } else { (1.0 - last) / (1.0 - discount) } + (payments - whole) * last)
            / 12.0
    }

    pub(crate) fn yearly_death_rate(&self, policy_year: u32) -> f64 {
        self.yearly_death_rates[policy_year as usize]
    }

    pub(crate) fn monthly_death_rate(&self, policy_year: u32) -> f64 {
        self.monthly_death_rates[policy_year as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lives(rates: Vec<f64>, multiplier: f64) -> Lives {
        let rates = Arc::new(Rates::new(AgeBasis::LastBirthday, 60, rates));
        Lives::new(Some([Some(rates), None]), multiplier, 0.0)
    }

    #[test]
    fn a_life_sure_to_last_two_years_is_paid_25_months() {
        let lives = lives(vec![0.0, 0.0], 1.0);
        assert!((lives.survival(Sex::Male, 60, 2000).unwrap().annuity(0) - 25.0 / 12.0).abs() < 1e-12);
    }

    #[test]
    fn both_forms_of_the_annuity_have_the_same_bits() {
        let life = || Survival::new(vec![0.01, 0.2, 0.5, 1.0, 1.0], 0.04);
        let (by_anniversary, by_month) = (life(), life().for_many_contracts());
        for month in 0..48 {
            let to_anniversary = 12 - month % 12;
            assert_eq!(by_anniversary.annuity(month), by_month.annuity(month));
            assert_eq!(
                by_anniversary.annuities_from(month)[..=to_anniversary],
                by_month.annuities_from(month)[..=to_anniversary]
            );
        }
    }

    #[test]
    fn the_multiplier_stops_at_one_and_does_not_reach_past_the_table() {
        let rates = |multiplier| {
            let lives = lives(vec![0.1, 0.6], multiplier);
            [0, 1, 2].map(|year| lives.survival(Sex::Male, 60, 2000).unwrap().yearly_death_rate(year))
        };
        assert_eq!((rates(2.0), rates(0.5)), ([0.2, 1.0, 1.0], [0.05, 0.3, 1.0]));
    }

    #[test]
    fn only_the_ages_still_ahead_need_rates() {
        let lives = lives(vec![0.1], 1.0);
        assert!(lives.covers(Sex::Male, 55, 2000, 5).is_ok());
        assert_eq!(
            lives.covers(Sex::Male, 55, 2000, 4).unwrap_err(),
            "its age, 59, is below the mortality table's first, 60"
        );
        assert!(lives.covers(Sex::Female, 60, 2000, 0).unwrap_err().contains("no female rates"));
    }
}
