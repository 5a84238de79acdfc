//! VM-21's Alternative Methodology: reserves by pre-calculated factors, for contracts with no living benefit.

mod admission;
mod charges;
mod fund_class;
mod lookup;
mod mortality;
mod options;
mod pass;
mod reserve;
mod result;

pub(crate) use options::AlternativeOptions;
pub(super) use pass::{Factored, Gives};
pub(crate) use result::{AlternativeRow, AlternativeSummary};

use super::keel::KeelOptions;
use crate::fault::Faults;
use crate::pass::{Credit, Finished, Merged, Method, MethodInfo, Outputs, PassId, RowKind, Schedule, Taken};
use crate::warning::Warnings;

pub(crate) const INFO: MethodInfo = MethodInfo {
    title: "Alternative Methodology reserve",
    description: "VM-21's Alternative Methodology. Each contract's reserve is its cash value, plus CA for \
        surrender charges not yet amortised and FE for fixed expenses, both scaled by R, plus GC, \
        the cost of its guarantee less its margins, read from a table of factors. The block's \
        reserve is at least its cash value.",
    headline: "reserve",
    contract_figure: Some("reserve"),
    renamed_in_rows: &[("reserve_before_floor", "reserve")],
    rows: &[RowKind::Contracts],
    reads_scenarios: false,
    makes: None,
    values_contracts: true,
    values_options: false,
    has_tail_error: false,
    credit: Credit::Nothing,
};

pub(crate) fn schedule(
    options: &AlternativeOptions,
    keel: &KeelOptions,
    schedule: &mut Schedule,
) -> Alternative {
    Alternative(schedule.main(Taken::All, |context| Factored::resolve(options, keel, Gives::Rows, context)))
}

pub(crate) struct Alternative(PassId<Factored>);

impl Method for Alternative {
    type Summary = AlternativeSummary;
    type Exhibits = ();

    fn finish(
        &self,
        outputs: &mut Outputs,
        _: &mut Warnings,
    ) -> Result<Finished<AlternativeSummary>, Faults> {
        let Merged { pass, output, .. } = outputs.take(&self.0)?;
        Ok(Finished::of(output.sums.summary(&pass.factors, pass.rules.valuation_rate.is_some())))
    }
}
