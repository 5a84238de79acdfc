//! Holds an archive's figures against those of its job, valued again.

use keelson_engine::{Correction, Fault, Faults, Warning};
use serde_json::Value;

use super::fault;

/// Another release may add in another order. Its figures must agree to this share of the larger, or of 1.
const ROUNDING: f64 = 1e-9;
/// A scenario's requirement is what is left of the whole block's cash flows, so a small one keeps fewer digits. It
/// is judged as if it were at least this share of the account value.
const LEAST_REQUIREMENT: f64 = 1e-4;

const MOST_SHOWN: usize = 20;

#[derive(Default)]
pub(crate) struct Agreement {
    pub(crate) figures: u64,
    /// Those that differ in their last digits, which only another release's may.
    pub(crate) rounded: u64,
    /// The differences that a correction accounts for: the first few, which are the summary's, and the count of all.
    pub(crate) changes: Vec<Fault>,
    pub(crate) changed: u64,
    /// The corrections that touch the job.
    pub(crate) corrections: Vec<Correction>,
    /// What this release says of the job, and the one that made the archive did not.
    pub(crate) new_warnings: Vec<Warning>,
    allows_rounding: bool,
    account_value: f64,
    faults: Faults,
}

impl Agreement {
    pub(super) fn new(allows_rounding: bool, account_value: f64, corrections: Vec<Correction>) -> Self {
        Self { allows_rounding, account_value, corrections, ..Self::default() }
    }

    /// Fails with each figure that differed.
    pub(super) fn finish(mut self) -> Result<Self, Faults> {
        std::mem::take(&mut self.faults).or(self)
    }

    pub(super) fn compare(&mut self, place: &dyn Fn() -> String, kept: &Value, again: &Value) {
        self.compare_field(place, "", kept, again);
    }

    fn compare_field(&mut self, place: &dyn Fn() -> String, field: &str, kept: &Value, again: &Value) {
        match (kept, kept.as_f64().zip(again.as_f64())) {
            (Value::Object(fields), _) => fields.iter().for_each(|(name, kept)| {
                // A row of the exhibit `greeks` is all of the one figure that it names.
                let field = fields.get("greek").and_then(Value::as_str).unwrap_or(name);
                self.compare_field(&|| format!("{}/{name}", place()), field, kept, &again[name])
            }),
            (Value::Array(items), _) if again.as_array().is_some_and(|again| again.len() == items.len()) => {
                items
                    .iter()
                    .enumerate()
                    .for_each(|(at, kept)| self.compare(&|| format!("{}/{at}", place()), kept, &again[at]));
            }
            (_, Some((kept, again))) if kept.to_bits() == again.to_bits() => self.figures += 1,
            (_, Some((kept, again))) if self.allows_rounding && self.is_rounding(field, kept, again) => {
                (self.figures, self.rounded) = (self.figures + 1, self.rounded + 1);
            }
            (_, None) if kept == again => {}
            _ => self.differ(
                field,
                fault(
                    &place(),
                    format!(
                        "is {:.80} in the archive, and {:.80} when valued again",
                        kept.to_string(),
                        again.to_string()
                    ),
                ),
            ),
        }
    }

    /// A difference in `field` is a fault, unless a correction may have made it.
    pub(super) fn differ(&mut self, field: &str, difference: Fault) {
        if !self.corrections.iter().any(|correction| correction.figure.is_none_or(|figure| figure == field)) {
            return self.faults.push(difference);
        }
        self.changed += 1;
        self.changes.extend((self.changes.len() < MOST_SHOWN).then_some(difference));
    }

    fn is_rounding(&self, field: &str, kept: f64, again: f64) -> bool {
        let least = match field {
            // Before 0.3.0, rounding chose among years whose deficiencies tie. The requirement beside it is checked.
            "worst_year" => return 0.0 < again && again < kept,
            "requirement" => (LEAST_REQUIREMENT * self.account_value).max(1.0),
            _ => 1.0,
        };
        (kept - again).abs() <= ROUNDING * kept.abs().max(least)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::Agreement;

    #[test]
    fn only_another_releases_scenario_may_differ_by_its_blocks_rounding_or_a_tied_year() {
        let agrees = |is_other_release, requirement: f64, worst_year: u32| {
            let mut agreement = Agreement::new(is_other_release, 1e8, Vec::new());
            let again = json!({"requirement": requirement, "worst_year": worst_year});
            agreement.compare(&String::new, &json!({"requirement": 5.0, "worst_year": 23}), &again);
            agreement.finish().is_ok()
        };
        assert!(agrees(true, 5.000_001, 23) && agrees(true, 5.0, 19));
        assert!(!agrees(true, 5.000_1, 23) && !agrees(true, 5.0, 24) && !agrees(true, 5.0, 0));
        assert!(agrees(false, 5.0, 23) && !agrees(false, 5.000_001, 23) && !agrees(false, 5.0, 19));
    }
}
