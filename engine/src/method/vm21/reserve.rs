//! The reserve's parts, from the requirements of a run's scenarios.

use super::result::{BridgeItem, BridgeStep, Ceded, ReserveParts, StrategyRow};
use super::run::{Projected, Run};
use super::{BUFFER_LEVEL, RESERVE_LEVEL};
use crate::assets::InvestmentStrategy;
use crate::block::{Cover, Requirements};
use crate::fault::Faults;

/// A run that is complete, on one investment strategy.
#[derive(Clone, Copy)]
pub(super) struct Measure<'a> {
    pub(super) run: &'a Run,
    pub(super) projected: &'a Projected,
    pub(super) strategy: InvestmentStrategy,
    /// E, the share of the hedging strategy's gain that is not trusted.
    pub(super) error_factor: f64,
}

/// A CTE with the hedging strategy, and with only the hedges held. All three include the cash value.
pub(super) struct HedgedCte {
    best_efforts: f64,
    adjusted: f64,
    pub(super) stochastic_reserve: f64,
}

impl Ceded {
    pub(super) const fn best_efforts(self) -> Cover {
        Cover { has_treaty: matches!(self, Self::Net), has_puts: true, has_strategy: true }
    }

    pub(super) const fn adjusted(self) -> Cover {
        Cover { has_strategy: false, ..self.best_efforts() }
    }
}

impl<'a> Measure<'a> {
    /// On the strategy with the greater stochastic reserve, or the company's on a tie. Also gives the reserve on each.
    pub(super) fn on_binding_strategy(
        run: &'a Run,
        projected: &'a Projected,
        error_factor: f64,
    ) -> Result<(Self, Vec<StrategyRow>), Faults> {
        let mut binding = Self { run, projected, strategy: InvestmentStrategy::Company, error_factor };
        let mut rows: Vec<StrategyRow> = Vec::new();
        for strategy in run.strategies().iter().copied() {
            let measure = Self { strategy, ..binding };
            let HedgedCte { best_efforts, adjusted, stochastic_reserve } =
                measure.hedged(Ceded::Net, RESERVE_LEVEL)?;
            if rows.iter().all(|earlier| stochastic_reserve > earlier.stochastic_reserve) {
                binding = measure;
            }
            rows.push(StrategyRow { strategy, stochastic_reserve, best_efforts, adjusted });
        }
        Ok((binding, rows))
    }

    pub(super) fn cash_value(&self) -> f64 {
        self.projected.block.totals.cash_value
    }

    pub(super) fn requirements(&self, cover: Cover) -> Result<Requirements, Faults> {
        self.run.requirements(self.projected, self.strategy, cover)
    }

    pub(super) fn unfloored(&self, cover: Cover) -> Result<Requirements, Faults> {
        self.run.unfloored(self.projected, self.strategy, cover)
    }

    /// With the cash value.
    pub(super) fn cte(&self, cover: Cover, level: f64) -> Result<f64, Faults> {
        Ok(self.cash_value() + self.requirements(cover)?.cte(level))
    }

    /// VM-21 9.C.3: the reserve adds back the share of the strategy's gain that is not trusted.
    pub(super) fn hedged(&self, ceded: Ceded, level: f64) -> Result<HedgedCte, Faults> {
        let best_efforts = self.cte(ceded.best_efforts(), level)?;
        let adjusted = self.cte(ceded.adjusted(), level)?;
        let gain = (adjusted - best_efforts).max(0.0);
        Ok(HedgedCte { best_efforts, adjusted, stochastic_reserve: best_efforts + self.error_factor * gain })
    }

    /// The first scenario, from 0, of those whose requirement is nearest the adjusted CTE 70.
    pub(super) fn nearest_scenario(&self) -> Result<usize, Faults> {
        let requirements = self.requirements(Ceded::Net.adjusted())?;
        let cte = requirements.cte(RESERVE_LEVEL);
        let gaps = requirements.amounts.iter().map(|amount| (amount - cte).abs()).enumerate();
        Ok(gaps.min_by(|(_, one), (_, other)| one.total_cmp(other)).map_or(0, |(scenario, _)| scenario))
    }

    /// For the company's run.
    pub(super) fn parts(
        &self,
        reinsurance: Ceded,
        prescribed: &Measure,
        alternative_reserve: f64,
    ) -> Result<ReserveParts, Faults> {
        let HedgedCte { best_efforts, adjusted, stochastic_reserve } =
            self.hedged(reinsurance, RESERVE_LEVEL)?;
        let prescribed_projection = prescribed.cte(reinsurance.adjusted(), RESERVE_LEVEL)?;
        let amount_before_buffer = prescribed_projection - adjusted;
        let unfloored = self.unfloored(reinsurance.adjusted())?;
        let cte70 = unfloored.cte(RESERVE_LEVEL);
        let cte65 = unfloored.cte(BUFFER_LEVEL);
        let buffer = cte70 - cte65;
        let additional_amount = (amount_before_buffer - buffer).max(0.0);
        Ok(ReserveParts {
            reinsurance,
            aggregate_reserve: stochastic_reserve + additional_amount + alternative_reserve,
            stochastic_reserve,
            additional_standard_projection_amount: additional_amount,
            alternative_reserve,
            projected_cash_value: self.cash_value(),
            best_efforts,
            adjusted,
            prescribed_projection,
            amount_before_buffer,
            unfloored_cte70: self.cash_value() + cte70,
            unfloored_cte65: self.cash_value() + cte65,
            buffer,
        })
    }
}

/// What the bridge passes through.
pub(super) struct Bridge<'a> {
    /// Of the whole block.
    pub(super) cash_value: f64,
    /// The stochastic reserve with no reinsurance or hedges.
    pub(super) uncovered: f64,
    pub(super) gross: &'a ReserveParts,
    pub(super) net: &'a ReserveParts,
    /// All that the job has.
    pub(super) cover: Cover,
    /// Of the contracts valued by factors, if there are any.
    pub(super) factored_cash_value: Option<f64>,
}

impl Bridge<'_> {
    /// A step that the job has nothing for is left out.
    pub(super) fn steps(&self) -> Vec<BridgeStep> {
        let Self { gross, net, cover, .. } = self;
        let amounts = [
            (BridgeItem::CashValue, Some(self.cash_value)),
            (BridgeItem::StochasticExcess, Some(self.uncovered - net.projected_cash_value)),
            (BridgeItem::HedgesHeld, cover.has_puts.then_some(gross.adjusted - self.uncovered)),
            (
                BridgeItem::HedgingStrategy,
                cover.has_strategy.then_some(gross.stochastic_reserve - gross.adjusted),
            ),
            (
                BridgeItem::Reinsurance,
                cover.has_treaty.then_some(net.stochastic_reserve - gross.stochastic_reserve),
            ),
            (BridgeItem::StandardProjection, Some(net.additional_standard_projection_amount)),
            (
                BridgeItem::AlternativeExcess,
                self.factored_cash_value.map(|cash| net.alternative_reserve - cash),
            ),
        ];
        let mut running_total = 0.0;
        let step = |(step, amount): (BridgeItem, Option<f64>)| {
            running_total += amount?;
            Some(BridgeStep { step, amount: amount?, running_total })
        };
        amounts.into_iter().filter_map(step).collect()
    }
}
