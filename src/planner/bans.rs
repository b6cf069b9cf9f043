//! What bans by the hour and the date mean for a truck and for a street.
//!
//! The search does not know when a truck drives through a link, but it does know when the truck begins each street. So a
//! truck drives through no link whose ban is in force at any time of its shift, and it may spray such a link at a time
//! that is clear of the ban.

use std::ops::Range;

use itertools::Itertools;

use super::timed_ban::Ban;
use super::{Demand, DepotId, Problem, Rules, Truck};
use crate::network::{Access, LinkId, Network};
use crate::units::Seconds;

/// A street has to be done this long before its ban begins, because a truck is often some minutes behind its plan.
pub(super) const MARGIN: Seconds = Seconds(900.0);
/// A truck whose shift is ending may be on the road for this long yet.
const WAY_HOME: Seconds = Seconds(1800.0);
/// Routine work waits for the end of a ban, unless there is this much time before it begins.
const TIME_FOR_ROUTINE_WORK: Seconds = Seconds(3600.0);

/// When a truck may be on the road that starts at `ready`, and has to be home by `until`.
pub(crate) fn time_on_the_road(ready: Seconds, until: Option<Seconds>) -> Range<Seconds> {
    ready..until.map_or(Seconds(f64::INFINITY), |until| until.max(ready + WAY_HOME))
}

impl Rules {
    pub fn time_on_the_road(&self, truck: &Truck) -> Range<Seconds> {
        time_on_the_road(truck.ready, truck.until.or(self.until))
    }

    pub fn has_bans_on(&self, link: LinkId, network: &Network) -> bool {
        Ban::on_link(&self.bans, link, network).next().is_some()
    }

    /// The bans that a link has for a truck.
    pub fn bans_on<'a>(
        &'a self,
        link: LinkId,
        truck: &'a Truck,
        network: &'a Network,
    ) -> impl Iterator<Item = &'a Ban> {
        Ban::on_link(&self.bans, link, network).filter(|ban| ban.is_for(truck.kind.as_deref()))
    }

    /// The periods from `from` on in which no ban keeps a truck off a link. The last has no end, unless the ban has none.
    pub(super) fn gaps_between_bans(
        &self,
        link: LinkId,
        truck: &Truck,
        network: &Network,
        mut from: Seconds,
    ) -> Vec<Range<Seconds>> {
        let periods = self.bans_on(link, truck, network).flat_map(|ban| &ban.periods);
        let mut gaps = Vec::new();
        for period in periods.sorted_by(|a, b| a.start.0.total_cmp(&b.start.0)) {
            if from < period.start {
                gaps.push(from..period.start);
            }
            from = from.max(period.end);
        }
        gaps.extend((from < Ban::ALL_TIME.end).then_some(from..Seconds(f64::INFINITY)));
        gaps
    }

    /// Puts a street off until its ban is over, if none of `trucks` has the time for it before. A truck whose shift has no
    /// end does not wait for that, because it might stand in the street all night.
    pub fn put_off_for_bans(&self, demand: &mut Demand, trucks: &[Truck], network: &Network) {
        if !self.has_bans_on(demand.link, network) {
            return;
        }
        const AT_ONCE: Seconds = Seconds::ZERO;
        let wanted = if demand.latest.is_some() { MARGIN * 2.0 } else { MARGIN + TIME_FOR_ROUTINE_WORK };
        // It is `None` for a truck that cannot come at all.
        let opening_for = |truck: &Truck| {
            let from = truck.ready.max(demand.earliest.unwrap_or(truck.ready));
            let gaps = self.gaps_between_bans(demand.link, truck, network, from);
            let has_room = |gap: &&Range<Seconds>, room: Seconds| gap.end - gap.start > room;
            let is_in_its_shift = |gap: &&Range<Seconds>| match truck.until.or(self.until) {
                Some(until) => gap.start + WAY_HOME < until || gap.start == from && from < until,
                None => gap.start == from,
            };
            let mut gaps = gaps.iter().filter(is_in_its_shift);
            let gap = gaps.clone().find(|gap| has_room(gap, wanted)).or(gaps.find(|gap| has_room(gap, MARGIN)))?;
            Some(if gap.start == from { AT_ONCE } else { gap.start })
        };
        let unlisted = trucks.is_empty().then(|| Truck::parked(String::new(), DepotId(0)));
        let able = trucks.iter().chain(&unlisted).filter(|truck| truck.may_spray(demand, network));
        if let Some(opening) = able.filter_map(opening_for).reduce(Seconds::min).filter(|&time| time > AT_ONCE) {
            demand.earliest = Some(opening);
            demand.latest = demand.latest.map(|latest| latest.max(opening));
        }
    }
}

impl Problem {
    /// The roads that a truck may drive through.
    pub(crate) fn access_of(&self, truck: &Truck) -> Access {
        let on_the_road = self.rules.time_on_the_road(truck);
        let holds = |ban: &Ban| ban.is_for(truck.kind.as_deref()) && ban.is_in_force_within(&on_the_road);
        Ban::access(self.network.kind(truck.kind.as_deref()), &self.rules.bans, holds)
    }

    /// Puts off each street that has to wait for the end of a ban.
    pub(crate) fn put_off_for_bans(&mut self) {
        for demand in &mut self.demands {
            self.rules.put_off_for_bans(demand, &self.trucks, &self.network);
        }
    }
}
