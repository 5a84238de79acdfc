//! The XML of one part of a workbook, as a stream of tags.

use std::fs::File;
use std::io::BufReader;

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use crate::error::Result;
use crate::formats::unpack::damaged;

/// Names are without their namespace.
pub(super) enum Tag<'a> {
    Start(&'a str, &'a BytesStart<'a>),
    End(&'a str),
    Text(&'a str),
}

/// A part that is missing has no tags. The workbook's reader says so, if it matters.
pub(super) fn each_tag(
    zip: &mut ZipArchive<BufReader<File>>,
    part: &str,
    mut visit: impl FnMut(Tag) -> Result<()>,
) -> Result<()> {
    let found = zip.file_names_raw().position(|name| name.eq_ignore_ascii_case(part.as_bytes()));
    let Some(at) = found else { return Ok(()) };
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(zip.by_index(at).map_err(damaged)?));
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().check_end_names = false;
    let mut buffer = Vec::new();
    loop {
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => visit(Tag::Start(tag.local_name().into_inner(), &tag))?,
            Event::End(tag) => visit(Tag::End(tag.local_name().into_inner()))?,
            Event::Text(text) => visit(Tag::Text(&text.into_inner()))?,
            Event::Eof => return Ok(()),
            _ => {}
        }
        buffer.clear();
    }
}

pub(super) fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let found = tag
        .attributes()
        .with_checks(false)
        .flatten()
        .find(|attribute| attribute.key.local_name().into_inner() == name)?;
    quick_xml::escape::unescape(&found.value).ok().map(String::from)
}
