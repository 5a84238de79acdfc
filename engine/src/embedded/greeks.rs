//! The Greeks by name, from the list of figures that a revaluation fills in.

use indexmap::IndexMap;

use super::{Sensitivities, TENTH_OF_A_POINT};
use crate::pass::figures;

/// The positions of a contract's figures. Each index's delta follows them, and then each key rate's rho.
#[derive(Clone, Copy)]
pub(crate) enum Greek {
    Value,
    Delta,
    Gamma,
    Rho,
    Convexity,
    Vega,
    Theta,
    InForceAtEnd,
}

pub(super) const FIXED_FIGURES: usize = Greek::InForceAtEnd as usize + 1;

figures! {
    /// An option's value, and how it moves. A positive value is a liability.
    OptionGreeks {
        /// The option's value.
        value: f64 = 2988.69,
        /// Its change as every index rises by 1%.
        delta: f64 = -36.95,
        /// The change in delta for that move.
        gamma: f64 = 0.84,
        /// Its change as every zero rate rises by 0.1 of a point.
        rho: f64 = -136.75,
        /// The change in rho for that move.
        convexity: f64 = 6.08,
        /// Its change as every index's volatility rises by 1 point.
        vega: f64 = 175.03,
        /// Its change over a month in which no market moves, with that month's claims less charges, times 12.
        theta: f64 = 210.4,
    }
}

impl OptionGreeks {
    /// The share of the value gained for each 1 that rates rise, given a `rho`. `None` where the value is zero.
    pub(crate) fn effective_duration(&self, rho: f64) -> Option<f64> {
        Some(rho / TENTH_OF_A_POINT / self.value).filter(|duration| duration.is_finite())
    }

    pub(crate) fn effective_convexity(&self) -> Option<f64> {
        self.effective_duration(self.convexity / TENTH_OF_A_POINT)
    }
}

/// The Greeks of a contract or of a block.
pub(crate) struct Measured<'a> {
    pub(crate) greeks: OptionGreeks,
    /// By index.
    pub(crate) deltas: &'a [f64],
    /// By key term.
    pub(crate) rhos: &'a [f64],
    sensitivities: &'a Sensitivities,
}

impl Sensitivities {
    /// Names the figures that [`Self::measure`] wrote, or their means or errors.
    pub(crate) fn read<'a>(&'a self, figures: &'a [f64]) -> Measured<'a> {
        let figure = |greek: Greek| figures[greek as usize];
        let greeks = OptionGreeks {
            value: figure(Greek::Value),
            delta: figure(Greek::Delta),
            gamma: figure(Greek::Gamma),
            rho: figure(Greek::Rho),
            convexity: figure(Greek::Convexity),
            vega: figure(Greek::Vega),
            theta: figure(Greek::Theta),
        };
        let (deltas, rhos) = figures[FIXED_FIGURES..self.width()].split_at(self.indices().len());
        Measured { greeks, deltas, rhos, sensitivities: self }
    }
}

impl Measured<'_> {
    /// Each index's delta, under a name such as `delta:US`.
    pub(crate) fn named_deltas(&self) -> impl Iterator<Item = (String, f64)> {
        let names = self.sensitivities.indices().iter().map(|index| format!("delta:{index}"));
        names.zip(self.deltas.iter().copied())
    }

    /// Each key rate's rho, under a name such as `rho:10`.
    pub(crate) fn named_rhos(&self) -> impl Iterator<Item = (String, f64)> {
        let names = self.sensitivities.key_terms.iter().map(|years| format!("rho:{years}"));
        names.zip(self.rhos.iter().copied())
    }

    /// Every Greek by name: the whole ones, then each index's delta and each key rate's rho.
    pub(crate) fn named(&self) -> impl Iterator<Item = (String, f64)> {
        let OptionGreeks { value, delta, gamma, rho, convexity, vega, theta } = self.greeks;
        let whole = [
            ("value", value),
            ("delta", delta),
            ("gamma", gamma),
            ("rho", rho),
            ("convexity", convexity),
            ("vega", vega),
            ("theta", theta),
        ];
        let whole = whole.into_iter().map(|(name, amount)| (name.to_owned(), amount));
        whole.chain(self.named_deltas()).chain(self.named_rhos())
    }

    /// Each index's delta, then each key rate's rho and effective duration, by name.
    pub(crate) fn parts(&self) -> IndexMap<String, Option<f64>> {
        let duration = |(years, rho): (&usize, &f64)| {
            (format!("duration:{years}"), self.greeks.effective_duration(*rho))
        };
        let durations = self.sensitivities.key_terms.iter().zip(self.rhos).map(duration);
        let amounts = self.named_deltas().chain(self.named_rhos()).map(|(name, amount)| (name, Some(amount)));
        amounts.chain(durations).collect()
    }
}
