use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::ExitCode;

use itertools::Itertools;
use jiff::tz::TimeZone;

use super::target::fleet_of;
use super::words::count;
use super::{Failure, Outcome, note, print};
use crate::fleet::{
    CityAir, Condition, DustRule, DustWatch, Finding, Haze, LONGEST_INTERVAL, SensorSite, Sensors, Time,
};
use crate::formats::readings::{self, PastReading};
use crate::formats::{Flaw, Mapping, bounds, spreadsheet};
use crate::network::LonLat;
use crate::settings::{self, Config};
use crate::units::Seconds;

/// A note names this many sensors at most.
const MOST_NAMED: usize = 10;

/// Run the rule for dust over past readings, and list the alerts and the hazes that it would have found
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dynamix dust readings.csv\n  dynamix dust readings.csv.gz --level 190 --margin 80\n  dynamix dust readings.csv --config dynamix.toml"
)]
pub(super) struct Dust {
    /// A CSV or XLSX file with the columns time, sensor and pm10, and perhaps pm25, tsp and humidity, in µg/m³
    readings: PathBuf,
    /// Take the rule and the registry from this configuration [default: the default rule]
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The fleet's id, if the configuration has several
    #[arg(long, value_name = "ID", requires = "config")]
    fleet: Option<String>,
    /// In place of `dust_level`
    #[arg(long, value_name = "µG/M³")]
    level: Option<f64>,
    /// In place of `dust_margin`
    #[arg(long, value_name = "µG/M³")]
    margin: Option<f64>,
    /// In place of `dust_margin_share`
    #[arg(long, value_name = "SHARE")]
    margin_share: Option<f64>,
    /// Judge each sensor by the level alone, as `dust_background = false` does
    #[arg(long, conflicts_with_all = ["margin", "margin_share", "reference"])]
    absolute: bool,
    /// Take this sensor for a reference station
    #[arg(long, value_name = "ID")]
    reference: Vec<String>,
    /// Which column is which, by heading or number
    #[arg(long, value_name = "ROLE=COLUMN")]
    column: Vec<Mapping>,
    /// Name every row that is skipped, not just the first few
    #[arg(long, short)]
    verbose: bool,
}

/// A sensor's alert, or with no sensor a haze.
struct Spell {
    began: Time,
    /// `None` if it lasts to the end of the file.
    ended: Option<Time>,
    sensor: Option<String>,
    mean: Option<f64>,
    background: Option<f64>,
}

#[derive(Default)]
struct Spells {
    all: Vec<Spell>,
    /// The position of each one that has not ended, by its sensor.
    open: BTreeMap<Option<String>, usize>,
}

impl Spells {
    fn begin(&mut self, spell: Spell) {
        self.open.insert(spell.sensor.clone(), self.all.len());
        self.all.push(spell);
    }

    fn end(&mut self, sensor: Option<String>, time: Time) {
        if let Some(position) = self.open.remove(&sensor) {
            self.all[position].ended = Some(time);
        }
    }

    fn take_finding(&mut self, Finding { sensor, measured, mean, background, alert, is_high, .. }: Finding) {
        if alert.is_some() {
            self.begin(Spell { began: measured, ended: None, sensor: Some(sensor), mean: Some(mean), background });
        } else if !is_high {
            self.end(Some(sensor), measured);
        }
    }

    fn follow_haze(&mut self, haze: Option<Haze>, now: Time) {
        match haze {
            None => self.end(None, now),
            Some(_) if self.open.contains_key(&None) => {}
            Some(Haze { since, background }) => {
                self.begin(Spell { began: since, ended: None, sensor: None, mean: None, background: Some(background) });
            }
        }
    }
}

impl Dust {
    pub fn run(self) -> Outcome {
        let (rule, mut sites) = self.rule_and_registry()?;
        let (readings, remarks) =
            readings::read(&self.readings, &self.column.iter().cloned().collect(), rule.substance)?;
        let remarks = remarks.titled("Readings");
        if self.verbose { format!("{remarks:#}") } else { format!("{remarks}") }.lines().for_each(note);
        let ids = readings.iter().map(|past| &past.sensor).unique().collect_vec();
        let unlisted = ids.iter().filter(|&&id| !sites.is_empty() && !sites.contains_key(id)).collect_vec();
        if !unlisted.is_empty() {
            let number = count(unlisted.len(), "sensor");
            let some = unlisted.iter().take(MOST_NAMED).map(|id| format!("{id:?}")).join(", ");
            let more = if unlisted.len() > MOST_NAMED { ", and more" } else { "" };
            note(format_args!("The registry lacks {number}, which count as ordinary ones with no limit: {some}{more}"));
        }
        for &id in &ids {
            // The rule does not ask where a sensor stands.
            sites.entry(id.clone()).or_insert(SensorSite::at(LonLat { lon: 0.0, lat: 0.0 }));
        }
        for id in &self.reference {
            let site = sites.get_mut(id).filter(|_| ids.contains(&id));
            site.ok_or_else(|| Flaw::at("--reference", format_args!("the file has no sensor {id:?}")))?.is_reference =
                true;
        }

        let Findings { spells, unused } = run_the_rule(&readings, &sites, &rule);
        print(|out| write(&spells, &readings, out))?;
        let (alerts, hazes): (Vec<_>, Vec<_>) = spells.iter().partition(|spell| spell.sensor.is_some());
        let alone = alerts.iter().filter(|alert| alert.background.is_none()).count();
        let alerts = count(alerts.len(), "alert");
        let hazes = count(hazes.len(), "haze");
        note(format_args!(
            "{} of {}: {alerts} and {hazes}",
            count(readings.len(), "reading"),
            count(ids.len(), "sensor")
        ));
        for (why, number) in unused {
            note(format_args!("{} could raise no alert, because {why}", count(number, "reading")));
        }
        if alone > 0 && rule.uses_background {
            note(format_args!("{alone} of the alerts went by the level alone, because the background was not known"));
        }
        Ok(ExitCode::SUCCESS)
    }

    fn rule_and_registry(&self) -> Result<(DustRule, BTreeMap<String, SensorSite>), Failure> {
        bounds::check("--level", self.level, bounds::DUST_LEVEL).map_err(Flaw::new)?;
        bounds::check("--margin", self.margin, bounds::DUST_LEVEL).map_err(Flaw::new)?;
        bounds::check("--margin-share", self.margin_share, bounds::DUST_MARGIN_SHARE).map_err(Flaw::new)?;
        let fleet = match &self.config {
            Some(path) => fleet_of(&Config::read(path)?, self.fleet.as_deref())?.clone(),
            None => settings::Fleet::default(),
        };
        let sites = if fleet.sensors.is_some() { fleet.read_district()?.0.sensors } else { BTreeMap::new() };
        let changed = settings::Fleet {
            dust_level: self.level.or(fleet.dust_level),
            dust_clear_level: fleet.dust_clear_level.filter(|_| self.level.is_none()),
            dust_margin: self.margin.or(fleet.dust_margin),
            dust_margin_share: self.margin_share.or(fleet.dust_margin_share),
            dust_background: if self.absolute { Some(false) } else { fleet.dust_background },
            ..fleet
        };
        Ok((changed.dust_rule(), sites))
    }
}

struct Findings {
    spells: Vec<Spell>,
    /// How many readings the rule could not go by, for each reason.
    unused: BTreeMap<&'static str, usize>,
}

fn run_the_rule(readings: &[PastReading], sites: &BTreeMap<String, SensorSite>, rule: &DustRule) -> Findings {
    let mut sensors = Sensors::default();
    let mut air = CityAir::default();
    let mut watch = DustWatch { sensors: &mut sensors, air: &mut air, sites, rule, zone: &TimeZone::UTC };
    let mut spells = Spells::default();
    let mut unused = BTreeMap::new();
    let mut last_heard = BTreeMap::new();
    let mut last_time = Time::default();
    for PastReading { sensor, reading, .. } in readings {
        let now = reading.received;
        if now > last_time {
            // Nothing shows that a haze has lasted through a gap in the file.
            watch.wait_until(now).into_iter().for_each(|finding| spells.take_finding(finding));
            watch.end_an_unseen_haze(now);
            spells.follow_haze(watch.air.haze(), last_time);
        }
        watch.observe(sensor, reading).into_iter().flatten().for_each(|finding| spells.take_finding(finding));
        spells.follow_haze(watch.air.haze(), now);
        let interval = last_heard.insert(sensor, now).map(|before| now - before);
        if let Some(why) = why_unused(watch.sensors.condition_of(sensor, rule, now), interval) {
            *unused.entry(why).or_default() += 1;
        }
        last_time = now;
    }
    watch.wait_until(Time(f64::MAX)).into_iter().for_each(|finding| spells.take_finding(finding));
    spells.follow_haze(air.haze(), last_time);
    Findings { spells: spells.all, unused }
}

/// `interval` is the time since the same sensor's reading before.
fn why_unused(condition: Condition, interval: Option<Seconds>) -> Option<&'static str> {
    match condition {
        _ if interval == Some(Seconds::ZERO) => Some("the sensor has another reading of the same time"),
        Condition::Absurd => Some("the sensor had just sent a value below 0 or above 20,000"),
        Condition::Humid => Some("the air was so humid that it may have been fog"),
        Condition::Stuck => Some("the sensor was stuck at one value"),
        _ if interval > Some(LONGEST_INTERVAL) => Some("the sensor's reading before was more than three hours earlier"),
        Condition::Ok | Condition::High | Condition::Silent | Condition::Lagging => None,
    }
}

/// Times are written as the file has them, because it may state no zone.
fn write(spells: &[Spell], readings: &[PastReading], out: &mut dyn std::io::Write) -> std::io::Result<()> {
    let written = |time: Time| {
        let at = readings.partition_point(|past| past.reading.received < time);
        readings.get(at).map(|past| past.written_time.as_str())
    };
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["time", "until", "kind", "sensor", "mean", "background"])?;
    for Spell { began, ended, sensor, mean, background } in spells {
        let kind = if sensor.is_some() { "alert" } else { "haze" };
        let texts = [written(*began), ended.and_then(written), Some(kind), sensor.as_deref()];
        let texts = texts.map(|text| spreadsheet::as_text(text.unwrap_or_default()));
        let levels = [mean, background].map(|level| level.map(|level| format!("{level:.0}")).unwrap_or_default());
        table.write_record(texts.into_iter().chain(levels))?;
    }
    table.flush()
}
