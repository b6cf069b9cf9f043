//! A truck's kept fixes as a file. They are written as they come, so a long track takes little memory.

use std::io::{self, Write};

use jiff::tz::TimeZone;

use super::escaped;
use crate::fleet::{Time, TrackPoint};
use crate::units::Seconds;

/// In GPX, a longer time than this between two fixes begins a new segment, so that no line is drawn across a gap.
const LONGEST_JOINED: Seconds = Seconds(100.0);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// A row for each fix
    #[default]
    Csv,
    /// One track, with the spray signal as each point's type
    Gpx,
    /// A point for each fix
    Geojson,
}

pub(crate) struct TrackFile<'a, W> {
    format: Format,
    truck: &'a str,
    zone: &'a TimeZone,
    out: W,
    last: Option<Time>,
}

impl<'a, W: Write> TrackFile<'a, W> {
    pub fn begin(format: Format, truck: &'a str, zone: &'a TimeZone, mut out: W) -> io::Result<Self> {
        match format {
            Format::Csv => writeln!(out, "time,lon,lat,spraying,speed_kmh,heading_deg,water_l")?,
            Format::Gpx => {
                writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
                writeln!(out, r#"<gpx version="1.1" creator="Dynamix" xmlns="http://www.topografix.com/GPX/1/1">"#)?;
                writeln!(out, "<trk><name>{}</name><trkseg>", escaped(truck))?;
            }
            Format::Geojson => write!(out, r#"{{"type":"FeatureCollection","features":["#)?,
        }
        Ok(Self { format, truck, zone, out, last: None })
    }

    pub fn add(&mut self, point: &TrackPoint) -> io::Result<()> {
        let before = self.last.replace(point.time);
        let moment = point.time.timestamp();
        let local = moment.display_with_offset(self.zone.to_offset(moment));
        let (lon, lat) = (point.place.lon, point.place.lat);
        let speed = point.speed.map(|speed| speed.0);
        let water = point.water.map(|water| water.0);
        match self.format {
            Format::Csv => {
                let spraying = point.spraying.map(|is_on| is_on.to_string()).unwrap_or_default();
                let [speed, heading, water] =
                    [speed, point.heading, water].map(|value| value.map(|value| value.to_string()).unwrap_or_default());
                writeln!(self.out, "{local},{lon:.6},{lat:.6},{spraying},{speed},{heading},{water}")
            }
            Format::Gpx => {
                if before.is_some_and(|before| point.time - before > LONGEST_JOINED) {
                    writeln!(self.out, "</trkseg><trkseg>")?;
                }
                let kind = match point.spraying {
                    Some(true) => "<type>spray on</type>",
                    Some(false) => "<type>spray off</type>",
                    None => "",
                };
                writeln!(self.out, r#"<trkpt lat="{lat:.6}" lon="{lon:.6}"><time>{moment}</time>{kind}</trkpt>"#)
            }
            Format::Geojson => {
                let feature = serde_json::json!({
                    "type": "Feature",
                    "geometry": {"type": "Point", "coordinates": [lon, lat]},
                    "properties": {
                        "truck": self.truck,
                        "time": local.to_string(),
                        "spraying": point.spraying,
                        "speed_kmh": speed,
                        "heading_deg": point.heading,
                        "water_l": water,
                    },
                });
                write!(self.out, "{}\n{feature}", if before.is_some() { "," } else { "" })
            }
        }
    }

    /// Returns whether it has any fix.
    pub fn finish(mut self) -> io::Result<bool> {
        match self.format {
            Format::Csv => {}
            Format::Gpx => writeln!(self.out, "</trkseg></trk>\n</gpx>")?,
            Format::Geojson => writeln!(self.out, "]}}")?,
        }
        self.out.flush()?;
        Ok(self.last.is_some())
    }
}
