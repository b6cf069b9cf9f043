//! The street list's claims: made as a cycle starts, and given up with a reason when it or their hours end.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::due::ListClaim;
use super::{Due, Entry, Event, Ledger};
use crate::fleet::programme::Agenda;
use crate::fleet::promise::Promises;
use crate::fleet::{Context, Cycle, Hold, Miss, Pass, Street, Time, Verdict};
use crate::units::Seconds;

/// A street that will not be begun within its hours is taken out of its route this long before they end.
const NOTICE: Seconds = Seconds(90.0);
/// One that was begun in time has this long after them to be proved sprayed.
const TIME_TO_PROVE: Seconds = Seconds(900.0);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Arrears {
    /// The passes that were given up. Each leads the next cycle that asks for it.
    owed: BTreeSet<Pass>,
    /// The last hold that has cost this cycle working time.
    hold: Option<Hold>,
    /// The earliest end of any claim's hours.
    next_close: Option<Time>,
}

impl Arrears {
    fn miss(&mut self, pass: Pass, due: &Due) -> Miss {
        self.owed.insert(pass);
        let reason = due.obstacle_under(self.hold).unwrap_or(Verdict::NoTime);
        Miss { street: Street::OnMap(pass.link), direction: pass.direction, reason }
    }
}

impl Ledger {
    /// What the last cycle has left is made up for on the same day, where its schedule allows.
    pub fn start_cycle(&mut self, is_commanded: bool, context: &Context, now: Time) {
        let mut left = BTreeMap::new();
        for (&pass, due) in &mut self.due {
            if let Some(claim) = due.listed {
                self.record.add_miss(self.arrears.miss(pass, due), due.asked_by());
                left.insert(pass, claim);
            }
            (due.listed, due.misses) = (None, 0);
        }
        let mut agenda = Agenda::new(context.policy.timetable.as_ref(), now, is_commanded);
        let is_same_day = agenda.is_on_the_day_of(self.record.current.started);
        for (demand, phase) in context.district.programme() {
            let (pass, former) = (Pass::from(demand), left.get(&demand.into()));
            let asked = agenda.asks_for(demand, phase);
            let window = asked.or_else(|| former.filter(|_| is_same_day).and_then(|_| agenda.allows(demand)));
            if let Some(window) = window {
                let (cycle, is_carried_over) =
                    (former.map_or(now, |claim| claim.cycle), self.arrears.owed.remove(&pass));
                self.make_due(pass, context, now).listed =
                    Some(ListClaim { cycle, is_carried_over, is_make_up: asked.is_none(), window });
            }
        }
        self.drop_unclaimed();
        self.record.start_cycle(is_commanded, now);
        self.arrears.hold = None;
        self.note_next_close();
    }

    /// Brings the claims into line with a list or a timetable that may have been edited.
    pub(super) fn follow_programme(&mut self, is_done: impl Fn(Pass) -> bool, context: &Context, now: Time) {
        let Cycle { number, started, is_commanded, .. } = self.record.current;
        let claims = self.due.iter_mut().filter_map(|(&pass, due)| Some((pass, due.listed.take()?)));
        let claims: BTreeMap<Pass, ListClaim> = claims.collect();
        let given_up = self.record.current.misses.iter().filter_map(|miss| Some((miss.street.link()?, miss.direction)));
        let given_up: BTreeSet<_> = given_up.collect();
        let mut agenda = Agenda::new(context.policy.timetable.as_ref(), started, is_commanded);
        for (demand, phase) in context.district.programme().filter(|&(demand, _)| number > 0 && !is_done(demand.into()))
        {
            let (pass, asked) = (Pass::from(demand), agenda.asks_for(demand, phase));
            if let Some((claim, due)) = claims.get(&pass).zip(self.due.get_mut(&pass)) {
                let window = asked.or_else(|| agenda.allows(demand).filter(|_| claim.is_carried_over));
                due.listed = window.map(|window| ListClaim { window, ..*claim });
            } else if let Some(window) = asked
                && window.closes.is_none_or(|closes| now < closes && !given_up.contains(&(pass.link, pass.direction)))
            {
                self.make_due(pass, context, now).listed =
                    Some(ListClaim { cycle: started, is_carried_over: false, is_make_up: false, window });
            }
        }
        self.note_next_close();
    }

    /// What the list still asks of this cycle.
    pub fn open_entries(&self, hold: Option<Hold>) -> impl Iterator<Item = Entry> {
        let Cycle { number, started, .. } = self.record.current;
        self.all_due().filter(|(_, due)| due.listed.is_some()).map(move |(Pass { link, direction }, due)| {
            let miss = Miss {
                street: Street::OnMap(link),
                direction,
                reason: due.obstacle_under(hold).unwrap_or(Verdict::Pending),
            };
            Entry { time: started, cycle: number, event: Event::Due(miss, due.asked_by()) }
        })
    }

    pub fn note_hold(&mut self, hold: Hold) {
        self.arrears.hold = Some(hold);
    }

    pub fn has_hours_ending(&self, now: Time) -> bool {
        self.arrears.next_close.is_some_and(|closes| now >= closes - NOTICE)
    }

    /// Gives up the passes that cannot be begun within their hours. Returns whether a route has one of them.
    pub fn close_hours(&mut self, promises: &Promises, now: Time) -> bool {
        let mut is_routed = false;
        for (&pass, due) in &mut self.due {
            let Some(closes) =
                due.listed.and_then(|claim| claim.window.closes).filter(|&closes| now >= closes - NOTICE)
            else {
                continue;
            };
            let is_in_time = promises.get(&pass).and_then(|promise| promise.time).is_some_and(|time| time <= closes);
            if !is_in_time || now >= closes + TIME_TO_PROVE {
                self.record.add_miss(self.arrears.miss(pass, due), due.asked_by());
                due.listed = None;
                is_routed |= promises.contains_key(&pass) && !due.is_claimed();
            }
        }
        self.drop_unclaimed();
        self.note_next_close();
        is_routed
    }

    fn note_next_close(&mut self) {
        self.arrears.next_close = self.due.values().filter_map(|due| due.listed?.window.closes).reduce(Time::min);
    }
}
