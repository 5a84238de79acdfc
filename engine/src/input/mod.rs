//! What every part of a job's input shares: the ranges of its numbers, and the tables that it names.

pub(crate) mod bounds;
mod source;
mod yearly;

pub(crate) use source::{Loaded, Stored};
pub use source::{Source, UploadKind};
pub(crate) use yearly::Yearly;
