//! The readings of dust sensors: the alerts and notices that they bring, and their way into the record.

use jiff::tz::TimeZone;

use super::Dispatcher;
use crate::fleet::{Context, Curve, DustWatch, Effect, Entry, Event, Finding, Notice, Reading, Refusal, State, Time};

impl Dispatcher {
    pub fn handle_reading(&mut self, sensor: &str, reading: &Reading, now: Time) -> Result<(), Refusal> {
        let findings = self.watch_dust(|mut watch| watch.observe(sensor, reading))?;
        self.take_findings(findings, now);
        Ok(())
    }

    pub(super) fn follow_sensors(&mut self, now: Time) {
        let findings = self.watch_dust(|mut watch| watch.wait_until(now));
        self.watch_dust(|mut watch| watch.end_an_unseen_haze(now));
        self.take_findings(findings, now);
        for (sensor, curve) in self.state.air.take_complete_curves(now) {
            self.record_curve(&sensor, curve);
        }
    }

    fn watch_dust<T>(&mut self, look: impl FnOnce(DustWatch) -> T) -> T {
        let Context { district, policy, .. } = &self.context;
        let State { sensors, air, .. } = &mut self.state;
        let zone = policy.timetable.as_ref().map_or(TimeZone::UTC, |timetable| timetable.zone.clone());
        let was_hazy = air.haze().is_some();
        let result = look(DustWatch { sensors, air, sites: &district.sensors, rule: &policy.dust, zone: &zone });
        match air.haze() {
            Some(haze) if !was_hazy => self.effects.push(Effect::Notice(Notice::Haze(haze.background))),
            None if was_hazy => self.effects.push(Effect::Notice(Notice::HazeOver)),
            _ => {}
        }
        result
    }

    fn take_findings(&mut self, findings: Vec<Finding>, now: Time) {
        for Finding { sensor, alert, curve, .. } in findings {
            if let Some(curve) = curve {
                self.record_curve(&sensor, curve);
            }
            if let Some(Err(refusal)) = alert.map(|alert| self.handle_alert(&alert, now)) {
                self.effects.push(Effect::Notice(Notice::SensorAlertRefused(sensor, refusal)));
            }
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
        let surroundings = site.map(|site| (site.place, site.alert_radius(rule)));
        Event::Readings { sensor: sensor.to_owned(), surroundings, substance: rule.substance, curve }
    }
}
