//! What a risk-neutral set should reprice: each instrument's closed form, and its payoff on a path.

use super::lognormal::Model;
use super::swaption::Swaption;
use super::{Paths, ScenarioSet};
use crate::numeric::{Lanes, put};

/// Besides the set's last year.
const HORIZONS: [usize; 4] = [1, 5, 10, 20];
/// Each expiry and tenor.
const SWAPTIONS: [(usize, usize); 3] = [(1, 7), (5, 10), (10, 20)];

/// As a share of the price. A set that needs more excuse than this is too small.
const MOST_KNOWN_ERROR: f64 = 0.05;

pub(crate) struct Instrument {
    kind: Kind,
    pub(crate) years: usize,
    pub(crate) price: f64,
}

enum Kind {
    /// The index itself, by its position.
    Martingale(usize),
    Bond,
    /// Struck at the opening level.
    Put(usize),
    Swaption(Swaption),
}

impl Model {
    /// The value now of 1 after so many months.
    pub(crate) fn discount(&self, months: usize) -> f64 {
        self.forward_rates.discount(months)
    }

    /// The continuous yield of a bond of so many years.
    pub(crate) fn zero_rate(&self, years: usize) -> f64 {
        -libm::log(self.discount(years * 12)) / years as f64
    }

    /// A European put on `spot` held in one index.
    pub(crate) fn put(&self, index: usize, months: usize, spot: f64, strike: f64) -> f64 {
        let by_month: Vec<f64> = (0..months).map(|month| self.volatility(index, month / 12)).collect();
        let own = by_month.iter().map(|volatility| volatility * volatility / 12.0).sum::<f64>();
        let from_rates = self
            .short_rate
            .as_ref()
            .map_or(0.0, |rate| rate.index_variance(&by_month, self.indices[index].rate_correlation));
        put(spot, strike * self.discount(months), (own + from_rates).max(0.0).sqrt())
    }
}

impl Instrument {
    /// A set that was made elsewhere has no closed forms, and so gets only the martingale test.
    pub(crate) fn all(set: &ScenarioSet) -> Vec<Self> {
        let horizons = || HORIZONS.into_iter().filter(|years| *years < set.years).chain([set.years]);
        let by_index =
            || (0..set.indices.len()).flat_map(|index| horizons().map(move |years| (index, years)));
        let mut all: Vec<_> = by_index()
            .map(|(index, years)| Self { kind: Kind::Martingale(index), years, price: 1.0 })
            .collect();
        let Some(model) = set.risk_neutral() else { return all };
        all.extend(horizons().map(|years| Self {
            kind: Kind::Bond,
            years,
            price: model.discount(years * 12),
        }));
        all.extend(by_index().map(|(index, years)| Self {
            kind: Kind::Put(index),
            years,
            price: model.put(index, years * 12, 1.0, 1.0),
        }));
        if let Some(rate) = &model.short_rate {
            let fitted = rate.fitted_to.filter(|terms| !SWAPTIONS.contains(terms));
            for (years, tenor) in fitted.into_iter().chain(SWAPTIONS).filter(|(years, _)| *years < set.years)
            {
                let swaption = Swaption::at_the_money(&model.forward_rates, years, tenor);
                all.push(Self { price: rate.price(&swaption), kind: Kind::Swaption(swaption), years });
            }
        }
        all
    }

    /// What kind of test it is, and what it is on.
    pub(crate) fn names(&self, set: &ScenarioSet) -> (&'static str, String) {
        match &self.kind {
            Kind::Martingale(index) => ("martingale", set.indices[*index].clone()),
            Kind::Bond => ("bond", "zero coupon".to_owned()),
            Kind::Put(index) => ("put", set.indices[*index].clone()),
            Kind::Swaption(swaption) => ("swaption", format!("{}-year swap", swaption.tenor)),
        }
    }

    /// The sampling error of a lognormal payoff, in closed form; otherwise 0. A sample that lacks the rare, large
    /// payoffs falls short in its own error just when it does in its mean.
    pub(crate) fn known_error(&self, set: &ScenarioSet) -> f64 {
        let Some(model) = set.risk_neutral() else { return 0.0 };
        let log_variance = match (&self.kind, &model.short_rate) {
            (Kind::Martingale(index), _) => {
                (0..self.years).map(|year| model.volatility(*index, year)).map(|own| own * own).sum()
            }
            (Kind::Bond, Some(rate)) => rate.index_variance(&vec![0.0; self.years * 12], 0.0),
            _ => 0.0,
        };
        let variance = match model.is_antithetic {
            true => 2.0 * (libm::cosh(log_variance) - 1.0),
            false => libm::expm1(log_variance),
        };
        self.price * (variance / set.count as f64).sqrt().min(MOST_KNOWN_ERROR)
    }

    pub(crate) fn black_volatility(&self, price: f64) -> Option<f64> {
        let Kind::Swaption(swaption) = &self.kind else { return None };
        swaption.black_volatility(price)
    }

    /// The discounted payoff of each of `all` on a tile of paths.
    pub(crate) fn payoffs(all: &[Self], set: &ScenarioSet, paths: &Paths) -> Vec<Lanes> {
        let by_year = |factors: &Vec<Lanes>| -> Vec<Lanes> {
            let year = |level: &mut Lanes, months: &[Lanes]| {
                *level = months.iter().fold(*level, |level, factor| level.zip(factor, |a, b| a * b));
                Some(*level)
            };
            factors.chunks(12).scan(Lanes::all(1.0), year).collect()
        };
        let (cash, levels) =
            (by_year(&paths.short_growth), paths.indices.iter().map(by_year).collect::<Vec<_>>());
        let rate = set.risk_neutral().and_then(|model| model.short_rate.as_ref());
        let payoff = |Self { kind, years, .. }: &Self| match (kind, rate) {
            (Kind::Martingale(index), _) => levels[*index][years - 1],
            (Kind::Put(index), _) => Lanes(levels[*index][years - 1].map(|level| (1.0 - level).max(0.0))),
            (Kind::Swaption(swaption), Some(rate)) => Lanes(
                paths.short_growth[years * 12]
                    .map(|growth| swaption.payoff(|term| rate.bond(years * 12, growth, term * 12))),
            ),
            _ => Lanes::all(1.0),
        };
        all.iter().map(|one| payoff(one).zip(&cash[one.years - 1], |payoff, cash| payoff / cash)).collect()
    }
}
