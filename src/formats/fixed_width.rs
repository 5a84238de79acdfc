//! Text whose columns stand at fixed places.

use std::io::BufRead;
use std::ops::Range;

use keelson_engine::Fault;

use super::cell::Cell;
use super::table::{Leash, Visit, check_size};
use super::text::Text;
use crate::error::Result;

pub(super) struct FixedWidth {
    pub(super) text: Text,
    /// The characters of each column, from 0.
    spans: Vec<Range<usize>>,
    /// The characters between the columns, and after the last.
    gaps: Vec<Range<usize>>,
    /// The first line that has text in a gap, and the first such character, from 1.
    pub(super) text_in_gap: Option<(u64, usize)>,
}

impl FixedWidth {
    pub(super) fn new(text: Text, spans: Vec<Range<usize>>) -> Self {
        let mut in_order = spans.clone();
        in_order.sort_by_key(|span| span.start);
        let mut gaps = Vec::new();
        let mut covered = 0;
        for span in in_order.into_iter().chain(std::iter::once(usize::MAX..usize::MAX)) {
            gaps.extend((span.start > covered).then_some(covered..span.start));
            covered = covered.max(span.end);
        }
        Self { text, spans, gaps, text_in_gap: None }
    }

    /// A line below `header_line` that seems cut off within a column is given one cell too few.
    pub(super) fn rows(&mut self, header_line: u64, visit: Visit) -> Result<()> {
        let taken = std::cell::Cell::new(0);
        let reader = std::io::BufReader::new(Leash { reader: self.text.reader()?, taken: &taken });
        let mut lengths = Lengths::default();
        let mut starts = Vec::new();
        for (line, row) in (1..).zip(reader.lines()) {
            let row = row.map_err(|_| Fault::on_line(line, "a row here is past the limit of 1 MiB"))?;
            taken.set(0);
            check_size(line, 0)?;
            if row.trim().is_empty() {
                continue;
            }
            starts.clear();
            starts.extend(row.char_indices().map(|(start, _)| start));
            let byte = |character: usize| starts.get(character).copied().unwrap_or(row.len());
            let part = |span: &Range<usize>| &row[byte(span.start)..byte(span.end)];
            let mut cells: Vec<_> = self.spans.iter().map(|span| Cell::of(part(span))).collect();
            if line > header_line {
                let ends_within = |span: &Range<usize>| span.start < starts.len() && starts.len() < span.end;
                if lengths.is_short(starts.len()) && self.spans.iter().any(ends_within) {
                    cells.pop();
                }
                let gap = self.gaps.iter().find(|gap| !part(gap).trim_matches([' ', '|', '\t']).is_empty());
                self.text_in_gap = self.text_in_gap.or(gap.map(|gap| (line, gap.start + 1)));
            }
            if visit(line, &cells)?.is_break() {
                break;
            }
        }
        Ok(())
    }
}

/// Some programs trim each line's padding, so a short line means something only where the others are all alike.
#[derive(Default)]
struct Lengths {
    first: usize,
    alike: usize,
    vary: bool,
}

impl Lengths {
    fn is_short(&mut self, length: usize) -> bool {
        const CONVINCING: usize = 20;
        if self.alike == 0 {
            self.first = length;
        }
        let is_short = !self.vary && self.alike >= CONVINCING && length < self.first;
        self.alike += usize::from(length == self.first);
        self.vary |= length != self.first && !is_short;
        is_short
    }
}
