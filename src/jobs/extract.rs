//! A stored in-force, as this release reads it.

use keelson_engine::{RULES_VERSION, Warning};

use super::input::sha256_of;
use super::survey::{Extract, ExtractReport};
use super::{Jobs, upload};
use crate::background::blocking;
use crate::error::Result;
use crate::formats::inforce::Reading;
use crate::formats::unpack::ByteLimit;
use crate::store::pages::Series;
use crate::store::uploads::{Kind, NewUpload};

const TAKEN_BEFORE: &str = "an earlier release took this upload; mend the file and upload it again";

impl Jobs {
    /// An upload of earlier rules is read again from its file. If that gives other contracts, they come with the
    /// upload that is to own them.
    pub(super) async fn extract(&self, id: &str) -> Result<(Extract, Option<NewUpload>)> {
        let record = self.db.upload(Kind::Inforce, id).await?;
        let report: ExtractReport = serde_json::from_str(&record.report)?;
        let stored = self.db.pages(id, Series::Contracts).await?;
        if report.rules_version >= RULES_VERSION {
            return Ok((Extract { contracts: stored, report }, None));
        }
        let file = self.db.pages(&record.sha256, Series::File).await?;
        blocking(move || {
            let reading = Reading::again(&record.options, report.set_aside > 0)?;
            let (upload, contracts) = upload::read_inforce(file.to_file()?, &reading, ByteLimit::NONE)
                .map_err(|error| error.with_note(TAKEN_BEFORE))?;
            let mut fresh: ExtractReport = serde_json::from_str(&upload.report)?;
            let is_same = sha256_of(&contracts)? == sha256_of(&stored)?;
            if !is_same {
                let detail = format!(
                    "An earlier release misread the in-force. It has been read afresh, as the upload {}.",
                    upload.id
                );
                fresh.warnings.push(Warning::new("read_afresh", detail));
            }
            let is_new = !is_same || fresh.set_aside != report.set_aside;
            Ok((Extract { contracts, report: fresh }, is_new.then_some(upload)))
        })
        .await
    }
}
