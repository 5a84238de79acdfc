//! The files that a job was valued from.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use keelson_engine::{Draft, Source};
use serde_json::Value;
use tokio::runtime::Handle;

use crate::background::check_wanted;
use crate::error::Result;
use crate::formats::pages::Pages;
use crate::jobs::Jobs;
use crate::jobs::block::INFORCE;
use crate::jobs::input::Input;
use crate::jobs::tables::bundled_file;
use crate::store::Db;
use crate::store::pages::Series;
use crate::store::uploads::Kind;
use crate::store::valuations::JobRecord;

/// A file that a job names: its in-force, or a table.
pub(in crate::jobs) struct SourceFile {
    pub(in crate::jobs) pointer: String,
    pub(in crate::jobs) options: Value,
    pub(in crate::jobs) file: SourceBytes,
}

/// A file may have gigabytes, so it is read from where it is kept as the archive is written.
pub(in crate::jobs) enum SourceBytes {
    Bundled(&'static [u8]),
    File(File),
    Upload(StoredFile),
}

/// An upload's file, for a blocking thread.
pub(in crate::jobs) struct StoredFile {
    db: Db,
    runtime: Handle,
    sha256: String,
    bytes: u64,
}

impl SourceBytes {
    /// Up to its first MiB.
    pub(super) fn start(&self) -> Result<Vec<u8>> {
        let mut start = Vec::new();
        self.write_until(1 << 20, &mut start)?;
        Ok(start)
    }

    pub(in crate::jobs) fn write_to(&self, out: &mut impl Write) -> Result<()> {
        self.write_until(u64::MAX, out)
    }

    /// Stops at the `end`, or with the page that holds it.
    fn write_until(&self, end: u64, out: &mut impl Write) -> Result<()> {
        match self {
            Self::Bundled(bytes) => out.write_all(bytes)?,
            Self::File(file) => {
                let mut file = file;
                file.rewind()?;
                io::copy(&mut file.take(end), out)?;
            }
            Self::Upload(StoredFile { db, runtime, sha256, bytes }) => {
                let mut next = 0;
                while next < end.min(*bytes) {
                    check_wanted()?;
                    let pages = runtime.block_on(db.pages_from(sha256, Series::File, next))?;
                    for page in pages.iter().take_while(|page| page.items.start < end) {
                        out.write_all(&page.bytes()?)?;
                        next = page.items.end;
                    }
                }
            }
        }
        Ok(())
    }
}

/// What an archive holds beyond the `Run`.
pub(crate) struct Sources {
    pub(in crate::jobs) posted: Pages,
    pub(in crate::jobs) input: Input,
    pub(in crate::jobs) files: Vec<SourceFile>,
    pub(in crate::jobs) set_aside: Pages,
}

impl Jobs {
    pub(crate) async fn sources(&self, record: &JobRecord) -> Result<Sources> {
        let (posted, input) =
            (self.db.pages(&record.posted_sha256, Series::File).await?, self.input(record).await?);
        let mut sources = Sources {
            posted,
            input,
            files: Vec::new(),
            set_aside: self.db.pages(record.source(), Series::SetAside).await?,
        };
        let draft = Draft::read(&sources.input.job)?;
        let inforce = draft
            .job()
            .inforce()
            .map(|id| (INFORCE.to_owned(), Kind::Inforce, Source::Upload(id.to_owned())));
        for (pointer, kind, source) in inforce.into_iter().chain(
            draft.wanted().into_iter().map(|wanted| (wanted.pointer, wanted.kind.into(), wanted.source)),
        ) {
            let id = match source {
                Source::Upload(id) => id,
                Source::Bundled => {
                    sources.files.push(bundled_file(pointer)?);
                    continue;
                }
                Source::File(_) => {
                    return Err(anyhow::anyhow!("a stored job names a file at {pointer}").into());
                }
            };
            let upload = self.db.upload(kind, &id).await?;
            sources.files.push(SourceFile {
                pointer,
                options: serde_json::from_str(&upload.options)?,
                file: SourceBytes::Upload(StoredFile {
                    db: self.db.clone(),
                    runtime: Handle::current(),
                    sha256: upload.sha256,
                    bytes: upload.bytes as u64,
                }),
            });
        }
        Ok(sources)
    }
}
