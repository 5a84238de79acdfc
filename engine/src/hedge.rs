//! Hedges of the block as a whole: puts held on the valuation date, and a strategy from then on.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::fault::{Faults, unknown};
use crate::numeric::{LANES, Lanes};
use crate::projection::Tile;
use crate::scenario::ScenarioSet;

/// A put's price at each year's end takes about as long as so many contracts' months do.
const STEPS_A_PUT_MONTH: u64 = 10;

/// Hedges of the block as a whole. Options are priced by Black and Scholes at the scenario's short rate.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Hedges {
    /// The puts held on the valuation date. Their value is part of the starting assets.
    #[serde(default)]
    #[schema(max_items = 1000)]
    puts: Vec<Put>,
    /// What will be traded from then on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) strategy: Option<Strategy>,
}

/// A European put that is held.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
struct Put {
    #[serde(flatten)]
    terms: PutTerms,
    /// The amount of the index that it is on, at the valuation date's level.
    #[schema(example = 100000, minimum = 0, maximum = 1e18)]
    notional: f64,
    /// The whole years to its expiry.
    #[schema(example = 5, minimum = 1, maximum = 130)]
    years: usize,
}

/// What any put needs.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
struct PutTerms {
    /// The scenarios' index that it is on.
    #[schema(example = "US", max_length = 200)]
    index: String,
    /// The strike, as a share of the index's level when it starts.
    #[schema(example = 0.9, minimum = 0.01, maximum = 5)]
    strike: f64,
    /// The implied volatility.
    #[schema(example = 0.2, minimum = 0.001, maximum = 1.5)]
    volatility: f64,
}

/// A rule for trading.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Strategy {
    #[serde(rename = "type")]
    rule: Rule,
    #[serde(flatten)]
    terms: PutTerms,
    /// The share of the block's account value that is hedged.
    #[schema(example = 0.3, minimum = 0, maximum = 5)]
    ratio: f64,
    /// The years for which it runs.
    #[schema(example = 10, minimum = 1, maximum = 130)]
    years: usize,
    /// The cost of trading: a share of each put's price, or of each change in the short position.
    #[serde(default)]
    #[schema(example = 0.002, default = 0, minimum = 0, maximum = 1)]
    cost: f64,
}

/// `roll_puts` buys one-year puts each year, on the account value then. `delta` stays short of the index by the
/// delta of one put over all the years, on the opening account value, and rebalances monthly.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "roll_puts")]
enum Rule {
    RollPuts,
    Delta,
}

/// The puts held, by year.
pub(crate) struct HeldPuts {
    /// With interest to the year's end.
    pub(crate) cash: Vec<Lanes>,
    /// At the year's end.
    pub(crate) value: Vec<Lanes>,
}

impl PutTerms {
    /// The index's factors. The survey has checked that there are such.
    fn factors<'a>(&self, set: &ScenarioSet, tile: &'a Tile) -> &'a [Lanes] {
        &tile.indices[set.position(&self.index).unwrap_or(0)]
    }

    /// The put's value, and the amount of the index to be short of against it.
    fn price(&self, level: f64, years: f64, short_rate: f64) -> (f64, f64) {
        if years == 0.0 {
            return ((self.strike - level).max(0.0), 0.0);
        }
        let (strike, deviation) =
            (self.strike * libm::pow(1.0 + short_rate, -years), self.volatility * years.sqrt());
        let above = |distance: f64| crate::numeric::normal_cdf(-distance);
        let distance = libm::log(level / strike) / deviation + deviation / 2.0;
        (strike * above(distance - deviation) - level * above(distance), level * above(distance))
    }
}

impl Hedges {
    pub(crate) fn holds_puts(&self) -> bool {
        !self.puts.is_empty()
    }

    pub(crate) fn check(&self, set: &ScenarioSet, faults: &mut Faults) {
        let puts = self.puts.iter().enumerate().map(|(at, put)| (format!("/hedges/puts/{at}"), &put.terms));
        for (at, terms) in
            puts.chain(self.strategy.iter().map(|strategy| ("/hedges/strategy".to_owned(), &strategy.terms)))
        {
            if set.position(&terms.index).is_none() {
                faults.at(
                    format!("{at}/index"),
                    unknown("index", &terms.index, set.indices.iter().map(String::as_str)),
                );
            }
        }
    }

    /// Whether any of them is on the index at this position.
    pub(crate) fn reads(&self, set: &ScenarioSet, index: usize) -> bool {
        let puts = self.puts.iter().map(|put| &put.terms);
        let mut all = puts.chain(self.strategy.iter().map(|strategy| &strategy.terms));
        all.any(|terms| set.position(&terms.index) == Some(index))
    }

    /// The work of [`Self::held`] on the whole set.
    pub(crate) fn steps(&self, set: &ScenarioSet) -> u64 {
        let months: usize = self.puts.iter().map(|put| put.years.min(set.years) * 12).sum();
        STEPS_A_PUT_MONTH * months as u64 * set.count as u64
    }

    /// The puts held, which are bought with starting assets. `opening` is the index's level after any market shock.
    pub(crate) fn held(&self, set: &ScenarioSet, tile: &Tile, opening: f64) -> HeldPuts {
        let mut cash = vec![Lanes::ZERO; set.years];
        let mut values = cash.clone();
        for (put, lane) in self.puts.iter().flat_map(|put| (0..LANES).map(move |lane| (put, lane))) {
            let value = |level, year: usize| {
                put.notional
                    * put
                        .terms
                        .price(
                            level,
                            (put.years - year) as f64,
                            tile.short_rate[(year * 12).min(tile.months() - 1)][lane],
                        )
                        .0
            };
            cash[0][lane] -= value(opening, 0) * (1.0 + tile.short_rate[0][lane]);
            let mut level = opening;
            for (year, factors) in put.terms.factors(set, tile).chunks(12).enumerate().take(put.years) {
                level *= factors.iter().map(|factor| factor[lane]).product::<f64>();
                (if year + 1 == put.years { &mut cash } else { &mut values })[year][lane] +=
                    value(level, year + 1);
            }
        }
        HeldPuts { cash, value: values }
    }

    /// The strategy's cash by year, with interest to its end. `account_value` is at each year's end.
    pub(crate) fn traded(
        &self,
        set: &ScenarioSet,
        tile: &Tile,
        opening_value: f64,
        account_value: &[Lanes],
    ) -> Vec<Lanes> {
        let mut cash = vec![Lanes::ZERO; tile.months()];
        let Some(Strategy { rule, terms, ratio, years, cost }) = &self.strategy else {
            return tile.accumulate(&cash);
        };
        let factors = &terms.factors(set, tile)[..tile.months().min(years * 12)];
        for lane in 0..LANES {
            if *rule == Rule::RollPuts {
                for (year, factors) in factors.chunks(12).enumerate() {
                    let notional = ratio
                        * year.checked_sub(1).map_or(opening_value, |before| account_value[before][lane]);
                    let (rate, level) = (
                        tile.short_rate[year * 12][lane],
                        factors.iter().map(|factor| factor[lane]).product(),
                    );
                    cash[year * 12 + 11][lane] = notional
                        * (terms.price(level, 0.0, rate).0
                            - terms.price(1.0, 1.0, rate).0 * (1.0 + cost) * (1.0 + rate));
                }
                continue;
            }
            let (mut level, mut short) = (1.0, 0.0);
            for (month, factor) in factors.iter().enumerate() {
                let wanted = ratio
                    * opening_value
                    * terms.price(level, (years * 12 - month) as f64 / 12.0, tile.short_rate[month][lane]).1;
                let growth = tile.short_growth[month][lane];
                cash[month][lane] = wanted * (growth - factor[lane]) - cost * (wanted - short).abs() * growth;
                (level, short) = (level * factor[lane], wanted * factor[lane]);
            }
            cash[factors.len() - 1][lane] -= cost * short;
        }
        tile.accumulate(&cash)
    }
}
