//! `keelson verify`.

use std::io::{self, Write};
use std::path::PathBuf;

use super::machine::Machine;
use super::summary::printable;
use crate::error::{Error, Result};
use crate::jobs::archive::PublicKey;
use crate::jobs::archive::verify::Archive;
use crate::report::words::counted;

#[derive(clap::Args)]
pub(super) struct Verify {
    /// The archive, a zip
    archive: PathBuf,
    /// The public key that must have signed it: 64 hex digits, or a file with those or with the body of /v1/signing-key
    #[arg(long, value_parser = public_key)]
    key: Option<Box<PublicKey>>,
    #[command(flatten)]
    machine: Machine,
}

fn public_key(given: &str) -> Result<Box<PublicKey>, &'static str> {
    let in_file = || {
        let text = std::fs::read_to_string(given).ok()?;
        let text = text.trim_start_matches('\u{feff}');
        PublicKey::of(text).or_else(|| {
            PublicKey::of(serde_json::from_str::<serde_json::Value>(text).ok()?["public_key"].as_str()?)
        })
    };
    PublicKey::of(given)
        .or_else(in_file)
        .map(Box::new)
        .ok_or("it is neither a public key in 64 hex digits nor a file that holds one")
}

impl Verify {
    pub(super) fn run(self) -> Result<()> {
        // A closed pipe must not pass for success.
        let say = |line: String| {
            writeln!(io::stdout(), "{}", printable(&line)).map_err(|error| Error::Other(error.into()))
        };
        let mut archive = Archive::open(&self.archive, self.key.as_deref().copied())?;
        let about = |name: &str| archive.about()[name].as_str().unwrap_or("(none)").replace('\n', " ");
        say(format!("Job        {}: {} at {}", about("name"), about("method"), about("valuation_date")))?;
        say(format!("Files      all {} are as signed", archive.files()))?;
        let trust = if self.key.is_some() {
            "which is the key given"
        } else {
            "which was not checked: get the insurer's key, and give it as --key"
        };
        say(format!("Signature  good, by the key with fingerprint {}, {trust}", archive.key.fingerprint()))?;

        let again = self.machine.value(&archive.job()?)?;
        let agreement = archive.compare(&again)?;
        let figures = counted(agreement.figures, "figure");
        say(match agreement.rounded {
            0 => format!("Figures    valued again: all {figures} match to the bit"),
            rounded => format!(
                "Figures    valued again by another release: all {figures} match, {rounded} of them to nine digits and not to the bit"
            ),
        })
    }
}
