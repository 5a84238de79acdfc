//! The CSV or the sheet that the Society of Actuaries' table site exports. It holds what XTbML does, and so is turned
//! into the same tree.

use keelson_engine::Fault;

use super::xml::Element;
use crate::error::Result;
use crate::formats::cell::{Cell, filled};
use crate::formats::letters;
use crate::formats::table::Table;

/// Whether a row is one that only an export has.
pub(super) fn is_label(cells: &[Cell]) -> bool {
    let label = cells.iter().find(|cell| !cell.is_blank()).map(Cell::text).unwrap_or_default();
    letters(&label) == "rowcolumn" || (label.ends_with(':') && letters(&label) == "tableidentity")
}

/// One of the export's tables.
#[derive(Default)]
struct Part {
    line: u64,
    scaling: String,
    /// By axis.
    names: Vec<String>,
    least: Vec<String>,
    most: Vec<String>,
    /// The durations or the years, once its header has been met.
    columns: Option<Vec<String>>,
    /// Each row's line, and its cells from the age on.
    rows: Vec<(u64, Vec<String>)>,
}

pub(super) fn tree(table: &mut Table) -> Result<Element> {
    let mut about = Element::new("ContentClassification", 1);
    let mut parts: Vec<Part> = Vec::new();
    let margin = table.start.cells.iter().take_while(|cell| cell.is_empty()).count();
    table.rows(0, |line, cells| {
        let own_margin = cells.iter().take(margin).take_while(|cell| cell.is_blank()).count();
        let texts: Vec<_> = filled(cells)[own_margin..].iter().map(|cell| cell.text().into_owned()).collect();
        let (label, rest) = (letters(&texts[0]), texts[1..].to_vec());
        let starts_part = label == "table"
            || (label == "rowcolumn" && parts.last().is_none_or(|part| part.columns.is_some()));
        parts.extend(starts_part.then(|| Part { line, ..Part::default() }));
        let Some(part) = parts.last_mut() else {
            let names = ["TableName", "ContentType", "TableDescription"];
            let name = names.into_iter().find(|name| letters(name) == label);
            about.children.extend(name.map(|name| leaf(name, line, &rest.join(", "))));
            return Ok(());
        };
        match &part.columns {
            Some(columns) if rest.len() > columns.len() => {
                return Err(Fault::on_line(line, "has more cells than the header").into());
            }
            Some(_) => part.rows.push((line, texts)),
            None if label == "rowcolumn" => part.columns = Some(rest),
            None if label == "scalingfactor" => part.scaling = rest.concat(),
            None if label.ends_with("axisname") => part.names = rest,
            None if label.ends_with("minscalevalue") => part.least = rest,
            None if label.ends_with("maxscalevalue") => part.most = rest,
            None => {}
        }
        Ok(())
    })?;
    Ok(parent("XTbML", 1, [about].into_iter().chain(parts.iter().map(Part::table))))
}

impl Part {
    fn table(&self) -> Element {
        let columns = self.columns.as_deref().unwrap_or_default();
        let has_two_axes = columns.len() > 1 || self.names.len() > 1;
        let axis = |at: usize| {
            let field = |name, texts: &[String], usual| {
                leaf(name, self.line, texts.get(at).map_or(usual, String::as_str))
            };
            let fields = [
                field("AxisName", &self.names, "Age"),
                field("MinScaleValue", &self.least, ""),
                field("MaxScaleValue", &self.most, ""),
            ];
            parent("AxisDef", self.line, fields)
        };
        let scaling = leaf("ScalingFactor", self.line, &self.scaling);
        let meta = parent("MetaData", self.line, (0..=usize::from(has_two_axes)).map(axis).chain([scaling]));

        let rate = |line: u64, place: &str, text: Option<&String>| Element {
            place: place.to_owned(),
            ..leaf("Y", line, text.map_or("", String::as_str))
        };
        let across = |(line, cells): &(u64, Vec<String>)| {
            let rates = columns.iter().enumerate().map(|(at, place)| rate(*line, place, cells.get(at + 1)));
            Element { place: cells[0].clone(), ..parent("Axis", *line, [parent("Axis", *line, rates)]) }
        };
        let values = match has_two_axes {
            true => self.rows.iter().map(across).collect(),
            false => vec![parent(
                "Axis",
                self.line,
                self.rows.iter().map(|(line, cells)| rate(*line, &cells[0], cells.get(1))),
            )],
        };
        parent("Table", self.line, [meta, parent("Values", self.line, values)])
    }
}

fn leaf(name: &str, line: u64, text: &str) -> Element {
    let mut element = Element::new(name, line);
    text.clone_into(&mut element.text);
    element
}

fn parent(name: &str, line: u64, children: impl IntoIterator<Item = Element>) -> Element {
    let mut element = Element::new(name, line);
    element.children.extend(children);
    element
}
