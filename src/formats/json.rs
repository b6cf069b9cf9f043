//! What all our JSON files share: a version, errors that name the field, and a record to a line.

use std::io::{self, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::ser::Formatter;

use super::Flaw;
use super::error::with_suggestion;

pub(crate) fn parse<T: DeserializeOwned>(text: &str, newest_version: u32) -> Result<T, Flaw> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    serde_json::from_str(text).map_err(|error| {
        // A newer format explains any other complaint, so it is named first.
        if let Ok(Versioned { version }) = serde_json::from_str(text)
            && let Err(flaw) = check_version(version, newest_version)
        {
            return flaw;
        }
        // Tracking the path to the faulty field is slow, so it is done only now, in a second reading.
        match serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_str(text)) {
            Err(located) if error.is_data() && located.path().iter().next().is_some() => {
                Flaw::at(located.path(), with_suggestion(error))
            }
            _ if error.is_data() => Flaw::new(with_suggestion(error)),
            _ => Flaw::new(format_args!("this is not valid JSON: {error}")),
        }
    })
}

pub(crate) fn check_version(version: u32, newest: u32) -> Result<(), Flaw> {
    match version {
        0 => Err(Flaw::at("version", "versions start at 1")),
        _ if version > newest => Err(Flaw::at(
            "version",
            format_args!("this is version {version}, and the newest known here is {newest}; upgrade Dynamix"),
        )),
        _ => Ok(()),
    }
}

pub(crate) fn write(value: &impl Serialize, mut out: impl Write) -> io::Result<()> {
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut out, RecordPerLine::default()))?;
    writeln!(out)?;
    out.flush()
}

/// Starts a line for each field of the outer object and each item of its lists, so that a large
/// file can be searched and compared by line without being mostly white space.
#[derive(Default)]
struct RecordPerLine {
    depth: usize,
}

impl Formatter for RecordPerLine {
    fn begin_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth += 1;
        out.write_all(b"{")
    }

    fn end_object<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.depth -= 1;
        out.write_all(if self.depth == 0 { b"\n}" } else { b"}" })
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        out.write_all(if first { b"" } else { b"," })?;
        out.write_all(if self.depth == 1 { b"\n " } else { b"" })
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        out.write_all(if first { b"" } else { b"," })?;
        out.write_all(if self.depth == 1 { b"\n  " } else { b"" })
    }
}

/// Rounds away the noise of floating-point sums.
pub(crate) fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    // Adding zero turns a negative zero into a plain one.
    (value * scale).round() / scale + 0.0
}
