//! Holds an archive's figures against those of its job, valued again.

use keelson_engine::Faults;
use serde_json::Value;

use super::fault;

/// Another release may add in another order. Its figures must agree to this share of the larger, or of 1.
const ROUNDING: f64 = 1e-9;

#[derive(Default)]
pub(crate) struct Agreement {
    pub(crate) figures: u64,
    /// Those that differ in their last digits, which only another release's may.
    pub(crate) rounded: u64,
    allows_rounding: bool,
    faults: Faults,
}

impl Agreement {
    pub(super) fn new(allows_rounding: bool) -> Self {
        Self { allows_rounding, ..Self::default() }
    }

    /// Fails with each figure that differed.
    pub(super) fn finish(mut self) -> Result<Self, Faults> {
        std::mem::take(&mut self.faults).or(self)
    }

    pub(super) fn compare(&mut self, place: &dyn Fn() -> String, kept: &Value, again: &Value) {
        match (kept, kept.as_f64().zip(again.as_f64())) {
            (Value::Object(fields), _) => fields
                .iter()
                .for_each(|(name, kept)| self.compare(&|| format!("{}/{name}", place()), kept, &again[name])),
            (Value::Array(items), _) if again.as_array().is_some_and(|again| again.len() == items.len()) => {
                items
                    .iter()
                    .enumerate()
                    .for_each(|(at, kept)| self.compare(&|| format!("{}/{at}", place()), kept, &again[at]));
            }
            (_, Some((kept, again))) if kept.to_bits() == again.to_bits() => self.figures += 1,
            (_, Some((kept, again)))
                if self.allows_rounding && (kept - again).abs() <= ROUNDING * kept.abs().max(1.0) =>
            {
                (self.figures, self.rounded) = (self.figures + 1, self.rounded + 1);
            }
            (_, None) if kept == again => {}
            _ => self.faults.push(fault(
                &place(),
                format!(
                    "is {:.80} in the archive, and {:.80} when valued again",
                    kept.to_string(),
                    again.to_string()
                ),
            )),
        }
    }
}
