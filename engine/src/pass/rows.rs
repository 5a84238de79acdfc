//! A result's rows.

use serde::Serialize;

/// A struct of a result, each field with its example for the spec. `?` leaves a field out where it is `None`.
macro_rules! figures {
    ($(#[$about:meta])* $name:ident {
        $($(#[$doc:meta])+ $field:ident: $kind:ident = $example:expr,)*
        $(? $(#[$optional_doc:meta])+ $optional:ident = $optional_example:expr,)*
    }) => {
        $(#[$about])*
        #[derive(Debug, serde::Serialize, utoipa::ToSchema)]
        pub(crate) struct $name {
            $($(#[$doc])+ #[schema(example = $example)] pub(crate) $field: $kind,)*
            $($(#[$optional_doc])+ #[serde(skip_serializing_if = "Option::is_none")] #[schema(example = $optional_example)] pub(crate) $optional: Option<f64>,)*
        }
    };
}
pub(crate) use figures;

/// What a result's rows are about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(not(feature = "unstable-exhaustive"), non_exhaustive)]
pub enum RowKind {
    /// A row for each contract, in input order.
    #[default]
    Contracts,
    /// A row for each scenario.
    Scenarios,
    /// A row for each node of a factor table: `[key, cost, margin, intercept, slope]`.
    Nodes,
}

/// The next rows of a result.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Rows {
    /// What they are about.
    pub kind: RowKind,
    /// Each row as one line of JSON.
    pub json: Vec<String>,
}

impl Rows {
    pub(crate) fn of<T: Serialize>(kind: RowKind, rows: impl IntoIterator<Item = T>) -> Self {
        Self { kind, json: rows.into_iter().map(json_line).collect() }
    }
}

/// Rows that wait for a method's finish. Each becomes JSON only when the host asks for it.
pub(crate) struct LastRows {
    kind: RowKind,
    lines: Box<dyn Iterator<Item = String> + Send>,
}

impl LastRows {
    const IN_A_BATCH: usize = 1000;

    pub(crate) fn of(
        kind: RowKind,
        rows: impl IntoIterator<Item: Serialize + 'static, IntoIter: Send + 'static>,
    ) -> Self {
        Self { kind, lines: Box::new(rows.into_iter().map(json_line).fuse()) }
    }

    pub(crate) fn all(self) -> Rows {
        Rows { kind: self.kind, json: self.lines.collect() }
    }

    pub(crate) fn batches(mut self) -> impl Iterator<Item = Rows> + Send {
        std::iter::from_fn(move || {
            let json: Vec<_> = self.lines.by_ref().take(Self::IN_A_BATCH).collect();
            (!json.is_empty()).then_some(Rows { kind: self.kind, json })
        })
    }
}

pub(crate) fn json_line(row: impl Serialize) -> String {
    serde_json::to_string(&row).expect("a row has only text keys")
}
