//! The pass that values contracts by factors, for `alternative` and for `vm21`.

use serde::{Deserialize, Serialize};

use super::AlternativeOptions;
use super::admission::FactorAdmission;
use super::options::{FACTORS, NamedTable};
use super::reserve::Rules;
use super::result::AlternativeSums;
use crate::block::ContractShare;
use crate::fault::{Fault, Faults};
use crate::method::keel::KeelOptions;
use crate::pass::{Chunk, Layout, Pass, PassContext, RowKind, Rows, Sums, Totals, Work, Workload, json_line};
use crate::warning::Warnings;

/// What the pass gives for each contract.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Gives {
    /// The result's row.
    Rows,
    /// What an allocation needs.
    Shares,
}

pub(crate) struct Factored {
    pub(super) rules: Rules,
    pub(super) factors: NamedTable,
    pub(super) gives: Gives,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Part {
    totals: AlternativeSums,
    rows: Vec<String>,
    #[serde(default)]
    shares: Vec<ContractShare>,
    #[serde(default)]
    ceded_gc: f64,
    warnings: Warnings,
}

/// The contracts valued by factors.
#[derive(Default)]
pub(crate) struct FactoredBlock {
    pub(crate) sums: AlternativeSums,
    pub(crate) shares: Vec<ContractShare>,
    ceded_gc: f64,
    warnings: Warnings,
}

impl FactoredBlock {
    /// The block's reserve with no quota share.
    pub(crate) fn gross_reserve(&self) -> f64 {
        AlternativeSums { reserve: self.sums.reserve + self.ceded_gc, ..self.sums }.floored_reserve()
    }
}

impl Factored {
    pub(crate) fn resolve(
        options: &AlternativeOptions,
        keel: &KeelOptions,
        gives: Gives,
        context: &mut PassContext,
    ) -> FactorAdmission {
        let rules = Rules::resolve(options, keel, context);
        let factors = options.factors().resolve(FACTORS, context.inputs.uploads, context.faults);
        FactorAdmission::new(rules, factors, gives, context)
    }
}

impl Pass for Factored {
    type Part = Part;
    type Output = FactoredBlock;

    fn layout(&self, _: Workload) -> Layout {
        Layout::Contracts(if self.rules.shows_detail { 2000 } else { 20_000 })
    }

    fn memory_bytes(&self, workload: Workload) -> usize {
        match self.gives {
            Gives::Rows => 0,
            Gives::Shares => workload.kept_bytes(ContractShare::KEPT_BYTES),
        }
    }

    fn value(&self, work: &Work) -> Result<Part, Faults> {
        let mut part = Part::default();
        let shows_detail = self.rules.shows_detail && self.gives == Gives::Rows;
        for policy in work.policies {
            let row = self.rules.row(policy, &self.factors, work, shows_detail, &mut part.warnings)?;
            part.totals.add(&row.sums());
            part.ceded_gc += row.ceded_gc;
            match self.gives {
                Gives::Rows => part.rows.push(json_line(row)),
                Gives::Shares => part.shares.push(ContractShare {
                    id: row.id,
                    cash_value: row.cash_value,
                    reserve: row.reserve,
                }),
            }
        }
        Ok(part)
    }

    fn start(&self, _: &Totals) -> FactoredBlock {
        FactoredBlock::default()
    }

    fn add(&self, block: &mut FactoredBlock, _: &Chunk, part: Part) -> Result<Rows, Faults> {
        if self.gives == Gives::Shares && !part.rows.is_empty() {
            return Err(Fault::new("a chunk was valued by another release; post the job again").into());
        }
        block.sums.add(&part.totals);
        block.ceded_gc += part.ceded_gc;
        block.shares.extend(part.shares);
        block.warnings.absorb(part.warnings);
        Ok(Rows { kind: RowKind::Contracts, json: part.rows })
    }

    fn warn(&self, block: &FactoredBlock, _: &Totals, warnings: &mut Warnings) {
        warnings.absorb(block.warnings.clone());
    }

    fn explain(&self, work: &Work) -> Result<Option<serde_json::Value>, Faults> {
        let Some(policy) = work.policies.first() else { return Ok(None) };
        let row = self.rules.row(policy, &self.factors, work, true, &mut Warnings::default())?;
        Ok(Some(serde_json::json!(row)))
    }
}
