use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;

use super::{Outcome, note, numbers, parse_place, print, today};
use crate::formats::{FileError, Flaw, Mapping, bounds, problem_file};
use crate::import::map::{BoundingBox, ColumnName, Dimension, GisOptions, ValueMeaning};
use crate::import::{self, DoseOptions, ListFile, Lists, MapOptions, Scoring, Selection, WaterSource, Weights};
use crate::network::{Hand, LonLat, RoadClasses};
use crate::units::{Litres, Metres, Seconds};

/// Turn a map into a problem file
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix import city.osm.pbf --bbox 104.04,30.61,104.07,30.64 --depot 104.05,30.62 > district.json\n  dynamix import district.osm --trucks trucks.csv --water-points hydrants.csv > district.json\n  dynamix import district.osm --streets history.csv --trucks trucks.csv --fit-water > district.json\n  dynamix import district.osm --streets blocks.csv --street-column name=3,from=4,to=5,side=6 > district.json"
)]
pub(super) struct Import {
    /// OpenStreetMap data (PBF, XML or Overpass JSON), or street centre lines (GeoJSON or Shapefile); it may be compressed
    map: PathBuf,
    /// Only streets in this box are due; the roads around it and the depots stay drivable
    #[arg(long, value_name = "W,S,E,N", value_parser = parse_box, allow_hyphen_values = true)]
    bbox: Option<BoundingBox>,
    /// Where trucks start and end; repeat for several [default: a central junction]
    #[arg(long, value_name = "LON,LAT", value_parser = parse_place, allow_hyphen_values = true)]
    depot: Vec<LonLat>,
    /// What is due: a CSV or XLSX file with `name`, `class`, `osm_way` or `link`, and perhaps `from`, `to`, `block`, `side`, `passes`, `days`, `weeks`, `months`, `hours`, `no_spray_hours`, `holidays`, `programme`, `priority`, `truck`, `litres_per_m2`, `width_m`; or GeoJSON areas or lines [default: all]
    #[arg(long, value_name = "FILE")]
    streets: Option<PathBuf>,
    /// Only roads of these classes are due: main, side, or such as primary,secondary
    #[arg(long, value_name = "CLASSES")]
    class: Option<RoadClasses>,
    /// Traffic keeps to the left, which decides the direction in which a side of a street is passed
    #[arg(long)]
    keep_left: bool,
    /// A CSV or XLSX file of trucks, with `id`, `depot`, `lon`, `lat`, `tank_l`, `plate`, `weight_t`, `height_m`, `spray_width_m`, `shift_start`, `shift_end`, `break`, `days_off` [default: the planner picks]
    #[arg(long, value_name = "FILE")]
    trucks: Option<PathBuf>,
    /// The drivers' own areas: GeoJSON polygons, each with a `truck` that its streets are pinned to [default: the worker finds areas]
    #[arg(long, value_name = "FILE", requires = "trucks")]
    areas: Option<PathBuf>,
    /// Where trucks refill: a CSV, XLSX or GeoJSON file of hydrants, `depots`, or `osm` for the map's own hydrants [default: one tankful a route]
    #[arg(long, value_name = "FILE|depots|osm")]
    water_points: Option<PathBuf>,
    /// How long a refill takes where the file does not say [default: 15m]
    #[arg(long, value_name = "TIME", requires = "water_points", value_parser = parse_fill_time)]
    fill_time: Option<Seconds>,
    /// Score the listed streets by their `dust`, `traffic` and `population`, and keep those from this score (0 to 1) up
    #[arg(long, value_name = "SCORE", requires = "streets", value_parser = parse_amount)]
    min_score: Option<f64>,
    /// Keep the best-scoring streets that this much water covers [default: that of --trucks]
    #[arg(long, value_name = "LITRES", requires = "streets", conflicts_with = "min_score", require_equals = true, num_args = 0..=1, value_parser = parse_amount)]
    fit_water: Option<Option<f64>>,
    /// The weights of the score [default: 0.5,0.3,0.2]
    #[arg(long, value_name = "DUST,TRAFFIC,POPULATION", requires = "streets", value_parser = parse_weights)]
    weights: Option<Weights>,
    /// The fleet has a permit for the closed streets that --streets names; with no list, for those closed to trucks alone
    #[arg(long)]
    permit: bool,
    /// Write how each row of --streets was understood to this CSV file, for the list's author to check
    #[arg(long, value_name = "FILE", requires = "streets")]
    streets_as_read: Option<PathBuf>,
    /// Write how each row of --trucks was understood to this CSV file
    #[arg(long, value_name = "FILE", requires = "trucks")]
    trucks_as_read: Option<PathBuf>,
    /// Name every street and hydrant that cannot be reached, every tag and every remark, not just the first few
    #[arg(long, short)]
    verbose: bool,
    #[command(
        flatten,
        next_help_heading = "Which column of a list is which, by heading or number; also ignore=COLUMN, header=LINE|none, sheet=NAME"
    )]
    columns: Columns,
    #[command(flatten, next_help_heading = "The loaded truck, where --trucks does not say [default: from its tank]")]
    size: Size,
    #[command(flatten, next_help_heading = "The dose, where the lists do not say")]
    dose: Dose,
    #[command(flatten, next_help_heading = "Centre lines from a GIS")]
    gis: Gis,
}

#[derive(clap::Args)]
struct Columns {
    /// The columns of --streets, as in name=ST_NAME or name=3,side=6
    #[arg(long, value_name = "ROLE=COLUMN", requires = "streets")]
    street_column: Vec<Mapping>,
    /// The columns of --trucks
    #[arg(long, value_name = "ROLE=COLUMN", requires = "trucks")]
    truck_column: Vec<Mapping>,
    /// The columns of --water-points
    #[arg(long, value_name = "ROLE=COLUMN", requires = "water_points")]
    water_column: Vec<Mapping>,
}

#[derive(clap::Args)]
struct Size {
    /// The truck's weight
    #[arg(long, value_name = "TONNES", value_parser = parse_size(Dimension::Weight))]
    weight: Option<f64>,
    /// The greatest load on one axle
    #[arg(long, value_name = "TONNES", value_parser = parse_size(Dimension::AxleLoad))]
    axle_load: Option<f64>,
    /// The truck's height
    #[arg(long, value_name = "METRES", value_parser = parse_size(Dimension::Height))]
    height: Option<f64>,
    /// The truck's width
    #[arg(long, value_name = "METRES", value_parser = parse_size(Dimension::Width))]
    width: Option<f64>,
    /// The truck's length
    #[arg(long, value_name = "METRES", value_parser = parse_size(Dimension::Length))]
    length: Option<f64>,
}

#[derive(clap::Args)]
struct Dose {
    /// The litres for each square metre [default: 0.5 litres for each metre, whatever the width]
    #[arg(long, value_name = "LITRES", value_parser = parse_within(0.001..=*bounds::DOSE.end(), "litres"))]
    dose: Option<f64>,
    /// The width of a road that has no `width` or `lanes` on the map [default: 3.5 for each direction]
    #[arg(long, value_name = "METRES", value_parser = parse_within(import::NARROWEST_ROAD.0..=*bounds::WIDTH.end(), "metres"))]
    road_width: Option<f64>,
    /// The width that a truck sprays in one pass; a wider road gets more passes [default: one pass covers any road]
    #[arg(long, value_name = "METRES", value_parser = parse_within(import::NARROWEST_SPRAY.0..=*bounds::WIDTH.end(), "metres"))]
    spray_width: Option<f64>,
}

#[derive(clap::Args)]
struct Gis {
    /// Which column is the name, oneway, class, truck_ban, from_level, to_level, level, left_number or right_number, an OpenStreetMap key such as maxheight, or to `ignore`
    #[arg(long, value_name = "ROLE=COLUMN")]
    map_column: Vec<ColumnName>,
    /// What a code in such a column means, as in oneway:2=forward (or backward, both, closed) and class:9=footway
    #[arg(long, value_name = "ROLE:CODE=MEANING")]
    map_value: Vec<ValueMeaning>,
    /// The tolerance within which the end of a line is joined to another [default: 1]
    #[arg(long, value_name = "METRES", value_parser = parse_snap)]
    snap: Option<Metres>,
    /// The coordinate system, where the file states none or too little
    #[arg(long, value_name = "EPSG:CODE")]
    crs: Option<String>,
}

impl Import {
    pub fn run(self) -> Outcome {
        let selection = match (self.min_score, self.fit_water) {
            (_, Some(None)) if self.trucks.is_none() => {
                return Err(Flaw::at("--fit-water", "give --trucks too, or --fit-water=LITRES").into());
            }
            (_, Some(water)) => Selection::BestWithin(water.map(Litres)),
            (Some(least), None) => Selection::AtLeast(least),
            (None, None) => Selection::All,
        };
        let scoring = Scoring { weights: self.weights.unwrap_or_default(), selection };
        let Columns { street_column, truck_column, water_column } = self.columns;
        let [for_streets, for_trucks, for_water] = [street_column, truck_column, water_column].map(Mapping::from_iter);
        let water_points = self.water_points.as_deref().map(|path| match path.to_str() {
            Some("depots") => WaterSource::Depots,
            Some("osm") => WaterSource::Map,
            _ => WaterSource::File(ListFile { path, mapping: &for_water }),
        });
        let streets = self.streets.as_deref().map(|path| ListFile { path, mapping: &for_streets });
        let trucks = self.trucks.as_deref().map(|path| ListFile { path, mapping: &for_trucks });
        let unmapped = Mapping::default();
        let areas = self.areas.as_deref().map(|path| ListFile { path, mapping: &unmapped });
        let dose = DoseOptions {
            litres_per_m2: self.dose.dose,
            road_width: self.dose.road_width.map(Metres),
            spray_width: self.dose.spray_width.map(Metres),
        };
        let lists = Lists {
            depots: &self.depot,
            streets,
            tells_each_row: self.streets_as_read.is_some(),
            trucks,
            areas,
            scoring,
            dose,
            water_points,
            fill_time: self.fill_time,
        };
        let Size { weight, axle_load, height, width, length } = self.size;
        let Gis { map_column, map_value, snap, crs } = self.gis;
        let options = MapOptions {
            bbox: self.bbox,
            size: [weight, axle_load, height, width, length],
            today: today(),
            has_permit: self.permit,
            classes: self.class,
            keeps_to: if self.keep_left { Hand::Left } else { Hand::Right },
            gis: GisOptions {
                columns: map_column,
                values: map_value,
                snap: snap.unwrap_or(GisOptions::default().snap),
                crs,
            },
        };
        let optional_inputs = [&self.streets, &self.trucks, &self.areas, &self.water_points];
        for output in self.streets_as_read.iter().chain(&self.trucks_as_read) {
            check_is_no_input(output, optional_inputs.into_iter().flatten().chain([&self.map]))?;
        }
        let import = import::import(&self.map, &options, lists)?;
        write_to(self.streets_as_read.as_deref(), |file| import.write_streets_as_read(file))?;
        write_to(self.trucks_as_read.as_deref(), |file| import.write_trucks_as_read(file))?;
        print(|out| problem_file::write(&import.problem, out))?;
        note(if self.verbose { format!("{import:#}") } else { format!("{import}") }.trim_end());
        Ok(ExitCode::SUCCESS)
    }
}

fn check_is_no_input<'a>(output: &Path, mut inputs: impl Iterator<Item = &'a PathBuf>) -> Result<(), FileError> {
    let Ok(existing) = output.canonicalize() else { return Ok(()) };
    match inputs.any(|input| input.canonicalize().is_ok_and(|input| input == existing)) {
        true => Err(Flaw::new("this file is read, and would be overwritten; name another to write to").in_file(output)),
        false => Ok(()),
    }
}

fn write_to(path: Option<&Path>, write: impl FnOnce(File) -> io::Result<()>) -> anyhow::Result<()> {
    let Some(path) = path else { return Ok(()) };
    File::create(path).and_then(write).with_context(|| format!("cannot write {}", path.display()))
}

fn parse_box(text: &str) -> Result<BoundingBox, String> {
    let [west, south, east, north] = numbers(text)?;
    if west >= east || south >= north {
        return Err("the order is west,south,east,north, with west below east and south below north".into());
    }
    Ok(BoundingBox { south_west: bounds::place(west, south)?, north_east: bounds::place(east, north)? })
}

fn parse_amount(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|amount: &f64| *amount >= 0.0).ok_or_else(|| "expected a number from 0 up".into())
}

fn parse_within(bounds: bounds::Bounds, unit: &'static str) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let amount = text.parse().ok().filter(|amount| bounds.contains(amount));
        amount.ok_or_else(|| format!("expected {unit}, from {} to {}", bounds.start(), bounds.end()))
    }
}

fn parse_size(dimension: Dimension) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| dimension.check(parse_amount(text)?)
}

fn parse_snap(text: &str) -> Result<Metres, String> {
    let snap = parse_amount(text).ok().filter(|snap| (0.01..=50.0).contains(snap));
    snap.map(Metres).ok_or_else(|| "expected metres, from 0.01 to 50".into())
}

fn parse_fill_time(text: &str) -> Result<Seconds, String> {
    let time = Seconds::from(humantime::parse_duration(text).map_err(|error| error.to_string())?);
    if time <= Seconds(86_400.0) { Ok(time) } else { Err("a refill takes a day at most".into()) }
}

fn parse_weights(text: &str) -> Result<Weights, String> {
    let weights: [f64; 3] = numbers(text)?;
    if !weights.iter().all(|weight| weight.is_finite() && *weight >= 0.0) {
        return Err("no weight may be negative".into());
    }
    Ok(Weights(weights))
}
