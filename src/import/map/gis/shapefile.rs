//! Esri's Shapefile: the lines, their table, and the coordinate system.

use std::io::Cursor;

use encoding_rs::{Encoding, UTF_8};
use geo::{Coord, Geometry, LineString, MultiLineString};
use shapefile::dbase::encoding::EncodingRs;
use shapefile::dbase::{FieldValue, ReaderBuilder};
use shapefile::record::traits::HasXY;
use shapefile::{Shape, ShapeReader};

use crate::formats::crs::{self, System};
use crate::formats::features::{Feature, Properties};
use crate::formats::{Flaw, text};
use crate::import::map::archive::Shapefile;

/// Reads the features in the coordinate system `system`, or else in that of the `.prj`. Also returns the system that
/// was used.
pub(super) fn parse(files: &Shapefile, system: Option<System>) -> Result<(Vec<Feature>, Option<System>), Flaw> {
    let stated = || files.system.as_deref().map(|prj| System::from_wkt(&String::from_utf8_lossy(prj))).transpose();
    let system = system.map_or_else(stated, |system| Ok(Some(system))).map_err(|cause| Flaw::at("its .prj", cause))?;
    let shapes = ShapeReader::new(Cursor::new(&files.shapes))
        .and_then(ShapeReader::read)
        .map_err(|error| damaged(".shp", error))?;
    let table = files.table.as_deref().ok_or_else(|| {
        Flaw::new("its .dbf is missing, which has the names and one-way rules; put it beside the .shp")
    })?;
    let rows = rows(table, encoding(table, files.code_page.as_deref()))?;
    if rows.len() != shapes.len() {
        let cause =
            format!("the .shp has {} shapes and the .dbf {} rows; export the layer again", shapes.len(), rows.len());
        return Err(Flaw::new(cause));
    }
    let in_degrees = |(index, (shape, row))| {
        let shape = crs::in_degrees(lines(&shape), system.as_ref());
        Ok((shape.map_err(|cause| Flaw::at(format_args!("feature {}", index + 1), cause))?, row))
    };
    let features = shapes.into_iter().zip(rows).enumerate().map(in_degrees).collect::<Result<_, Flaw>>()?;
    Ok((features, system))
}

fn damaged(part: &str, error: impl std::fmt::Display) -> Flaw {
    Flaw::new(format_args!("the {part} is damaged or cut short ({error}); export or download it again"))
}

fn lines(shape: &Shape) -> Geometry {
    fn of(parts: &[Vec<impl HasXY>]) -> MultiLineString {
        parts
            .iter()
            .map(|part| part.iter().map(|point| Coord { x: point.x(), y: point.y() }).collect::<LineString>())
            .collect()
    }
    match shape {
        Shape::Polyline(line) => of(line.parts()),
        Shape::PolylineM(line) => of(line.parts()),
        Shape::PolylineZ(line) => of(line.parts()),
        _ => MultiLineString::empty(),
    }
    .into()
}

/// Returns the encoding that the `.cpg` names, or else a guess. The code page in the table's own header is not used,
/// because it is wrong too often.
fn encoding(table: &[u8], code_page: Option<&[u8]>) -> &'static Encoding {
    let named = code_page.and_then(|name| {
        let name = String::from_utf8_lossy(name).trim().to_lowercase().replace("ansi ", "");
        let name = match name.as_str() {
            "936" => "gbk",
            "88591" => "latin1",
            other => other,
        };
        Encoding::for_label_no_replacement(name.as_bytes())
            .or_else(|| Encoding::for_label(format!("cp{name}").as_bytes()))
    });
    // Bytes 8 and 9 hold the length of the header, the low byte first.
    let header_length = table.get(8..10).map_or(0, |size| usize::from(size[0]) + 256 * usize::from(size[1]));
    let cells = table.get(header_length..).unwrap_or_default();
    named.map(Encoding::output_encoding).unwrap_or_else(|| {
        let guessed = if std::str::from_utf8(cells).is_ok() { UTF_8 } else { text::guess(cells) };
        if guessed != UTF_8 {
            tracing::warn!(
                "no .cpg names the table's encoding, so it is read as {}; if names look wrong, add one",
                guessed.name()
            );
        }
        guessed
    })
}

/// Returns a copy of the table whose header declares numbers, dates and memos to be text, which is how they are stored.
/// Some programs fill an empty number with stars and an empty date with zeros, and the reader would refuse those.
fn as_text(table: &[u8]) -> Vec<u8> {
    const DESCRIPTOR_BYTES: usize = 32;
    const TYPE_OFFSET: usize = 11;
    let mut table = table.to_vec();
    for descriptor in table.chunks_exact_mut(DESCRIPTOR_BYTES).skip(1).take_while(|descriptor| descriptor[0] != b'\r') {
        if b"NFDM".contains(&descriptor[TYPE_OFFSET]) {
            descriptor[TYPE_OFFSET] = b'C';
        }
    }
    table
}

fn rows(table: &[u8], encoding: &'static Encoding) -> Result<Vec<Properties>, Flaw> {
    let reader = ReaderBuilder::new().with_encoding(EncodingRs::from(encoding)).build(Cursor::new(as_text(table)));
    let records = reader
        .and_then(|mut reader| reader.iter_records().collect::<Result<Vec<_>, _>>())
        .map_err(|error| damaged(".dbf", error))?;
    let text = |value: FieldValue| match value {
        FieldValue::Character(text) => text.map(|text| text.trim().trim_matches(['*', '\0']).to_owned()),
        FieldValue::Logical(is_true) => is_true.map(|is_true| is_true.to_string()),
        FieldValue::Integer(number) => Some(number.to_string()),
        FieldValue::Double(number) => Some(number.to_string()),
        _ => None,
    };
    let properties = records
        .into_iter()
        .map(|row| row.into_iter().map(|(heading, value)| (heading, text(value).unwrap_or_default())).collect());
    Ok(properties.collect())
}
