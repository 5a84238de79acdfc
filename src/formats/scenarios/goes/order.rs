//! Checks that each scenario's rows are together, and run from month 0 to the same last month.

use std::collections::HashSet;

use keelson_engine::ScenarioOutline;

/// Every scenario's label is held until the file ends.
const MOST_LABEL_BYTES: usize = 200;

#[derive(Default)]
pub(super) struct Order {
    seen: HashSet<String>,
    scenario: String,
    /// That of the latest row.
    pub(super) month: usize,
    last_month: Option<usize>,
}

impl Order {
    /// The scenarios that have begun.
    pub(super) fn count(&self) -> usize {
        self.seen.len()
    }

    /// The length of each, once the first has ended.
    pub(super) fn months(&self) -> usize {
        self.last_month.unwrap_or(0)
    }

    /// Takes a row's `Scen` and `TIME`.
    pub(super) fn next(&mut self, scenario: &str, month: Option<u64>) -> Result<(), String> {
        if self.seen.is_empty() || scenario != self.scenario {
            self.begin(scenario)?;
        } else {
            self.month += 1;
        }
        if month != Some(self.month as u64) {
            return Err(format!(
                "TIME must be {} here: each scenario runs month by month from 0, and yearly steps are not read",
                self.month
            ));
        }
        if self.month > ScenarioOutline::MOST_MONTHS {
            return Err("scenarios must run for 1 to 130 whole years".to_owned());
        }
        Ok(())
    }

    fn begin(&mut self, scenario: &str) -> Result<(), String> {
        const SORT: &str = "sort the file by Scen, then TIME";
        if self.seen.contains(scenario) {
            return Err(format!("this scenario has rows further up; {SORT}"));
        }
        if self.count() == 1 && self.month == 0 {
            return Err(format!("a second scenario starts, though the first has only month 0; {SORT}"));
        }
        self.close()?;
        if scenario.len() > MOST_LABEL_BYTES {
            return Err(format!("Scen is past the limit of {MOST_LABEL_BYTES} bytes"));
        }
        self.seen.insert(scenario.to_owned());
        scenario.clone_into(&mut self.scenario);
        self.month = 0;
        Ok(())
    }

    /// Ends the scenario in hand.
    pub(super) fn close(&mut self) -> Result<(), String> {
        if self.seen.is_empty() {
            return Ok(());
        }
        match *self.last_month.get_or_insert(self.month) {
            last if last == self.month => Ok(()),
            last => Err(format!(
                "scenario {:.40} ends at month {}, but the first ends at {last}",
                self.scenario, self.month
            )),
        }
    }
}
