//! Walks an XML document, and gives each error its line.

use std::borrow::Cow;
use std::str::FromStr;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::Flaw;

pub(crate) enum Piece<'a> {
    Start(Tag<'a>),
    Text(&'a str),
    End(&'a str),
}

pub(crate) struct Tag<'a>(&'a BytesStart<'a>);

impl Tag<'_> {
    /// Returns the tag's name without its namespace prefix.
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }

    pub fn attribute(&self, key: &str) -> Option<Cow<'_, str>> {
        self.0.try_get_attribute(key).ok()??.normalized_value(XmlVersion::Implicit1_0).ok()
    }

    pub fn required(&self, key: &str) -> Result<Cow<'_, str>, String> {
        self.attribute(key).ok_or_else(|| format!("<{}> has no readable `{key}`", self.name()))
    }

    pub fn number<T: FromStr>(&self, key: &str) -> Result<T, String> {
        let text = self.required(key)?;
        text.trim().parse().map_err(|_| format!("`{key}` of <{}> is {text:?}, which is not a number", self.name()))
    }
}

/// Calls `visit` for each start tag, text and end tag of a document. The outermost element must be `root`.
pub(crate) fn walk(text: &str, root: &str, mut visit: impl FnMut(Piece) -> Result<(), String>) -> Result<(), Flaw> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut depth = 0usize;
    let mut has_root = false;
    loop {
        let outcome = match reader.read_event() {
            Ok(Event::Start(start)) if depth == 0 && Tag(&start).name() != root => {
                Err(format!("expected an <{root}> document, and found <{}>", Tag(&start).name()))
            }
            Ok(Event::Start(start)) => {
                depth += 1;
                has_root = true;
                visit(Piece::Start(Tag(&start)))
            }
            Ok(Event::End(end)) => {
                depth = depth.saturating_sub(1);
                visit(Piece::End(end.local_name().into_inner()))
            }
            Ok(Event::Text(content)) => visit(Piece::Text(content.trim())),
            Ok(Event::Eof) if !has_root => return Err(Flaw::new(format_args!("this is not an <{root}> document"))),
            Ok(Event::Eof) if depth > 0 => Err("the file is cut short; save or download it again".into()),
            Ok(Event::Eof) => return Ok(()),
            Ok(_) => Ok(()),
            Err(error) => Err(format!("this is not valid XML: {error}")),
        };
        outcome.map_err(|cause| {
            let read = text.bytes().take(reader.buffer_position() as usize);
            Flaw::on_line(read.filter(|&byte| byte == b'\n').count() + 1, cause)
        })?;
    }
}
