//! The job's funds on its scenarios.

use std::hint::black_box;
use std::sync::Arc;

use super::mixes::MOST_IN_A_BATCH;
use super::variable_fund::VariableFund;
use crate::contract::{Basis, Fund, Inspection, Living, Policy};
use crate::cpu::Cpu;
use crate::fault::unknown;
use crate::numeric::{LANES, Lanes};
use crate::scenario::{ONE_YEAR, ScenarioSet, TEN_YEAR, TileScenarios, effective};

/// How a fund grows.
#[derive(Clone)]
pub(crate) enum Tracking {
    /// By the same factor each month.
    Fixed(f64),
    /// By a blend of indices, given by position, less the yearly fee.
    Variable { weights: Vec<(usize, f64)>, fee: f64 },
}

pub(crate) struct Market {
    pub(crate) scenarios: ScenarioSet,
    /// By the fund's position: how it grows, or why it cannot be projected.
    pub(crate) funds: Vec<Result<Tracking, String>>,
}

/// A fund's monthly factors in one tile.
#[derive(Clone)]
pub(super) enum Growth {
    Fixed(f64),
    /// It has no factors if no contract in hand holds it.
    Variable(VariableFund),
}

/// A few scenarios, small enough to stay in the cache while contracts pass over them.
#[derive(Clone)]
pub(crate) struct Tile {
    /// The number of its scenarios that are in the set. The kernel need not work out the rest.
    pub(super) lanes: usize,
    pub(super) funds: Vec<Growth>,
    pub(crate) indices: Arc<Vec<Vec<Lanes>>>,
    /// The one-year yield and, if the set has it, the ten-year.
    pub(crate) yields: Vec<(usize, Vec<Lanes>)>,
    pub(crate) short_rate: Vec<Lanes>,
    pub(crate) short_growth: Vec<Lanes>,
}

impl Market {
    pub(crate) fn new(scenarios: ScenarioSet, basis: &Basis) -> Self {
        let funds = basis.funds.values().map(|fund| tracking(fund, &scenarios)).collect();
        Self { scenarios, funds }
    }

    /// Checks what the projection needs of a contract. Returns the months for which it will be projected.
    /// `market` is `None` if the job's scenarios are at fault.
    pub(crate) fn admit(market: Option<&Self>, policy: &Policy, basis: &Basis, at: &mut Inspection) -> u64 {
        let method = basis.method.name;
        policy.require_mortality(method, at);
        policy.require_lapse(method, at);
        policy.require_annuitization(method, at);
        let option_today =
            policy.living.and_then(|living| living.purchase_rate(policy.issue_age, policy.duration / 12));
        if policy.duration.is_multiple_of(12) && option_today.is_some() {
            at.warn("option_passed", "A GMIB's option on or just before the valuation date is taken as declined. Only later ones are projected.");
        }
        let is_gmwb = matches!(policy.living, Some(Living::Withdrawals { last_month: Some(_), .. }));
        if is_gmwb && policy.terms.settle_exhausted {
            at.warn("settled_as_certain", "settle_exhausted pays what is left of a GMWB as an annuity certain, though its payments stop at death. That overstates its claims.");
        }
        Self::admit_paths(market, policy, basis, at);
        market.map_or(0, |market| market.months(policy).into())
    }

    /// Checks that the scenarios have what a contract reads.
    pub(crate) fn admit_paths(market: Option<&Self>, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        if policy.reads_long_rate()
            && market.is_some_and(|market| !market.scenarios.terms.contains(&TEN_YEAR))
        {
            match policy.cover {
                Some(_) => at.warn(
                    "reinvested_at_short_rate",
                    "The scenarios have no UST_10y, so the portfolio is reinvested at the one-year rate.",
                ),
                None => at.warn(
                    "annuity_at_short_rate",
                    "The scenarios have no UST_10y, so a GMIB's annuity is priced at the one-year rate.",
                ),
            }
        }
        Self::admit_funds(market, policy, basis, at);
    }

    pub(crate) fn admit_funds(market: Option<&Self>, policy: &Policy, basis: &Basis, at: &mut Inspection) {
        for holding in policy.holdings.iter().filter(|_| policy.cover.is_none()) {
            if let Some(Err(detail)) = market.map(|market| &market.funds[holding.fund]) {
                at.faults.at(basis.fund_pointer(holding.fund) + "/index", detail);
            }
        }
    }

    /// The months for which `policy` is projected.
    pub(crate) fn months(&self, policy: &Policy) -> u32 {
        policy.months_to_maturity.min(self.scenarios.years as u32 * 12)
    }

    /// The indices that a fund follows, with their weights.
    fn blend(&self, fund: usize) -> &[(usize, f64)] {
        let Ok(Tracking::Variable { weights, .. }) = &self.funds[fund] else { return &[] };
        weights
    }

    /// Whether `policy` holds a fund that follows an index.
    pub(crate) fn follows(&self, policy: &Policy, index: usize) -> bool {
        let mut parts = policy.holdings.iter().flat_map(|holding| self.blend(holding.fund));
        policy.cover.is_none() && parts.any(|(own, weight)| *own == index && *weight > 0.0)
    }

    /// `policy` just after each index has jumped by its share.
    pub(crate) fn shocked<'a>(&self, policy: &Policy<'a>, jump: impl Fn(usize) -> f64) -> Policy<'a> {
        let growth =
            |fund| 1.0 + self.blend(fund).iter().map(|(index, weight)| weight * jump(*index)).sum::<f64>();
        let total: f64 = policy.holdings.iter().map(|holding| holding.weight * growth(holding.fund)).sum();
        let mut shocked = policy.clone();
        if policy.account_value > 0.0 {
            shocked.account_value *= total.max(0.0);
            shocked
                .holdings
                .iter_mut()
                .filter(|_| total > 0.0)
                .for_each(|holding| holding.weight *= growth(holding.fund) / total);
        }
        shocked
    }

    /// With the factors and the prices of every fund, and those of a batch of mixes.
    pub(crate) fn tile_bytes(&self) -> usize {
        let series =
            2 * self.funds.len() + self.funds.len().min(MOST_IN_A_BATCH) + self.scenarios.indices.len() + 4;
        series * self.scenarios.years * 12 * size_of::<Lanes>()
    }

    /// Which funds the policies hold.
    pub(crate) fn held<'a>(&self, policies: impl IntoIterator<Item = &'a Policy<'a>>) -> Vec<bool> {
        let mut held = vec![false; self.funds.len()];
        policies
            .into_iter()
            .flat_map(|policy| &policy.holdings)
            .for_each(|holding| held[holding.fund] = true);
        held
    }

    /// The first `years` of the scenarios from number `first`, for the funds `held`. An index that none of them
    /// follows may be left empty.
    pub(crate) fn tile(&self, first: usize, years: usize, held: &[bool], cpu: Cpu) -> Tile {
        self.tile_of(&|_| false, first, years, held, cpu)
    }

    /// The same, with each index whose position is `wanted` too.
    pub(crate) fn tile_of(
        &self,
        wanted: &dyn Fn(usize) -> bool,
        first: usize,
        years: usize,
        held: &[bool],
        cpu: Cpu,
    ) -> Tile {
        let scenarios: Vec<usize> = (first..self.scenarios.count).take(LANES).collect();
        self.tile_numbered(wanted, &scenarios, years, held, cpu)
    }

    /// The same for up to a tile of any rising `scenarios`.
    pub(crate) fn tile_numbered(
        &self,
        wanted: &dyn Fn(usize) -> bool,
        scenarios: &[usize],
        years: usize,
        held: &[bool],
        cpu: Cpu,
    ) -> Tile {
        let follows = |fund: &Result<Tracking, String>, at| matches!(fund, Ok(Tracking::Variable { weights, .. }) if weights.iter().any(|(index, _)| *index == at));
        let wanted =
            |at| wanted(at) || self.funds.iter().zip(held).any(|(fund, held)| *held && follows(fund, at));
        // glibc keeps freed memory up to twice the largest block that it has seen freed, if that is under 32 MiB.
        // Without one, each tile would fault in fresh pages.
        drop(black_box(Vec::<u8>::with_capacity(self.tile_bytes().min(16 << 20))));
        let paths = self.scenarios.paths_numbered(
            &wanted,
            &TileScenarios::of(scenarios),
            years,
            &[ONE_YEAR, TEN_YEAR],
            cpu,
        );
        let indices = Arc::new(paths.indices);
        let growth = |(fund, held): (&Result<Tracking, String>, &bool)| match fund {
            Ok(Tracking::Fixed(growth)) => Growth::Fixed(*growth),
            Ok(Tracking::Variable { weights, fee }) if *held => {
                let after_fee = weights.iter().map(|(index, weight)| (*index, weight * (1.0 - fee / 12.0)));
                Growth::Variable(VariableFund::new(indices.clone(), after_fee.collect()))
            }
            _ => Growth::Variable(VariableFund::default()),
        };
        let funds = self.funds.iter().zip(held).map(growth).collect();
        Tile {
            lanes: scenarios.len(),
            funds,
            indices,
            yields: paths.yields,
            short_rate: paths.short_rate,
            short_growth: paths.short_growth,
        }
    }
}

impl Tile {
    /// The effective rate at the start of `month`, of the longest term that the tile has.
    #[inline(always)]
    pub(super) fn long_rate(&self, month: usize) -> Lanes {
        self.yields.last().map_or(self.short_rate[month], |(_, yields)| Lanes(yields[month].map(effective)))
    }

    /// A fund's factor in one month of one scenario.
    pub(crate) fn factor(&self, fund: usize, month: usize, lane: usize) -> f64 {
        match &self.funds[fund] {
            Growth::Fixed(factor) => *factor,
            Growth::Variable(fund) => fund.factors()[month][lane],
        }
    }

    /// Each year's flows, with interest to its end at its opening short rate.
    pub(crate) fn accumulate(&self, monthly: &[Lanes]) -> Vec<Lanes> {
        let year = |(flows, growth): (&[Lanes], &Lanes)| {
            let mut total = Lanes::ZERO;
            for flow in flows {
                for lane in 0..LANES {
                    total[lane] = total[lane] * growth[lane] + flow[lane];
                }
            }
            total
        };
        monthly.chunks(12).zip(self.short_growth.iter().step_by(12)).map(year).collect()
    }

    /// The value now of 1 at each month's end.
    pub(crate) fn discount(&self) -> Vec<Lanes> {
        let step = |factor: &mut Lanes, growth: &Lanes| {
            *factor = Lanes(std::array::from_fn(|lane| factor[lane] / growth[lane]));
            Some(*factor)
        };
        self.short_growth.iter().scan(Lanes::all(1.0), step).collect()
    }

    pub(crate) fn months(&self) -> usize {
        self.short_rate.len()
    }
}

fn tracking(fund: &Fund, scenarios: &ScenarioSet) -> Result<Tracking, String> {
    if let Some(rate) = fund.rate {
        return Ok(Tracking::Fixed(libm::pow(1.0 + rate, 1.0 / 12.0)));
    }
    let index = fund.index.as_ref().ok_or("is required: give the fund an index, a class or a rate")?;
    let names = scenarios.indices.iter().map(String::as_str);
    let position = |(name, weight): (&str, f64)| match scenarios.position(name) {
        Some(position) => Ok((position, weight)),
        None => Err(format!("the scenarios do not have it: {}", unknown("index", name, names.clone()))),
    };
    Ok(Tracking::Variable {
        weights: index.weights().into_iter().map(position).collect::<Result<_, _>>()?,
        fee: fund.fee,
    })
}
