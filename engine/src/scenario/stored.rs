//! A scenario set that is kept outside the job, and what its files may not say of themselves.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::input::Source;

/// A scenario set kept outside the job.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub(crate) enum StoredScenarios {
    /// A set uploaded to the service.
    Upload {
        /// The id that the upload returned.
        #[schema(example = "5d41402abc4b2a76b9719d911017c592")]
        upload: String,
    },
    /// A file on disk. Only `keelson run` takes this form.
    File {
        /// Its path, from the job file's folder.
        #[schema(example = "scenarios.zip")]
        file: String,
        /// What an Academy zip's fund files hold. Without it, that is settled from the whole set.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        returns: Option<FundReturns>,
        /// Confirms that a set steps by months, though its moves look like those of years.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        step: Option<ScenarioStep>,
    },
}

impl StoredScenarios {
    pub(crate) fn source(&self) -> Source {
        match self {
            Self::Upload { upload } => Source::Upload(upload.clone()),
            Self::File { file, .. } => Source::File(file.clone()),
        }
    }

    pub(crate) fn options(&self) -> ScenarioOptions {
        match *self {
            Self::Upload { .. } => ScenarioOptions::default(),
            Self::File { returns, step, .. } => ScenarioOptions { returns, step },
        }
    }
}

/// What a scenario file may not say of itself.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScenarioOptions {
    /// What an Academy zip's fund files hold. Without it, that is settled from the whole set.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[param(inline, example = "cumulative")]
    pub returns: Option<FundReturns>,
    /// Confirms that a set steps by months, though its moves look like those of years.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[param(inline, example = "month")]
    pub step: Option<ScenarioStep>,
}

/// `monthly` is each month's own growth factor. `cumulative` is the wealth that 1 has grown to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "cumulative")]
#[non_exhaustive]
pub enum FundReturns {
    /// Each month's own growth factor.
    Monthly,
    /// The wealth that 1 has grown to.
    Cumulative,
}

/// The time between a scenario's columns. Only months can be projected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "month")]
#[non_exhaustive]
pub enum ScenarioStep {
    /// One month.
    Month,
}
