//! The settings of `alternative`, and the factor tables that they name.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::charges::ULTIMATE_INFLATION;
use crate::factors::{FactorBasis, FactorTable};
use crate::fault::{Faults, child};
use crate::input::Source;
use crate::input::bounds::{Ratio, Share};
use crate::uploads::Uploads;

pub(super) const FACTORS: &str = "/options/factors";
const BUNDLED: &Factors = &Factors::Bundled(Bundled::V1);

/// The settings of `alternative`. It also reads `valuation_rate` and `detail`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct AlternativeOptions {
    /// `alternative`: the GC factors. The default is Keelson's own table, which is not the prescribed one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    factors: Option<Factors>,
    /// `alternative`: how factors are read between nodes. The default is `full`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) interpolation: Option<Interpolation>,
    /// `alternative`: the inflation of expenses into the second year. It counts as at least 0.03.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = 0.04, minimum = -0.2, maximum = 0.5)]
    current_inflation: Option<f64>,
    /// `alternative`: each product's total account value over its total guarantee, where the job holds only
    /// part of the product.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[schema(value_type = BTreeMap<String, Ratio>, example = json!({"ROLL5": 0.75}))]
    pub(super) product_ratios: IndexMap<String, f64>,
    /// `alternative`: whether GC is scaled to the job's own mortality. The default is false.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    pub(super) mortality_adjustment: Option<bool>,
    /// `alternative`: whether CA allows for the assumed `withdrawal_rate`. The default is false.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(example = false)]
    pub(super) withdrawals_in_ca: Option<bool>,
    /// `alternative`: the share of each product's guarantee that is ceded, with no caps or floors.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[schema(value_type = BTreeMap<String, Share>, example = json!({"ROLL5": 0.5}))]
    pub(super) quota_share: IndexMap<String, f64>,
    /// `alternative`: the modelled factors of each product that is not a standard design.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[schema(example = json!({"ROLL6": {"standard": "bundled_v1", "actual": {"upload": "5d41402abc4b2a76b9719d911017c592"}}}))]
    pub(super) design_adjustments: IndexMap<String, DesignAdjustment>,
}

/// `full` interpolates on all four axes. `simplified` does so on the ratio only, and takes the next higher
/// age, the nearest duration and the nearest charge.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "full")]
pub(super) enum Interpolation {
    Full,
    Simplified,
}

/// Two tables from `factor_table` on the same scenarios. Each factor used is the job's, times `actual` over
/// `standard`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(super) struct DesignAdjustment {
    /// The factors modelled for the product's `factor_design`.
    pub(super) standard: Factors,
    /// The factors modelled for the product itself.
    pub(super) actual: Factors,
}

/// A factor table: the bundled one, an uploaded one, or nodes written out.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(example = "bundled_v1")]
pub(super) enum Factors {
    Bundled(Bundled),
    /// Nodes written in the job.
    Written {
        /// What the factors are for.
        basis: FactorBasis,
        /// Rows of key, cost, margin, intercept and slope. A figure that is not needed may be null.
        #[schema(max_items = 80640, example = json!([[12043121, 0.14634, 0.04815, 0.834207, 0.078812]]))]
        nodes: Vec<Vec<Option<f64>>>,
    },
    /// A table uploaded to the service.
    Upload {
        /// The id that the upload returned.
        #[schema(example = "5d41402abc4b2a76b9719d911017c592")]
        upload: String,
        /// What the factors are for, if the upload did not say.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        basis: Option<FactorBasis>,
    },
    /// A table on disk. Only `keelson run` takes this form.
    File {
        /// Its path, from the job file's folder.
        #[schema(example = "factors.csv")]
        file: String,
        /// What the factors are for. The official layout does not say.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        basis: Option<FactorBasis>,
    },
}

/// The table that comes with Keelson. Its figures never change under this name.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
#[schema(example = "bundled_v1")]
pub(super) enum Bundled {
    #[serde(rename = "bundled_v1")]
    V1,
}

/// A loaded table, with what the result should say of it.
pub(super) struct NamedTable {
    pub(super) name: String,
    pub(super) basis: Option<FactorBasis>,
    pub(super) table: Arc<FactorTable>,
}

impl AlternativeOptions {
    pub(crate) fn fill_defaults(&mut self) {
        self.factors.get_or_insert(BUNDLED.clone());
        self.interpolation.get_or_insert(Interpolation::Full);
        self.current_inflation = Some(self.current_inflation());
        self.mortality_adjustment.get_or_insert(false);
        self.withdrawals_in_ca.get_or_insert(false);
    }

    pub(super) fn factors(&self) -> &Factors {
        self.factors.as_ref().unwrap_or(BUNDLED)
    }

    pub(super) fn current_inflation(&self) -> f64 {
        self.current_inflation.unwrap_or(ULTIMATE_INFLATION)
    }

    /// The tables to load, each with its pointer.
    pub(crate) fn sources(&self) -> impl Iterator<Item = (String, Source)> {
        let adjustments = self.design_adjustments.iter().flat_map(|(product, tables)| tables.each(product));
        let named = self.factors.iter().map(|factors| (FACTORS.to_owned(), factors)).chain(adjustments);
        named.filter_map(|(pointer, factors)| Some((pointer, factors.source()?)))
    }
}

impl DesignAdjustment {
    /// The standard table and the actual one, each with its pointer.
    pub(super) fn each(&self, product: &str) -> [(String, &Factors); 2] {
        let at = child("/options/design_adjustments", product);
        [(format!("{at}/standard"), &self.standard), (format!("{at}/actual"), &self.actual)]
    }
}

impl Factors {
    fn source(&self) -> Option<Source> {
        match self {
            Self::Bundled(_) => Some(Source::Bundled),
            Self::Written { .. } => None,
            Self::Upload { upload, .. } => Some(Source::Upload(upload.clone())),
            Self::File { file, .. } => Some(Source::File(file.clone())),
        }
    }

    pub(super) fn resolve(&self, at: &str, uploads: &Uploads, faults: &mut Faults) -> Option<NamedTable> {
        let stated = match self {
            Self::Written { basis, nodes } => return written(*basis, nodes, at, faults),
            Self::Upload { basis, .. } | Self::File { basis, .. } => *basis,
            Self::Bundled(_) => None,
        };
        let source = self.source()?;
        let table = uploads.factors.get(&source, at, faults)?;
        if stated.zip(table.basis).is_some_and(|(stated, known)| stated != known) {
            faults.at(format!("{at}/basis"), "is not the basis that the table was uploaded with");
        }
        Some(NamedTable { name: source.to_string(), basis: table.basis.or(stated), table })
    }
}

fn written(
    basis: FactorBasis,
    nodes: &[Vec<Option<f64>>],
    at: &str,
    faults: &mut Faults,
) -> Option<NamedTable> {
    let mut table = FactorTable::new(Some(basis));
    let mut whole = true;
    for (row, node) in nodes.iter().enumerate() {
        let added = match node[..] {
            [Some(key), cost, margin, intercept, slope] if key.fract() == 0.0 => table
                .insert(key as u64, [cost, margin, intercept, slope])
                .map_err(|(column, cause)| (format!("/{column}"), cause)),
            _ => Err((
                String::new(),
                "must be [key, cost, margin, intercept, slope], with a whole key".to_owned(),
            )),
        };
        whole &=
            added.map_err(|(column, cause)| faults.at(format!("{at}/nodes/{row}{column}"), cause)).is_ok();
    }
    whole.then(|| NamedTable {
        name: "written in the job".to_owned(),
        basis: Some(basis),
        table: Arc::new(table),
    })
}
