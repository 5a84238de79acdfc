//! The change in the option's value between two dates, split by cause.
//!
//! Earlier passes value the opening contracts. This one values the closing ones, and matches the two by id.

mod given;
mod opening;
mod period;
mod result;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub(super) use opening::asides;
pub(super) use result::{AttributionRow, AttributionStep, AttributionSummary, MarketMove};

use self::period::Period;
use self::result::{Causes, by_parts, second_order};
use super::embedded::{Greek, Kept, POINT, Pricer, TENTH_OF_A_POINT, Tallies, tally};
use super::outcome::Summary;
use super::{Merger, Method, Notes, PassContext, RowKind, Rows, Work, add_each, checked};
use crate::contract::{Basis, Inspection, Policy};
use crate::fault::Faults;
use crate::plan::{Chunk, Layout, Plan};
use crate::projection::Market;
use crate::warning::Warnings;

/// The settings of `attribution`. It needs one of the two.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct AttributionOptions {
    /// `attribution`: the date and the market to explain the change from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) opening: Option<period::Opening>,
    /// `attribution`: values and Greeks from elsewhere. The job then has no contracts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) given: Option<given::GivenGreeks>,
}

pub(super) fn resolve(mut context: PassContext) -> Box<dyn Method> {
    let AttributionOptions { opening, given } = &context.job.options.attribution;
    let Some(given) = given else {
        return Box::new(Closing { period: Period::resolve(&mut context, false), months: 0, contracts: 0 });
    };
    if opening.is_some() {
        context.faults.at("/options/given", "give either opening or given, not both");
    }
    given.check(context.faults);
    Box::new(given.clone())
}

/// Each of `policies` stands for one of the chunk's. Its figures are its value, and its number in force at the end.
fn tally_values<Label: Serialize>(
    pricer: &Pricer,
    work: &Work,
    policies: &[Policy],
    label: impl Fn(&Policy) -> Label,
) -> Result<Vec<u8>, Faults> {
    tally(work, 2, label, |first, figures| {
        pricer.values(&pricer.tile(first, policies, work.cpu), policies, work.cpu, |at, value, in_force| {
            (figures[2 * at], figures[2 * at + 1]) = (value, *in_force)
        })
    })
}

struct Closing {
    period: Option<Period>,
    months: u64,
    contracts: usize,
}

impl Method for Closing {
    fn admit(&mut self, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        self.contracts += 1;
        self.months += Pricer::admit(self.period.as_ref().map(|period| &period.closing), policy, basis, at);
    }

    fn layout(&self) -> Layout {
        let scenarios = checked(&self.period).closing.market.scenarios.count;
        Layout::Grid { scenarios, most_per_chunk: 4096, months: self.months }
    }

    fn memory_bytes(&self) -> usize {
        checked(&self.period).closing.market.tile_bytes() + self.contracts * 600
    }

    fn value(&self, work: &Work) -> Result<Vec<u8>, Faults> {
        let period = checked(&self.period);
        let label = |policy: &Policy| (policy.id.to_owned(), policy.issue_date <= period.opening_date);
        tally_values(&period.closing, work, work.policies, label)
    }

    fn merger<'a>(&'a self, plan: &'a Plan) -> Box<dyn Merger + 'a> {
        let period = checked(&self.period);
        Box::new(Matching {
            period,
            plan,
            tallies: Tallies::new(2, &period.closing.market.scenarios),
            values: Vec::new(),
        })
    }

    fn market(&self) -> Option<&Market> {
        self.period.as_ref().map(|period| &period.closing.market)
    }
}

struct Matching<'a> {
    period: &'a Period,
    plan: &'a Plan,
    tallies: Tallies,
    /// Each closing contract's id, whether it was issued by the opening date, and its value.
    values: Vec<((String, bool), f64)>,
}

impl Period {
    /// For a contract that is there on both dates. `greeks` ends with its value after time alone has passed.
    fn explain(&self, greeks: &[f64], carried: f64, closing_value: f64) -> Causes {
        let ((deltas, rhos), greek) = (self.opening.parts(greeks), |greek: Greek| greeks[greek as usize]);
        let mut causes = Causes::default();
        (causes.opening_value, causes.closing_value) = (greek(Greek::Value), closing_value);
        causes.equity = by_parts(deltas, &self.returns, greek(Greek::Gamma), POINT);
        causes.rates = by_parts(rhos, &self.rate_moves, greek(Greek::Convexity), TENTH_OF_A_POINT);
        causes.volatility = second_order(greek(Greek::Vega), 0.0, self.volatility_move, POINT);
        causes.time = greeks[greeks.len() - 1] - causes.opening_value;
        causes.behaviour = closing_value - carried;
        causes
    }

    fn moves(&self, greeks: &[f64]) -> Vec<MarketMove> {
        let (deltas, rhos) = self.opening.parts(greeks);
        let equity = (self.opening.indices().iter().zip(deltas).zip(&self.returns))
            .map(|((name, delta), moved)| MarketMove::new(format!("delta:{name}"), *delta, *moved, POINT));
        let rates =
            (self.opening.key_terms.iter().zip(rhos).zip(&self.rate_moves)).map(|((years, rho), moved)| {
                MarketMove::new(format!("rho:{years}"), *rho, *moved, TENTH_OF_A_POINT)
            });
        let vega =
            MarketMove::new("vega".to_owned(), greeks[Greek::Vega as usize], self.volatility_move, POINT);
        equity.chain(rates).chain([vega]).collect()
    }
}

impl Merger for Matching<'_> {
    fn add(&mut self, chunk: &Chunk, part: &[u8], _: &mut Warnings) -> Result<Rows, Faults> {
        self.values
            .extend(self.tallies.add(chunk, part)?.into_iter().map(|(label, figures)| (label, figures[0])));
        Ok(Rows::default())
    }

    fn finish(self: Box<Self>, notes: &mut Notes) -> Result<(Summary, Vec<Rows>), Faults> {
        self.tallies.note_unfinished(1, self.plan, &mut notes.warnings);
        let [greeks, carried] =
            [opening::GREEKS, opening::CARRIED].map(|label| Kept::<String>::rows(&notes.asides[label]));
        let opening = greeks?
            .into_iter()
            .zip(carried?)
            .map(|((id, greeks), (_, carried))| (id, Some((greeks, carried[0]))));
        let mut opening: IndexMap<_, _> = opening.collect();

        let (mut continuing, mut rows) = (vec![0.0; self.period.opening.width()], Vec::new());
        for ((id, was_issued), value) in self.values {
            let mut causes = Causes::default();
            (causes.new_business, causes.closing_value) = (value, value);
            if let Some((greeks, carried)) = opening.get_mut(&id).and_then(Option::take) {
                add_each(&mut continuing, &greeks);
                causes = self.period.explain(&greeks, carried, value);
            } else if was_issued {
                let detail = "It was issued by the opening date, but no opening record has its id. It counts as new business.";
                notes.warnings.contract("no_opening_record", detail, &id);
            }
            rows.push(AttributionRow { id, causes: causes.closed() });
        }
        for (id, value) in
            opening.into_iter().filter_map(|(id, left)| Some((id, left?.0[Greek::Value as usize])))
        {
            let mut causes = Causes::default();
            (causes.opening_value, causes.ended_business) = (value, -value);
            rows.push(AttributionRow { id, causes });
        }
        let mut total = Causes::default();
        rows.iter().for_each(|row| total.add(&row.causes));
        Ok((total.summary(self.period.moves(&continuing), notes), vec![Rows::of(RowKind::Contracts, rows)]))
    }
}
