use std::path::PathBuf;
use std::process::ExitCode;

use itertools::Itertools;

use super::{Outcome, note, parse_datum, print, street_map};
use crate::fleet::tracking::{MatchedTrack, match_track};
use crate::formats::{Flaw, Mapping, read_problem, track};
use crate::network::Datum;

/// Run the worker's map matcher over a recorded track, and print the links driven
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix match district.json drive.gpx --datum gcj02\n  dynamix match district.json fleet.csv --column vehicle=1,time=2,lon=3,lat=4 --vehicle t2"
)]
pub(super) struct Match {
    /// A problem file with coordinates
    problem: PathBuf,
    /// A GPX file, or a CSV or XLSX file with the columns time, lon and lat, and perhaps vehicle
    trace: PathBuf,
    /// The datum of the track
    #[arg(long, value_name = "wgs84|gcj02|bd09", default_value = "wgs84", value_parser = parse_datum)]
    datum: Datum,
    /// Which column is which, by heading or number
    #[arg(long, value_name = "ROLE=COLUMN")]
    column: Vec<Mapping>,
    /// Only this vehicle of the log
    #[arg(long, value_name = "ID")]
    vehicle: Option<String>,
    /// Name every row that is skipped, not just the first few
    #[arg(long, short)]
    verbose: bool,
}

impl Match {
    pub fn run(self) -> Outcome {
        let map = street_map(&read_problem(&self.problem)?, &self.problem)?;
        let mut track = track::read(&self.trace, &self.column.into_iter().collect(), self.datum, &map)?;
        if let Some(wanted) = &self.vehicle {
            let known = track.vehicles.iter().take(20).map(|vehicle| format!("{:?}", vehicle.id)).join(", ");
            track.vehicles.retain(|vehicle| vehicle.id == *wanted);
            if track.vehicles.is_empty() {
                return Err(Flaw::at("--vehicle", format_args!("the log's vehicles are {known}")).into());
            }
        }
        let matched =
            track.vehicles.into_iter().map(|vehicle| (vehicle.id, match_track(&map, vehicle.trips))).collect_vec();
        let drives = matched.iter().map(|(id, track)| (id.as_str(), &track.arcs[..])).collect_vec();
        print(|out| track::write_links(&drives, &map.network, out))?;
        let remarks = track.remarks.titled("Track");
        let remarks = if self.verbose { format!("{remarks:#}") } else { format!("{remarks}") };
        remarks.lines().for_each(note);
        summarise(&matched.iter().map(|(_, track)| track).collect_vec());
        Ok(ExitCode::SUCCESS)
    }
}

fn summarise(tracks: &[&MatchedTrack]) {
    let sum = |count: fn(&MatchedTrack) -> usize| tracks.iter().copied().map(count).sum::<usize>();
    let matched = sum(|track| track.matched);
    let admitted = sum(|track| track.admitted);
    let links = sum(|track| track.arcs.len());
    let share = 100.0 * matched as f64 / admitted.max(1) as f64;
    let vehicles = if tracks.len() > 1 { format!(", of {} vehicles", tracks.len()) } else { String::new() };
    note(format_args!("Matched {matched} of {admitted} fixes ({share:.1}%) to {links} links{vehicles}"));
    let dropped = tracks.iter().flat_map(|track| &track.dropped).map(|(&reason, &count)| (reason, count));
    let dropped = dropped.into_grouping_map().sum().into_iter().sorted();
    if dropped.len() > 0 {
        note(format_args!("Dropped: {}", dropped.map(|(reason, count)| format!("{count} {reason}")).join(", ")));
    }
    if let Some(warning) = tracks.iter().find_map(|track| track.wrong_datum.as_ref()) {
        note(format_args!("Warning: {warning}"));
    }
}
