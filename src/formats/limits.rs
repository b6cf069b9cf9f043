//! How large each kind of file may be. A file past its limit is refused before it is read.

use std::io::Read;

use super::Flaw;

const MIB: u64 = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) struct FileKind {
    name: &'static str,
    pub(crate) most_bytes: u64,
    remedy: &'static str,
}

impl FileKind {
    pub const MAP: Self = Self::new("a map", 2048, "cut out the city, or give it as .osm.pbf");
    pub const PROBLEM: Self = Self::new("a problem file", 1024, "import one district, with --bbox");
    pub const PLAN: Self = Self::new("a plan file", 512, "give the file that `dynamix solve` printed");
    pub const LIST: Self = Self::new("a list", 256, "keep only the district's rows, and the columns that are used");
    pub const TRACK: Self = Self::new("a track", 1024, "split it by day or by vehicle");
    pub const READINGS: Self = Self::new("a file of readings", 512, "split it by month");
    pub const CALENDAR: Self = Self::new("a calendar", 8, "export only the holidays");
    pub const SETTINGS: Self = Self::new("a configuration", 16, "give the TOML file");

    const fn new(name: &'static str, mebibytes: u64, remedy: &'static str) -> Self {
        Self { name, most_bytes: mebibytes * MIB, remedy }
    }

    /// Reads a decompressing stream up to this kind's limit, because a few megabytes can unpack to more than any
    /// machine holds.
    pub(crate) fn unpack(self, packed: impl Read) -> Result<Vec<u8>, Flaw> {
        let mut bytes = Vec::new();
        let size = packed.take(self.most_bytes + 1).read_to_end(&mut bytes).map_err(Flaw::cannot_unpack)?;
        if size as u64 > self.most_bytes { Err(self.too_large("unpacks to")) } else { Ok(bytes) }
    }

    /// The error for a file with too many bytes. `how` is the verb of the message: "is", or "unpacks to".
    pub(crate) fn too_large(self, how: &str) -> Flaw {
        self.past(format_args!("it {how} more than {} MiB", self.most_bytes / MIB))
    }

    /// The error for a file that exceeds any limit. `excess` says which, as in "it has more than 100 rows".
    pub(crate) fn past(self, excess: impl std::fmt::Display) -> Flaw {
        Flaw::new(format_args!("{excess}, which is the limit for {}; {}", self.name, self.remedy))
    }
}
