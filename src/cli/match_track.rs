use std::path::PathBuf;
use std::process::ExitCode;

use itertools::Itertools;

use super::{Outcome, note, parse_datum, print, street_map};
use crate::fleet::tracking::match_track;
use crate::formats::{read_problem, text, track};
use crate::network::Datum;

/// Run the worker's map matcher over a recorded track, and print the links driven
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dynamix match district.json drive.gpx --datum gcj02")]
pub(super) struct Match {
    /// A problem file with coordinates
    problem: PathBuf,
    /// A GPX file, or a CSV file with the columns time, lon and lat
    trace: PathBuf,
    /// The datum of the track
    #[arg(long, value_name = "wgs84|gcj02|bd09", default_value = "wgs84", value_parser = parse_datum)]
    datum: Datum,
}

impl Match {
    pub fn run(self) -> Outcome {
        let map = street_map(&read_problem(&self.problem)?, &self.problem)?;
        let trips = text::read_with(&self.trace, |text| track::parse(text, self.datum, &map))?;
        let track = match_track(&map, trips);
        print(|out| track::write_links(&track.arcs, &map.network, out))?;
        let share = 100.0 * track.matched as f64 / track.admitted.max(1) as f64;
        note(format_args!(
            "Matched {} of {} fixes ({share:.1}%) to {} links",
            track.matched,
            track.admitted,
            track.arcs.len()
        ));
        if !track.dropped.is_empty() {
            note(format_args!(
                "Dropped: {}",
                track.dropped.iter().map(|(reason, count)| format!("{count} {reason}")).join(", ")
            ));
        }
        if let Some(shift) = track.shift {
            note(format_args!("Warning: {shift}"));
        }
        Ok(ExitCode::SUCCESS)
    }
}
