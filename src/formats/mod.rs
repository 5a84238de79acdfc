//! Bytes to engine inputs, and results to bytes. Everything here blocks.

mod cell;
mod delimited;
pub(crate) mod factors;
mod fixed_width;
pub(crate) mod inforce;
pub(crate) mod mortality;
pub(crate) mod pages;
mod parquet;
#[cfg(test)]
pub(crate) mod properties;
pub(crate) mod rows;
pub(crate) mod scenarios;
mod sheet;
mod table;
mod text;
pub(crate) mod unpack;
pub(crate) mod workbook;

/// The lower-case letters and digits of a name, so that case and spacing do not count.
fn letters(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
