//! Values a job on this machine's threads, with no database.

use std::fs::File;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use keelson_engine::{Correction, Cpu, Draft, Source, Trace, Valuation, Warning};
use serde_json::{Value, json};

use super::archive::{SourceBytes, SourceFile, Sources};
use super::block::{self, INFORCE};
use super::input::{Input, sha256};
use super::result::{Merged, Merger};
use super::run::Run;
use super::survey::{Block, Extract, ExtractReport, survey};
use super::tables::{self, Tables};
use super::upload::keep;
use crate::background::fetching;
use crate::error::{Error, Result};
use crate::formats::inforce::{self, Reading};
use crate::formats::pages::Pages;
use crate::formats::unpack::{FileLimits, json_text};

pub(crate) struct LocalJob {
    pub(crate) valuation: Arc<Valuation>,
    pub(crate) block: Block,
}

/// The files that a job was read from, kept open in case it is archived.
pub(crate) struct Originals {
    job: File,
    /// The file, its options and its report.
    inforce: Option<(File, Value, Value)>,
    /// Each with its pointer, and its file and options. The bundled one has no file.
    tables: Vec<(String, Option<(File, Value)>)>,
    pub(crate) set_aside: Pages,
}

impl LocalJob {
    pub(crate) fn read(
        path: &Path,
        inforce: Option<(&Path, &Reading)>,
        limits: FileLimits,
    ) -> Result<(Self, Originals)> {
        let limit = limits.unpacked;
        let mut originals = Originals {
            job: tables::open(path)?,
            inforce: None,
            tables: Vec::new(),
            set_aside: Pages::default(),
        };
        let mut draft = Draft::read(&json_text(originals.job.try_clone()?, limit)?)?;
        let mut extract = None;
        if let Some((path, options)) = inforce {
            let replaced = draft.drop_contracts();
            match tables::open(path)
                .and_then(|file| Ok((inforce::read(file.try_clone()?, options, limit)?, file)))
            {
                Ok((read, file)) => {
                    (originals.inforce, originals.set_aside) =
                        (Some((file, json!(options), json!(read.report))), read.set_aside);
                    let mut report = ExtractReport::of(&read.report)?;
                    let detail = format!(
                        "The in-force is valued in place of the {replaced} contracts written in the job."
                    );
                    report
                        .warnings
                        .extend((replaced > 0).then(|| Warning::new("contracts_replaced", detail)));
                    extract = Some(Extract { contracts: read.contracts, report });
                }
                Err(error) => tables::refuse(&mut draft, INFORCE, error)?,
            }
        } else if draft.job().inforce().is_some() {
            tables::refuse(
                &mut draft,
                INFORCE,
                Error::refused("names an upload, which only the service has; give --inforce FILE"),
            )?;
        }
        let tables = Tables::load(&mut draft, |wanted| match &wanted.source {
            Source::File(name) => {
                let file = tables::open(&path.parent().unwrap_or(Path::new("")).join(name))?;
                // These are empty for any other kind of table.
                let options = json!(wanted.scenario_options);
                originals.tables.push((wanted.pointer.clone(), Some((file.try_clone()?, options.clone()))));
                tables::read(wanted.kind, file, &options.to_string(), false, limits)
            }
            Source::Bundled => {
                originals.tables.push((wanted.pointer.clone(), None));
                tables::bundled()
            }
            Source::Upload(_) => {
                Err(Error::refused("names an upload, which only the service has; give {\"file\": PATH}"))
            }
        })?;
        Ok((Self::of(draft, tables, extract)?, originals))
    }

    pub(super) fn of(draft: Draft, tables: Tables, extract: Option<Extract>) -> Result<Self> {
        let (valuation, block) = survey(draft, tables, extract)?;
        Ok(Self { valuation: Arc::new(valuation), block })
    }

    /// What a report and an archive need.
    pub(crate) fn keep(&self, merged: &Merged, originals: Originals) -> Result<(Run, Sources)> {
        let (mut files, mut inforce, mut written) = (Vec::new(), None, self.block.given.clone());
        if let Some((file, options, report)) = originals.inforce {
            let file = SourceBytes::File(file);
            inforce.insert(report)["sha256"] = sha256(|out| file.write_to(out))?.into();
            files.push(SourceFile { pointer: INFORCE.to_owned(), options, file });
            written = Pages::default();
        }
        for (pointer, file) in originals.tables {
            files.push(match file {
                Some((file, options)) => SourceFile { pointer, options, file: SourceBytes::File(file) },
                None => tables::bundled_file(pointer)?,
            });
        }
        let (job, valuation, contracts) =
            (json!(self.valuation.job()), Some(self.valuation.clone()), self.block.valued.clone());
        let sources = Sources {
            posted: keep(&originals.job)?.1,
            input: Input { job: job.to_string(), written },
            files,
            set_aside: originals.set_aside,
        };
        Ok((
            Run {
                about: None,
                job,
                result: json!(merged.result),
                rows: merged.rows.clone(),
                contracts,
                set_aside: self.block.set_aside.clone(),
                inforce,
                valuation,
            },
            sources,
        ))
    }

    /// The corrections since `rules_version` that may change the figures of any of its contracts.
    pub(super) fn corrections(&self, rules_version: u32) -> Result<Vec<Correction>> {
        let mut found = Vec::new();
        for first in (0..self.block.valued.len() as usize).step_by(1000) {
            let contracts = block::contracts(&self.block.valued, first..first + 1000)?;
            let mut new = self.valuation.corrections(&contracts, rules_version);
            new.retain(|correction| !found.contains(correction));
            found.append(&mut new);
        }
        Ok(found)
    }

    /// `scenario` counts from 1.
    pub(crate) fn trace(&self, id: &str, scenario: usize) -> Result<Trace> {
        Ok(self.valuation.trace(&block::find(&self.block.valued, id)?, scenario, Cpu::best())?)
    }

    /// Calls `advance` after each chunk.
    pub(crate) fn value(&self, threads: usize, cpu: Cpu, advance: impl Fn() + Sync) -> Result<Merged> {
        let valuation = &self.valuation;
        let contracts = |wanted| block::contracts(&self.block.valued, wanted);
        let mut merger = Merger::new(valuation);
        value_round(valuation.plan().chunks(), threads, &mut merger, |chunk| {
            let part =
                valuation.value_chunk(chunk, &contracts(valuation.plan().contracts_of(chunk))?, cpu)?;
            advance();
            Ok(part)
        })?;
        loop {
            let round = merger.next_round()?;
            if round.is_empty() {
                return merger.finish();
            }
            value_round(round.len(), threads, &mut merger, |chunk| {
                let part =
                    valuation.value_later_chunk(&round[chunk], &contracts(round[chunk].contracts())?, cpu)?;
                advance();
                Ok(part)
            })?;
        }
    }
}

/// Values so many `chunks` on threads, and merges them in order on this one.
fn value_round(
    chunks: usize,
    threads: usize,
    merger: &mut Merger,
    value: impl Fn(usize) -> Result<Vec<u8>> + Sync,
) -> Result<()> {
    // Each chunk books its place in line before it starts. The line is short, which bounds the memory.
    let (line, places) = mpsc::sync_channel(2 * threads);
    let next = Mutex::new((0..chunks, line));
    let take = || {
        let (waiting, line) = &mut *next.lock().unwrap_or_else(PoisonError::into_inner);
        let chunk = waiting.next()?;
        let (done, place) = mpsc::channel();
        line.send(place).ok().map(|()| (chunk, done))
    };
    std::thread::scope(|scope| {
        for _ in 0..threads.min(chunks) {
            scope.spawn(|| {
                while let Some((chunk, done)) = take() {
                    // Nobody is listening if the merge has failed.
                    _ = done.send(fetching(|| value(chunk)));
                }
            });
        }
        places
            .into_iter()
            .take(chunks)
            .try_for_each(|place| merger.add(&place.recv().map_err(anyhow::Error::from)??))
    })
}
