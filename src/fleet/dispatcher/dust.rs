//! The readings of dust sensors: the alerts and notices that they bring, and their way into the record.

use jiff::tz::TimeZone;

use super::Dispatcher;
use crate::fleet::{Context, Curve, DustWatch, Effect, Entry, Event, Notice, Reading, Refusal, State, Time};

impl Dispatcher {
    pub fn handle_reading(&mut self, sensor: &str, reading: &Reading, now: Time) -> Result<(), Refusal> {
        let Context { district, policy, .. } = &self.context;
        let State { sensors, air, .. } = &mut self.state;
        let was_hazy = air.last_haze().is_some();
        let zone = policy.timetable.as_ref().map_or(TimeZone::UTC, |timetable| timetable.zone.clone());
        let mut watch = DustWatch { sensors, air, sites: &district.sensors, rule: &policy.dust, zone: &zone };
        let finding = watch.observe(sensor, reading)?;
        if air.last_haze().is_some() != was_hazy {
            let notice = air.last_haze().map_or(Notice::HazeOver, |haze| Notice::Haze(haze.background));
            self.effects.push(Effect::Notice(notice));
        }
        finding.curve.into_iter().for_each(|curve| self.record_curve(sensor, curve));
        finding.alert.map_or(Ok(()), |alert| self.handle_alert(&alert, now).map(drop))
    }

    pub(super) fn record_complete_curves(&mut self, now: Time) {
        for (sensor, curve) in self.state.air.take_complete_curves(now) {
            self.record_curve(&sensor, curve);
        }
    }

    fn record_curve(&mut self, sensor: &str, curve: Curve) {
        let since = curve.since;
        let event = self.event_of(sensor, curve);
        self.state.ledger.record.note(since, event);
    }

    pub(super) fn open_curves(&self) -> impl Iterator<Item = Entry> {
        let record = &self.state.ledger.record;
        self.state
            .air
            .open_curves()
            .map(|(sensor, curve)| record.entry(curve.since, self.event_of(sensor, curve.clone())))
    }

    fn event_of(&self, sensor: &str, curve: Curve) -> Event {
        let (site, rule) = (self.context.district.sensors.get(sensor), &self.context.policy.dust);
        let surroundings = site.map(|site| (site.place, site.radius.unwrap_or(rule.radius)));
        Event::Readings { sensor: sensor.to_owned(), surroundings, substance: rule.substance, curve }
    }
}
