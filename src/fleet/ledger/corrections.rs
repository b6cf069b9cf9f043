//! The passes that stand in the record as missed or unproved, and that late fixes may yet prove.

use std::collections::{BTreeMap, VecDeque};
use std::num::NonZeroU8;

use serde::{Deserialize, Serialize};

use super::cover::{Completion, Cover};
use super::journal::Booking;
use super::made_pass::MadePass;
use super::{AskedBy, Due};
use crate::fleet::map_change::MapChange;
use crate::fleet::proof::Spraying;
use crate::fleet::tracking::OLDEST_FIX;
use crate::fleet::{District, Grade, Pass, Street, Time};
use crate::planner::Direction;

/// More than this would slow the storing of the state. The oldest cycles make way.
const MOST_KEPT: usize = 50_000;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Corrections {
    /// The oldest first.
    cycles: VecDeque<OpenCycle>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct OpenCycle {
    booking: Booking,
    passes: BTreeMap<Pass, OpenPass>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct OpenPass {
    asked_by: AskedBy,
    /// Only spraying within this time counts. An unproved pass has no end to it until its cycle is over.
    since: Time,
    until: Option<Time>,
    #[serde(default, skip_serializing_if = "Cover::is_empty")]
    cover: Cover,
    /// Of a street that needs several passes, how many more are open after this one, and those that are credited.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    further: Option<NonZeroU8>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    made: Vec<MadePass>,
}

/// A pass that is proved after all.
pub(super) struct Correction {
    pub pass: Pass,
    pub booking: Booking,
    pub asked_by: AskedBy,
    pub completion: Completion,
}

impl Corrections {
    /// `lacking` passes of what was `due` are given up at `until`.
    pub fn add_miss(&mut self, pass: Pass, booking: Booking, due: &Due, lacking: u8, until: Time) {
        let open = OpenPass {
            asked_by: due.asked_by(),
            since: due.since,
            until: Some(until),
            cover: due.cover.clone(),
            further: NonZeroU8::new(lacking - 1),
            made: due.made.clone(),
        };
        self.add(pass, booking, open);
    }

    /// `times` are the `since` and the `until` of the sprayings that may yet prove it.
    pub fn add_unproved(
        &mut self,
        pass: Pass,
        booking: Booking,
        asked_by: AskedBy,
        times: (Time, Option<Time>),
        cover: Cover,
    ) {
        let (since, until) = times;
        self.add(pass, booking, OpenPass { asked_by, since, until, cover, further: None, made: Vec::new() });
    }

    fn add(&mut self, pass: Pass, booking: Booking, open: OpenPass) {
        match self.cycles.iter_mut().rfind(|cycle| cycle.booking == booking) {
            Some(cycle) => _ = cycle.passes.insert(pass, open),
            None => self.cycles.push_back(OpenCycle { booking, passes: [(pass, open)].into() }),
        }
    }

    /// A cycle is over. What no fix can reach back to any more is dropped.
    pub fn end_cycle(&mut self, now: Time) {
        for cycle in &mut self.cycles {
            cycle.passes.retain(|_, open| now - *open.until.get_or_insert(now) < OLDEST_FIX);
        }
        self.cycles.retain(|cycle| !cycle.passes.is_empty());
        while self.cycles.len() > 1 && self.cycles.iter().map(|cycle| cycle.passes.len()).sum::<usize>() > MOST_KEPT {
            self.cycles.pop_front();
        }
    }

    /// Counts a spraying for the latest of these passes that was due at its time. Returns the pass if that proves it.
    pub fn credit(&mut self, spraying: &Spraying, truck: &str, district: &District) -> Option<Correction> {
        let link = spraying.arc.link();
        let passes = [Direction::of(spraying.arc), Direction::Either].map(|direction| Pass { link, direction });
        let was_due = |open: &OpenPass| {
            let is_in_time = open.since <= spraying.start && open.until.is_none_or(|end| spraying.start < end);
            is_in_time && !open.made.iter().any(|made| made.includes(spraying, truck))
        };
        let (cycle, pass) = self.cycles.iter_mut().rev().find_map(|cycle| {
            let pass = passes.into_iter().find(|pass| cycle.passes.get(pass).is_some_and(was_due))?;
            Some((cycle, pass))
        })?;
        let completion = cycle.passes.get_mut(&pass)?.cover.add(spraying, truck, district);
        let completion = completion.filter(|completion| completion.grade > Grade::Unproved)?;
        let mut proved = cycle.passes.remove(&pass)?;
        let asked_by = proved.asked_by;
        if let Some(further) = proved.further {
            proved.made.push(MadePass::new(spraying, truck, completion));
            let next = OpenPass { cover: Cover::default(), further: NonZeroU8::new(further.get() - 1), ..proved };
            cycle.passes.insert(pass, next);
        }
        Some(Correction { pass, booking: cycle.booking, asked_by, completion })
    }

    /// A pass has been credited to a later cycle, so the same spraying must not count for an earlier one as well.
    pub fn forget_spraying(&mut self, pass: Pass, since: Time) {
        let open = self.cycles.iter_mut().filter_map(|cycle| cycle.passes.get_mut(&pass));
        for open in open.filter(|open| open.until.is_none_or(|until| until > since)) {
            open.until = Some(since);
        }
    }

    /// Keeps the passes whose links the new map has as they were.
    pub fn carry(&mut self, change: &MapChange) {
        let carry = |(pass, open): (Pass, OpenPass)| {
            let link = change.carry(&Street::OnMap(pass.link)).link()?;
            Some((Pass { link, ..pass }, open))
        };
        for cycle in &mut self.cycles {
            cycle.passes = std::mem::take(&mut cycle.passes).into_iter().filter_map(carry).collect();
        }
    }
}
