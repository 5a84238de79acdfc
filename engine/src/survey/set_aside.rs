//! The contracts that a job sets aside.

use crate::contract::Contract;
use crate::fault::{Fault, Faults};
use crate::reconciliation::Reconciliation;
use crate::warning::{Warning, Warnings, dollars};

/// A contract that the job cannot value, and that its `on_error` lets it leave out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SetAsideContract {
    /// Its position among all the contracts given, from 0.
    pub position: usize,
    /// The contract.
    pub contract: Contract,
    /// Everything wrong with it.
    pub reason: String,
}

/// What a survey has set aside so far.
#[derive(Default)]
pub(crate) struct SetAside {
    /// Those that the host has not taken yet.
    pub(crate) waiting: Vec<SetAsideContract>,
    causes: Faults,
    first_ids: Vec<String>,
}

impl SetAside {
    pub(crate) fn add(&mut self, position: usize, contract: &Contract, faults: Vec<Fault>) {
        let own = format!("/contracts/{position}");
        let reason = |fault: &Fault| {
            let pointer = fault.pointer.as_deref().unwrap_or_default();
            match pointer.strip_prefix(&own).map_or(pointer, |field| field.trim_start_matches('/')) {
                "" => fault.detail.clone(),
                field => format!("{field}: {}", fault.detail),
            }
        };
        let reason = faults.iter().map(reason).collect::<Vec<_>>().join("; ");
        self.waiting.push(SetAsideContract { position, contract: contract.clone(), reason });
        faults.into_iter().for_each(|fault| self.causes.push(fault));
        if self.first_ids.len() < Warning::MOST_IDS {
            self.first_ids.push(contract.id.clone());
        }
    }

    /// Refuses the job if more than the share `most` has gone, and otherwise warns of what has.
    pub(crate) fn close(
        self,
        rows: &Reconciliation,
        most: f64,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) {
        let Reconciliation { valued, set_aside_by_job: gone, .. } = rows;
        if gone.rows == 0 {
            return;
        }
        let given_rows = valued.rows + gone.rows;
        let given_value = valued.account_value + gone.account_value;
        let amount = format!(
            "{} of the {given_rows} contracts, with {} of the {} of account value,",
            gone.rows,
            dollars(gone.account_value),
            dollars(given_value)
        );
        let is_too_many =
            gone.rows as f64 / given_rows as f64 > most || gone.account_value / given_value > most;
        if is_too_many || valued.rows == 0 {
            let limit =
                if is_too_many { format!("the limit is {most} of each") } else { "none is left".to_owned() };
            faults.at("/max_set_aside", format!("{amount} cannot be valued; {limit}"));
            return faults.absorb(self.causes, |fault| fault);
        }
        let mut warning = Warning::new(
            "rows_set_aside",
            format!("{amount} cannot be valued by this job, and are set aside."),
        );
        warning.count = gone.rows;
        warning.contracts = self.first_ids;
        warnings.0.insert(0, warning);
    }
}
