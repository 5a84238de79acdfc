//! One mishap to a file.

use proptest::prelude::*;
use proptest::sample::{Index, select};

#[derive(Clone, Debug)]
pub(crate) enum Damage {
    Cut(Index),
    Remove(Index),
    Insert(Index, u8),
    Replace(Index, u8),
}

pub(crate) fn damage() -> impl Strategy<Value = Damage> {
    // Half of the bytes mean something to a parser.
    let byte = || prop_oneof![any::<u8>(), select(&b"\n\r\"',;.-<>/{}[]: 019"[..])];
    prop_oneof![
        1 => any::<Index>().prop_map(Damage::Cut),
        1 => any::<Index>().prop_map(Damage::Remove),
        1 => (any::<Index>(), byte()).prop_map(|(at, byte)| Damage::Insert(at, byte)),
        3 => (any::<Index>(), byte()).prop_map(|(at, byte)| Damage::Replace(at, byte)),
    ]
}

impl Damage {
    pub(crate) fn to(&self, whole: impl AsRef<[u8]>) -> Vec<u8> {
        let mut bytes = whole.as_ref().to_vec();
        let length = bytes.len();
        match self {
            Self::Cut(at) => bytes.truncate(at.index(length)),
            Self::Remove(at) => _ = bytes.remove(at.index(length)),
            Self::Insert(at, byte) => bytes.insert(at.index(length), *byte),
            Self::Replace(at, byte) => bytes[at.index(length)] = *byte,
        }
        bytes
    }

    pub(super) fn is_cut(&self) -> bool {
        matches!(self, Self::Cut(_))
    }
}
