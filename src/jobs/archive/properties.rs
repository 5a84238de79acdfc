//! No change to an archive's bytes gets other contents past its signature.

use std::fs;
use std::sync::LazyLock;

use keelson_engine::Cpu;
use proptest::prelude::*;
use proptest::sample::Index;
use tempfile::{NamedTempFile, TempDir};

use super::verify::Archive;
use super::{PublicKey, Signer, write};
use crate::error::Result;
use crate::formats::inforce::Reading;
use crate::formats::properties::damage::damage;
use crate::formats::properties::packing::{unzip, zip};
use crate::formats::properties::{accepted, cases};
use crate::formats::unpack::FileLimits;
use crate::jobs::local::LocalJob;

const JOB: &str = r#"{"method": "keel", "valuation_date": "2026-12-31", "products": {"P": {}},
    "funds": {"flat": {"rate": 0}}, "assumptions": {"mortality": {"table": "none"}}, "options": {"valuation_rate": 0.04}}"#;
const BLOCK: &str = "id,product,sex,issue_date,issue_age,premium,fund:flat\nA,P,M,2021-12-31,60,100,90\n";

/// It is small, so that much of the damage falls on the zip's own records.
static SIGNED: LazyLock<(Vec<u8>, PublicKey)> = LazyLock::new(|| {
    let folder = TempDir::new().unwrap();
    let [job, block, key] =
        [("job", JOB), ("block", BLOCK), ("key", &"07".repeat(32))].map(|(name, text)| {
            let path = folder.path().join(name);
            fs::write(&path, text).unwrap();
            path
        });
    let (job, originals) =
        LocalJob::read(&job, Some((&block, &Reading::default())), FileLimits::NONE).unwrap();
    let (run, sources) = job.keep(&job.value(1, Cpu::best(), || {}).unwrap(), originals).unwrap();
    let (signer, mut bytes) = (Signer::of_file(&key).unwrap(), Vec::new());
    write(&run, &sources, "report", &signer, std::io::Cursor::new(&mut bytes)).unwrap();
    (bytes, signer.public())
});

fn open(bytes: &[u8], key: Option<PublicKey>) -> Result<Archive> {
    let file = NamedTempFile::new()?;
    fs::write(&file, bytes)?;
    Archive::open(file.path(), key.as_slice())
}

#[test]
fn the_archive_verifies_as_written_and_packed_again() {
    for bytes in [SIGNED.0.clone(), zip(&unzip(&SIGNED.0))] {
        let mut archive = open(&bytes, Some(SIGNED.1)).unwrap();
        let again = archive.job().unwrap().value(1, Cpu::best(), || {}).unwrap();
        assert!(archive.compare(&again).unwrap().figures > 0);
    }
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn a_changed_zip_verifies_only_with_the_same_files(damage in damage()) {
        let bytes = damage.to(&SIGNED.0);
        if accepted(open(&bytes, None)).is_some() {
            prop_assert!(unzip(&bytes) == unzip(&SIGNED.0));
            // A zip names each file twice, and some programs unpack it by the first.
            for (name, _) in unzip(&bytes) {
                let count = |zip: &[u8]| zip.windows(name.len()).filter(|part| *part == name.as_bytes()).count();
                prop_assert_eq!(count(&bytes), count(&SIGNED.0), "{}", name);
            }
        }
    }
}

proptest! {
    #![proptest_config(cases(64))]

    #[test]
    fn a_changed_file_in_a_sound_zip_never_verifies(which in any::<Index>(), damage in damage()) {
        let mut files = unzip(&SIGNED.0);
        let (_, bytes) = which.get_mut(&mut files);
        let changed = damage.to(&bytes);
        let is_same = std::mem::replace(bytes, changed) == *bytes;
        prop_assert_eq!(accepted(open(&zip(&files), None)).is_some(), is_same);
    }
}
