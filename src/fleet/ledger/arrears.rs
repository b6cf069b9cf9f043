//! The passes that were given up, and how many of them a hold accounts for.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Due;
use crate::fleet::{Hold, Pass, Time, Verdict};
use crate::units::{Kmh, Metres};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(in crate::fleet) struct Arrears {
    /// The passes that a cycle has left undone. Each leads the next cycle that asks for it.
    owed: BTreeSet<Pass>,
    /// The last hold that has cost this cycle working time.
    hold: Option<Hold>,
    /// How much the trucks could have sprayed while they were held, less the misses that were put down to that.
    /// It is `None` if their number is not known, and then a hold accounts for all misses.
    prevented: Option<Metres>,
    /// Up to when that is counted, while the fleet is held.
    counted_until: Option<Time>,
    /// The earliest end of any claim's hours.
    pub(super) next_close: Option<Time>,
}

impl Arrears {
    /// `hold` is the one that is costing working time now. `capacity` is what the trucks on shift spray together.
    pub fn note_hold(&mut self, hold: Option<Hold>, capacity: Option<Kmh>, now: Time) {
        let since = std::mem::replace(&mut self.counted_until, hold.map(|_| now));
        if hold.is_none() {
            return;
        }
        let before = if self.hold.is_some() { self.prevented } else { Some(Metres::ZERO) };
        let lately = capacity.map(|capacity| capacity.distance_in(now - since.unwrap_or(now)));
        self.prevented = before.zip(lately).map(|(before, lately)| before + lately);
        self.hold = hold;
    }

    /// Why a pass of this length is given up. A short hold does not excuse a whole day's work.
    pub(super) fn reason_for_missing(&mut self, pass: Pass, due: &Due, length: Metres) -> Verdict {
        self.owe(pass);
        let hold = self.hold.filter(|_| self.prevented.is_none_or(|prevented| prevented > Metres::ZERO));
        let reason = due.obstacle_under(hold).unwrap_or(Verdict::NoTime);
        if matches!(reason, Verdict::Held(_)) {
            self.prevented = self.prevented.map(|prevented| prevented - length);
        }
        reason
    }

    pub(super) fn owe(&mut self, pass: Pass) {
        self.owed.insert(pass);
    }

    /// Returns whether the pass was owed.
    pub(super) fn forgive(&mut self, pass: Pass) -> bool {
        self.owed.remove(&pass)
    }

    pub(super) fn start_cycle(&mut self) {
        self.hold = None;
    }

    /// The links have other numbers on a new map.
    pub(super) fn forget_passes(&mut self) {
        self.owed.clear();
    }
}
