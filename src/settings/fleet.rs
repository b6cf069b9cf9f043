//! The settings of one fleet.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use itertools::Itertools;
use jiff::SignedDuration;
use jiff::tz::TimeZone;
use serde::Deserialize;

use super::hours::{CycleSetting, PeriodSetting};
use super::{Config, sensor_list, working_days};
use crate::calendar::{ProgrammeName, Schedule, WorkingDays};
use crate::fleet::{District, DustRule, HoldLevels, Policy, Substance, Timetable, WeatherRule, WhenStale};
use crate::formats::{FileError, FileKind, Flaw, Mapping, Remarks, bounds, read_problem, text};
use crate::network::Datum;
use crate::planner::{Demand, Problem};
use crate::units::{Celsius, Kmh, Metres, MmPerHour, Seconds};
use crate::wire::source::Source;
use crate::wire::webhook::Webhook;
use crate::wire::{check_fleet_id, check_id};

const MOST_WEBHOOKS: usize = 10;
const LARGEST_CLOCK_OFFSET: SignedDuration = SignedDuration::from_hours(48);

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Fleet {
    pub id: String,
    pub problem: PathBuf,
    pub gps_datum: Datum,
    pub alert_datum: Datum,
    pub route_datum: Datum,
    pub timetable: Vec<CycleSetting>,
    pub breaks: Vec<PeriodSetting>,
    pub no_spray_hours: Vec<PeriodSetting>,
    pub days_off: Vec<String>,
    pub holidays: Vec<String>,
    pub working_days: Vec<String>,
    /// The working days that follow from `days_off`, `holidays` and `working_days`, once the files that they name are
    /// read.
    #[serde(skip)]
    pub calendar: WorkingDays,
    #[serde(with = "humantime_serde")]
    pub home_margin: Option<Duration>,
    pub time_zone: Option<String>,
    #[serde(with = "humantime_serde")]
    pub alert_window: Option<Duration>,
    #[serde(with = "humantime_serde")]
    pub recently_sprayed: Option<Duration>,
    #[serde(with = "humantime_serde")]
    pub refill: Option<Duration>,
    #[serde(with = "humantime_serde")]
    pub silent_after: Option<Duration>,
    #[serde(with = "humantime_serde")]
    pub stalled_after: Option<Duration>,
    #[serde(with = "humantime_serde")]
    pub delivery: Option<Duration>,
    pub water_reserve: Option<f64>,
    pub window_aim: Option<f64>,
    pub least_reassign_m: Option<f64>,
    pub least_reroute_m: Option<f64>,
    pub late_street_m: Option<f64>,
    pub keep_areas: Option<bool>,
    pub take_over_pinned: Option<bool>,
    pub learn: Option<bool>,
    pub resend_unproved: bool,
    /// How far each tracker's clock is ahead, by its truck's id.
    pub clock_offsets: BTreeMap<String, SignedDuration>,
    /// Whether state that was stored for another street network is dropped, and not carried over.
    pub start_over_on_new_map: bool,
    pub storage_mib: Option<u32>,
    pub record_mib: Option<u32>,
    pub record_days: Option<u32>,
    pub track_mib: Option<u32>,
    pub track_days: Option<u32>,
    pub photo_mib: Option<u32>,
    pub spray_limit_kmh: Option<f64>,

    pub sensors: Option<PathBuf>,
    pub sensor_columns: Vec<Mapping>,
    pub dust_substance: Substance,
    pub dust_level: Option<f64>,
    pub dust_clear_level: Option<f64>,
    #[serde(with = "humantime_serde")]
    pub dust_averaging: Option<Duration>,
    #[serde(with = "humantime_serde")]
    pub dust_rest: Option<Duration>,
    #[serde(with = "humantime_serde")]
    pub dust_silent_after: Option<Duration>,
    pub dust_radius_m: Option<f64>,
    pub dust_dispatch: bool,
    pub dust_kappa: Option<f64>,
    pub dust_humidity_limit: Option<f64>,
    pub dust_background: Option<bool>,
    pub dust_margin: Option<f64>,
    pub dust_margin_share: Option<f64>,
    pub haze_programme: Option<ProgrammeName>,

    pub frost_c: Option<f64>,
    pub frost_clear_c: Option<f64>,
    pub rain_mm_h: Option<f64>,
    pub rain_clear_mm_h: Option<f64>,
    #[serde(with = "humantime_serde")]
    pub weather_clear_after: Option<Duration>,
    #[serde(with = "humantime_serde")]
    pub weather_stale_after: Option<Duration>,
    pub weather_when_stale: Option<WhenStale>,

    #[serde(rename = "source")]
    pub sources: Vec<Source>,
    #[serde(rename = "webhook")]
    pub webhooks: Vec<Webhook>,
}

impl Fleet {
    pub(super) fn files(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [&mut self.problem].into_iter().chain(&mut self.sensors)
    }

    pub(super) fn read_calendar(&mut self, folder: &Path) -> Result<(), String> {
        self.calendar = working_days::read(&self.days_off, &self.holidays, &self.working_days, folder)?;
        Ok(())
    }

    /// What the fleet's streams reserve on the broker, in each replica.
    pub fn storage_mib(&self) -> u32 {
        self.storage_mib.unwrap_or(192)
    }

    /// What the lasting record reserves on the broker, in each replica.
    pub fn record_mib(&self) -> u32 {
        self.record_mib.unwrap_or(1024)
    }

    pub fn record_days(&self) -> u32 {
        self.record_days.unwrap_or(400)
    }

    /// What the tracks reserve on the broker, in each replica. By default, it is as much as the record does.
    pub fn track_mib(&self) -> u32 {
        self.track_mib.unwrap_or(self.record_mib())
    }

    /// How long the tracks are kept. By default, it is as long as the record.
    pub fn track_days(&self) -> u32 {
        self.track_days.unwrap_or(self.record_days())
    }

    /// What the photos reserve on the broker, in each replica. They are kept for as long as the record.
    pub fn photo_mib(&self) -> u32 {
        self.photo_mib.unwrap_or(512)
    }

    pub fn spray_limit(&self) -> Kmh {
        Kmh(self.spray_limit_kmh.unwrap_or(20.0))
    }

    /// The fleet's time zone, or `None` if it has none.
    pub fn zone(&self) -> Option<TimeZone> {
        self.find_zone()?.ok()
    }

    /// The IANA name of the fleet's time zone, by which a browser finds it.
    pub fn zone_name(&self) -> Option<String> {
        self.zone()?.iana_name().map(str::to_owned)
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        check_fleet_id(&self.id)?;
        bounds::check("window_aim", self.window_aim, 0.0..=1.0)?;
        bounds::check("water_reserve", self.water_reserve, 0.0..=0.5)?;
        bounds::check("storage_mib", self.storage_mib.map(f64::from), 12.0..=1e6)?;
        bounds::check("record_mib", self.record_mib.map(f64::from), 1.0..=1e6)?;
        bounds::check("record_days", self.record_days.map(f64::from), 1.0..=36_600.0)?;
        bounds::check("track_mib", self.track_mib.map(f64::from), 1.0..=1e6)?;
        bounds::check("photo_mib", self.photo_mib.map(f64::from), 1.0..=1e6)?;
        bounds::check("track_days", self.track_days.map(f64::from), 0.0..=36_600.0)?;
        if let Some((truck, _)) = self.clock_offsets.iter().find(|(_, offset)| offset.abs() > LARGEST_CLOCK_OFFSET) {
            return Err(format!("the entry of `clock_offsets` for truck {truck:?} must lie between -48h and 48h"));
        }
        bounds::check("spray_limit_kmh", self.spray_limit_kmh, 1.0..=200.0)?;
        bounds::check("least_reroute_m", self.least_reroute_m, bounds::PRICE)?;
        bounds::check("least_reassign_m", self.least_reassign_m, bounds::PRICE)?;
        bounds::check("late_street_m", self.late_street_m, bounds::LENGTH)?;
        bounds::check("dust_level", self.dust_level, bounds::DUST_LEVEL)?;
        bounds::check("dust_clear_level", self.dust_clear_level, 0.0..=self.dust_rule().level)?;
        bounds::check("dust_radius_m", self.dust_radius_m, bounds::RADIUS)?;
        bounds::check("dust_margin", self.dust_margin, bounds::DUST_LEVEL)?;
        bounds::check("dust_margin_share", self.dust_margin_share, bounds::DUST_MARGIN_SHARE)?;
        bounds::check("dust_kappa", self.dust_kappa, 0.0..=2.0)?;
        bounds::check("dust_humidity_limit", self.dust_humidity_limit, 0.0..=100.0)?;
        let WeatherRule { frost, rain, stale_after, .. } = self.weather_rule();
        bounds::check("frost_c", self.frost_c, bounds::TEMPERATURE)?;
        bounds::check("frost_clear_c", self.frost_clear_c, frost.holds_at.0..=*bounds::TEMPERATURE.end())?;
        bounds::check("rain_mm_h", self.rain_mm_h, 0.001..=*bounds::RAIN.end())?;
        bounds::check("rain_clear_mm_h", self.rain_clear_mm_h, 0.0..=rain.holds_at.0)?;
        if stale_after <= Seconds::ZERO {
            return Err("`weather_stale_after` must be above 0".into());
        }
        self.sources.iter().try_for_each(Source::validate)?;
        if !self.sources.iter().map(|source| &source.name).all_unique() {
            return Err("two sources have the same name; give each its own".into());
        }
        self.webhooks.iter().try_for_each(Webhook::validate)?;
        if self.webhooks.len() > MOST_WEBHOOKS || !self.webhooks.iter().map(|webhook| &webhook.name).all_unique() {
            return Err(format!("a fleet may have {MOST_WEBHOOKS} webhooks at most, each with a name of its own"));
        }
        if self.problem.as_os_str().is_empty() {
            return Err("`problem` is missing; give the file that `dynamix import` printed".into());
        }
        if self.silent_after.is_some_and(|span| span.is_zero()) {
            return Err("`silent_after` must be above 0".into());
        }
        if self.stalled_after.is_some_and(|span| span < Duration::from_secs(120)) {
            return Err("`stalled_after` must be 2m or more, or a red light would stall a truck".into());
        }
        let need_a_zone = [
            ("a `timetable` needs", self.timetable.len()),
            ("`breaks` need", self.breaks.len()),
            ("`no_spray_hours` need", self.no_spray_hours.len()),
            ("`days_off` need", self.days_off.len()),
            ("`holidays` need", self.holidays.len()),
            ("`working_days` need", self.working_days.len()),
        ];
        match (self.find_zone().transpose()?, need_a_zone.into_iter().find(|&(_, count)| count > 0)) {
            (None, Some((needs, _))) => Err(format!("{needs} a `time_zone`, such as \"Asia/Shanghai\"")),
            _ => Ok(()),
        }
    }

    fn find_zone(&self) -> Option<Result<TimeZone, String>> {
        let name = self.time_zone.as_ref()?;
        Some(
            TimeZone::get(name)
                .map_err(|_| format!("there is no time zone {name:?}; give an IANA name, such as \"Asia/Shanghai\"")),
        )
    }

    pub fn policy(&self, config: &Config) -> Policy {
        let defaults = Policy::default();
        let timetable = self.zone().map(|zone| Timetable {
            pauses: self.breaks.iter().chain(&self.no_spray_hours).map(|pause| pause.0).collect(),
            working_days: self.calendar.clone(),
            ..Timetable::of_cycles(zone, self.timetable.iter().map(|cycle| cycle.0))
        });
        Policy {
            plan_deadline: config.clock.span(config.planning.plan_deadline),
            replan_deadline: config.clock.span(config.planning.replan_deadline),
            delivery: seconds_or(self.delivery, defaults.delivery),
            alert_window: seconds_or(self.alert_window, defaults.alert_window),
            window_aim: self.window_aim.unwrap_or(defaults.window_aim),
            recently_sprayed: seconds_or(self.recently_sprayed, defaults.recently_sprayed),
            silent_after: seconds_or(self.silent_after, defaults.silent_after),
            stalled_after: seconds_or(self.stalled_after, defaults.stalled_after),
            water_reserve: self.water_reserve.unwrap_or(defaults.water_reserve),
            refill: seconds_or(self.refill, defaults.refill),
            least_reroute: self.least_reroute_m.map_or(defaults.least_reroute, Metres),
            least_reassign: self.least_reassign_m.map_or(defaults.least_reassign, Metres),
            late_street: self.late_street_m.map_or(defaults.late_street, Metres),
            learns: self.learn.unwrap_or(defaults.learns),
            keeps_areas: self.keep_areas.unwrap_or(defaults.keeps_areas),
            takes_over_pinned: self.take_over_pinned.unwrap_or(defaults.takes_over_pinned),
            resends_unproved: self.resend_unproved,
            clock_offsets: self
                .clock_offsets
                .iter()
                .map(|(truck, ahead)| (truck.clone(), Seconds(ahead.as_secs_f64())))
                .collect(),
            dust: self.dust_rule(),
            weather: self.weather_rule(),
            home_margin: seconds_or(self.home_margin, defaults.home_margin),
            timetable,
        }
    }

    pub fn dust_rule(&self) -> DustRule {
        let defaults = DustRule::default();
        let level = self.dust_level.unwrap_or(defaults.level);
        DustRule {
            substance: self.dust_substance,
            level,
            clear_level: self.dust_clear_level.unwrap_or(defaults.at_level(level).clear_level),
            averaging: seconds_or(self.dust_averaging, defaults.averaging),
            rest: seconds_or(self.dust_rest, defaults.rest),
            silent_after: seconds_or(self.dust_silent_after, defaults.silent_after),
            radius: self.dust_radius_m.map_or(defaults.radius, Metres),
            dispatches: self.dust_dispatch,
            kappa: self.dust_kappa.unwrap_or(defaults.kappa),
            humidity_limit: self.dust_humidity_limit.unwrap_or(defaults.humidity_limit),
            uses_background: self.dust_background.unwrap_or(defaults.uses_background),
            margin: self.dust_margin.unwrap_or(defaults.margin * level / defaults.level),
            margin_share: self.dust_margin_share.unwrap_or(defaults.margin_share),
            haze_programme: self.haze_programme,
        }
    }

    fn weather_rule(&self) -> WeatherRule {
        let defaults = WeatherRule::default();
        let HoldLevels { holds_at: default_frost, clears_at: default_frost_clear } = defaults.frost;
        let HoldLevels { holds_at: default_rain, clears_at: default_rain_clear } = defaults.rain;
        let frost = self.frost_c.map_or(default_frost, Celsius);
        let rain = self.rain_mm_h.map_or(default_rain, MmPerHour);
        // Unless it is set, the level that ends a hold moves with the level that begins it.
        let frost_clear = self.frost_clear_c.map_or(frost + default_frost_clear - default_frost, Celsius);
        let rain_clear = self.rain_clear_mm_h.map_or(default_rain_clear * (rain.0 / default_rain.0), MmPerHour);
        WeatherRule {
            frost: HoldLevels { holds_at: frost, clears_at: frost_clear },
            rain: HoldLevels { holds_at: rain, clears_at: rain_clear },
            clear_after: seconds_or(self.weather_clear_after, defaults.clear_after),
            stale_after: seconds_or(self.weather_stale_after, defaults.stale_after),
            when_stale: self.weather_when_stale.unwrap_or(defaults.when_stale),
            is_expected: self.weather_when_stale.is_some() || self.sources.iter().any(Source::brings_weather),
        }
    }

    /// Reads the fleet's problem file and its registry of sensors. It also returns the remarks on that registry, for
    /// the user.
    pub fn read_district(&self) -> Result<(District, Remarks), FileError> {
        let problem = read_problem(&self.problem)?;
        let flawed = |cause: String| Flaw::new(cause).in_file(&self.problem);
        problem.trucks.iter().try_for_each(|truck| check_id("truck", &truck.id)).map_err(flawed)?;
        problem.check_size().map_err(|error| flawed(error.to_string()))?;
        if problem.starts_at.is_some() && self.time_zone.is_none() {
            let file = self.problem.display();
            tracing::warn!(
                "{file} has shifts in local time, and the fleet has no `time_zone`; they count from the start of each cycle"
            );
        }
        if let Some(name) = self.haze_programme.filter(|&name| !problem.has_programme(name)) {
            return Err(flawed(format!("it has no programme {name}; correct `haze_programme`, or the street list")));
        }
        self.warn_of_programme(&problem);
        let lacks_a_zone = |source: &&Source| source.listen.is_some() && !source.has_a_time_zone();
        for source in self.sources.iter().filter(lacks_a_zone).filter(|_| self.time_zone.is_none()) {
            tracing::warn!("the fleet has no `time_zone`, so the times of source {} count in UTC", source.name);
        }
        let is_unlisted =
            |id: &&String| !problem.trucks.is_empty() && problem.trucks.iter().all(|truck| truck.id != **id);
        for id in self.clock_offsets.keys().filter(is_unlisted) {
            tracing::warn!(
                "`clock_offsets` has truck {id:?}, which {} does not list; use the truck's id",
                self.problem.display()
            );
        }
        let mut district = District::new(problem).map_err(|error| flawed(error.to_string()))?;
        let mut remarks = Remarks::default();
        if let Some(path) = &self.sensors {
            let mapping = self.sensor_columns.iter().cloned().collect();
            let parse = |bytes: &[u8]| sensor_list::parse(bytes, &mapping, self.alert_datum, &district.map);
            (district.sensors, remarks) = text::read_bytes_with(path, FileKind::LIST, parse)?;
        }
        Ok((district, remarks))
    }

    /// Warns where the problem's programme needs a setting that the fleet lacks.
    fn warn_of_programme(&self, problem: &Problem) {
        let file = self.problem.display();
        let cycles = self.timetable.len().max(1);
        if self.holidays.is_empty() && problem.schedules().any(Schedule::is_due_on_holidays) {
            tracing::warn!(
                "{file} has streets that are due on holidays, and the fleet has no `holidays`; list them there"
            );
        }
        if self.time_zone.is_none() && problem.trucks.iter().any(|truck| !truck.days_off.is_empty()) {
            tracing::warn!("{file} has days off for its trucks, which are not kept until the fleet has a `time_zone`");
        }
        let has_hours = problem.demands.iter().any(Demand::has_hours);
        if self.time_zone.is_none() && (has_hours || problem.schedules().any(Schedule::needs_a_clock)) {
            tracing::warn!(
                "{file} has days or hours for its streets, and the fleet has no `time_zone`; they count in UTC"
            );
        }
        if self.time_zone.is_none() && !problem.rules.bans.is_empty() {
            tracing::warn!(
                "{file} has bans for certain hours, and the fleet has no `time_zone`; without one, each ban is kept all day"
            );
        }
        let routine = problem.schedules().filter(|schedule| schedule.programme.is_none());
        if let Some(most) = routine.map(|schedule| usize::from(schedule.passes)).max().filter(|&most| most > cycles) {
            tracing::warn!(
                "{file} asks for {most} passes a day, and each needs a cycle of its own; the `timetable` has only {cycles}"
            );
        }
    }
}

fn seconds_or(setting: Option<Duration>, default: Seconds) -> Seconds {
    setting.map_or(default, Seconds::from)
}
