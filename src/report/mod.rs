//! A run as HTML, for the printed report and for the dashboard alike. Maud escapes every piece of text.

pub(crate) mod chart;
mod memorandum;
mod methods;
pub(crate) mod parts;
pub(crate) mod statement;
pub(crate) mod words;

pub(crate) use memorandum::{POLICY, memorandum};
pub(crate) use methods::{example, section, statements, step_label, working};

pub(crate) const STYLE: &str = include_str!("report.css");
