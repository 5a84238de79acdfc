//! Lets a test see which compiled passes run on its thread, and send every year to the last loop.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use super::growth::MonthsGrowth;
use super::shape::{Bits, Shape};

/// The kinds of [`MonthsGrowth`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Funds {
    One,
    Variable,
    FixedAndOne,
    FixedAndSeveral,
}

impl Funds {
    pub(super) const ALL: [Self; 4] = [Self::One, Self::Variable, Self::FixedAndOne, Self::FixedAndSeveral];
}

/// A month's pass over the scenarios.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pass {
    /// The shape that its loop was compiled for.
    pub(super) compiled: Bits,
    /// The shape that its loop was called with.
    pub(super) shape: Bits,
    pub(super) funds: Funds,
}

thread_local! {
    static PASSES: RefCell<Option<BTreeSet<Pass>>> = const { RefCell::new(None) };
    static HIDES_THE_LIST: Cell<bool> = const { Cell::new(false) };
}

/// The passes that run during `work`.
pub(super) fn passes_in(work: impl FnOnce()) -> BTreeSet<Pass> {
    PASSES.set(Some(BTreeSet::new()));
    work();
    PASSES.take().unwrap()
}

/// Does `work` as if no shape were listed.
pub(super) fn with_no_list(work: impl FnOnce()) {
    HIDES_THE_LIST.set(true);
    work();
    HIDES_THE_LIST.set(false);
}

pub(super) fn hides_the_list() -> bool {
    HIDES_THE_LIST.get()
}

#[inline(never)]
pub(super) fn note_pass(compiled: Bits, shape: Shape, growth: &MonthsGrowth) {
    let funds = match growth {
        MonthsGrowth::One(_) => Funds::One,
        MonthsGrowth::Variable(_) => Funds::Variable,
        MonthsGrowth::FixedAndOne(_) => Funds::FixedAndOne,
        MonthsGrowth::FixedAndSeveral(_) => Funds::FixedAndSeveral,
    };
    PASSES.with_borrow_mut(|passes| {
        if let Some(passes) = passes {
            passes.insert(Pass { compiled, shape: shape.bits(), funds });
        }
    });
}
