//! The one place where a file's bytes become text.

use std::borrow::Cow;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE};

use super::{FileError, FileKind, Flaw};

/// The first bytes of kinds of file that are given by mistake, each with what to tell the user.
const NOT_TEXT: [(&[u8], &str); 12] = [
    (
        b"PK\x03\x04",
        "a workbook or a zip archive, which is not read here; unpack it, or give the file that is asked for",
    ),
    (
        b"\xD0\xCF\x11\xE0",
        "an old Office file (.xls, .doc), or one with a password; save it as .xlsx or CSV, with none",
    ),
    (b"%PDF-", "a PDF document; ask for the spreadsheet that it was printed from"),
    (b"\x1f\x8b", "compressed with gzip; unpack it first"),
    (b"BZh9", "compressed with bzip2; unpack it first"),
    (b"Rar!\x1a", "a RAR archive; unpack it first"),
    (b"7z\xbc\xaf", "a 7z archive; unpack it first"),
    (b"\x89PNG", "a picture; give the data itself"),
    (b"\xFF\xD8\xFF", "a picture; give the data itself"),
    (b"SQLite format", "a GeoPackage or another database; export the table as CSV or GeoJSON"),
    (b"\0\0\x27\x0a", "a Shapefile, which is read only as a map; export it as GeoJSON"),
    (b"\xFF\xFE\0\0", "UTF-32 text, which is not read; save it as UTF-8"),
];

pub(crate) fn read_bytes(path: &Path, kind: FileKind) -> Result<Vec<u8>, FileError> {
    let read = || {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        if size > kind.most_bytes {
            return Ok(None);
        }
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(size as usize)?;
        // A pipe does not say how long it is, so the limit is checked again on what is read.
        let bytes_read = file.take(kind.most_bytes + 1).read_to_end(&mut bytes)? as u64;
        Ok((bytes_read <= kind.most_bytes).then_some(bytes))
    };
    let unreadable = |error: std::io::Error| {
        let remedy = match error.kind() {
            ErrorKind::OutOfMemory => "give the program more memory",
            ErrorKind::PermissionDenied => "check who may read it",
            ErrorKind::IsADirectory => "give a file in it",
            _ => "check the path",
        };
        Flaw::new(format_args!("cannot read it: {error}; {remedy}"))
    };
    read().map_err(unreadable).and_then(|bytes| bytes.ok_or(kind.too_large("is"))).map_err(|flaw| flaw.in_file(path))
}

pub(crate) fn read_bytes_with<T>(
    path: &Path,
    kind: FileKind,
    parse: impl FnOnce(&[u8]) -> Result<T, Flaw>,
) -> Result<T, FileError> {
    let _in_warnings = tracing::warn_span!("reading", file = %path.display()).entered();
    parse(&read_bytes(path, kind)?).map_err(|flaw| flaw.in_file(path))
}

pub(crate) fn read_with<T>(
    path: &Path,
    kind: FileKind,
    parse: impl FnOnce(&str) -> Result<T, Flaw>,
) -> Result<T, FileError> {
    read_bytes_with(path, kind, |bytes| parse(&decode(bytes)?))
}

/// Reads UTF-8 and UTF-16, with or without a byte-order mark, and XML that names its encoding.
/// Anything else is in some code page, which is guessed with a warning.
pub(crate) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Flaw> {
    decode_within(bytes, 0.0)
}

/// Like [`decode`], for a file in which a `tolerated` share of the lines may be damaged.
pub(crate) fn decode_within(bytes: &[u8], tolerated: f64) -> Result<Cow<'_, str>, Flaw> {
    let is_pbf =
        (bytes.get(6..15) == Some(b"OSMHeader")).then_some("an OpenStreetMap extract; give it to `dynamix import`");
    if let Some(what) = NOT_TEXT.iter().find(|(start, _)| bytes.starts_with(start)).map(|&(_, what)| what).or(is_pbf) {
        return Err(Flaw::new(format_args!("this is {what}")));
    }
    let marked = Encoding::for_bom(bytes).or_else(|| match bytes {
        [1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => declared_in_xml(bytes).filter(|&encoding| encoding != UTF_8).map(|encoding| (encoding, 0)),
    });
    let is_guessed = marked.is_none() && std::str::from_utf8(bytes).is_err();
    let (encoding, bom_length) = marked.unwrap_or_else(|| (if is_guessed { guess(bytes) } else { UTF_8 }, 0));
    let (text, is_garbled) = encoding.decode_without_bom_handling(&bytes[bom_length..]);
    let first_line =
        |with: fn(char) -> bool| text.lines().enumerate().find(|(_, line)| line.contains(with)).unwrap_or_default();
    if is_garbled || text.contains('\0') {
        let is_damage = |letter| letter == char::REPLACEMENT_CHARACTER || letter == '\0';
        let (index, line) = first_line(is_damage);
        let damaged_lines = text.lines().filter(|line| line.contains(is_damage)).count();
        if damaged_lines as f64 > tolerated * text.lines().count() as f64 {
            let cause = match line.contains('\0') {
                true => "it has zero bytes, so the file is damaged or is no text; export it again".to_owned(),
                false => format!("this is not {} text; save the file as UTF-8", encoding.name()),
            };
            return Err(Flaw::on_line(index + 1, cause));
        }
    }
    if is_guessed {
        let (index, line) = first_line(|letter| !letter.is_ascii());
        let first_non_ascii = line.chars().take_while(char::is_ascii).count();
        let sample: String = line.chars().skip(first_non_ascii.saturating_sub(20)).take(60).collect();
        tracing::warn!(
            "not UTF-8, so read as {}; line {} then has {sample:?}; if that is wrong, save the file as UTF-8",
            encoding.name(),
            index + 1
        );
    }
    if text.trim().is_empty() {
        return Err(Flaw::new("the file is empty"));
    }
    // Some programs on a Mac still end lines with a carriage return alone.
    Ok(if text.contains('\n') || !text.contains('\r') { text } else { text.replace('\r', "\n").into() })
}

/// Guesses the encoding of bytes that are not valid UTF-8.
pub(crate) fn guess(bytes: &[u8]) -> &'static Encoding {
    // A few plates or names are too little for the detector. But everyday Chinese in GBK comes only
    // in pairs of high bytes, where the accented letters of a Western code page stand alone.
    let runs = || bytes.split(u8::is_ascii).filter(|run| !run.is_empty());
    let is_hanzi = |pair: &[u8]| matches!(pair, [0xA1..=0xA3 | 0xB0..=0xD7, 0xA1..=0xFE]);
    if runs().all(|run| run.chunks(2).all(is_hanzi)) {
        return GBK;
    }
    // Text that is mostly valid UTF-8 is taken for damaged UTF-8: it is better refused than read as something else.
    let chunks = || bytes.utf8_chunks();
    let sound = chunks().flat_map(|chunk| chunk.valid().chars()).filter(|letter| !letter.is_ascii()).count();
    if sound > 2 * chunks().filter(|chunk| !chunk.invalid().is_empty()).count() {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny)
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
    fn unmarked_code_pages_are_recognised() {
        for (encoding, text) in [
            (GBK, "id,plate\nt1,川A12345\n"),
            (GBK, "name\n玉林西路\n芳草街\n"),
            (encoding_rs::WINDOWS_1252, "name\nTöölönlahdenkatu\nHämeentie\n"),
            (encoding_rs::WINDOWS_1252, "name\nRua da Constituição\nPraça da República\n"),
            (encoding_rs::WINDOWS_1251, "name\nТверская улица\nНевский проспект\n"),
        ] {
            assert_eq!(decode(&encoding.encode(text).0).unwrap(), text);
        }
    }

    #[test]
    fn damaged_utf_8_is_refused_with_its_line() {
        let bytes = ["玉林西路\n".as_bytes(), b"\xE4\n"].concat();
        assert!(decode(&bytes).unwrap_err().to_string().starts_with("line 2: this is not UTF-8"));
    }
}
