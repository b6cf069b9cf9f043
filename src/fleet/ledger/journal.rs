//! What has happened and is not yet in the lasting record.
//!
//! Entries wait here, in the stored state, until the record has them. Each has a number, so whoever goes on from that
//! state can tell which the record already has. Thus no crash loses an entry, and none doubles one.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::calendar::ProgrammeName;
use crate::fleet::map_change::MapChange;
use crate::fleet::{Activity, Curve, GivenOrder, Miss, Outcome, Service, Substance, Time};
use crate::network::LonLat;
use crate::units::{Kmh, Litres, Metres};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum AskedBy {
    List,
    /// An earlier cycle of the day has missed it.
    Arrears,
    Alert,
    Programme(ProgrammeName),
}

/// A pass that a truck has made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Made {
    pub service: Service,
    pub asked_by: AskedBy,
    pub water: Litres,
    pub speed: Option<Kmh>,
    /// Whether it takes the place of an earlier entry, which had the same pass as missed or unproved.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_correction: bool,
}

/// Where in the record something counts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Booking {
    pub cycle: u64,
    /// It counts on the day of this time. For a cycle's work, that is the start of the cycle.
    pub counts_at: Time,
}

impl Booking {
    pub fn entry(self, time: Time, event: Event) -> Entry {
        Entry { time, cycle: self.cycle, counts_at: Some(self.counts_at), event }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Event {
    Pass(Made),
    Miss(Miss, AskedBy),
    /// A pass that is still due. It appears only among the open entries, and is never stored.
    Due(Miss, AskedBy),
    Refill {
        truck: String,
        water_point: Option<String>,
        place: LonLat,
        water: Litres,
    },
    Alert(Outcome),
    Activity {
        truck: String,
        activity: Activity,
    },
    CycleStart {
        is_commanded: bool,
    },
    Order(GivenOrder),
    Readings {
        sensor: String,
        /// The sensor's place and the radius of its alerts, or `None` if the registry no longer has the sensor.
        surroundings: Option<(LonLat, Metres)>,
        substance: Substance,
        curve: Curve,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub time: Time,
    pub cycle: u64,
    /// The entry counts on the day of this time. If there is none, it counts on the day of `time`.
    #[serde(default)]
    pub counts_at: Option<Time>,
    pub event: Event,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Journal {
    /// The id distinguishes this journal from that of a state which was lost. It is 0 in a snapshot that has no
    /// journal.
    pub id: u64,
    /// How many entries have come before those that wait.
    forgotten: u64,
    waiting: VecDeque<Entry>,
}

impl Journal {
    pub(super) fn begin(now: Time) -> Self {
        Self { id: now.0.to_bits().max(1), ..Self::default() }
    }

    /// Returns the waiting entries, each with its number. The journal's first entry has the number 1.
    pub fn waiting(&self) -> impl ExactSizeIterator<Item = (u64, &Entry)> {
        self.waiting.iter().enumerate().map(|(index, entry)| (self.forgotten + 1 + index as u64, entry))
    }

    /// The number of the last entry that was made, whether or not it still waits.
    pub fn last_number(&self) -> u64 {
        self.forgotten + self.waiting.len() as u64
    }

    pub(super) fn add(&mut self, entry: Entry) {
        self.waiting.push_back(entry);
    }

    /// Drops the entries up to and including this number, which the lasting record now has.
    pub fn forget_through(&mut self, number: u64) {
        let count = number.saturating_sub(self.forgotten).min(self.waiting.len() as u64);
        self.waiting.drain(..count as usize);
        self.forgotten += count;
    }

    pub(super) fn carry(&mut self, change: &MapChange) {
        for entry in &mut self.waiting {
            match &mut entry.event {
                Event::Pass(Made { service: Service { street, .. }, .. }) | Event::Miss(Miss { street, .. }, _) => {
                    *street = change.carry(street);
                }
                Event::Alert(alert) => alert.streets.iter_mut().for_each(|own| own.street = change.carry(&own.street)),
                Event::Due(..)
                | Event::Activity { .. }
                | Event::Refill { .. }
                | Event::CycleStart { .. }
                | Event::Readings { .. }
                | Event::Order(_) => {}
            }
        }
    }
}
