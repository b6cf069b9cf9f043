//! The sums of a report.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use jiff::civil::Date;

use super::truck_day::{TruckDay, times_of};
use super::{Entries, Report};
use crate::fleet::Time;
use crate::units::{Kmh, Litres, Metres};
use crate::wire::v1::{self, AskedBy, LateReason, StreetStatus, record_entry::What};

/// Those of one day, street or truck, or of all. What was sprayed for alerts alone, for a named programme, or to make up
/// for a miss, was not due a second time:
/// `due` = `sprayed()` - `for_alerts` - `for_programmes` - `made_up` + `unproved` + `missed()` + `prevented()` + `open`.
#[derive(Clone, Debug, Default)]
pub(super) struct Sums {
    pub due: Metres,
    pub confirmed: Metres,
    pub inferred: Metres,
    pub unproved: Metres,
    pub for_alerts: Metres,
    pub for_programmes: Metres,
    pub made_up: Metres,
    pub missed_for: BTreeMap<StreetStatus, Metres>,
    pub open: Metres,
    pub speeding: Metres,
    pub water: Litres,
    /// In square metres, of the passes whose width is known; and the water for those that were sprayed.
    pub due_area: Option<f64>,
    pub sprayed_area: Option<f64>,
    pub water_on_that_area: Litres,
    pub refills: usize,
    pub filled: Litres,
    pub cycles: usize,
    pub alerts: usize,
    pub alerts_in_time: usize,
}

impl Sums {
    pub fn sprayed(&self) -> Metres {
        self.confirmed + self.inferred
    }

    /// What the fleet has failed to do.
    pub fn missed(&self) -> Metres {
        self.failures().map(|(_, length)| length).sum()
    }

    /// The same for each reason.
    pub fn failures(&self) -> impl Iterator<Item = (StreetStatus, Metres)> {
        self.missed_for.iter().map(|(&reason, &length)| (reason, length)).filter(|&(reason, _)| !is_weather(reason))
    }

    /// What it was not allowed to do, because of the weather.
    pub fn prevented(&self) -> Metres {
        self.missed_for.iter().filter(|&(&reason, _)| is_weather(reason)).map(|(_, &length)| length).sum()
    }

    /// The litres for each square metre that was sprayed.
    pub fn dose(&self) -> Option<f64> {
        self.sprayed_area.filter(|&area| area > 0.0).map(|area| self.water_on_that_area.0 / area)
    }

    fn add_area(&mut self, entry: &v1::RecordEntry, asked_by: AskedBy) {
        let Some(area) = entry.area_m2 else { return };
        let is_sprayed = matches!(entry.what, Some(What::Pass(_)));
        let was_due = matches!(asked_by, AskedBy::List | AskedBy::Unspecified);
        *self.due_area.get_or_insert_default() += if was_due { area } else { 0.0 };
        *self.sprayed_area.get_or_insert_default() += if is_sprayed { area } else { 0.0 };
        self.water_on_that_area += if is_sprayed { Litres(entry.water_l) } else { Litres::ZERO };
    }

    fn add(&mut self, entry: &v1::RecordEntry, report: &Report) {
        self.add_as(entry.asked_by(), entry, report);
    }

    fn add_as(&mut self, asked_by: AskedBy, entry: &v1::RecordEntry, report: &Report) {
        self.add_area(entry, asked_by);
        match (&entry.what, asked_by) {
            (Some(What::Pass(pass)), asked_by) => {
                let length = Metres(pass.length_m);
                *if pass.confirmed { &mut self.confirmed } else { &mut self.inferred } += length;
                *match asked_by {
                    AskedBy::Alert => &mut self.for_alerts,
                    AskedBy::Programme => &mut self.for_programmes,
                    AskedBy::Arrears => &mut self.made_up,
                    AskedBy::List | AskedBy::Unspecified => &mut self.due,
                } += length;
                self.speeding += if report.speeding(entry).is_some() { length } else { Metres::ZERO };
                self.water += Litres(entry.water_l);
            }
            // Its first miss has counted it.
            (Some(What::Miss(_) | What::Due(_) | What::Unproved(_)), AskedBy::Arrears) => {}
            // The programme's own rows tell of it.
            (Some(What::Miss(_) | What::Due(_) | What::Unproved(_)), AskedBy::Programme) => {}
            // The alert's own row tells of it.
            (Some(What::Unproved(_)), AskedBy::Alert) => {}
            (Some(What::Activity(_) | What::Order(_) | What::Readings(_)) | None, _) => {}
            (Some(What::Unproved(pass)), _) => {
                self.due += Metres(pass.length_m);
                self.unproved += Metres(pass.length_m);
            }
            (Some(What::Miss(miss)), _) => {
                self.due += Metres(miss.length_m);
                *self.missed_for.entry(miss.reason()).or_default() += Metres(miss.length_m);
            }
            (Some(What::Due(due)), _) => {
                (self.due, self.open) = (self.due + Metres(due.length_m), self.open + Metres(due.length_m))
            }
            (Some(What::Refill(_)), _) => {
                (self.refills, self.filled) = (self.refills + 1, self.filled + Litres(entry.water_l))
            }
            (Some(What::CycleStart(_)), _) => self.cycles += 1,
            (Some(What::Alert(alert)), _) => {
                self.alerts += usize::from(was_in_time(alert).is_some());
                self.alerts_in_time += usize::from(was_in_time(alert) == Some(true));
            }
        }
    }
}

pub(super) fn is_weather(reason: StreetStatus) -> bool {
    matches!(reason, StreetStatus::Rain | StreetStatus::Frost | StreetStatus::StaleWeather)
}

/// `None` for an alert that is open, was withdrawn, or had no street.
pub(super) fn was_in_time(alert: &v1::AlertSummary) -> Option<bool> {
    use StreetStatus::{Dismissed, NoStreet, RecentlySprayed, Sprayed};
    let counts = alert.is_final && ![Dismissed, NoStreet].contains(&alert.status());
    counts
        .then(|| [Sprayed, RecentlySprayed].contains(&alert.status()) && alert.late_reason() == LateReason::Unspecified)
}

#[derive(Default)]
pub(super) struct Tally {
    pub all: Sums,
    pub days: BTreeMap<Date, Sums>,
    /// By name.
    pub streets: BTreeMap<String, Sums>,
    /// By name and day. Within these, what the programme has asked for is what is due.
    pub programmes: BTreeMap<(String, Date), Sums>,
    /// With the plates that each has had.
    pub trucks: BTreeMap<String, (Sums, BTreeSet<String>)>,
    /// The length and the highest speed, by day, truck, plate and street.
    pub speeding: BTreeMap<(Date, [String; 3]), (Metres, Kmh)>,
    pub truck_days: BTreeMap<(Date, String), TruckDay>,
    /// The periods for which each truck's backlogs have come.
    recovered: BTreeMap<String, Vec<Range<Time>>>,
    /// The entries of alerts and refills.
    pub others: Vec<v1::RecordEntry>,
    pub orders: Vec<v1::RecordEntry>,
}

impl Tally {
    /// `see` is shown each entry on the way.
    pub fn of(
        entries: impl Entries,
        report: &Report,
        mut see: impl FnMut(&v1::RecordEntry) -> anyhow::Result<()>,
    ) -> anyhow::Result<Self> {
        let mut tally = Self::default();
        for entry in entries {
            let entry = entry?;
            see(&entry)?;
            tally.add(entry, report);
        }
        Ok(tally)
    }

    pub fn gaps_of(&self, truck: &str, day: &TruckDay) -> Vec<Range<Time>> {
        day.gaps(self.recovered.get(truck).map_or(&[], Vec::as_slice))
    }

    fn truck_day(&mut self, day: Date, truck: &str, entry: &v1::RecordEntry) -> &mut TruckDay {
        let truck_day = self.truck_days.entry((day, truck.to_owned())).or_default();
        truck_day.plate.clone_from(&entry.plate);
        truck_day
    }

    fn add(&mut self, entry: v1::RecordEntry, report: &Report) {
        let day = report.day_of(&entry);
        let (street, truck) = match &entry.what {
            Some(What::Pass(pass) | What::Unproved(pass)) => (Some(&pass.name), Some(&pass.truck)),
            Some(What::Miss(miss) | What::Due(miss)) => (Some(&miss.name), None),
            Some(What::Refill(refill)) => (None, Some(&refill.truck)),
            Some(What::Alert(_) | What::CycleStart(_)) | None => (None, None),
            Some(What::Order(_)) => return self.orders.push(entry),
            Some(What::Readings(_)) => return,
            Some(What::Activity(activity)) => {
                self.recovered
                    .entry(activity.truck.clone())
                    .or_default()
                    .extend(activity.recovered.iter().map(times_of));
                return self.truck_day(day, &activity.truck, &entry).add(activity);
            }
        };
        if let Some(What::Pass(pass)) = &entry.what {
            self.truck_day(day, &pass.truck, &entry).credited += Metres(pass.length_m);
        }
        if entry.asked_by() == AskedBy::Programme {
            self.programmes.entry((entry.programme.clone(), day)).or_default().add_as(AskedBy::List, &entry, report);
        }
        self.all.add(&entry, report);
        self.days.entry(day).or_default().add(&entry, report);
        street.into_iter().for_each(|street| self.streets.entry(street.clone()).or_default().add(&entry, report));
        if let Some((sums, plates)) = truck.map(|truck| self.trucks.entry(truck.clone()).or_default()) {
            sums.add(&entry, report);
            plates.extend((!entry.plate.is_empty()).then(|| entry.plate.clone()));
        }
        match (&entry.what, report.speeding(&entry)) {
            (Some(What::Pass(pass)), Some(speed)) => {
                let (length, highest) =
                    self.speeding.entry((day, [&pass.truck, &entry.plate, &pass.name].map(String::clone))).or_default();
                (*length, *highest) = (*length + Metres(pass.length_m), highest.max(speed));
            }
            (Some(What::Alert(_) | What::Refill(_)), _) => self.others.push(entry),
            _ => {}
        }
    }
}
