//! A line of the table of methods, and what is asked of it.

use std::collections::HashMap;
use std::sync::LazyLock;

use utoipa::ToSchema;

use super::reads::Reads;
use super::{MethodName, Options};
use crate::fault::Faults;
use crate::outcome::{Exhibits, Summary, meanings};
use crate::pass::{Finished, Method, MethodInfo, Outputs, Schedule};
use crate::warning::Warnings;

pub(super) struct Entry {
    info: &'static MethodInfo,
    pub(super) fill_defaults: fn(&mut Options),
    pub(super) reads: fn(&Options) -> Reads<'_>,
    pub(super) schedule: ScheduleAny,
    meanings: fn() -> HashMap<String, String>,
}

type ScheduleAny = Box<dyn Fn(&Options, &mut Schedule) -> Box<dyn AnyMethod>>;

/// A [`Method`], with its figures in the form that every result has.
pub(super) trait AnyMethod: Send + Sync {
    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<Summary, Exhibits>, Faults>;
}

impl<M: Method<Summary: Into<Summary>, Exhibits: Into<Exhibits>>> AnyMethod for M {
    fn finish(
        &self,
        outputs: &mut Outputs,
        warnings: &mut Warnings,
    ) -> Result<Finished<Summary, Exhibits>, Faults> {
        let Finished { summary, exhibits, rows } = Method::finish(self, outputs, warnings)?;
        Ok(Finished { summary: summary.into(), exhibits: exhibits.into(), rows })
    }
}

impl Entry {
    pub(super) fn new<M: Method<Summary: ToSchema> + AnyMethod>(
        info: &'static MethodInfo,
        fill_defaults: fn(&mut Options),
        reads: fn(&Options) -> Reads<'_>,
        schedule: fn(&Options, &mut Schedule) -> M,
    ) -> Self {
        Self {
            info,
            fill_defaults,
            reads,
            schedule: Box::new(move |options, passes| Box::new(schedule(options, passes))),
            meanings: meanings::<M::Summary>,
        }
    }
}

impl MethodName {
    /// The method with this name, such as `cte`.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|method| method.as_str() == name)
    }

    /// What the method reads and gives.
    pub fn info(self) -> &'static MethodInfo {
        self.entry().info
    }

    /// What the field of the method's summary with this `name` means, in a sentence or two.
    pub fn meaning(self, name: &str) -> Option<&'static str> {
        static MEANINGS: LazyLock<Vec<HashMap<String, String>>> =
            LazyLock::new(|| MethodName::ALL.iter().map(|method| (method.entry().meanings)()).collect());
        MEANINGS[self as usize].get(name).map(String::as_str)
    }
}

#[cfg(test)]
mod tests {
    use super::MethodName;
    use crate::outcome::Figure;
    use crate::pass::RowKind;

    #[test]
    fn a_method_names_only_figures_that_it_has() {
        for method in MethodName::ALL {
            assert_eq!(serde_json::json!(method), method.as_str());
            let info = method.info();
            for name in info.renamed_in_rows.iter().map(|(name, _)| *name).chain([info.headline]) {
                assert!(method.meaning(name).is_some(), "the summary of {method:?} has no {name}");
            }
            for name in info.renamed_in_rows.iter().map(|(_, name)| *name).chain(info.contract_figure) {
                assert!(Figure::named(name).is_some(), "{method:?} names {name}, which is no figure");
            }
            assert_eq!(info.contract_figure.is_some(), info.rows.contains(&RowKind::Contracts), "{method:?}");
        }
    }

    #[test]
    fn one_name_has_each_methods_own_meaning() {
        let of_keel = "The greatest present value of benefits, with or without the riders.";
        assert_eq!(MethodName::Keel.meaning("reserve"), Some(of_keel));
        assert_eq!(
            MethodName::KeelCapital.meaning("reserve"),
            Some("The reserve held, or else the Keel reserve.")
        );
        assert_eq!(MethodName::Keel.meaning("cte"), None);
    }
}
