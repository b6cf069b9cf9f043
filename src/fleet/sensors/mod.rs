//! From dust readings to alerts (paper, section 5.4), and to the notice of a haze, against which no truck helps.

mod background;
mod curve;
mod rule;
mod sensor;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};

use itertools::Itertools;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use self::background::Air;
pub(crate) use self::curve::{Curve, QuarterHour};
pub(crate) use self::rule::{DustRule, DustUnit, PasswordHash, SensorSite};
pub(crate) use self::sensor::Condition;
use self::sensor::{Background, Sensor};
use super::{Alert, Area, Evidence, Reading, Refusal, Time};
use crate::network::LonLat;
use crate::units::Seconds;

/// Without a reference station, the background needs this many other sensors, so that one dusty site is outvoted.
const LEAST_OTHERS: usize = 3;
/// It is taken from no more than this many, those that were heard last. More would cost time and change little.
const MOST_WITNESSES: usize = 48;
/// A reading that is older than this when it arrives is from a clock that is wrong, and is not kept.
const OLDEST_KEPT: Seconds = Seconds(7.0 * 86_400.0);

/// The registry, by each sensor's id.
type Sites = BTreeMap<String, SensorSite>;

#[derive(Clone, Debug)]
pub(crate) struct SensorStatus {
    pub id: String,
    pub place: LonLat,
    pub is_reference: bool,
    pub condition: Condition,
    pub mean: Option<f64>,
    pub last_heard: Option<Time>,
    pub recent: Vec<(Time, f64)>,
}

/// The background itself is at the rule's level.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Haze {
    pub since: Time,
    /// In µg/m³.
    pub background: f64,
}

/// What a reading has brought about.
#[derive(Debug, Default)]
pub(crate) struct Finding {
    pub alert: Option<Alert>,
    /// The sensor's curve of earlier hours, which is now ready for the record.
    pub curve: Option<Curve>,
    /// What the sensor was compared with, in µg/m³.
    pub background: Option<f64>,
}

/// What has been heard from each sensor of the registry.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sensors(BTreeMap<String, Sensor>);

/// What the sensors show together.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct CityAir {
    /// The ids of the reference stations and of the other sensors that were heard last, the latest first.
    references: VecDeque<String>,
    others: VecDeque<String>,
    haze: Option<Haze>,
    /// By sensor, the readings that the record does not have yet.
    curves: BTreeMap<String, Curve>,
}

/// The rule at work on one fleet's readings.
pub(crate) struct DustWatch<'a> {
    pub sensors: &'a mut Sensors,
    pub air: &'a mut CityAir,
    pub sites: &'a Sites,
    pub rule: &'a DustRule,
    pub zone: &'a TimeZone,
}

impl DustWatch<'_> {
    pub fn observe(&mut self, id: &str, reading: &Reading) -> Result<Finding, Refusal> {
        let rule = self.rule;
        let site = self.sites.get(id).ok_or_else(|| Refusal::UnknownSensor(id.to_owned()))?;
        let raw = reading.values[rule.substance as usize].ok_or(Refusal::NoReading(rule.substance))?;
        let sensor = self.sensors.0.entry(id.to_owned()).or_default();
        let Some((time, latest)) = sensor.take(raw, reading, rule).then(|| sensor.latest()).flatten() else {
            return Ok(Finding::default());
        };
        self.air.note_heard(id, site.is_reference);
        let background = self.sensors.background(self.air, Some(id), time, rule);
        self.follow_haze(time, reading.received);

        let sensor = self.sensors.0.get_mut(id).filter(|_| !site.is_reference);
        let mean = sensor.and_then(|sensor| sensor.judge(background, site.limit, rule));
        let background = background.map(|background| background.mean.dust);
        let is_kept = reading.received - time <= OLDEST_KEPT;
        let curve = is_kept.then(|| self.air.keep(id, (time, latest.dust), background, self.zone)).flatten();
        Ok(Finding { alert: mean.map(|mean| alert(id, site, (time, mean), rule)), curve, background })
    }

    /// A backlog from one sensor says nothing of the present air, and a background that is not known changes nothing.
    fn follow_haze(&mut self, measured: Time, now: Time) {
        let Some(background) = self.sensors.background(self.air, None, now, self.rule) else { return };
        let background = background.mean.dust;
        let level = if self.air.haze.is_some() { self.rule.clear_level } else { self.rule.level };
        let since = self.air.haze.map_or(measured, |haze| haze.since);
        self.air.haze = (background >= level).then_some(Haze { since, background });
    }
}

fn alert(id: &str, site: &SensorSite, (time, mean): (Time, f64), rule: &DustRule) -> Alert {
    Alert {
        id: format!("{id}-{:.0}", time.0),
        name: id.to_owned(),
        time: None,
        area: Area::Circle { centre: site.place, radius: site.radius.unwrap_or(rule.radius) },
        severity: mean / site.limit.map_or(rule.level, |limit| limit.min(rule.level)),
        window: None,
        is_suspected: !rule.dispatches,
        ahead: Default::default(),
        evidence: Evidence { sensor: id.to_owned(), ..Evidence::default() },
    }
}

impl Sensors {
    /// From the reference stations, or else from enough ordinary sensors. The one that is `judged` has no say.
    fn background(&self, air: &CityAir, judged: Option<&str>, time: Time, rule: &DustRule) -> Option<Background> {
        let among = |ids: &VecDeque<String>, least: usize| {
            let others = ids.iter().filter(|id| Some(id.as_str()) != judged);
            let witnesses = others.filter_map(|id| self.0.get(id)?.testimony(time, rule));
            let (latest, means): (Vec<Air>, Vec<Air>) = witnesses.map(|own| (own.latest, own.mean)).unzip();
            Some(Background { latest: Air::among(&latest, least)?, mean: Air::among(&means, least)? })
        };
        let least = LEAST_OTHERS + usize::from(judged.is_none());
        rule.uses_background.then(|| among(&air.references, 1).or_else(|| among(&air.others, least)))?
    }

    /// There is none to tell of while the background is not known.
    pub fn haze(&self, air: &CityAir, rule: &DustRule, now: Time) -> Option<Haze> {
        air.haze.filter(|_| self.background(air, None, now, rule).is_some())
    }

    pub fn mean(&self, id: &str) -> Option<f64> {
        self.0.get(id)?.mean()
    }

    pub fn condition(&self, id: &str, rule: &DustRule, now: Time) -> Condition {
        self.0.get(id).map_or(Condition::Silent, |sensor| sensor.condition(rule, now))
    }

    pub fn status(&self, sites: &Sites, rule: &DustRule, now: Time) -> Vec<SensorStatus> {
        let status = |(id, site): (&String, &SensorSite)| {
            let sensor = self.0.get(id);
            SensorStatus {
                id: id.clone(),
                place: site.place,
                is_reference: site.is_reference,
                condition: self.condition(id, rule, now),
                mean: self.mean(id),
                last_heard: sensor.and_then(|sensor| sensor.last_heard),
                recent: sensor.map(|sensor| sensor.recent.iter().copied().collect()).unwrap_or_default(),
            }
        };
        sites.iter().map(status).collect()
    }
}

impl CityAir {
    /// As of the last time that the background was known.
    pub fn last_haze(&self) -> Option<Haze> {
        self.haze
    }

    fn note_heard(&mut self, id: &str, is_reference: bool) {
        // A new registry may have changed what the sensor is.
        self.references.retain(|other| other != id);
        self.others.retain(|other| other != id);
        let heard = if is_reference { &mut self.references } else { &mut self.others };
        heard.push_front(id.to_owned());
        heard.truncate(MOST_WITNESSES);
    }

    /// Returns the curve that has had to make way for the reading's.
    fn keep(
        &mut self,
        id: &str,
        (time, value): (Time, f64),
        background: Option<f64>,
        zone: &TimeZone,
    ) -> Option<Curve> {
        let fresh = Curve::around(time, zone);
        let curve = self.curves.entry(id.to_owned()).or_insert_with(|| fresh.clone());
        let earlier = (curve.since != fresh.since).then(|| std::mem::replace(curve, fresh));
        curve.add(time, value, background);
        earlier
    }

    pub fn open_curves(&self) -> impl Iterator<Item = (&String, &Curve)> {
        self.curves.iter()
    }

    /// Those of sensors that have fallen silent.
    pub fn take_complete_curves(&mut self, now: Time) -> Vec<(String, Curve)> {
        self.curves.extract_if(.., |_, curve| curve.is_complete(now)).collect_vec()
    }
}
