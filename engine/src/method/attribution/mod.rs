//! The change in the option's value between two dates, split by cause.
//!
//! Two supporting passes value the opening contracts, and the main one the closing contracts. They are matched by id.

mod closing;
mod given;
mod opening;
mod period;
mod result;

use chrono::NaiveDate;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(crate) use result::{
    AttributionExhibits, AttributionRow, AttributionStep, AttributionSummary, MarketMove,
};

use self::closing::{ClosingValues, IN_FORCE_AT_END, VALUE};
use self::opening::OpeningGreeks;
use self::period::{Period, PeriodOptions};
use self::result::Causes;
use crate::contract::Assumptions;
use crate::embedded::{BumpOptions, EmbeddedOptions, Greek, Tallied};
use crate::fault::Faults;
use crate::numeric::add_each;
use crate::pass::{
    Credit, Finished, LastRows, Method, MethodInfo, NoWork, Outputs, PassId, RowKind, Schedule, Scope, Taken,
};
use crate::scenario::Scenarios;
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Attribution of the change in value",
    description: "The opening Greeks, times the market's moves, give equity, rates and volatility. Time is the \
        change from ageing alone, and behaviour is the gap between the closing records and the \
        opening ones carried forward. What the Greeks miss is left unexplained.",
    headline: "closing_value",
    contract_figure: Some("closing_value"),
    renamed_in_rows: &[],
    rows: &[RowKind::Contracts],
    reads_scenarios: true,
    makes: None,
    values_contracts: true,
    values_options: true,
    has_tail_error: false,
    credit: Credit::Nothing,
};

/// The settings of `attribution`. It needs one of the two.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct AttributionOptions {
    /// `attribution`: the date and the market to explain the change from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    opening: Option<period::Opening>,
    /// `attribution`: values and Greeks from elsewhere. The job then has no contracts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) given: Option<given::GivenGreeks>,
}

impl AttributionOptions {
    pub(crate) fn opening_date(&self) -> Option<NaiveDate> {
        self.opening.as_ref().map(|opening| opening.valuation_date)
    }

    pub(crate) fn opening_scenarios(&mut self) -> Option<&mut Scenarios> {
        self.opening.as_mut().map(|opening| &mut opening.scenarios)
    }

    /// With its pointer.
    pub(crate) fn other_assumptions(&self) -> impl Iterator<Item = (String, &Assumptions)> {
        let assumptions = self.opening.iter().flat_map(|opening| &opening.assumptions);
        assumptions.map(|assumptions| ("/options/opening/assumptions".to_owned(), assumptions))
    }
}

pub(crate) fn schedule(
    options: &AttributionOptions,
    embedded: &EmbeddedOptions,
    bumps: &BumpOptions,
    schedule: &mut Schedule,
) -> Attribution {
    let closing_contracts = options.opening_date().map_or(Taken::All, Taken::NotOn);
    if let Some(given) = &options.given {
        schedule.main(closing_contracts, |context| {
            if options.opening.is_some() {
                context.faults.at("/options/given", "give either opening or given, not both");
            }
            given.check(context.faults);
            NoWork::admission()
        });
        return Attribution(Explained::Given(Box::new(given.clone())));
    }
    let period = PeriodOptions { opening: options.opening.as_ref(), embedded, bumps };
    let closing = schedule.main(closing_contracts, |context| {
        Period::resolve(period, context).map(|period| ClosingValues { period, carries_forward: false })
    });
    // With no opening date the main pass refuses the job.
    let scope = options.opening.as_ref().map_or(Scope::taking(Taken::None), |opening| Scope {
        assumptions: opening.assumptions.as_ref(),
        valuation_date: Some(opening.valuation_date),
        ..Scope::taking(Taken::On(opening.valuation_date))
    });
    let opening = schedule.supporting("the opening position", scope.clone(), |context| {
        Period::resolve(period, context).map(OpeningGreeks)
    });
    let carried = schedule.supporting("the opening position, carried forward", scope, |context| {
        Period::resolve(period, context).map(|period| ClosingValues { period, carries_forward: true })
    });
    Attribution(Explained::Valued(Positions { opening, carried, closing }))
}

pub(crate) struct Attribution(Explained);

/// Where the Greeks come from.
enum Explained {
    Given(Box<given::GivenGreeks>),
    Valued(Positions),
}

struct Positions {
    opening: PassId<OpeningGreeks>,
    carried: PassId<ClosingValues>,
    closing: PassId<ClosingValues>,
}

/// One opening contract.
struct Opened {
    /// As [`OpeningGreeks`] gives them.
    figures: Vec<f64>,
    /// On the closing market, once aged on the indices' returns.
    carried_value: f64,
}

type Attributed = Finished<AttributionSummary, AttributionExhibits>;

impl Method for Attribution {
    type Summary = AttributionSummary;
    type Exhibits = AttributionExhibits;

    fn finish(&self, outputs: &mut Outputs, warnings: &mut Warnings) -> Result<Attributed, Faults> {
        match &self.0 {
            Explained::Given(given) => {
                let (causes, moves) = given.explain();
                Ok(causes.finished(moves, Vec::new()))
            }
            Explained::Valued(positions) => positions.attribute(outputs, warnings),
        }
    }
}

impl Positions {
    fn attribute(&self, outputs: &mut Outputs, warnings: &mut Warnings) -> Result<Attributed, Faults> {
        let opening = outputs.take(&self.opening)?;
        let carried = outputs.take(&self.carried)?;
        let closing = outputs.take(&self.closing)?;
        closing.output.tallies.note_unfinished(IN_FORCE_AT_END, &closing.totals, warnings);
        let OpeningGreeks(period) = &*opening.pass;
        // A contract is taken out once it is matched.
        let mut unmatched = IndexMap::new();
        for (opened, carried) in opening.output.contracts.into_iter().zip(carried.output.contracts) {
            unmatched.insert(
                opened.label,
                Some(Opened { figures: opened.means, carried_value: carried.means[VALUE] }),
            );
        }

        let mut continuing = vec![0.0; period.opening.width()];
        let mut rows = Vec::new();
        for Tallied { label, means } in closing.output.contracts {
            let closing_value = means[VALUE];
            let causes = if let Some(opened) = unmatched.get_mut(&label.id).and_then(Option::take) {
                add_each(&mut continuing, &opened.figures);
                let market = period.market_causes(&period.opening.read(&opened.figures));
                let time = opened.figures[opening.pass.aged_figure()] - market.opening_value;
                Causes { time, behaviour: closing_value - opened.carried_value, closing_value, ..market }
            } else {
                if label.was_issued_by_opening {
                    let detail = "It was issued by the opening date, but no opening record has its id. It counts as new business.";
                    warnings.contract("no_opening_record", detail, &label.id);
                }
                Causes { new_business: closing_value, closing_value, ..Causes::default() }
            };
            rows.push(AttributionRow { id: label.id, causes: causes.closed() });
        }
        for (id, ended) in unmatched {
            let Some(ended) = ended else { continue };
            let opening_value = ended.figures[Greek::Value as usize];
            let causes = Causes { opening_value, ended_business: -opening_value, ..Causes::default() };
            rows.push(AttributionRow { id, causes });
        }
        let mut total = Causes::default();
        rows.iter().for_each(|row| total.add(&row.causes));
        let moves = period.moves(&period.opening.read(&continuing));
        Ok(total.finished(moves, vec![LastRows::of(RowKind::Contracts, rows)]))
    }
}
