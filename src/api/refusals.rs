//! Which refusals go in the audit log. Nothing in it can be removed, so nobody may add to it without bound.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Each key has so many of its refusals listed in a window, and so have all strangers together.
const MOST_LISTED: u32 = 10;
const WINDOW: Duration = Duration::from_secs(3600);

/// By the id of the key; `None` for strangers.
#[derive(Default)]
pub(crate) struct Refusals(Mutex<HashMap<Option<String>, Window>>);

struct Window {
    began: Instant,
    listed: u32,
    unlisted: u64,
}

impl Refusals {
    /// Counts a refusal. If it is to be listed, returns what its entry must say of those that are not.
    pub(super) fn count(&self, key_id: Option<&str>, now: Instant) -> Option<String> {
        let mut windows = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let fresh = || Window { began: now, listed: 0, unlisted: 0 };
        let window = windows.entry(key_id.map(str::to_owned)).or_insert_with(fresh);
        let mut note = String::new();
        if now - window.began >= WINDOW {
            let unlisted = std::mem::replace(window, fresh()).unlisted;
            if unlisted > 0 {
                note = format!(" (after {unlisted} that are not listed)");
            }
        }
        if window.listed == MOST_LISTED {
            window.unlisted += 1;
            return None;
        }
        window.listed += 1;
        if window.listed == MOST_LISTED {
            note = " (any more in this hour are only counted)".to_owned();
        }
        Some(note)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_is_counted_and_hides_no_key() {
        let refusals = Refusals::default();
        let start = Instant::now();
        let listed: Vec<_> = (0..1000).filter_map(|_| refusals.count(None, start)).collect();
        assert_eq!(listed.len(), 10);
        assert!(listed[8].is_empty() && listed[9].contains("only counted"));
        assert_eq!(refusals.count(Some("3f9a"), start), Some(String::new()));
        assert_eq!(refusals.count(None, start + WINDOW).unwrap(), " (after 990 that are not listed)");
    }
}
