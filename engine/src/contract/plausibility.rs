//! Amounts that can be valued, but that are more likely a slip in the extract.

use super::{Guarantee, Inspection, Living, Policy};

/// Thirty years at 10% make 17 times. Cents read as dollars make about 100.
const MOST_TIMES: f64 = 20.0;

impl Policy<'_> {
    pub(super) fn note_implausible_amounts(&self, at: &mut Inspection) {
        // Withdrawals may have used the premium up, and universal life's bears no relation to its account.
        if self.premium == 0.0 || self.cover.is_some() {
            return;
        }
        // A death benefit falls to nothing with an account that was withdrawn.
        let death = self.death.as_ref().filter(|_| self.account_value > 0.0).map(Guarantee::amount);
        let living = self.living.as_ref().map(|living| living.guarantee().amount());
        for (rider, guarantee) in [("death", death), ("living", living)] {
            if guarantee == Some(0.0) {
                let detail = format!(
                    "The {rider} benefit is in force and there is a premium, but its guarantee is 0. If 0 stands for a blank, say so under `blank` in a mapping."
                );
                at.warn("zero_guarantee", &detail);
            }
        }

        let guarantee = death.unwrap_or(0.0).max(living.unwrap_or(0.0));
        let is_drawn_down = matches!(self.living, Some(Living::Withdrawals { .. }));
        let comparison = if self.account_value > MOST_TIMES * self.premium {
            "The account value is over 20 times the premium"
        } else if guarantee > MOST_TIMES * self.premium.max(self.account_value) {
            "A guarantee is over 20 times both the premium and the account value"
        } else if !is_drawn_down && self.account_value > 0.0 && self.premium > MOST_TIMES * self.account_value
        {
            "The premium is over 20 times the account value"
        } else {
            return;
        };
        let detail = format!("{comparison}. If amounts are in cents, give `implied_decimals` in a mapping.");
        at.warn("implausible_amount", &detail);
    }
}
