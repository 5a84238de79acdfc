//! The files that a job was valued from.

use keelson_engine::{Draft, Source};
use serde_json::Value;

use crate::error::Result;
use crate::formats::pages::Pages;
use crate::jobs::Jobs;
use crate::jobs::block::INFORCE;
use crate::jobs::input::Input;
use crate::jobs::tables::bundled_file;
use crate::store::pages::Series;
use crate::store::uploads::Kind;
use crate::store::valuations::JobRecord;

/// A file that a job names: its in-force, or a table.
pub(in crate::jobs) struct SourceFile {
    pub(in crate::jobs) pointer: String,
    pub(in crate::jobs) options: Value,
    pub(in crate::jobs) file: Pages,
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
                file: self.db.pages(&upload.sha256, Series::File).await?,
            });
        }
        Ok(sources)
    }
}
