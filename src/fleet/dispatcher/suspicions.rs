//! Dust that a sensor or a patrol suspects, until an inspector confirms or dismisses it.

use super::Dispatcher;
use crate::fleet::{Alert, Area, Outcome, Reading, Refusal, Time};

impl Dispatcher {
    pub fn handle_reading(&mut self, sensor: &str, reading: &Reading, now: Time) -> Result<(), Refusal> {
        let (rule, site) = (
            self.policy.dust,
            *self.district.sensors.get(sensor).ok_or_else(|| Refusal::UnknownSensor(sensor.to_owned()))?,
        );
        let value = reading.values[rule.substance as usize].ok_or(Refusal::NoReading(rule.substance))?;
        let time = reading.time.map_or(reading.received, |time| time.min(reading.received));
        let Some(mean) =
            self.state.sensors.entry(sensor.to_owned()).or_default().observe((time, value), reading.received, &rule)
        else {
            return Ok(());
        };
        let alert = Alert {
            id: format!("{sensor}-{:.0}", time.0),
            time: None,
            area: Area::Circle { centre: site.place, radius: site.radius.unwrap_or(rule.radius) },
            severity: mean / rule.level,
            window: None,
            is_suspected: !rule.dispatches,
        };
        self.handle_alert(&alert, now).map(drop)
    }

    fn suspected(&mut self, id: &str) -> Result<&mut Outcome, Refusal> {
        self.state
            .alerts
            .open
            .get_mut(id)
            .filter(|outcome| outcome.suspicion.is_some())
            .ok_or_else(|| Refusal::NotSuspected(id.to_owned()))
    }

    /// Its window starts now.
    pub(super) fn confirm(&mut self, id: &str, now: Time) -> Result<(), Refusal> {
        let district = self.district.clone();
        let suspected = self.suspected(id)?;
        let links = suspected.streets.iter().map(|street| district.network().link(street.pass.link).id.clone());
        let (severity, window) = (suspected.suspicion.unwrap_or_default(), Some(suspected.due - suspected.raised));
        let alert = Alert {
            id: id.to_owned(),
            time: None,
            area: Area::Links(links.collect()),
            severity,
            window,
            is_suspected: false,
        };
        let revision = suspected.revision;
        self.open_alert(&alert, revision, now)
    }

    pub(super) fn dismiss(&mut self, id: &str, now: Time) -> Result<(), Refusal> {
        self.suspected(id)?.dismiss();
        self.review_alerts(now);
        Ok(())
    }
}
