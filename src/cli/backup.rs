use std::io::BufWriter;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;

use super::target::Target;
use super::{Outcome, print};
use crate::formats::Flaw;
use crate::formats::backup::{Manifest, RecordSize};

/// Save a fleet's state, map, record and tracks in one file; its workers may go on running
#[derive(clap::Args)]
#[command(
    after_help = "The file holds the drivers' links, so keep it as you keep a password.\n\nExample:\n  dynamix backup district.zip"
)]
pub(super) struct Backup {
    /// The file to write. A .zip file that is there is replaced only once the new one is whole
    file: PathBuf,
    /// Leave out the trucks' tracks, which show where people were
    #[arg(long)]
    without_tracks: bool,
    #[command(flatten)]
    target: Target,
}

impl Backup {
    pub fn run(self) -> Outcome {
        // Renaming onto a device such as /dev/stdout would replace the device itself.
        if self.file.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(Flaw::new("it is not a plain file; give the name of one").in_file(&self.file).into());
        }
        if self.file.exists() && self.file.extension().is_none_or(|ending| ending != "zip") {
            let words = "it exists, and only a file that ends in .zip is replaced; give another name";
            return Err(Flaw::new(words).in_file(&self.file).into());
        }
        let folder = self.file.parent().unwrap_or(Path::new(""));
        let unwritable =
            |error| Flaw::new(format_args!("cannot write it: {error}; check its folder")).in_file(&self.file);
        // Only its owner can read a temporary file, and it keeps that mode when it is renamed.
        let draft = tempfile::NamedTempFile::new_in(folder).map_err(unwritable)?;
        let failed = || format!("cannot make the backup {}", self.file.display());
        let (manifest, record) = self.target.with_client(async |client| {
            Ok(client.back_up(BufWriter::new(draft.as_file()), !self.without_tracks).await.with_context(failed)?)
        })?;
        draft.as_file().sync_all().with_context(failed)?;
        draft.persist(&self.file).with_context(failed)?;
        print(|out| writeln!(out, "Saved {} in {}", contents(&manifest, record), self.file.display()))?;
        Ok(ExitCode::SUCCESS)
    }
}

pub(super) fn contents(manifest: &Manifest, record: RecordSize) -> String {
    let record = match record.days {
        Some((first, last)) => format!("its record from {first} to {last}"),
        None => "an empty record".into(),
    };
    format!("the state of fleet {} as of {:.0}, with {record},", manifest.fleet, manifest.stored)
}
