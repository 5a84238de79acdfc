//! The two markets of an attribution, and the moves between them.

use chrono::NaiveDate;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::result::{Causes, MarketMove, by_parts, second_order};
use crate::calendar::OLDEST_AGE;
use crate::contract::Assumptions;
use crate::embedded::{
    BumpOptions, EmbeddedOptions, Measured, POINT, Pricer, Sensitivities, TENTH_OF_A_POINT,
};
use crate::fault::{child, unknown};
use crate::input::bounds::Return;
use crate::pass::PassContext;
use crate::scenario::Scenarios;

/// The earlier of the two dates. Its contracts are those whose `snapshot_date` it is.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(example = json!({"valuation_date": "2025-12-31", "index_returns": {"US": -0.02}, "scenarios":
    {"generator": "lognormal", "count": 1000, "years": 40, "forward_rates": 0.047, "indices": [{"name": "US", "volatility": 0.18}]}}))]
pub(crate) struct Opening {
    /// The date.
    #[schema(example = "2025-12-31")]
    pub(crate) valuation_date: NaiveDate,
    /// The market then, with the same indices in the same order. The same seed and count keep sampling error out of the change.
    pub(super) scenarios: Scenarios,
    /// Each index's total return from then to the valuation date.
    #[serde(default)]
    #[schema(value_type = BTreeMap<String, Return>, example = json!({"US": -0.02}))]
    index_returns: IndexMap<String, f64>,
    /// The entries of the assumptions that were different then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) assumptions: Option<Assumptions>,
}

pub(super) struct Period {
    pub(super) opening_date: NaiveDate,
    pub(super) closing_date: NaiveDate,
    /// On the opening market. Its vega is for the shape of the move in volatilities.
    pub(super) opening: Sensitivities,
    pub(super) closing: Pricer,
    /// By index.
    pub(super) returns: Vec<f64>,
    /// By key term.
    rate_moves: Vec<f64>,
    /// The largest in any index and year.
    volatility_move: f64,
}

/// The options that a period is resolved from.
#[derive(Clone, Copy)]
pub(super) struct PeriodOptions<'a> {
    pub(super) opening: Option<&'a Opening>,
    pub(super) embedded: &'a EmbeddedOptions,
    pub(super) bumps: &'a BumpOptions,
}

impl Period {
    pub(super) fn resolve(options: PeriodOptions, context: &mut PassContext) -> Option<Self> {
        let Some(given) = options.opening else {
            context
                .faults
                .at("/options/opening", "is required by attribution, unless the Greeks are `given`");
            return None;
        };
        let closing = Pricer::resolve(options.embedded, context);
        let opening =
            Pricer::of(Some(&given.scenarios), "/options/opening/scenarios", options.embedded, context);
        let closing_date = context.inputs.basis.valuation_date;
        if given.valuation_date >= closing_date {
            let detail = format!("must be before the valuation date, {closing_date}");
            context.faults.at("/options/opening/valuation_date", detail);
        }
        let opening = opening?;
        let closing = closing?;
        let indices = opening.market.scenarios.indices.clone();
        if indices != closing.market.scenarios.indices {
            context
                .faults
                .at("/options/opening/scenarios/indices", "must be those of /scenarios, in the same order");
            return None;
        }
        let pointer = |name: &str| child("/options/opening/index_returns", name);
        for name in given.index_returns.keys().filter(|name| !indices.contains(name)) {
            context.faults.at(pointer(name), unknown("index", name, indices.iter().map(String::as_str)));
        }
        for name in indices.iter().filter(|name| !given.index_returns.contains_key(*name)) {
            context.faults.at(pointer(name), "is required: give each index's return over the period");
        }
        let before = opening.scenarios();
        let now = closing.scenarios();
        for (differ, what) in [
            (before.years != now.years, "years"),
            (before.count != now.count || !opening.model.draws_as(&closing.model), "random draws"),
            (!opening.model.moves_as(&closing.model), "correlations or models of rates"),
        ] {
            if differ {
                let detail = format!(
                    "The two sets of scenarios have different {what}. What that changes is unexplained."
                );
                context.warnings.job("markets_differ", &detail);
            }
        }

        let volatility_change =
            |index, year| closing.model.volatility(index, year) - opening.model.volatility(index, year);
        let changes: Vec<Vec<f64>> = (0..indices.len())
            .map(|index| (0..=OLDEST_AGE as usize).map(|year| volatility_change(index, year)).collect())
            .collect();
        let volatility_move = changes
            .iter()
            .flatten()
            .fold(0.0, |most: f64, change| if change.abs() > most.abs() { *change } else { most });
        let shape = |index: usize, year: usize| {
            if volatility_move == 0.0 { 1.0 } else { changes[index][year] / volatility_move }
        };
        let opening = Sensitivities::resolve(opening, options.bumps, shape, context.faults)?;
        if opening.key_terms.is_empty() {
            context
                .faults
                .at("/options/key_terms", "needs at least one term, at which to measure the move in rates");
        }
        let rate_move =
            |years: &usize| closing.model.zero_rate(*years) - opening.pricer.model.zero_rate(*years);
        Some(Self {
            opening_date: given.valuation_date,
            closing_date,
            returns: indices
                .iter()
                .map(|name| given.index_returns.get(name).copied())
                .collect::<Option<_>>()?,
            rate_moves: opening.key_terms.iter().map(rate_move).collect(),
            volatility_move,
            opening,
            closing,
        })
    }

    /// What the market's moves did to a position with these opening Greeks.
    pub(super) fn market_causes(&self, opening: &Measured) -> Causes {
        let greeks = &opening.greeks;
        Causes {
            opening_value: greeks.value,
            equity: by_parts(opening.deltas, &self.returns, greeks.gamma, POINT),
            rates: by_parts(opening.rhos, &self.rate_moves, greeks.convexity, TENTH_OF_A_POINT),
            volatility: second_order(greeks.vega, 0.0, self.volatility_move, POINT),
            ..Causes::default()
        }
    }

    /// Each of the opening Greeks, with the move that it met.
    pub(super) fn moves(&self, opening: &Measured) -> Vec<MarketMove> {
        let equity = opening.named_deltas().zip(&self.returns);
        let equity = equity.map(|((name, delta), moved)| MarketMove::new(name, delta, *moved, POINT));
        let rates = opening.named_rhos().zip(&self.rate_moves);
        let rates = rates.map(|((name, rho), moved)| MarketMove::new(name, rho, *moved, TENTH_OF_A_POINT));
        let vega = MarketMove::new("vega".to_owned(), opening.greeks.vega, self.volatility_move, POINT);
        equity.chain(rates).chain([vega]).collect()
    }
}
