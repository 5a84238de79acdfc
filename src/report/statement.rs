//! A table with a label on each line, such as an accountant draws up. A page and a terminal show the same one.

use std::io::{self, Write};

use maud::{Markup, html};

pub(crate) struct Statement {
    caption: String,
    /// The headings of the columns of figures.
    columns: Vec<String>,
    lines: Vec<Line>,
}

struct Line {
    label: String,
    cells: Vec<String>,
    is_total: bool,
}

impl Statement {
    pub(crate) fn new(caption: impl Into<String>, columns: &[&str]) -> Self {
        let columns = columns.iter().map(|heading| (*heading).to_owned()).collect();
        Self { caption: caption.into(), columns, lines: Vec::new() }
    }

    pub(crate) fn line(&mut self, label: impl Into<String>, cells: impl IntoIterator<Item = String>) {
        self.lines.push(Line { label: label.into(), cells: cells.into_iter().collect(), is_total: false });
    }

    /// A line that those above it lead to.
    pub(crate) fn total(&mut self, label: impl Into<String>, cells: impl IntoIterator<Item = String>) {
        self.lines.push(Line { label: label.into(), cells: cells.into_iter().collect(), is_total: true });
    }

    /// One with no lines shows nothing.
    pub(crate) fn render(&self) -> Markup {
        html! {
            @if !self.lines.is_empty() {
                div.scroll tabindex="0" role="region" aria-label=(self.caption) {
                    table.lines {
                        caption { (self.caption) }
                        thead { tr { td {} @for heading in &self.columns { th.number scope="col" { (heading) } } } }
                        tbody { @for line in &self.lines {
                            tr.total[line.is_total] { th scope="row" { (line.label) } @for cell in &line.cells { td.number { (cell) } } }
                        } }
                    }
                }
            }
        }
    }

    /// `printable` makes a label safe to show, since it may be a user's own text.
    pub(crate) fn write(&self, printable: fn(&str) -> String, out: &mut impl Write) -> io::Result<()> {
        if self.lines.is_empty() {
            return Ok(());
        }
        let headings = (self.caption.clone(), &self.columns);
        let lines = self.lines.iter().map(|line| (format!("  {}", printable(&line.label)), &line.cells));
        let rows: Vec<_> = [headings].into_iter().chain(lines).collect();
        let label_width = rows.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0).min(80);
        let width_of =
            |column: usize| rows.iter().filter_map(|(_, cells)| cells.get(column)).map(String::len).max();
        let widths: Vec<_> = (0..self.columns.len()).filter_map(width_of).collect();
        writeln!(out)?;
        for (label, cells) in rows {
            let cells: String =
                cells.iter().zip(&widths).map(|(cell, width)| format!("   {cell:>width$}")).collect();
            writeln!(out, "  {label:<label_width$}{}", cells.trim_end())?;
        }
        Ok(())
    }
}
