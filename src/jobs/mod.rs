//! A job from posted to merged, in the service or on this machine alone.

pub(crate) mod archive;
mod block;
mod cache;
pub(crate) mod compare;
mod differences;
pub(crate) mod examples;
pub(crate) mod input;
pub(crate) mod local;
pub(crate) mod pool;
pub(crate) mod result;
pub(crate) mod run;
pub(crate) mod sample;
pub(crate) mod search;
pub(crate) mod submit;
mod tables;
pub(crate) mod upload;
mod work;

use std::sync::Arc;

use keelson_engine::{Draft, RULES_VERSION, Valuation};
use tokio::sync::Notify;

use self::cache::Cache;
use self::tables::Table;
use crate::error::{Error, Result, blocking};
use crate::store::Db;
use crate::store::pages::Series;
use crate::store::valuations::JobRecord;

/// What the API and the workers of one process share.
pub(crate) struct Jobs {
    pub(crate) db: Db,
    /// Tells this process's workers of a new job, sooner than their next look at the queue.
    posted: Notify,
    valuations: Cache<Arc<Valuation>>,
    /// These may be very large, so they have a cache of their own.
    scenario_sets: Cache<Table>,
    small_tables: Cache<Table>,
}

impl Jobs {
    pub(crate) fn new(db: Db) -> Arc<Self> {
        Arc::new(Self {
            db,
            posted: Notify::new(),
            valuations: Cache::new(3),
            scenario_sets: Cache::new(2),
            small_tables: Cache::new(16),
        })
    }

    /// A stored job, ready to value.
    pub(crate) async fn valuation(&self, job: &JobRecord) -> Result<Arc<Valuation>> {
        if job.rules_version != i64::from(RULES_VERSION) {
            let posted = job.rules_version;
            return Err(Error::Conflict(format!(
                "the job was posted under rules version {posted}, and this release has {RULES_VERSION}"
            )));
        }
        let load = async {
            let (text, plan) = (
                self.db.document(&job.id, Series::Job).await?,
                self.db.document(&job.id, Series::Plan).await?,
            );
            let mut draft = blocking(move || Ok(Draft::read(&text)?)).await?;
            let tables = self.tables(&mut draft).await?;
            blocking(move || Ok(Arc::new(draft.resume(&tables.uploads, serde_json::from_str(&plan)?)?))).await
        };
        self.valuations.get(&job.id, load).await
    }
}
