//! The main pass of `vm21`.

use crate::contract::{Basis, Inspection, Policy};
use crate::fault::Faults;
use crate::pass::{Admission, Chunk, Layout, Pass, Rows, Totals, Work, Workload};

/// The main pass only notes which way each contract is valued, so that the rows can keep their order.
pub(super) struct Routing {
    /// The products that the Alternative Methodology values.
    pub(super) by_factors: Vec<String>,
    pub(super) has_hedges: bool,
    pub(super) has_assets: bool,
    pub(super) has_capital: bool,
}

impl Admission for Routing {
    type Pass = Self;

    fn admit(&mut self, policy: &Policy, _: &Basis, at: &mut Inspection) -> u64 {
        if !self.by_factors.contains(&policy.terms.name) {
            policy.note_ungraded_revenue_sharing(at);
        } else if self.has_capital {
            at.warn(
                "outside_capital",
                "Capital and the tax reserve cover only the projected contracts, and leave out those valued by factors.",
            );
        }
        0
    }

    fn close(&self, totals: &Totals, _: Workload, faults: &mut Faults) {
        let none_is_projected = totals.products.keys().all(|name| self.by_factors.contains(name));
        for (pointer, is_given) in [("/hedges", self.has_hedges), ("/assets", self.has_assets)] {
            if is_given && totals.contracts > 0 && none_is_projected {
                faults.at(pointer, "apply only to projected contracts, and there are none");
            }
        }
    }

    fn into_pass(self) -> Option<Self> {
        Some(self)
    }
}

impl Pass for Routing {
    /// Whether each contract is valued by factors.
    type Part = Vec<bool>;
    type Output = Vec<bool>;

    fn layout(&self, _: Workload) -> Layout {
        Layout::Contracts(50_000)
    }

    fn value(&self, work: &Work) -> Result<Vec<bool>, Faults> {
        Ok(work.policies.iter().map(|policy| self.by_factors.contains(&policy.terms.name)).collect())
    }

    fn start(&self, _: &Totals) -> Vec<bool> {
        Vec::new()
    }

    fn add(&self, routes: &mut Vec<bool>, _: &Chunk, part: Vec<bool>) -> Result<Rows, Faults> {
        routes.extend(part);
        Ok(Rows::default())
    }
}
