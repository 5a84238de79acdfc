//! The mortality that a job asks for.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Sex;
use super::improvement::Improvement;
use super::{AgeBasis, Lives, MortalityTable, Rates};
use crate::fault::Faults;
use crate::input::bounds::{Multiplier, Share};
use crate::input::{Loaded, Stored};
use crate::warning::Warnings;

/// Deaths, or charges that follow a table of them.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Mortality {
    /// The yearly death rates. Past the table's last age everybody dies.
    table: TableChoice,
    /// Scales each rate, which is then held to 1.
    #[serde(default = "full")]
    #[schema(example = 0.9, default = 1, minimum = 0, maximum = 20)]
    multiplier: f64,
    /// Scales the rates further, by policy year from the first. The last repeats.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Vec<Multiplier>, max_items = 130, example = json!([0.46, 0.45, 0.4]))]
    by_year: Vec<f64>,
    /// Whether to leave out a table's select rates.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[schema(example = false, default = false)]
    ultimate: bool,
    /// Lowers the rates year by year.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    improvement: Option<Improvement>,
}

fn full() -> f64 {
    1.0
}

/// A built-in table, an uploaded one, one upload for each sex, or rates written out.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(example = "iam_2012_basic")]
enum TableChoice {
    BuiltIn(BuiltIn),
    Stored(Stored),
    /// One file for each sex.
    BySex {
        /// The table for males.
        male: Stored,
        /// The table for females.
        female: Stored,
    },
    /// Rates by attained age.
    Written {
        /// The age of each list's first rate.
        #[schema(example = 60, maximum = 130)]
        first_age: u32,
        /// The yearly rates for males.
        #[schema(value_type = Vec<Share>, min_items = 1, max_items = 200, example = json!([0.01, 0.011]))]
        male: Vec<f64>,
        /// The yearly rates for females.
        #[schema(value_type = Vec<Share>, min_items = 1, max_items = 200, example = json!([0.006, 0.007]))]
        female: Vec<f64>,
        /// How age is counted. The default is `last_birthday`.
        #[serde(default)]
        age_basis: AgeBasis,
    },
}

/// The Society of Actuaries tables that come with Keelson. All but `mgdb_1994_alb` are age nearest birthday,
/// and those of 2001 are select for 25 years.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(example = "iam_2012_basic")]
pub(crate) enum BuiltIn {
    #[serde(rename = "none")]
    None,
    #[serde(rename = "mgdb_1994_alb")]
    Mgdb1994Alb,
    #[serde(rename = "mgdb_1994_anb")]
    Mgdb1994Anb,
    #[serde(rename = "annuity_2000_basic")]
    Annuity2000Basic,
    #[serde(rename = "annuity_2000")]
    Annuity2000,
    #[serde(rename = "iam_2012_basic")]
    Iam2012Basic,
    #[serde(rename = "vbt_2001_nonsmoker")]
    Vbt2001Nonsmoker,
    #[serde(rename = "cso_2001_nonsmoker")]
    Cso2001Nonsmoker,
}

impl BuiltIn {
    /// The male and the female rates; `None` when nobody dies.
    pub(crate) fn rates(self) -> Option<[Option<Arc<Rates>>; 2]> {
        let text = match self {
            Self::None => return None,
            Self::Mgdb1994Alb => include_str!("tables/mgdb_1994_alb.csv"),
            Self::Mgdb1994Anb => include_str!("tables/mgdb_1994_anb.csv"),
            Self::Annuity2000Basic => include_str!("tables/annuity_2000_basic.csv"),
            Self::Annuity2000 => include_str!("tables/annuity_2000.csv"),
            Self::Iam2012Basic => include_str!("tables/iam_2012_basic.csv"),
            Self::Vbt2001Nonsmoker => include_str!("tables/vbt_2001_nonsmoker.csv"),
            Self::Cso2001Nonsmoker => include_str!("tables/cso_2001_nonsmoker.csv"),
        };
        let select_text = match self {
            Self::Vbt2001Nonsmoker => include_str!("tables/vbt_2001_nonsmoker_select.csv"),
            Self::Cso2001Nonsmoker => include_str!("tables/cso_2001_nonsmoker_select.csv"),
            _ => "",
        };
        // A row for each issue age from 0.
        let select = |sex: &str| {
            let rows = select_text.lines().filter(|row| row.starts_with(sex));
            rows.map(|row| row.split(',').skip(2).map(|cell| cell.parse().ok()).collect()).collect()
        };
        let column = |at| column(text, at);
        let age_basis =
            if self == Self::Mgdb1994Alb { AgeBasis::LastBirthday } else { AgeBasis::NearestBirthday };
        let is_mgdb = matches!(self, Self::Mgdb1994Alb | Self::Mgdb1994Anb);
        let first_age = column(0)[0] as u32;
        Some([(1, "male"), (2, "female")].map(|(at, sex)| {
            Some(Arc::new(Rates {
                is_mgdb,
                select: select(sex),
                ..Rates::new(age_basis, first_age, column(at))
            }))
        }))
    }
}

pub(super) fn column(table: &str, at: usize) -> Vec<f64> {
    let cells = table.lines().skip(1).map(|line| line.split(',').nth(at)?.parse().ok());
    cells.collect::<Option<_>>().expect("a built-in table has three numbers on each line")
}

/// The tables named, or `None` if one is missing or is of the other kind.
pub(super) fn load(
    files: Vec<(String, &Stored)>,
    are_scales: bool,
    uploads: &Loaded<MortalityTable>,
    faults: &mut Faults,
) -> Option<Vec<Arc<MortalityTable>>> {
    let table = |(pointer, stored): (String, &Stored)| {
        let table = uploads.get(&stored.source(), &pointer, faults)?;
        if table.is_improvement_scale != are_scales && !table.may_be_either {
            let kinds = ["a table of death rates", "a scale of mortality improvement"];
            faults.at(
                pointer,
                format!("is {}, not {}", kinds[usize::from(!are_scales)], kinds[usize::from(are_scales)]),
            );
            return None;
        }
        Some(table)
    };
    files.into_iter().map(table).collect()
}

impl Mortality {
    /// The files of improvement that it names, each with its pointer. `at` is its own pointer.
    pub(crate) fn scales(&self, at: &str) -> Vec<(String, &Stored)> {
        self.improvement.iter().flat_map(|improvement| improvement.stored(at)).collect()
    }

    /// Likewise, the files of death rates.
    pub(crate) fn tables(&self, at: &str) -> Vec<(String, &Stored)> {
        let at = format!("{at}/table");
        match &self.table {
            TableChoice::Stored(stored) => vec![(at, stored)],
            TableChoice::BySex { male, female } => {
                vec![(format!("{at}/male"), male), (format!("{at}/female"), female)]
            }
            TableChoice::BuiltIn(_) | TableChoice::Written { .. } => Vec::new(),
        }
    }

    pub(crate) fn resolve(
        &self,
        annuity_rate: f64,
        at: &str,
        uploads: &Loaded<MortalityTable>,
        faults: &mut Faults,
        warnings: &mut Warnings,
    ) -> Lives {
        let Some(loaded) = load(self.tables(at), false, uploads, faults) else {
            // The job is refused already. Any table lets the survey go on to the other faults.
            return Lives::new(BuiltIn::Iam2012Basic.rates(), self.multiplier, annuity_rate);
        };
        let mut rates = match &self.table {
            TableChoice::BuiltIn(table) => table.rates(),
            TableChoice::Written { first_age, male, female, age_basis } => Some(
                [male, female].map(|rates| Some(Arc::new(Rates::new(*age_basis, *first_age, rates.clone())))),
            ),
            TableChoice::Stored(stored) => {
                if loaded[0].unstated.is_some() {
                    let detail =
                        format!("The mortality {} names no sex, so it is used for both.", stored.source());
                    warnings.job("unisex_mortality", &detail);
                }
                Some([Sex::Male, Sex::Female].map(|sex| loaded[0].of(sex).cloned()))
            }
            TableChoice::BySex { .. } => {
                Some([loaded[0].of(Sex::Male).cloned(), loaded[1].of(Sex::Female).cloned()])
            }
        };
        for rates in rates.iter_mut().flatten().flatten().filter(|_| self.ultimate) {
            Arc::make_mut(rates).select.clear();
        }
        let scale =
            self.improvement.as_ref().and_then(|improvement| improvement.resolve(at, uploads, faults));
        Lives::new(rates, self.multiplier, annuity_rate).by_year(&self.by_year).improving(scale)
    }
}

#[cfg(test)]
mod tests {
    use super::BuiltIn;

    #[test]
    fn mgdb_has_the_rates_that_vm21_quotes() {
        let [male, _] = BuiltIn::Mgdb1994Alb.rates().unwrap();
        let male = male.unwrap();
        assert_eq!((male.rate(65, 0), male.rate(65, 5)), (Some(0.018191), Some(0.029363)));
    }

    #[test]
    fn each_table_covers_its_published_ages() {
        for (table, ages) in [
            (BuiltIn::Mgdb1994Alb, (1, 116)),
            (BuiltIn::Mgdb1994Anb, (1, 116)),
            (BuiltIn::Annuity2000Basic, (5, 116)),
            (BuiltIn::Annuity2000, (5, 116)),
            (BuiltIn::Iam2012Basic, (0, 121)),
        ] {
            for rates in table.rates().unwrap().into_iter().flatten() {
                assert_eq!((rates.first_age, rates.end_age()), ages, "{table:?}");
            }
        }
    }
}
