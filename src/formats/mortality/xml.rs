//! As much of XML as XTbML needs, as a tree that knows its lines.

use keelson_engine::Fault;
use quick_xml::events::Event;

use crate::error::{Error, Result};

const DEEPEST: usize = 32;

pub(super) struct Element {
    pub(super) name: String,
    pub(super) line: u64,
    /// The attribute `t`: a place on an axis.
    pub(super) place: String,
    pub(super) text: String,
    pub(super) children: Vec<Element>,
}

impl Element {
    pub(super) fn new(name: &str, line: u64) -> Self {
        Self { name: name.to_owned(), line, place: String::new(), text: String::new(), children: Vec::new() }
    }

    pub(super) fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub(super) fn text_of(&self, name: &'static str) -> &str {
        self.all(name).next().map_or("", |child| child.text.trim())
    }

    pub(super) fn fault(&self, detail: impl Into<String>) -> Fault {
        Fault::on_line(self.line, detail)
    }
}

/// Entities other than XML's own are never expanded.
pub(super) fn parse(xml: &str) -> Result<Element> {
    let mut reader = quick_xml::Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut line, mut counted) = (Vec::<Element>::new(), 1, 0);
    loop {
        let event = reader.read_event();
        let position = (reader.buffer_position() as usize).clamp(counted, xml.len());
        line += xml.as_bytes()[counted..position].iter().filter(|byte| **byte == b'\n').count() as u64;
        counted = position;
        let refuse =
            |detail: String| Error::from(Fault::on_line(line, format!("this is not whole XML: {detail}")));
        let text = match event.map_err(|error| refuse(error.to_string()))? {
            Event::Start(_) if open.len() == DEEPEST => {
                return Err(refuse(format!("it nests past the limit of {DEEPEST}")));
            }
            Event::Start(tag) => {
                let place = tag
                    .try_get_attribute("t")
                    .ok()
                    .flatten()
                    .map(|t| t.value.into_owned())
                    .unwrap_or_default();
                open.push(Element { place, ..Element::new(tag.local_name().into_inner(), line) });
                continue;
            }
            Event::End(_) => {
                let element =
                    open.pop().ok_or_else(|| refuse("it closes a tag that is not open".to_owned()))?;
                let Some(parent) = open.last_mut() else { return Ok(element) };
                parent.children.push(element);
                continue;
            }
            Event::Text(text) => text.into_inner().into_owned(),
            Event::CData(text) => text.into_inner().into_owned(),
            Event::GeneralRef(name) => {
                let entity = format!("&{};", name.into_inner());
                quick_xml::escape::unescape(&entity).map_or(entity.clone(), String::from)
            }
            Event::Eof => return Err(refuse("it is cut off".to_owned())),
            _ => continue,
        };
        if let Some(element) = open.last_mut() {
            element.text.push_str(&text);
        }
    }
}
