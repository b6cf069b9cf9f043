//! The sums of a report.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use jiff::civil::Date;

use super::truck_day::{TruckDay, times_of};
use super::{Entries, Report};
use crate::fleet::Time;
use crate::units::{Kmh, Litres, Metres};
use crate::wire::v1::{self, AskedBy, LateReason, StreetStatus, record_entry::What};

/// The sums of one day, street or truck, or of the whole report. What was sprayed for alerts alone, for a named
/// programme, or to make up for a miss, does not count as due:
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
    /// The square metres that were due, over the passes whose width is known.
    pub due_area: Option<f64>,
    /// The square metres that were sprayed, over the passes whose width is known.
    pub sprayed_area: Option<f64>,
    /// The water that was used on `sprayed_area`.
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

    /// The length that the fleet has failed to spray, for any reason but the weather.
    pub fn missed(&self) -> Metres {
        self.failures().map(|(_, length)| length).sum()
    }

    /// The missed length for each reason but the weather.
    pub fn failures(&self) -> impl Iterator<Item = (StreetStatus, Metres)> {
        self.missed_for.iter().map(|(&reason, &length)| (reason, length)).filter(|&(reason, _)| !is_weather(reason))
    }

    /// The length that the fleet was not allowed to spray because of the weather.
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
                let by_grade = if pass.confirmed { &mut self.confirmed } else { &mut self.inferred };
                *by_grade += length;
                let by_purpose = match asked_by {
                    AskedBy::Alert => &mut self.for_alerts,
                    AskedBy::Programme => &mut self.for_programmes,
                    AskedBy::Arrears => &mut self.made_up,
                    AskedBy::List | AskedBy::Unspecified => &mut self.due,
                };
                *by_purpose += length;
                if report.speeding(entry).is_some() {
                    self.speeding += length;
                }
                self.water += Litres(entry.water_l);
            }
            // A pass that is owed from an earlier cycle was counted when it was first missed.
            (Some(What::Miss(_) | What::Due(_) | What::Unproved(_)), AskedBy::Arrears) => {}
            // What a named programme has left undone is counted in the table of programmes alone.
            (Some(What::Miss(_) | What::Due(_) | What::Unproved(_)), AskedBy::Programme) => {}
            // An unproved pass for an alert shows in that alert's own row.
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
                self.due += Metres(due.length_m);
                self.open += Metres(due.length_m);
            }
            (Some(What::Refill(_)), _) => {
                self.refills += 1;
                self.filled += Litres(entry.water_l);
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

/// Whether an alert was sprayed in time; `None` for one that is open, was dismissed, or had no street.
pub(super) fn was_in_time(alert: &v1::AlertSummary) -> Option<bool> {
    use StreetStatus::{Dismissed, NoStreet, RecentlySprayed, Sprayed};
    let counts = alert.is_final && ![Dismissed, NoStreet].contains(&alert.status());
    counts
        .then(|| [Sprayed, RecentlySprayed].contains(&alert.status()) && alert.late_reason() == LateReason::Unspecified)
}

#[derive(Default)]
pub(super) struct TruckSums {
    pub sums: Sums,
    /// Every plate that the truck has had in the report's days.
    pub plates: BTreeSet<String>,
}

/// What one row of the table of speeding is about. The rows are sorted by these fields, in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SpeedingKey {
    pub day: Date,
    pub truck: String,
    pub plate: String,
    pub street: String,
}

/// The passes of one such row that were made above the speed limit.
#[derive(Default)]
pub(super) struct Speeding {
    pub length: Metres,
    pub top_speed: Kmh,
}

/// All that a report keeps of the entries that it has read.
#[derive(Default)]
pub(super) struct Tally {
    pub all: Sums,
    pub days: BTreeMap<Date, Sums>,
    /// The sums of each street, by its name.
    pub streets: BTreeMap<String, Sums>,
    /// The sums of each named programme, by its name and the day. Here, what the programme has asked for counts as due.
    pub programmes: BTreeMap<(String, Date), Sums>,
    pub trucks: BTreeMap<String, TruckSums>,
    pub speeding: BTreeMap<SpeedingKey, Speeding>,
    pub truck_days: BTreeMap<(Date, String), TruckDay>,
    /// For each truck, the periods whose fixes have arrived later as a backlog.
    recovered: BTreeMap<String, Vec<Range<Time>>>,
    pub alerts_and_refills: Vec<v1::RecordEntry>,
    pub orders: Vec<v1::RecordEntry>,
}

impl Tally {
    /// Adds up the entries. Each is first passed to `visit`, so that a caller can write it out without keeping it.
    pub fn of(
        entries: impl Entries,
        report: &Report,
        mut visit: impl FnMut(&v1::RecordEntry) -> anyhow::Result<()>,
    ) -> anyhow::Result<Self> {
        let mut tally = Self::default();
        for entry in entries {
            let entry = entry?;
            visit(&entry)?;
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
                let recovered = self.recovered.entry(activity.truck.clone()).or_default();
                recovered.extend(activity.recovered.iter().map(times_of));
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
        if let Some(street) = street {
            self.streets.entry(street.clone()).or_default().add(&entry, report);
        }
        if let Some(truck) = truck {
            let TruckSums { sums, plates } = self.trucks.entry(truck.clone()).or_default();
            sums.add(&entry, report);
            if !entry.plate.is_empty() {
                plates.insert(entry.plate.clone());
            }
        }
        match (&entry.what, report.speeding(&entry)) {
            (Some(What::Pass(pass)), Some(speed)) => {
                let key = SpeedingKey {
                    day,
                    truck: pass.truck.clone(),
                    plate: entry.plate.clone(),
                    street: pass.name.clone(),
                };
                let speeding = self.speeding.entry(key).or_default();
                speeding.length += Metres(pass.length_m);
                speeding.top_speed = speeding.top_speed.max(speed);
            }
            (Some(What::Alert(_) | What::Refill(_)), _) => self.alerts_and_refills.push(entry),
            _ => {}
        }
    }
}
