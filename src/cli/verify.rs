//! `keelson verify`.

use std::io::{self, Write};
use std::path::PathBuf;

use keelson_engine::{Fault, Faults, RULES_VERSION};

use super::machine::Machine;
use super::summary::printable;
use crate::error::{Error, Result};
use crate::jobs::archive::verify::Archive;
use crate::jobs::archive::{Agreement, PublicKey};
use crate::report::parts::{fields, items};
use crate::report::words::counted;

#[derive(clap::Args)]
pub(super) struct Verify {
    /// The archive, a zip
    archive: PathBuf,
    /// The public key that must have signed it: 64 hex digits, or a file with those or with the body of /v1/signing-key, whose earlier keys count too
    #[arg(long, value_parser = trusted_keys)]
    key: Option<TrustedKeys>,
    #[command(flatten)]
    machine: Machine,
}

#[derive(Clone)]
struct TrustedKeys(Vec<PublicKey>);

fn trusted_keys(given: &str) -> Result<TrustedKeys, &'static str> {
    let in_body = |text: &str| {
        let body: serde_json::Value = serde_json::from_str(text).ok()?;
        let keys = [&body].into_iter().chain(items(&body["earlier"]));
        keys.map(|key| PublicKey::of(key["public_key"].as_str()?)).collect()
    };
    let alone = |text: &str| PublicKey::of(text).map(|key| vec![key]);
    let in_file = || {
        let text = std::fs::read_to_string(given).ok()?;
        let text = text.trim_start_matches('\u{feff}');
        alone(text).or_else(|| in_body(text))
    };
    alone(given)
        .or_else(in_file)
        .map(TrustedKeys)
        .ok_or("it is neither a public key in 64 hex digits nor a file that holds one")
}

impl Verify {
    pub(super) fn run(self) -> Result<()> {
        let mut archive = Archive::open(&self.archive, self.key.as_ref().map_or(&[], |keys| &keys.0))?;
        let about = |name: &str| archive.about()[name].as_str().unwrap_or("(none)").replace('\n', " ");
        say(format!("Job        {}: {} at {}", about("name"), about("method"), about("valuation_date")))?;
        say(format!("Files      all {} are as signed", archive.files()))?;
        let trust = if self.key.is_some() {
            "which is the key given"
        } else {
            "which was not checked: get the insurer's key, and give it as --key"
        };
        say(format!("Signature  good, by the key with fingerprint {}, {trust}", archive.key.fingerprint()))?;

        let earlier_rules = archive.earlier_rules();
        let job = match (archive.job(), &earlier_rules) {
            (Err(Error::Refused(faults)), Some((release, _))) => {
                return refused_now(&mut archive, release, &faults);
            }
            (job, _) => job?,
        };
        let agreement = archive.compare(&self.machine.value(&job)?)?;
        for warning in &agreement.new_warnings {
            say(format!("Warning    new since then: {}", warning.detail))?;
        }
        if let Some((release, rules_version)) = earlier_rules.filter(|_| agreement.changed > 0) {
            return corrected(&agreement, &release, rules_version);
        }
        let figures = counted(agreement.figures, "figure");
        say(match agreement.rounded {
            0 => format!("Figures    valued again: all {figures} match to the bit"),
            rounded => format!(
                "Figures    valued again by another release: all {figures} match, {rounded} of them to nine digits and not to the bit"
            ),
        })
    }
}

/// A closed pipe must not pass for success.
fn say(line: String) -> Result<()> {
    writeln!(io::stdout(), "{}", printable(&line)).map_err(|error| Error::Other(error.into()))
}

fn corrected(agreement: &Agreement, release: &str, rules_version: u32) -> Result<()> {
    say(format!(
        "Figures    valued again: {} match, and {} differ from those of rules version {rules_version}",
        counted(agreement.figures, "figure"),
        agreement.changed
    ))?;
    let mut lines =
        vec![format!("the archive is intact, but rules version {RULES_VERSION} corrects its figures")];
    lines.extend(
        agreement
            .corrections
            .iter()
            .map(|correction| format!("correction {}: {}", correction.code, correction.detail)),
    );
    lines.extend(agreement.changes.iter().map(Fault::to_string));
    Err(corrected_since(release, &lines))
}

fn refused_now(archive: &mut Archive, release: &str, faults: &Faults) -> Result<()> {
    say("Figures    not valued again".to_owned())?;
    let mut lines = vec![format!(
        "the archive is intact, but rules version {RULES_VERSION} refuses input that release {release} misread"
    )];
    lines.extend(faults.listed().iter().map(|fault| format!("correction: {fault}")));
    let result = archive.result()?;
    lines.extend(
        fields(&result["summary"])
            .map(|(name, figure)| format!("{name} is {figure} in the archive, and there is none now")),
    );
    Err(corrected_since(release, &lines))
}

fn corrected_since(release: &str, lines: &[String]) -> Error {
    Error::Corrected(format!(
        "{}\n  Release {release} can check the figures as they were.",
        lines.join("\n  ")
    ))
}
