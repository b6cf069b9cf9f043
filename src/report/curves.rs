//! The curves of the dust sensors, with the passes near each. They are shown side by side, and nothing is concluded.

use std::collections::BTreeMap;
use std::io::{self, Write};

use itertools::Itertools;

use super::Report;
use crate::export::escaped;
use crate::fleet::Time;
use crate::network::{LonLat, Point, Projection};
use crate::units::{Metres, Seconds};
use crate::wire::decode_line;
use crate::wire::v1::{self, record_entry::What};

/// A page has room for so many. Those with the highest peaks are drawn.
const MOST_CURVES: usize = 12;
/// The report's period is cut into so many columns, which bounds the memory for a year as for a day.
const COLUMNS: u16 = 960;
const HEIGHT: f64 = 110.0;
/// No line is drawn between readings that lie further apart.
const LONGEST_JOINED: Seconds = Seconds(3.0 * 3600.0);

/// In µg/m³.
#[derive(Clone, Copy)]
pub(super) struct Quarter {
    pub begins: Time,
    pub mean: f64,
    pub background: Option<f64>,
}

pub(super) fn quarters_of(entry: &v1::RecordEntry, curve: &v1::SensorCurve) -> impl Iterator<Item = Quarter> {
    let since = entry.time.map(Time::from).unwrap_or_default();
    itertools::izip!(&curve.minutes, &curve.means, &curve.backgrounds).map(move |(&minute, &mean, &background)| {
        Quarter {
            begins: since + Seconds(60.0 * f64::from(minute)),
            mean: mean.into(),
            background: (background >= 0).then_some(background.into()),
        }
    })
}

/// Whether some of an encoded line lies within `radius` of `place`.
pub(crate) fn comes_within(line: &str, place: LonLat, radius: Metres) -> bool {
    let around = Projection::around(place);
    let centre = around.project(place);
    let nearest = |(from, to): (Point, Point)| from.towards(to, centre.share_along(from, to));
    let corners = decode_line(line).into_iter().map(|corner| around.project(corner));
    corners.tuple_windows().map(nearest).any(|point| point.distance_to(centre) <= radius)
}

struct SensorCurve {
    substance: String,
    place: LonLat,
    radius: Metres,
    /// The highest quarter in each column.
    peaks: BTreeMap<u16, Quarter>,
}

impl SensorCurve {
    fn highest(&self) -> f64 {
        self.peaks.values().map(|quarter| quarter.mean).fold(0.0, f64::max)
    }
}

pub(super) struct Curves<'a> {
    report: &'a Report,
    sensors: BTreeMap<String, SensorCurve>,
    /// By each sprayed line: its passes, counted by their column.
    passes: BTreeMap<String, Vec<(u16, u16)>>,
}

impl<'a> Curves<'a> {
    pub fn new(report: &'a Report) -> Self {
        Self { report, sensors: BTreeMap::new(), passes: BTreeMap::new() }
    }

    fn column_width(&self) -> Seconds {
        (Time::from(self.report.times.end) - Time::from(self.report.times.start)) / f64::from(COLUMNS)
    }

    /// Returns the column for a time, or `None` if it lies outside the period, as the end of the last night shift may.
    fn column_of(&self, time: Time) -> Option<u16> {
        let column = (time - Time::from(self.report.times.start)).0 / self.column_width().0;
        (0.0..f64::from(COLUMNS)).contains(&column).then_some(column as u16)
    }

    pub fn add(&mut self, entry: &v1::RecordEntry) {
        match &entry.what {
            Some(What::Readings(curve)) => self.add_readings(entry, curve),
            Some(What::Pass(pass)) => {
                let Some(column) = entry.time.and_then(|time| self.column_of(time.into())) else { return };
                let counts = self.passes.entry(pass.line.clone()).or_default();
                let before = counts.pop_if(|&mut (last, _)| last == column).map_or(0, |(_, count)| count);
                counts.push((column, before.saturating_add(1)));
            }
            _ => {}
        }
    }

    fn add_readings(&mut self, entry: &v1::RecordEntry, curve: &v1::SensorCurve) {
        let quarters =
            quarters_of(entry, curve).filter_map(|own| Some((self.column_of(own.begins)?, own))).collect_vec();
        let sensor = self.sensors.entry(curve.sensor.clone()).or_insert_with(|| SensorCurve {
            substance: curve.substance.to_uppercase().replace("25", "2.5"),
            place: LonLat { lon: curve.lon, lat: curve.lat },
            radius: Metres(curve.radius_m),
            peaks: BTreeMap::new(),
        });
        for (column, quarter) in quarters {
            let peak = sensor.peaks.entry(column).or_insert(quarter);
            *peak = if quarter.mean > peak.mean { quarter } else { *peak };
        }
    }

    pub fn draw(&self, out: &mut impl Write) -> io::Result<()> {
        if self.sensors.is_empty() {
            return Ok(());
        }
        let language = self.report.language;
        writeln!(
            out,
            "<h2>{}</h2><p>{}</p>",
            language.word("report", "readings"),
            language.word("report", "curve_key")
        )?;
        let by_peak = self.sensors.iter().sorted_by_cached_key(|(_, curve)| std::cmp::Reverse(curve.highest() as u64));
        by_peak.take(MOST_CURVES).try_for_each(|(id, curve)| self.draw_one(id, curve, out))?;
        match self.sensors.len().saturating_sub(MOST_CURVES) {
            0 => Ok(()),
            left_out => writeln!(out, "<p>{}</p>", language.say("report", "more_sensors", &[&left_out])),
        }
    }

    fn draw_one(&self, id: &str, curve: &SensorCurve, out: &mut impl Write) -> io::Result<()> {
        let near = self.passes.iter().filter(|(line, _)| comes_within(line, curve.place, curve.radius));
        let passes = near.flat_map(|(_, counts)| counts).collect_vec();
        let count: usize = passes.iter().map(|&&(_, count)| usize::from(count)).sum();
        let marks =
            passes.iter().map(|&&(column, _)| column).unique().map(|column| format!("M{column} 0V{HEIGHT}")).join("");
        let figures: [&dyn std::fmt::Display; 5] = [&id, &curve.substance, &curve.highest(), &curve.radius.0, &count];
        let title = escaped(&self.report.language.say("report", "curve_title", &figures));
        let top =
            curve.peaks.values().filter_map(|quarter| quarter.background).fold(curve.highest().max(1.0), f64::max);
        let means = self.path(curve, top, |quarter| Some(quarter.mean));
        let backgrounds = self.path(curve, top, |quarter| quarter.background);
        writeln!(
            out,
            r##"<div style="break-inside:avoid"><p>{title}</p><svg class="curve" viewBox="-40 -8 {} {}" fill="none" font-size="10" stroke-linecap="round" stroke-linejoin="round"><path stroke="#56b4e9" stroke-width="2" d="{marks}"/><path stroke="#5d6b7a" stroke-dasharray="4 4" d="{backgrounds}"/><path stroke="#1d2733" stroke-width="1.6" d="{means}"/>{}</svg></div>"##,
            COLUMNS + 90,
            HEIGHT + 26.0,
            self.axes(top)
        )
    }

    /// The scale begins at 0, so that a small rise does not look like a large one.
    fn axes(&self, top: f64) -> String {
        let label = |x: f64, y: f64, anchor: &str, text: String| {
            format!(r##"<text x="{x}" y="{y}" text-anchor="{anchor}" fill="#5d6b7a">{text}</text>"##)
        };
        let time = |column: u16| {
            let moment = Time::from(self.report.times.start) + self.column_width() * f64::from(column);
            label(
                column.into(),
                HEIGHT + 14.0,
                "middle",
                self.report.local(Some(moment.into())).strftime("%m-%d %H:%M").to_string(),
            )
        };
        let times = (0..=COLUMNS).step_by(usize::from(COLUMNS / 4)).map(time).join("");
        let levels = label(-4.0, 4.0, "end", top.to_string()) + &label(-4.0, HEIGHT, "end", "0".into());
        format!(r##"<path stroke="#b8bec6" d="M0 0V{HEIGHT}H{COLUMNS}"/>{levels}{times}"##)
    }

    fn path(&self, curve: &SensorCurve, top: f64, level: fn(&Quarter) -> Option<f64>) -> String {
        let joined = LONGEST_JOINED.max(self.column_width() * 2.0);
        let mut last: Option<Time> = None;
        let step = |(column, quarter): (&u16, &Quarter)| {
            let y = HEIGHT * (1.0 - level(quarter)? / top);
            let is_joined = last.replace(quarter.begins).is_some_and(|last| quarter.begins - last <= joined);
            Some(if is_joined { format!("L{column} {y:.1}") } else { format!("M{column} {y:.1}h0") })
        };
        curve.peaks.iter().filter_map(step).join("")
    }
}
