//! `keelson run`.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Context;
use keelson_engine::UploadKind;
use serde_json::Value;

pub(super) use super::machine::Machine;
use super::summary;
use crate::error::{Error, Result};
use crate::formats::inforce::{InforceOptions, Mapping};
use crate::formats::pages::Pages;
use crate::formats::unpack::FileLimits;
use crate::formats::{rows, scenarios, workbook};
use crate::jobs::archive::{self, Signer};
use crate::jobs::local::LocalJob;
use crate::jobs::survey::SetAsideByJob;
use crate::jobs::tables;
use crate::report::memorandum;

#[derive(clap::Args)]
pub(super) struct Run {
    /// The job, as JSON
    job: PathBuf,
    /// Print the whole result as JSON, with every row
    #[arg(long)]
    json: bool,
    /// Write the rows as CSV: by contract if there are such, else by scenario. For `factor_table` that is the official layout
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the result as a workbook
    #[arg(long, value_name = "FILE")]
    xlsx: Option<PathBuf>,
    /// For `scenario_set`: write the scenarios as a zip of Academy files
    #[arg(long, value_name = "FILE")]
    scenario_set: Option<PathBuf>,
    /// Write the report, as HTML
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write a signed archive, for `keelson verify`
    #[arg(long, value_name = "FILE")]
    archive: Option<PathBuf>,
    /// The secret key that signs the archive. It is made on first use. The default is ~/.keelson/signing.key
    #[arg(long, env = "KEELSON_SIGNING_KEY", value_name = "FILE")]
    signing_key: Option<PathBuf>,
    #[command(flatten)]
    machine: Machine,
    /// Value this in-force in place of the job's contracts: CSV, fixed-width text, JSON, JSON Lines, a workbook or Parquet
    #[arg(long, value_name = "FILE", help_heading = "In-force")]
    inforce: Option<PathBuf>,
    /// Write the rows that `--on-error skip` sets aside, and the contracts that the job's own `on_error` does, as CSV
    #[arg(long, value_name = "FILE", help_heading = "In-force")]
    set_aside: Option<PathBuf>,
    #[command(flatten, next_help_heading = "In-force")]
    options: InforceOptions,
}

impl Run {
    pub(super) fn run(self) -> Result<()> {
        let started = Instant::now();
        self.check_outputs()?;
        let signer = self.archive.as_ref().map(|_| self.signer()).transpose()?;
        let mapping = self.options.mapping.as_deref().map(read_mapping).transpose()?;
        let reading = self.options.clone().reading(mapping.map(|mapping| (mapping, None)));
        let inforce = self.inforce.as_deref().map(|path| (path, &reading));
        let (job, originals) = LocalJob::read(&self.job, inforce, FileLimits::DEFAULT)?;
        if self.scenario_set.is_some()
            && job.valuation.job().method_name().info().makes != Some(UploadKind::Scenarios)
        {
            return Err(Error::refused("--scenario-set needs a job whose method is scenario_set"));
        }
        save(self.set_aside.as_deref(), |out| {
            write_set_aside(&originals.set_aside, &job.block.set_aside, out)
        })?;
        let merged = self.machine.value(&job)?;
        let result = serde_json::to_value(&merged.result)?;
        let rows = merged.rows.named();

        save(self.csv.as_deref(), |out| {
            rows.iter()
                .find(|(_, rows)| rows.len() > 0)
                .map_or(Ok(()), |(_, rows)| rows::write_csv(rows, out))
        })?;
        save(self.scenario_set.as_deref(), |out| {
            scenarios::save::write(&job.valuation, &merged.rows.scenarios, out)
        })?;
        save(self.xlsx.as_deref(), |out| workbook::write(&result, rows, out))?;
        if self.report.is_some() || signer.is_some() {
            let (run, sources) = job.keep(&merged, originals)?;
            let report = memorandum(&run)?;
            save(self.report.as_deref(), |out| Ok(out.write_all(report.as_bytes())?))?;
            if let Some(signer) = signer {
                // The path may be a pipe, in which the writer could not go back.
                let mut zip = tempfile::tempfile()?;
                archive::write(&run, &sources, &report, &signer, BufWriter::new(&zip))?;
                zip.rewind()?;
                save(self.archive.as_deref(), |out| Ok(io::copy(&mut zip, out).map(drop)?))?;
                eprintln!("The archive is signed by the public key {}", signer.public());
            }
        }
        let mut out = BufWriter::new(io::stdout().lock());
        if self.json {
            write_json(&result, rows, &mut out)?;
        } else {
            summary::write(&job.valuation, &result, started.elapsed(), &mut out)?;
        }
        Ok(out.flush()?)
    }

    fn signer(&self) -> Result<Signer> {
        let path =
            self.signing_key.clone().or_else(|| Some(std::env::home_dir()?.join(".keelson/signing.key")));
        Signer::of_file(&path.ok_or(Error::refused("there is no home folder; give --signing-key"))?)
    }

    /// Finds a bad path before the work is done, and never writes over an input.
    fn check_outputs(&self) -> Result<()> {
        let inputs: Vec<_> =
            [Some(&*self.job), self.inforce.as_deref(), self.options.mapping.as_deref().map(Path::new)]
                .into_iter()
                .flatten()
                .filter_map(|path| path.canonicalize().ok())
                .collect();
        for path in [&self.csv, &self.xlsx, &self.set_aside, &self.report, &self.archive, &self.scenario_set]
            .into_iter()
            .flatten()
        {
            if path.canonicalize().is_ok_and(|path| inputs.contains(&path)) {
                return Err(Error::refused(format!(
                    "{} is an input, and would be written over",
                    path.display()
                )));
            }
            if path.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
                return Err(Error::refused(format!("the folder of {} does not exist", path.display())));
            }
        }
        Ok(())
    }
}

fn read_mapping(path: &str) -> Result<Mapping> {
    Mapping::read(tables::open(Path::new(path))?)
        .map_err(|error| error.with_note(&format!("in the mapping {path}")))
}

/// Both kinds of row start with a line and a reason. Below the file's bad rows, a contract has only those.
fn write_set_aside(bad_rows: &Pages, contracts: &Pages, out: &mut impl Write) -> Result<()> {
    if bad_rows.len() == 0 {
        return rows::write_csv(contracts, out);
    }
    rows::write_csv(bad_rows, out)?;
    contracts.each_line(|row| {
        let SetAsideByJob { line, id, reason, .. } = serde_json::from_str(row)?;
        let row = serde_json::json!([line, format!("contract {id}: {reason}")]);
        Ok(out.write_all(&rows::csv(&row.to_string(), false)?)?)
    })
}

fn save(path: Option<&Path>, write: impl FnOnce(&mut BufWriter<File>) -> Result<()>) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    let mut out =
        BufWriter::new(File::create(path).with_context(|| format!("cannot write {}", path.display()))?);
    write(&mut out)?;
    Ok(out.flush()?)
}

fn write_json(result: &Value, rows: [(&str, &Pages); 3], out: &mut impl Write) -> Result<()> {
    let head = result.to_string();
    out.write_all(&head.as_bytes()[..head.len() - 1])?;
    for (name, rows) in rows.into_iter().filter(|(name, rows)| *name != "nodes" || rows.len() > 0) {
        write!(out, ",\"{name}\":[")?;
        let mut before = "";
        rows.each_line(|row| Ok(write!(out, "{}\n{row}", std::mem::replace(&mut before, ","))?))?;
        out.write_all(b"]")?;
    }
    Ok(writeln!(out, "}}")?)
}
