//! A system's codes, found in cells that a spreadsheet may have changed.

use std::collections::HashMap;

use crate::formats::cell::Cell;

/// What each code stands for. Where no code is exactly the cell's text, one that differs only in case will do.
#[derive(Clone, Debug)]
pub(super) struct Codes<T> {
    meanings: Vec<T>,
    exact: HashMap<String, usize>,
    /// `None` where two codes with different meanings collapse to one.
    loose: HashMap<String, Option<usize>>,
}

impl<T> Default for Codes<T> {
    fn default() -> Self {
        Self { meanings: Vec::new(), exact: HashMap::new(), loose: HashMap::new() }
    }
}

impl<T: PartialEq> FromIterator<(String, T)> for Codes<T> {
    fn from_iter<I: IntoIterator<Item = (String, T)>>(entries: I) -> Self {
        let mut codes = Self::default();
        for (at, (code, meaning)) in entries.into_iter().enumerate() {
            for key in [Some(code.to_lowercase()), by_value(&code)].into_iter().flatten() {
                let earlier = codes.loose.entry(key).or_insert(Some(at));
                *earlier = earlier.filter(|earlier| *earlier == at || codes.meanings[*earlier] == meaning);
            }
            codes.exact.insert(code, at);
            codes.meanings.push(meaning);
        }
        codes
    }
}

impl<T> Codes<T> {
    pub(super) fn is_empty(&self) -> bool {
        self.meanings.is_empty()
    }

    /// A code that is a number is also found by its value, since `01` is saved again as `1` or `1.0`. In a name, such
    /// as an id, only a cell that is itself a number is.
    pub(super) fn find(&self, cell: &Cell, is_name: bool) -> Option<&T> {
        if self.is_empty() {
            return None;
        }
        let text = cell.text();
        let loose = |key: String| *self.loose.get(&key)?;
        let goes_by_value = !is_name || matches!(cell, Cell::Number(_));
        let at = (self.exact.get(&*text).copied())
            .or_else(|| loose(text.to_lowercase()))
            .or_else(|| loose(by_value(&text).filter(|_| goes_by_value)?));
        self.meanings.get(at?)
    }
}

/// No text starts with a NUL, so this is never a code's own key.
fn by_value(text: &str) -> Option<String> {
    let is_plain =
        text.len() <= 15 && text.bytes().all(|byte| byte.is_ascii_digit() || matches!(byte, b'.' | b'-'));
    text.parse::<f64>().ok().filter(|_| is_plain).map(|number| format!("\0{}", number + 0.0))
}
