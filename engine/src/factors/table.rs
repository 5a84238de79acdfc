//! A table of GC factors, whole or in part.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::grid::{NODES, Node};

/// `reserve` factors are CTE 65 before tax; `capital` factors are CTE 90 after tax.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(example = "reserve")]
#[non_exhaustive]
pub enum FactorBasis {
    /// CTE 65, before tax, at 5.75%.
    Reserve,
    /// CTE 90, times 0.65 for tax, at 3.74%.
    Capital,
}

/// A node's four figures, in the order of the official file.
#[derive(Clone, Copy)]
pub(crate) enum Figure {
    Cost,
    Margin,
    Intercept,
    Slope,
}

/// Each figure's name and its greatest size. A table past these is in percent, or is no factor table.
const FIGURES: [(&str, f64); 4] = [("cost", 10.0), ("margin", 1.0), ("intercept", 10.0), ("slope", 10.0)];

/// GC factors by key.
#[derive(Debug)]
#[non_exhaustive]
pub struct FactorTable {
    /// What the factors are for, if that is known. The official layout does not say.
    pub basis: Option<FactorBasis>,
    /// Whether Keelson's own model made the factors, so that they are not the prescribed ones.
    pub is_modelled: bool,
    /// A missing figure is NaN.
    nodes: Vec<Option<[f64; 4]>>,
}

/// How much of the grid a factor table has.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Coverage {
    /// The nodes in the table.
    #[schema(example = 13440)]
    pub nodes: usize,
    /// Those with all four figures.
    #[schema(example = 13440)]
    pub complete_nodes: usize,
    /// The nodes in the whole grid.
    #[schema(example = 80640)]
    pub grid_nodes: usize,
    /// The designs that have any node.
    #[schema(example = json!([2]))]
    pub designs: Vec<usize>,
    /// The digits of the fund classes that have any node.
    #[schema(example = json!([0, 1, 2, 3, 4, 5, 6, 7]))]
    pub fund_classes: Vec<usize>,
}

impl FactorTable {
    /// A table with no nodes.
    pub fn new(basis: Option<FactorBasis>) -> Self {
        Self { basis, is_modelled: false, nodes: vec![None; NODES] }
    }

    /// Adds a node's cost, margin, intercept and slope. It fails with the column at fault, from 0 for the key.
    pub fn insert(&mut self, key: u64, figures: [Option<f64>; 4]) -> Result<(), (usize, String)> {
        let slot = &mut self.nodes[Node::of_key(key).map_err(|cause| (0, cause))?.0];
        if slot.is_some() {
            return Err((0, format!("key {key} is given twice")));
        }
        for (column, (figure, (name, most))) in (1..).zip(figures.into_iter().zip(FIGURES)) {
            if let Some(figure) = figure.filter(|figure| !(-most..=most).contains(figure)) {
                return Err((
                    column,
                    format!("the {name} is {figure}; it must be a decimal from -{most} to {most}"),
                ));
            }
        }
        *slot = Some(figures.map(|figure| figure.unwrap_or(f64::NAN)));
        Ok(())
    }

    /// How much of the grid the table has.
    pub fn coverage(&self) -> Coverage {
        let present =
            || self.nodes.iter().enumerate().filter_map(|(at, figures)| Some((Node(at), (*figures)?)));
        let digits = |axis: usize| {
            present().map(|(node, _)| node.digits()[axis]).collect::<BTreeSet<_>>().into_iter().collect()
        };
        Coverage {
            nodes: present().count(),
            complete_nodes: present()
                .filter(|(_, figures)| !figures.iter().any(|figure| figure.is_nan()))
                .count(),
            grid_nodes: NODES,
            designs: digits(0),
            fund_classes: digits(2),
        }
    }

    /// Fails with what is missing, worded to follow a table's name.
    pub(crate) fn get(&self, node: Node, figure: Figure) -> Result<f64, String> {
        let found =
            self.nodes[node.0].map(|figures| figures[figure as usize]).filter(|figure| !figure.is_nan());
        found.ok_or_else(|| format!("has no {} for node {}", FIGURES[figure as usize].0, node.key()))
    }
}
