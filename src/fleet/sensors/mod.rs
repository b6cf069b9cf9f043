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

use self::background::{Period, Witnesses};
pub(crate) use self::curve::{Curve, QuarterHour};
pub(crate) use self::rule::{DustRule, DustUnit, HIGHEST_DUST, PasswordHash, SensorSite};
use self::sensor::Sensor;
pub(crate) use self::sensor::{Condition, LONGEST_INTERVAL};
use super::{Alert, Area, Evidence, Reading, Refusal, Time};
use crate::network::LonLat;
use crate::units::Seconds;

/// The background is taken from no more sensors than this, those that were heard last. More would change little.
const MOST_WITNESSES: usize = 48;
/// A reading waits no longer than this for the other sensors' of the same time.
const LONGEST_WAIT: Seconds = Seconds(120.0);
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

/// What has come of one reading.
#[derive(Debug)]
pub(crate) struct Finding {
    pub sensor: String,
    pub measured: Time,
    /// The sensor's, and what that was compared with, in µg/m³.
    pub mean: f64,
    pub background: Option<f64>,
    pub alert: Option<Alert>,
    /// Whether the dust that raised the sensor's last alert is still there.
    pub is_high: bool,
    /// The sensor's curve of earlier hours, which is now ready for the record.
    pub curve: Option<Curve>,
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
    /// The sensors whose latest reading is yet to be judged, in the order in which they were heard.
    waiting: Vec<String>,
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

/// Which of the waiting readings are to be judged.
#[derive(Clone, Copy)]
enum Choice<'a> {
    /// Those that have waited long enough, and that of a sensor whose next reading has come.
    Overdue { now: Time, superseded: Option<&'a str> },
    /// Those for which no further witness is expected.
    Witnessed,
}

impl DustWatch<'_> {
    /// The findings may be of other sensors, whose readings have waited for this one.
    pub fn observe(&mut self, id: &str, reading: &Reading) -> Result<Vec<Finding>, Refusal> {
        let rule = self.rule;
        let now = reading.received;
        let site = self.sites.get(id).ok_or_else(|| Refusal::UnknownSensor(id.to_owned()))?;
        let raw = reading.values[rule.substance as usize].ok_or(Refusal::NoReading(rule.substance))?;
        let mut findings = self.judge_waiting(Choice::Overdue { now, superseded: Some(id) });
        let hear = if site.is_reference { Sensor::hear_as_reference } else { Sensor::hear };
        if hear(self.sensors.0.entry(id.to_owned()).or_default(), raw, reading, rule) {
            self.air.note_heard(id, site.is_reference);
            self.air.waiting.push(id.to_owned());
            findings.extend(self.judge_waiting(Choice::Witnessed));
        }
        Ok(findings)
    }

    /// Judges the readings that have waited long enough.
    pub fn wait_until(&mut self, now: Time) -> Vec<Finding> {
        self.judge_waiting(Choice::Overdue { now, superseded: None })
    }

    /// Ends the haze if too few sensors are left to show it.
    pub fn end_an_unseen_haze(&mut self, now: Time) {
        if self.air.haze.is_some() && self.sensors.common_level(self.air, self.rule, now).is_none() {
            self.air.haze = None;
        }
    }

    fn judge_waiting(&mut self, choice: Choice) -> Vec<Finding> {
        let mut findings = Vec::new();
        let mut last_heard = None;
        for id in std::mem::take(&mut self.air.waiting) {
            let sensor = self.sensors.0.get(&id);
            let Some((period, heard)) = sensor.and_then(|sensor| sensor.period().zip(sensor.last_heard)) else {
                continue;
            };
            // Witnesses are costly to find, so they are sought only when they are needed.
            let find_witnesses = || self.sensors.witnesses(self.air, Some(&id), &period, self.rule, heard);
            let witnesses = match choice {
                Choice::Overdue { now, superseded } => {
                    let is_overdue = now - heard >= LONGEST_WAIT || superseded == Some(id.as_str());
                    is_overdue.then(find_witnesses)
                }
                Choice::Witnessed => Some(find_witnesses()).filter(|witnesses| !witnesses.are_worth_waiting_for()),
            };
            if let Some(witnesses) = witnesses {
                findings.extend(self.judge(id, &witnesses));
                last_heard = Some(heard);
            } else {
                self.air.waiting.push(id);
            }
        }
        // The first few stations of the hour are too few to speak for all.
        if let Some(heard) = last_heard.filter(|_| self.air.waiting.is_empty()) {
            self.follow_haze(heard);
        }
        findings
    }

    /// `None` if the registry no longer has the sensor.
    fn judge(&mut self, id: String, witnesses: &Witnesses) -> Option<Finding> {
        let (rule, site, sensor) = (self.rule, self.sites.get(&id)?, self.sensors.0.get_mut(&id)?);
        let (measured, latest) = sensor.latest()?;
        let (mean, heard) = (sensor.mean()?, sensor.last_heard?);
        let background = witnesses.background();
        let raises_an_alert = !site.is_reference && sensor.judge(background, site.limit, rule);
        let background = background.map(|background| background.mean);
        let is_kept = heard - measured <= OLDEST_KEPT;
        Some(Finding {
            measured,
            mean,
            background,
            alert: raises_an_alert.then(|| alert(&id, site, (measured, mean), rule)),
            is_high: sensor.condition(rule, heard) == Condition::High,
            curve: if is_kept { self.air.keep(&id, (measured, latest.dust), background, self.zone) } else { None },
            sensor: id,
        })
    }

    fn follow_haze(&mut self, now: Time) {
        let background = self.sensors.common_level(self.air, self.rule, now);
        let level = if self.air.haze.is_some() { self.rule.clear_level } else { self.rule.level };
        let since = self.air.haze.map_or(now, |haze| haze.since);
        self.air.haze =
            background.filter(|&background| background >= level).map(|background| Haze { since, background });
    }
}

fn alert(id: &str, site: &SensorSite, (time, mean): (Time, f64), rule: &DustRule) -> Alert {
    Alert {
        id: format!("{id}-{:.0}", time.0),
        name: id.to_owned(),
        time: None,
        area: Area::Circle { centre: site.place, radius: site.alert_radius(rule) },
        severity: mean / site.limit.map_or(rule.level, |limit| limit.min(rule.level)),
        window: None,
        is_suspected: !rule.dispatches,
        ahead: Default::default(),
        evidence: Evidence { sensor: id.to_owned(), ..Evidence::default() },
    }
}

impl Sensors {
    /// The one that is `judged` has no say.
    fn witnesses(&self, air: &CityAir, judged: Option<&str>, period: &Period, rule: &DustRule, now: Time) -> Witnesses {
        let among = |ids: &VecDeque<String>| {
            let others = ids.iter().filter(|id| rule.uses_background && Some(id.as_str()) != judged);
            others.filter_map(|id| self.0.get(id)?.testimony(period, rule, now)).collect()
        };
        Witnesses { references: among(&air.references), others: among(&air.others), is_hazy: air.haze.is_some() }
    }

    /// What most sensors have read of late, in µg/m³.
    fn common_level(&self, air: &CityAir, rule: &DustRule, now: Time) -> Option<f64> {
        let period = Period { times: now - rule.averaging..=now, interval: Seconds::ZERO };
        self.witnesses(air, None, &period, rule, now).level_of_most()
    }

    pub fn condition_of(&self, id: &str, rule: &DustRule, now: Time) -> Condition {
        self.0.get(id).map_or(Condition::Silent, |sensor| sensor.condition(rule, now))
    }

    pub fn status(&self, sites: &Sites, rule: &DustRule, now: Time) -> Vec<SensorStatus> {
        let status = |(id, site): (&String, &SensorSite)| {
            let sensor = self.0.get(id);
            SensorStatus {
                id: id.clone(),
                place: site.place,
                is_reference: site.is_reference,
                condition: self.condition_of(id, rule, now),
                mean: sensor.and_then(Sensor::mean),
                last_heard: sensor.and_then(|sensor| sensor.last_heard),
                recent: sensor.map(|sensor| sensor.recent.iter().copied().collect()).unwrap_or_default(),
            }
        };
        sites.iter().map(status).collect()
    }
}

impl CityAir {
    pub fn haze(&self) -> Option<Haze> {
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
