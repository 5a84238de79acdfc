//! A job from posted to merged, in the service or on this machine alone.

pub(crate) mod archive;
mod block;
mod cache;
pub(crate) mod compare;
mod differences;
pub(crate) mod examples;
mod extract;
pub(crate) mod health;
pub(crate) mod input;
mod lease;
pub(crate) mod local;
mod merge;
pub(crate) mod pool;
pub(crate) mod prune;
pub(crate) mod result;
pub(crate) mod run;
pub(crate) mod sample;
mod scenario_sets;
pub(crate) mod search;
pub(crate) mod submit;
pub(crate) mod survey;
pub(crate) mod tables;
pub(crate) mod trace;
pub(crate) mod upload;
pub(crate) mod watch;
mod work;

use std::sync::Arc;

use keelson_engine::{Contract, Correction, Draft, RULES_VERSION, Valuation};

use self::cache::Cache;
use self::health::Health;
use self::tables::Table;
use crate::background::blocking;
use crate::error::{Error, Result};
use crate::store::Db;
use crate::store::pages::Series;
use crate::store::valuations::JobRecord;

/// What the API and the workers of one process share.
pub(crate) struct Jobs {
    pub(crate) db: Db,
    health: Health,
    valuations: Cache<Loaded>,
    /// These may be very large, so they have a cache of their own.
    scenario_sets: Cache<Table>,
    small_tables: Cache<Table>,
}

/// A stored job, under this release's rules.
#[derive(Clone)]
struct Loaded {
    valuation: Arc<Valuation>,
    /// Those that have changed how its tables are read.
    corrections: Vec<Correction>,
}

impl Jobs {
    pub(crate) fn new(db: Db) -> Arc<Self> {
        Arc::new(Self {
            db,
            health: Health::default(),
            valuations: Cache::new(3),
            scenario_sets: Cache::new(2),
            small_tables: Cache::new(16),
        })
    }

    /// A stored job of this release's rules, ready to value.
    async fn valuation(&self, job: &JobRecord) -> Result<Arc<Valuation>> {
        Ok(self.load(job).await?.valuation)
    }

    /// A stored job, to show the working of one of its contracts, or with none, of any that no correction touches.
    /// It is a conflict if this release would not give the figures that the job did.
    pub(crate) async fn working(
        &self,
        job: &JobRecord,
        contract: Option<&Contract>,
    ) -> Result<Arc<Valuation>> {
        let posted = job.rules_version as u32;
        let conflict = |cause: String| {
            Error::Conflict(format!(
                "the job was posted under rules version {posted}, and {cause}; post it again"
            ))
        };
        let Loaded { valuation, mut corrections } = match self.load(job).await {
            Err(Error::Refused(faults)) if posted < RULES_VERSION => {
                return Err(conflict(format!("is now refused: {faults}")));
            }
            loaded => loaded?,
        };
        corrections.retain(|correction| correction.rules_version > posted);
        corrections
            .extend(contract.into_iter().flat_map(|contract| changed_working(&valuation, contract, posted)));
        match corrections.first() {
            Some(correction) => Err(conflict(format!("a correction changes it: {}", correction.detail))),
            None => Ok(valuation),
        }
    }

    async fn load(&self, job: &JobRecord) -> Result<Loaded> {
        if job.rules_version > i64::from(RULES_VERSION) {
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
            blocking(move || {
                let valuation = Arc::new(draft.resume(&tables.uploads, serde_json::from_str(&plan)?)?);
                Ok(Loaded { valuation, corrections: tables.corrections })
            })
            .await
        };
        // A job that starts again under later rules has a new plan.
        self.valuations.get(&format!("{} {}", job.id, job.rules_version), load).await
    }
}

/// The first correction since `rules_version` that may change a contract's trace or its streams.
fn changed_working(valuation: &Valuation, contract: &Contract, rules_version: u32) -> Option<Correction> {
    let corrections = valuation.corrections(std::slice::from_ref(contract), rules_version);
    corrections.into_iter().find(|correction| correction.figure.is_none())
}
