//! The Greeks, as central differences on common random numbers.
//!
//! A tile is generated four times: for each volatility, and for theta. Every bump of rates is a multiplication of it,
//! and a contract that a bump cannot reach is not valued again.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Pricer;
use super::greeks::{FIXED_FIGURES, Greek};
use crate::contract::Policy;
use crate::cpu::Cpu;
use crate::fault::Faults;
use crate::input::bounds::Term;
use crate::numeric::Lanes;
use crate::pass::{Layout, Workload};
use crate::projection::{CurveShift, Market, Path, Priced};

/// Whatever the bumps, delta and vega are stated for a move of this much, and rho for a tenth of it.
pub(crate) const POINT: f64 = 0.01;
pub(crate) const TENTH_OF_A_POINT: f64 = 0.001;

/// The bumps behind the Greeks. The defaults are those of Hill, Visser and Trachtman.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct BumpOptions {
    /// `greeks`, `attribution` and `longitudinal`: the share by which indices move up and down. The default is 0.01.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.01, minimum = 0.0001, maximum = 0.5)]
    equity_bump: Option<f64>,
    /// Likewise, for continuous zero rates. The default is 0.001.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.001, minimum = 0.00001, maximum = 0.02)]
    rate_bump: Option<f64>,
    /// Likewise, for the indices' volatilities. The default is 0.01.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.01, minimum = 0.0001, maximum = 0.1)]
    volatility_bump: Option<f64>,
    /// The terms of the key rates, shortest first. The default is 1, 10 and 30 years.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Term>>, max_items = 20, example = json!([1, 10, 30]))]
    key_terms: Option<Vec<usize>>,
}

impl BumpOptions {
    pub(crate) fn fill_defaults(&mut self) {
        self.equity_bump = Some(self.equity_bump());
        self.rate_bump = Some(self.rate_bump());
        self.volatility_bump = Some(self.volatility_bump());
        self.key_terms = Some(self.key_terms());
    }

    fn equity_bump(&self) -> f64 {
        self.equity_bump.unwrap_or(POINT)
    }

    fn rate_bump(&self) -> f64 {
        self.rate_bump.unwrap_or(TENTH_OF_A_POINT)
    }

    fn volatility_bump(&self) -> f64 {
        self.volatility_bump.unwrap_or(POINT)
    }

    fn key_terms(&self) -> Vec<usize> {
        self.key_terms.clone().unwrap_or_else(|| vec![1, 10, 30])
    }
}

pub(crate) struct Sensitivities {
    pub(crate) pricer: Pricer,
    equity_bump: f64,
    rate_bump: f64,
    volatility_bump: f64,
    pub(crate) key_terms: Vec<usize>,
    more_volatile: Market,
    less_volatile: Market,
    a_month_on: Market,
}

/// The tiles that revaluations are made on.
#[derive(Clone, Copy, Default)]
enum Surface {
    #[default]
    Base,
    MoreVolatile,
    LessVolatile,
    AMonthOn,
}

/// One tile of each [`Surface`], and room to put one on another curve.
pub(crate) struct Tiles {
    surfaces: [Priced; 4],
    shifted: Priced,
}

/// Some contracts on one date, with all their revaluations laid out.
pub(crate) struct Position<'a> {
    policies: Vec<Policy<'a>>,
    curve: Option<CurveShift>,
    revaluations: Vec<Revaluation<'a>>,
    /// Each contract's claims less charges in the month that theta spans.
    flows: Vec<f64>,
    /// The contracts, and the figures, of the deltas that are the whole of theirs.
    whole_deltas: Vec<(usize, usize)>,
}

#[derive(Default)]
struct Revaluation<'a> {
    surface: Surface,
    /// In place of the position's.
    curve: Option<CurveShift>,
    /// The contracts that it reaches, by position and as changed. `None` is all of them, unchanged.
    only: Option<(Vec<usize>, Vec<Policy<'a>>)>,
    /// What the change in value is multiplied by, for each figure that it counts in.
    weights: Vec<(usize, f64)>,
}

impl Sensitivities {
    /// Vega is for a move of `shape(index, year)` times the bump.
    pub(crate) fn resolve(
        pricer: Pricer,
        options: &BumpOptions,
        shape: impl Fn(usize, usize) -> f64,
        faults: &mut Faults,
    ) -> Option<Self> {
        let key_terms = options.key_terms();
        if !key_terms.is_sorted_by(|shorter, longer| shorter < longer) {
            faults.at("/options/key_terms", "must be in rising order, with no term twice");
        }
        let volatility_bump = options.volatility_bump();
        let on = |scenarios| Market { scenarios, funds: pricer.market.funds.clone() };
        let bumped =
            |bump: f64| pricer.scenarios().with_volatilities(|index, year| bump * shape(index, year));
        Some(Self {
            equity_bump: options.equity_bump(),
            rate_bump: options.rate_bump(),
            volatility_bump,
            key_terms,
            more_volatile: on(bumped(volatility_bump)?),
            less_volatile: on(bumped(-volatility_bump)?),
            a_month_on: on(pricer.scenarios().a_month_on()?),
            pricer,
        })
    }

    pub(crate) fn indices(&self) -> &[String] {
        &self.pricer.market.scenarios.indices
    }

    pub(crate) fn width(&self) -> usize {
        FIXED_FIGURES + self.indices().len() + self.key_terms.len()
    }

    /// The months of all `policy`'s valuations.
    pub(crate) fn months(&self, policy: &Policy) -> u64 {
        u64::from(self.pricer.market.months(policy)) * self.revaluations(policy)
    }

    /// How many times `policy` is valued.
    pub(crate) fn revaluations(&self, policy: &Policy) -> u64 {
        let indices = self.indices_held(policy).len();
        let equity_bumps = if indices > 1 { 2 + indices } else { 2 * indices };
        let rate_bumps = 1 + (0..self.key_terms.len()).filter(|term| self.reaches(*term, policy)).count();
        // The value itself, theta, and each bump up and down.
        (2 + 2 * (rate_bumps + equity_bumps)) as u64
    }

    /// For the tiles, a chunk's copies of its contracts at so many `dates`, and the merge.
    pub(crate) fn memory_bytes(&self, dates: usize, workload: Workload) -> usize {
        let market = &self.pricer.market;
        let contracts = workload.contracts.min(Layout::MOST_NESTED_CONTRACTS);
        let copies = contracts * 2 * self.width() * workload.policy_bytes();
        let figures = contracts * self.width() * size_of::<Lanes>();
        6 * market.tile_bytes() + dates * (copies + figures + 8 * self.width() * market.scenarios.count)
    }

    fn indices_held(&self, policy: &Policy) -> Vec<usize> {
        let market = &self.pricer.market;
        (0..self.indices().len()).filter(|index| market.follows(policy, *index)).collect()
    }

    /// Whether a key rate moves any rate that `policy` reads.
    fn reaches(&self, term: usize, policy: &Policy) -> bool {
        let months =
            self.pricer.market.months(policy) as usize + if policy.reads_long_rate() { 120 } else { 0 };
        term == 0 || months > self.key_terms[term - 1] * 12
    }

    /// A key rate's share of the zero rate of so many years: all at its own term, and none at its neighbours'.
    fn key_share(&self, term: usize, years: usize) -> f64 {
        let own = self.key_terms[term];
        let neighbour = if years < own { term.checked_sub(1) } else { Some(term + 1) };
        let neighbour = neighbour.and_then(|term| self.key_terms.get(term));
        neighbour
            .map_or(1.0, |other| (1.0 - years.abs_diff(own) as f64 / other.abs_diff(own) as f64).max(0.0))
    }

    /// `moved` is the change in the zero rate of so many years since the job's curve.
    pub(crate) fn position<'a>(
        &self,
        policies: Vec<Policy<'a>>,
        moved: Option<&dyn Fn(usize) -> f64>,
        cpu: Cpu,
    ) -> Position<'a> {
        let market = &self.pricer.market;
        let months = self.pricer.months(&policies);
        let curve = |bump: &dyn Fn(usize) -> f64| {
            Some(CurveShift::new(months, &policies, |years| {
                moved.map_or(0.0, |moved| moved(years)) + bump(years)
            }))
        };
        let only = |change: &mut dyn FnMut(usize, &Policy<'a>) -> Option<Policy<'a>>| {
            Some(
                policies
                    .iter()
                    .enumerate()
                    .filter_map(|(at, policy)| Some((at, change(at, policy)?)))
                    .unzip(),
            )
        };
        let held: Vec<_> = policies.iter().map(|policy| self.indices_held(policy)).collect();
        let mut revaluations = Vec::new();
        for (surface, sign) in [(Surface::MoreVolatile, 1.0), (Surface::LessVolatile, -1.0)] {
            let equity = sign * self.equity_bump;
            let rate = sign * self.rate_bump;
            let slope = |figure: usize, bump: f64, unit: f64| (figure, unit / (2.0 * bump));
            let curvature =
                |figure: Greek, bump: f64, unit: f64| (figure as usize, (unit / bump) * (unit / bump));
            let mut add = |surface, curve, only, weights| {
                revaluations.push(Revaluation { surface, curve, only, weights })
            };

            let all =
                only(&mut |at, policy| (!held[at].is_empty()).then(|| market.shocked(policy, |_| equity)));
            add(
                Surface::Base,
                None,
                all,
                vec![slope(Greek::Delta as usize, equity, POINT), curvature(Greek::Gamma, equity, POINT)],
            );
            for index in 0..self.indices().len() {
                let shocked =
                    |policy| market.shocked(policy, |other| if other == index { equity } else { 0.0 });
                let own = policies
                    .iter()
                    .enumerate()
                    .filter(|(at, _)| held[*at].len() > 1 && held[*at].contains(&index));
                let own = own.map(|(at, policy)| (at, shocked(policy))).unzip();
                add(Surface::Base, None, Some(own), vec![slope(FIXED_FIGURES + index, equity, POINT)]);
            }
            let exposed = only(&mut |at, policy| (!held[at].is_empty()).then(|| policy.clone()));
            add(
                surface,
                None,
                exposed,
                vec![slope(Greek::Vega as usize, sign * self.volatility_bump, POINT)],
            );

            let unit = TENTH_OF_A_POINT;
            add(
                Surface::Base,
                curve(&|_| rate),
                None,
                vec![slope(Greek::Rho as usize, rate, unit), curvature(Greek::Convexity, rate, unit)],
            );
            for term in 0..self.key_terms.len() {
                let reached = only(&mut |_, policy| self.reaches(term, policy).then(|| policy.clone()));
                let figure = FIXED_FIGURES + self.indices().len() + term;
                add(
                    Surface::Base,
                    curve(&|years| rate * self.key_share(term, years)),
                    reached,
                    vec![slope(figure, rate, unit)],
                );
            }
        }

        let own_curve = moved.and_then(|_| curve(&|_| 0.0));
        let mut month = Path::steady(market, 1, &[], &self.pricer.opening(cpu));
        if let Some(curve) = &own_curve {
            curve.apply(&mut month);
        }
        let mut flows = vec![0.0; policies.len()];
        let aged = only(&mut |at, policy| {
            let aged = month.end_of(policy, |row| {
                let (claims, charges) = row.option_flows();
                flows[at] = claims - self.pricer.charges_counted(policy) * charges;
            });
            Some(aged.unwrap_or_else(|| policy.ended()))
        });
        revaluations.push(Revaluation {
            surface: Surface::AMonthOn,
            only: aged,
            weights: vec![(Greek::Theta as usize, 12.0)],
            ..Revaluation::default()
        });
        let whole_deltas = held.iter().enumerate().filter(|(_, held)| held.len() == 1);
        Position {
            whole_deltas: whole_deltas.map(|(at, held)| (at, FIXED_FIGURES + held[0])).collect(),
            curve: own_curve,
            policies,
            revaluations,
            flows,
        }
    }

    /// From scenario `first`, for `policies` as they are now or later.
    pub(crate) fn tiles(&self, first: usize, policies: &[Policy], cpu: Cpu) -> Tiles {
        let base = self.pricer.tile(first, policies, cpu);
        let is_exposed = policies.iter().any(|policy| policy.cover.is_none());
        let bumped = |market| {
            if is_exposed { self.pricer.tile_of(market, first, policies, cpu) } else { base.clone() }
        };
        let up = bumped(&self.more_volatile);
        let down = bumped(&self.less_volatile);
        let a_month_on = self.pricer.tile_of(&self.a_month_on, first, policies, cpu);
        Tiles { shifted: base.clone(), surfaces: [base, up, down, a_month_on] }
    }

    /// Writes each contract's figures at the start of its `stride` of `figures`.
    pub(crate) fn measure(
        &self,
        position: &Position,
        tiles: &mut Tiles,
        figures: &mut [Lanes],
        stride: usize,
        cpu: Cpu,
    ) {
        let tile = tiles.on(Surface::Base, position.curve.as_ref(), cpu);
        self.pricer.values(tile, &position.policies, cpu, |at, value, in_force| {
            figures[at * stride + Greek::Value as usize] = value;
            figures[at * stride + Greek::InForceAtEnd as usize] = *in_force;
            figures[at * stride + Greek::Theta as usize] = Lanes::all(12.0 * position.flows[at]);
        });
        for Revaluation { surface, curve, only, weights } in &position.revaluations {
            let policies = only.as_ref().map_or(&position.policies, |(_, policies)| policies);
            if policies.is_empty() {
                continue;
            }
            let tile = tiles.on(*surface, curve.as_ref().or(position.curve.as_ref()), cpu);
            self.pricer.values(tile, policies, cpu, |at, value, _| {
                let own = &mut figures[only.as_ref().map_or(at, |(positions, _)| positions[at]) * stride..];
                let change = value.zip(&own[Greek::Value as usize], |bumped, base| bumped - base);
                for (figure, weight) in weights {
                    own[*figure] = own[*figure].zip(&change, |sum, change| sum + weight * change);
                }
            });
        }
        for (at, figure) in &position.whole_deltas {
            figures[at * stride + figure] = figures[at * stride + Greek::Delta as usize];
        }
    }
}

impl Tiles {
    pub(crate) fn base(&self) -> &Priced {
        &self.surfaces[Surface::Base as usize]
    }

    fn on(&mut self, surface: Surface, curve: Option<&CurveShift>, cpu: Cpu) -> &Priced {
        let Some(curve) = curve else { return &self.surfaces[surface as usize] };
        self.shifted.shift(&self.surfaces[surface as usize], curve, cpu);
        &self.shifted
    }
}
