//! The sums of a report.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::{Entries, Report};
use crate::units::{Kmh, Litres, Metres};
use crate::wire::v1::{self, AskedBy, LateReason, StreetStatus, record_entry::What};

/// Those of one day, street or truck, or of all. What was sprayed for alerts alone, or to make up for a miss, was not due
/// a second time: `due` = `sprayed()` - `for_alerts` - `made_up` + `missed()` + `open`.
#[derive(Clone, Debug, Default)]
pub(super) struct Sums {
    pub due: Metres,
    pub confirmed: Metres,
    pub inferred: Metres,
    pub for_alerts: Metres,
    pub made_up: Metres,
    pub missed_for: BTreeMap<StreetStatus, Metres>,
    pub open: Metres,
    pub speeding: Metres,
    pub water: Litres,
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

    pub fn missed(&self) -> Metres {
        self.missed_for.values().copied().sum()
    }

    fn add(&mut self, entry: &v1::RecordEntry, report: &Report) {
        match (&entry.what, entry.asked_by()) {
            (Some(What::Pass(pass)), asked_by) => {
                let length = Metres(pass.length_m);
                *if pass.confirmed { &mut self.confirmed } else { &mut self.inferred } += length;
                *match asked_by {
                    AskedBy::Alert => &mut self.for_alerts,
                    AskedBy::Arrears => &mut self.made_up,
                    AskedBy::List | AskedBy::Unspecified => &mut self.due,
                } += length;
                self.speeding += if report.speeding(entry).is_some() { length } else { Metres::ZERO };
                self.water += Litres(entry.water_l);
            }
            // Its first miss has counted it.
            (Some(What::Miss(_) | What::Due(_)), AskedBy::Arrears) | (None, _) => {}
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
    /// With the plates that each has had.
    pub trucks: BTreeMap<String, (Sums, BTreeSet<String>)>,
    /// The length and the highest speed, by day, truck, plate and street.
    pub speeding: BTreeMap<(Date, [String; 3]), (Metres, Kmh)>,
    /// The entries of alerts and refills.
    pub others: Vec<v1::RecordEntry>,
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

    fn add(&mut self, entry: v1::RecordEntry, report: &Report) {
        let day = report.local(entry.time).date();
        let (street, truck) = match &entry.what {
            Some(What::Pass(pass)) => (Some(&pass.name), Some(&pass.truck)),
            Some(What::Miss(miss) | What::Due(miss)) => (Some(&miss.name), None),
            Some(What::Refill(refill)) => (None, Some(&refill.truck)),
            Some(What::Alert(_) | What::CycleStart(_)) | None => (None, None),
        };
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
