//! The limits on a job's size. They hold for the job as it is stored too, so that what is accepted can be read back.

use std::io::{self, Write};

use serde::Serialize;

/// Outside its contracts.
pub(super) const MOST_SETTING_BYTES: usize = 32 << 20;
/// Outside its contracts and the rows of its `given` scenarios. Each is read into a tree, at many times its text.
pub(super) const MOST_SETTING_VALUES: usize = 4_000_000;
pub(super) const MOST_CONTRACT_BYTES: usize = 64 << 10;

/// The size of some JSON.
#[derive(Default)]
pub(super) struct JsonSize {
    pub(super) bytes: usize,
    /// At least as many as it has, since one starts after each comma and each opening bracket.
    pub(super) values: usize,
    /// The numbers that end in `.0`.
    whole_numbers: usize,
    last_bytes: [u8; 2],
}

impl JsonSize {
    pub(super) fn of_text(text: &str) -> Self {
        let mut size = Self::default();
        size.add(text.as_bytes());
        size
    }

    /// Of `value` as a host stores it.
    pub(super) fn stored(value: &impl Serialize) -> Self {
        let mut size = Self::default();
        serde_json::to_writer(&mut size, value).expect("a job has only text keys");
        size
    }

    /// The bytes that count toward a limit. `1` is stored as `1.0`, so the two count alike.
    pub(super) fn counted_bytes(&self) -> usize {
        self.bytes - ".0".len() * self.whole_numbers
    }

    fn add(&mut self, bytes: &[u8]) {
        self.bytes += bytes.len();
        for byte in bytes {
            self.values += usize::from(matches!(byte, b',' | b'[' | b'{'));
            self.whole_numbers +=
                usize::from(matches!(byte, b',' | b']' | b'}') && self.last_bytes == *b".0");
            self.last_bytes = [self.last_bytes[1], *byte];
        }
    }
}

impl Write for JsonSize {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.add(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn too_many_bytes() -> String {
    let limit = MOST_SETTING_BYTES >> 20;
    format!("a job may hold {limit} MiB besides its contracts; upload large scenario sets as files")
}

pub(super) fn too_many_values() -> String {
    format!("a job may hold {MOST_SETTING_VALUES} values besides its contracts and its given scenarios")
}
