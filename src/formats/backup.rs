//! A fleet's backup, as `docs/backup.md` describes it: a zip archive with its state, map, record, tracks and photos.
//!
//! The state, the record and the tracks are kept byte for byte as the broker had them, so they have their own versions.

use std::io::{self, BufRead, BufReader, Read, Seek, Write};

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::snapshot::{Fingerprints, Snapshot, SnapshotError};
use super::{Flaw, json};

pub(crate) const VERSION: u32 = 1;

const MANIFEST: &str = "backup.json";
const STATE: &str = "state.bin";
const MAP: &str = "map.json.gz";
const RECORD: &str = "record.bin";
const TRACKS: &str = "tracks.bin";
const PHOTOS: &str = "photos.bin";

const MIB: u64 = 1 << 20;
const LARGEST_MANIFEST: u64 = MIB;
/// A problem file may be this large before it is compressed.
const LARGEST_STATE_OR_MAP: u64 = 1024 * MIB;
/// No nats-server takes a larger message.
const LARGEST_BATCH: u64 = 64 * MIB;
/// The length of a date such as 2027-03-01.
const DATE_LENGTH: usize = 10;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub version: u32,
    pub fleet: String,
    /// When the state was stored.
    pub stored: Timestamp,
    /// Above 1 if older entries had already made way, which reports have to say.
    pub record_first_sequence: u64,
}

/// One message of the record or of the tracks, or one photo.
pub(crate) struct Batch {
    pub day: Date,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RecordSize {
    pub batches: u64,
    pub bytes: u64,
    pub largest_batch: usize,
    /// The earliest day with an entry, and the latest.
    pub days: Option<(Date, Date)>,
}

impl RecordSize {
    fn add(&mut self, day: Date, batch: &[u8]) {
        self.batches += 1;
        self.bytes += batch.len() as u64;
        self.largest_batch = self.largest_batch.max(batch.len());
        self.days = Some(self.days.map_or((day, day), |(first, last)| (first.min(day), last.max(day))));
    }
}

pub(crate) struct BackupWriter<W: Write + Seek> {
    archive: ZipWriter<W>,
    record: RecordSize,
}

impl<W: Write + Seek> BackupWriter<W> {
    pub fn new(out: W, manifest: &Manifest, state: &[u8], map: Option<&[u8]>) -> io::Result<Self> {
        let mut archive = ZipWriter::new(out);
        let as_it_is = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        let manifest = serde_json::to_vec(manifest)?;
        for (name, content) in [(MANIFEST, Some(&manifest[..])), (STATE, Some(state)), (MAP, map)] {
            if let Some(content) = content {
                archive.start_file(name, as_it_is)?;
                archive.write_all(content)?;
            }
        }
        archive.start_file(RECORD, SimpleFileOptions::default().large_file(true))?;
        Ok(Self { archive, record: RecordSize::default() })
    }

    pub fn add_batch(&mut self, day: Date, batch: &[u8]) -> io::Result<()> {
        self.record.add(day, batch);
        self.write_batch(day, batch)
    }

    /// The record must be whole by now.
    pub fn begin_tracks(&mut self) -> io::Result<()> {
        Ok(self.archive.start_file(TRACKS, SimpleFileOptions::default().large_file(true))?)
    }

    pub fn add_track_batch(&mut self, day: Date, batch: &[u8]) -> io::Result<()> {
        self.write_batch(day, batch)
    }

    /// The record and the tracks must be whole by now.
    pub fn begin_photos(&mut self) -> io::Result<()> {
        let as_it_is = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        Ok(self.archive.start_file(PHOTOS, as_it_is.large_file(true))?)
    }

    pub fn add_photo(&mut self, day: Date, photo: &[u8]) -> io::Result<()> {
        self.write_batch(day, photo)
    }

    fn write_batch(&mut self, day: Date, batch: &[u8]) -> io::Result<()> {
        self.archive.write_all(day.to_string().as_bytes())?;
        self.archive.write_all(&(batch.len() as u32).to_le_bytes())?;
        self.archive.write_all(batch)
    }

    pub fn finish(self) -> io::Result<RecordSize> {
        self.archive.finish()?.flush()?;
        Ok(self.record)
    }
}

/// A backup that has been read to its end once, and found whole.
pub(crate) struct Backup<R> {
    archive: ZipArchive<R>,
    pub manifest: Manifest,
    pub state: Vec<u8>,
    /// Those of the problem file that the state refers to.
    pub files: Fingerprints,
    pub map: Option<Vec<u8>>,
    pub record: RecordSize,
    pub tracks: RecordSize,
    pub photos: RecordSize,
}

impl<R: Read + Seek> Backup<R> {
    pub fn open(file: R) -> Result<Self, Flaw> {
        let no_backup =
            || Flaw::new("this is not a backup, or it is cut short; give a file that `dynamix backup` wrote");
        let mut archive = ZipArchive::new(file).map_err(|_| no_backup())?;
        let manifest = read_member(&mut archive, MANIFEST, LARGEST_MANIFEST)?.ok_or_else(no_backup)?;
        let manifest: Manifest = json::parse(&String::from_utf8_lossy(&manifest), VERSION)?;
        json::check_version(manifest.version, VERSION)?;
        let state = read_member(&mut archive, STATE, LARGEST_STATE_OR_MAP)?;
        let state = state.ok_or_else(|| damaged(STATE, "it is missing"))?;
        let files = match Snapshot::decode(&state) {
            Ok(snapshot) => snapshot.files,
            Err(SnapshotError::Damaged(cause)) => return Err(damaged(STATE, cause)),
            Err(too_new) => return Err(Flaw::at(STATE, too_new)),
        };
        let map = read_member(&mut archive, MAP, LARGEST_STATE_OR_MAP)?;
        let unread = RecordSize::default();
        let mut backup = Self { archive, manifest, state, files, map, record: unread, tracks: unread, photos: unread };
        let record = size_of(backup.batches()?)?;
        let tracks = size_of(backup.track_batches()?)?;
        let photos = size_of(backup.photos()?)?;
        Ok(Self { record, tracks, photos, ..backup })
    }

    /// In the order in which they were stored.
    pub fn batches(&mut self) -> Result<impl Iterator<Item = Result<Batch, Flaw>>, Flaw> {
        let mut record = BufReader::new(self.archive.by_name(RECORD).map_err(|error| damaged(RECORD, error))?);
        Ok(std::iter::from_fn(move || read_batch(&mut record).map_err(|error| damaged(RECORD, error)).transpose()))
    }

    /// The same for the tracks, which a backup need not have.
    pub fn track_batches(&mut self) -> Result<impl Iterator<Item = Result<Batch, Flaw>>, Flaw> {
        self.optional_batches(TRACKS)
    }

    /// The same for the photos.
    pub fn photos(&mut self) -> Result<impl Iterator<Item = Result<Batch, Flaw>>, Flaw> {
        self.optional_batches(PHOTOS)
    }

    fn optional_batches(&mut self, name: &'static str) -> Result<impl Iterator<Item = Result<Batch, Flaw>>, Flaw> {
        let mut member = match self.archive.by_name(name) {
            Err(ZipError::FileNotFound) => None,
            found => Some(BufReader::new(found.map_err(|error| damaged(name, error))?)),
        };
        Ok(std::iter::from_fn(move || read_batch(member.as_mut()?).map_err(|error| damaged(name, error)).transpose()))
    }
}

fn size_of(batches: impl Iterator<Item = Result<Batch, Flaw>>) -> Result<RecordSize, Flaw> {
    let mut size = RecordSize::default();
    for batch in batches {
        let batch = batch?;
        size.add(batch.day, &batch.bytes);
    }
    Ok(size)
}

fn damaged(member: &str, cause: impl std::fmt::Display) -> Flaw {
    Flaw::at(member, format_args!("the backup is damaged ({cause}); use another copy of it"))
}

fn read_member<R: Read + Seek>(archive: &mut ZipArchive<R>, name: &str, limit: u64) -> Result<Option<Vec<u8>>, Flaw> {
    let member = match archive.by_name(name) {
        Err(ZipError::FileNotFound) => return Ok(None),
        found => found.map_err(|error| damaged(name, error))?,
    };
    let mut content = Vec::new();
    member.take(limit + 1).read_to_end(&mut content).map_err(|error| damaged(name, error))?;
    if content.len() as u64 > limit {
        return Err(damaged(name, format_args!("it unpacks to more than {} MiB", limit / MIB)));
    }
    Ok(Some(content))
}

fn read_batch(record: &mut impl BufRead) -> io::Result<Option<Batch>> {
    if record.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut day = [0; DATE_LENGTH];
    record.read_exact(&mut day)?;
    let day = String::from_utf8_lossy(&day).parse().map_err(|_| io::Error::other("a batch has no date"))?;
    let mut length = [0; 4];
    record.read_exact(&mut length)?;
    let length = u32::from_le_bytes(length);
    if u64::from(length) > LARGEST_BATCH {
        return Err(io::Error::other(format!("a batch has more than {} MiB", LARGEST_BATCH / MIB)));
    }
    let mut bytes = vec![0; length as usize];
    record.read_exact(&mut bytes)?;
    Ok(Some(Batch { day, bytes }))
}
