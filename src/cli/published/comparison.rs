//! A table of the paper's figures beside Keelson's.

use std::io::{self, Write};

use crate::report::words::grouped;

pub(super) struct Comparison {
    title: String,
    rows: Vec<Row>,
}

struct Row {
    label: String,
    published: f64,
    ours: f64,
    places: usize,
}

impl Comparison {
    pub(super) fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), rows: Vec::new() }
    }

    /// Both figures are shown to `places` decimals.
    pub(super) fn add(&mut self, label: impl Into<String>, published: f64, ours: f64, places: usize) {
        self.rows.push(Row { label: label.into(), published, ours, places });
    }

    pub(super) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "\n{}\n  {:<46}{:>12}{:>12}{:>8}", self.title, "", "Paper", "Keelson", "Ratio")?;
        for Row { label, published, ours, places } in &self.rows {
            let ratio = if *published == 0.0 { "\u{2013}".to_owned() } else { grouped(ours / published, 3) };
            let [published, ours] = [published, ours].map(|figure| grouped(*figure, *places));
            writeln!(out, "  {label:<46}{published:>12}{ours:>12}{ratio:>8}")?;
        }
        Ok(())
    }
}
