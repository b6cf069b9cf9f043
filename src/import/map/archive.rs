//! Unpacks a map, and gathers the files that make up a Shapefile.

use std::io::Cursor;
use std::path::Path;

use itertools::Itertools;
use zip::ZipArchive;

use crate::formats::{FileError, FileKind, Flaw, text};

/// The endings of map files in a zip archive, the preferred ones first.
const MAP_ENDINGS: [&str; 6] = [".shp", ".pbf", ".osm", ".geojson", ".json", ".xml"];

pub(super) enum Content {
    Single(Vec<u8>),
    Shapefile(Shapefile),
}

pub(super) struct Shapefile {
    /// The `.shp` file.
    pub shapes: Vec<u8>,
    /// The `.dbf` file.
    pub table: Option<Vec<u8>>,
    /// The `.prj` file, which states the coordinate system.
    pub system: Option<Vec<u8>>,
    /// The `.cpg` file, which states the table's encoding.
    pub code_page: Option<Vec<u8>>,
}

impl Shapefile {
    /// `beside` reads the file that has the same name as the `.shp` and the given ending, if there is one.
    fn gather(shapes: Vec<u8>, mut beside: impl FnMut(&str) -> Result<Option<Vec<u8>>, Flaw>) -> Result<Content, Flaw> {
        Ok(Content::Shapefile(Self {
            shapes,
            table: beside("dbf")?,
            system: beside("prj")?,
            code_page: beside("cpg")?,
        }))
    }
}

pub(super) fn open(path: &Path) -> Result<Content, FileError> {
    let bytes = text::read_bytes(path, FileKind::MAP)?;
    let beside = |ending: &str| {
        let paths = [ending.to_owned(), ending.to_uppercase()].map(|ending| path.with_extension(ending));
        paths
            .iter()
            .find(|path| path.exists())
            .map(|path| text::read_bytes(path, FileKind::MAP).map_err(Flaw::new))
            .transpose()
    };
    let content = match bytes[..] {
        [0x1f, 0x8b, ..] => FileKind::MAP.unpack(flate2::read::MultiGzDecoder::new(&bytes[..])).map(Content::Single),
        [b'B', b'Z', b'h', ..] => {
            FileKind::MAP.unpack(bzip2::read::MultiBzDecoder::new(&bytes[..])).map(Content::Single)
        }
        [b'P', b'K', 3 | 5, ..] => unzip(&bytes),
        [0, 0, 0x27, 0x0a, ..] => Shapefile::gather(bytes, beside),
        // These are the first bytes of xz, 7z, Zstandard and RAR.
        [0xfd, b'7', b'z', ..]
        | [b'7', b'z', 0xbc, ..]
        | [0x28, 0xb5, 0x2f, 0xfd, ..]
        | [b'R', b'a', b'r', b'!', ..] => {
            Err(Flaw::new("of compressed files, only gzip, bzip2 and zip are read; unpack this one first"))
        }
        _ if bytes.starts_with(b"SQLite format") => {
            Err(Flaw::new("a GeoPackage is not read; export its streets as a Shapefile or as GeoJSON"))
        }
        _ => Ok(Content::Single(bytes)),
    };
    content.map_err(|flaw| flaw.in_file(path))
}

fn unzip(bytes: &[u8]) -> Result<Content, Flaw> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(Flaw::cannot_unpack)?;
    let names: Vec<String> = archive.file_names().map_ok(String::from).try_collect().map_err(Flaw::cannot_unpack)?;
    let mut read = |name: &str| FileKind::MAP.unpack(archive.by_name(name).map_err(Flaw::cannot_unpack)?);
    // A Mac adds a hidden twin to each file.
    let ending_in =
        |ending| names.iter().filter(move |name| name.to_lowercase().ends_with(ending) && !name.contains("__MACOSX"));
    let maps = MAP_ENDINGS.map(|ending| ending_in(ending).collect_vec()).into_iter().find(|maps| !maps.is_empty());
    match maps.unwrap_or_default()[..] {
        [] => Err(Flaw::new("the archive holds no Shapefile, GeoJSON or OpenStreetMap file")),
        [name] if name.to_lowercase().ends_with(".shp") => Shapefile::gather(read(name)?, |ending| {
            let wanted = Path::new(name).with_extension(ending);
            names.iter().find(|other| wanted.as_os_str().eq_ignore_ascii_case(other)).map(|name| read(name)).transpose()
        }),
        [name] => read(name).map(Content::Single),
        ref several => Err(Flaw::new(format_args!(
            "the archive holds several maps ({}); unpack it, and give the one with the streets",
            several.iter().take(8).join(", ").escape_debug()
        ))),
    }
}
