//! Which of the kernel's monthly loops runs a policy year.
//!
//! The loop is compiled once for each listed shape, so that no usual contract works out what it does not have. A last
//! loop reads its shape as it runs, and so serves any year.

use fearless_simd::Simd;

use super::account::Account;
use super::fund_mix::FundMix;
use super::ledger::Ledger;
use super::month_loop;
use super::policy_year::PolicyYear;

/// The rules that a loop follows and the steps that it takes, as a set of the flags below.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape(Bits);

/// A [`Shape`] in the form that a const parameter can take.
pub(super) type Bits = u64;

/// The account is sure to outlast the year on every scenario, and no withdrawal benefit is in payment.
pub(super) const STAYS_FUNDED: Shape = Shape(1);
/// A living benefit is in force.
pub(super) const LIVING: Shape = Shape(1 << 1);
/// The living benefit is a GLWB or a GMWB. Until the account may be empty, that makes no difference to the loop.
pub(super) const WITHDRAWAL_BENEFIT: Shape = Shape(1 << 2);
/// The withdrawal benefit has begun to pay.
pub(super) const IN_PAYMENT: Shape = Shape(1 << 3);
/// Withdrawals lower the guarantees dollar for dollar.
pub(super) const BY_DOLLARS: Shape = Shape(1 << 4);

/// Deaths may claim more than the account.
pub(super) const DEATH: Shape = Shape(1 << 5);
/// Lapses depend on how far the guarantee is in the money.
pub(super) const DYNAMIC_LAPSE: Shape = Shape(1 << 6);
/// The death benefit has a ratchet.
pub(super) const DEATH_RATCHET: Shape = Shape(1 << 7);
/// The living benefit has a ratchet apart from its base.
pub(super) const LIVING_RATCHET: Shape = Shape(1 << 8);
/// The product has an annual fee.
pub(super) const FEE: Shape = Shape(1 << 9);
/// A rider's charge is a share of its guarantee.
pub(super) const CHARGE_ON_GUARANTEE: Shape = Shape(1 << 10);
/// The product has an earnings benefit. A listed shape with this flag needs [`DEATH`] too.
pub(super) const EARNINGS: Shape = Shape(1 << 11);
/// More is withdrawn than the withdrawal benefit allows.
pub(super) const EXCESS_WITHDRAWAL: Shape = Shape(1 << 12);
/// A withdrawal benefit is settled in one sum when its account runs out.
pub(super) const SETTLEMENT: Shape = Shape(1 << 13);
/// The death benefit's base rolls up.
pub(super) const DEATH_ROLLUP: Shape = Shape(1 << 14);

/// A GMAB has topped up an empty account of several funds. Only the last loop takes this flag.
pub(super) const REFILLED: Shape = Shape(1 << 15);

/// These flags change the rules, so a shape serves only the years that agree with it on all of them.
pub(super) const RULES: Shape =
    Shape(STAYS_FUNDED.0 | LIVING.0 | WITHDRAWAL_BENEFIT.0 | IN_PAYMENT.0 | BY_DOLLARS.0);
/// Every other flag only adds a step, so a shape that has it also serves the years that do not.
const EVERY_STEP: Shape = Shape(!(RULES.0 | REFILLED.0));

impl Shape {
    /// The flags that apply to `year`.
    fn needed_by(year: &PolicyYear, stays_funded: bool) -> Self {
        let PolicyYear { rules, stage, .. } = year;
        Self(0)
            .with(STAYS_FUNDED, stays_funded)
            .with(LIVING, stage.living.in_force)
            .with(WITHDRAWAL_BENEFIT, stage.has_withdrawal_benefit && !stays_funded)
            .with(IN_PAYMENT, stage.in_payment)
            .with(BY_DOLLARS, stage.is_by_dollars)
            .with(DEATH, stage.death.in_force)
            .with(DYNAMIC_LAPSE, stage.dynamic_lapse.is_some())
            .with(DEATH_RATCHET, stage.death.has_ratchet)
            .with(LIVING_RATCHET, stage.living.has_ratchet && !stage.in_payment)
            .with(FEE, rules.fee > 0.0)
            .with(CHARGE_ON_GUARANTEE, stage.charges_on_guarantee)
            .with(EARNINGS, rules.earnings_benefit.is_some())
            .with(EXCESS_WITHDRAWAL, stage.in_payment && rules.excess_withdrawal_rate > 0.0)
            .with(SETTLEMENT, stage.in_payment && rules.settle_exhausted)
            .with(DEATH_ROLLUP, stage.death.rollup > 1.0)
    }

    fn with(self, flags: Self, applies: bool) -> Self {
        if applies { Self(self.0 | flags.0) } else { self }
    }

    #[cfg(test)]
    pub(super) fn bits(self) -> Bits {
        self.0
    }

    /// Whether this shape has the very rules that are `needed`, and at least the steps.
    fn serves(self, needed: Self) -> bool {
        self.0 & RULES.0 == needed.0 & RULES.0 && needed.0 & !self.0 == 0
    }
}

/// Stands for the shape of the last loop, which is not known until it runs.
pub(super) const ANY_YEAR: Bits = Bits::MAX;

/// A loop's view of its shape. Unless `SHAPE` is [`ANY_YEAR`], every test of it is settled by the compiler.
#[derive(Clone, Copy)]
pub(super) struct Flags<const SHAPE: Bits>(pub(super) Shape);

impl<const SHAPE: Bits> Flags<SHAPE> {
    #[inline(always)]
    pub(super) fn has(self, flag: Shape) -> bool {
        let bits = if SHAPE == ANY_YEAR { self.0.0 } else { SHAPE };
        bits & flag.0 != 0
    }

    /// The same shape, for a seldom-run step that all the loops share.
    #[inline(always)]
    pub(super) fn at_run_time(self) -> Flags<ANY_YEAR> {
        Flags(self.0)
    }

    /// Whether the premium and the riders' bases are the same on every scenario.
    #[inline(always)]
    pub(super) fn has_uniform_bases(self) -> bool {
        self.has(STAYS_FUNDED) & !self.has(BY_DOLLARS)
    }

    /// Whether the same share dies or lapses on every scenario.
    #[inline(always)]
    pub(super) fn has_uniform_decrements(self) -> bool {
        self.has(STAYS_FUNDED) & !self.has(DYNAMIC_LAPSE)
    }

    /// Whether withdrawals lower the guarantees pro rata. A withdrawal benefit allows none before it pays.
    #[inline(always)]
    pub(super) fn is_pro_rata(self) -> bool {
        !self.has(BY_DOLLARS) & (!self.has(WITHDRAWAL_BENEFIT) | self.has(IN_PAYMENT))
    }

    /// Whether the share that pro rata withdrawals leave differs by scenario, and so is in [`Account::kept`].
    #[inline(always)]
    pub(super) fn is_kept_by_scenario(self) -> bool {
        self.is_pro_rata() & !self.has(STAYS_FUNDED)
    }

    /// Whether withdrawals lower the living guarantee. A withdrawal benefit's own payments do not.
    #[inline(always)]
    pub(super) fn living_falls(self) -> bool {
        self.has(LIVING) & !self.has(WITHDRAWAL_BENEFIT)
    }

    /// Whether any charge is an amount in dollars, and not a share of the account.
    #[inline(always)]
    pub(super) fn charges_dollars(self) -> bool {
        self.has(FEE) | self.has(CHARGE_ON_GUARANTEE)
    }
}

/// One compiled copy of [`month_loop::run`].
type Run<S, L> = fn(S, Shape, &PolicyYear, &mut FundMix, &mut Account, &mut L);

/// The loop picked for a run of policy years, with the shape to call it with.
pub(super) struct Loop<S, L> {
    pub(super) run: Run<S, L>,
    pub(super) shape: Shape,
}

impl<S: Simd, L: Ledger<S>> Loop<S, L> {
    /// Picks the first listed shape that serves `year`, or else the year's own rules with every step.
    ///
    /// A refilled account keeps its listed shape, but runs it in the last loop. That case is too rare to earn a pass
    /// in every loop. So does any year where the listed loops are not compiled.
    pub(super) fn for_year(year: &PolicyYear, stays_funded: bool, is_refilled: bool) -> Self {
        let needed = Shape::needed_by(year, stays_funded);
        let position = LISTED.iter().position(|listed| listed.serves(needed));
        #[cfg(test)]
        let position = if super::probe::hides_the_list() { None } else { position };
        let last_loop = month_loop::run::<S, L, ANY_YEAR>;
        if HAS_LISTED_LOOPS
            && let Some(position) = position
            && !is_refilled
        {
            return Self { run: listed_loop(position), shape: LISTED[position] };
        }
        let shape = position.map_or(needed.with(EVERY_STEP, true), |position| LISTED[position]);
        Self { run: last_loop, shape: shape.with(REFILLED, is_refilled) }
    }
}

/// Whether the listed shapes get loops of their own. The last loop gives the same bits, so a build with debug assertions
/// does without them.
pub(super) const HAS_LISTED_LOOPS: bool = !cfg!(debug_assertions);

/// A death benefit that does not grow, with dynamic lapses.
const LEVEL: Shape = Shape(DEATH.0 | DYNAMIC_LAPSE.0);
/// A death benefit that may roll up, with dynamic lapses.
const USUAL: Shape = Shape(LEVEL.0 | DEATH_ROLLUP.0);
/// [`USUAL`], with charges in dollars.
const CHARGED: Shape = Shape(USUAL.0 | FEE.0 | CHARGE_ON_GUARANTEE.0);
/// Every step of a contract with no living benefit.
const FULL: Shape = Shape(CHARGED.0 | DEATH_RATCHET.0 | EARNINGS.0);
/// The rules of a withdrawal benefit in payment.
const PAYING: Shape = Shape(LIVING.0 | WITHDRAWAL_BENEFIT.0 | IN_PAYMENT.0);

macro_rules! list_shapes {
    ($($($flags:ident)|+,)*) => {
        /// The shapes that have loops of their own. Among those with the same rules, the leanest come first.
        pub(super) const LISTED: &[Shape] = &[$(Shape($($flags.0)|+)),*];

        fn listed_loop<S: Simd, L: Ledger<S>>(position: usize) -> Run<S, L> {
            let loops: &[Run<S, L>] = const { &[$(month_loop::run::<S, L, { $($flags.0)|+ }>),*] };
            loops[position]
        }
    };
}

// A step with nothing to do can still change how a sum is rounded. So a change to this list that gives a year other
// steps may move the last digits of its figures.
list_shapes! {
    STAYS_FUNDED,
    STAYS_FUNDED | FEE,
    STAYS_FUNDED | DEATH | DEATH_ROLLUP | FEE | CHARGE_ON_GUARANTEE,
    STAYS_FUNDED | USUAL,
    STAYS_FUNDED | CHARGED,
    STAYS_FUNDED | USUAL | EARNINGS,
    STAYS_FUNDED | USUAL | DEATH_RATCHET,
    STAYS_FUNDED | USUAL | DEATH_RATCHET | FEE,
    STAYS_FUNDED | FULL,

    STAYS_FUNDED | BY_DOLLARS | DEATH | DEATH_ROLLUP,
    STAYS_FUNDED | BY_DOLLARS | DEATH | DEATH_ROLLUP | DEATH_RATCHET,
    STAYS_FUNDED | BY_DOLLARS | LEVEL,
    STAYS_FUNDED | BY_DOLLARS | USUAL,
    STAYS_FUNDED | BY_DOLLARS | FULL,
    STAYS_FUNDED | BY_DOLLARS | LIVING | FULL | LIVING_RATCHET,

    STAYS_FUNDED | LIVING | USUAL,
    STAYS_FUNDED | LIVING | CHARGED,
    STAYS_FUNDED | LIVING | USUAL | LIVING_RATCHET,
    STAYS_FUNDED | LIVING | CHARGED | LIVING_RATCHET,
    STAYS_FUNDED | LIVING | FULL | LIVING_RATCHET,

    PAYING | LEVEL,
    PAYING | LEVEL | SETTLEMENT,
    PAYING | CHARGED,
    PAYING | FULL | EXCESS_WITHDRAWAL | SETTLEMENT,
    PAYING | BY_DOLLARS | FULL | EXCESS_WITHDRAWAL | SETTLEMENT,

    CHARGED,
    FULL,
    LIVING | FULL | LIVING_RATCHET,
    LIVING | WITHDRAWAL_BENEFIT | FULL | LIVING_RATCHET,
    BY_DOLLARS | FULL,
    BY_DOLLARS | LIVING | FULL | LIVING_RATCHET,
}
