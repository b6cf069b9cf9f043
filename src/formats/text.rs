//! The one place where a file's bytes become text.

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{FileError, Flaw};

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, FileError> {
    std::fs::read(path).map_err(|error| Flaw::new(format_args!("cannot read it: {error}; check the path")).in_file(path))
}

pub(crate) fn read_with<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T, Flaw>) -> Result<T, FileError> {
    decode(&read_bytes(path)?).and_then(|text| parse(&text)).map_err(|flaw| flaw.in_file(path))
}

/// Reads UTF-8 and UTF-16, with or without a byte-order mark, and XML that names its encoding.
pub(crate) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Flaw> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (declared_in_xml(bytes).unwrap_or(UTF_8), 0),
    });
    let (text, is_garbled) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if is_garbled {
        let line = text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER)).unwrap_or(0) + 1;
        return Err(Flaw::on_line(line, format_args!("this is not {} text; save the file as UTF-8", encoding.name())));
    }
    if text.trim().is_empty() {
        return Err(Flaw::new("the file is empty"));
    }
    Ok(text)
}

fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = std::str::from_utf8(declaration).ok()?.split_once("encoding")?;
    // A declaration that can be read as ASCII is not UTF-16, whatever it says.
    Encoding::for_label(rest.split(['"', '\'']).nth(1)?.as_bytes()).map(Encoding::output_encoding)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marked_and_declared_encodings_give_the_same_text() {
        let text = "{玉林}";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [[b"\xEF\xBB\xBF", text.as_bytes()].concat(), [&b"\xFF\xFE"[..], &little].concat(), little, big] {
            assert_eq!(decode(&bytes).unwrap(), text);
        }
        assert!(decode(b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xE4</a>").unwrap().ends_with("<a>ä</a>"));
    }

    #[test]
    fn an_unmarked_code_page_is_refused_with_its_line() {
        assert!(decode(b"{\n\"\xE4\"}").unwrap_err().to_string().starts_with("line 2: this is not UTF-8"));
    }
}
