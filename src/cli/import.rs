use std::path::PathBuf;
use std::process::ExitCode;

use super::{Outcome, note, numbers, parse_place, print};
use crate::formats::osm::{self, BoundingBox};
use crate::formats::{bounds, import, problem_file};
use crate::network::LonLat;

/// Turn an OpenStreetMap extract into a problem file
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dynamix import city.osm.pbf --bbox 104.04,30.61,104.07,30.64 --depot 104.05,30.62 > district.json"
)]
pub(super) struct Import {
    /// An .osm.pbf or .osm file
    map: PathBuf,
    /// Keep only this part of the map
    #[arg(long, value_name = "W,S,E,N", value_parser = parse_box, allow_hyphen_values = true)]
    bbox: Option<BoundingBox>,
    /// Where trucks start and end; repeat for several [default: a central junction]
    #[arg(long, value_name = "LON,LAT", value_parser = parse_place, allow_hyphen_values = true)]
    depot: Vec<LonLat>,
    /// Name every street that cannot be reached, not just the longest
    #[arg(long, short)]
    verbose: bool,
}

impl Import {
    pub fn run(self) -> Outcome {
        let import = import::import(osm::read(&self.map, self.bbox)?, &self.depot)?;
        print(|out| problem_file::write(&import.problem, out))?;
        note(if self.verbose { format!("{import:#}") } else { format!("{import}") }.trim_end());
        Ok(ExitCode::SUCCESS)
    }
}

fn parse_box(text: &str) -> Result<BoundingBox, String> {
    let [west, south, east, north] = numbers(text)?;
    if west >= east || south >= north {
        return Err("the order is west,south,east,north, with west below east and south below north".into());
    }
    Ok(BoundingBox { south_west: bounds::place(west, south)?, north_east: bounds::place(east, north)? })
}
