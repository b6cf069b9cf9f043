//! Keeps each driver in the same area from one cycle to the next.
//!
//! An area is nothing but the streets that a truck had in an earlier cycle's plan. The next cycle's search starts from
//! that plan, and pays a price for each street that it gives to another truck. A plan is remembered as the cycle's search
//! made it, so the alerts and breakdowns that follow leave no trace.
//!
//! There is one plan for each list of due streets and each set of trucks. A day with another list, or with a truck away,
//! therefore borrows from the usual plan and does not replace it.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHasher};
use serde::{Deserialize, Serialize};

use super::Fleet;
use super::briefing::Terms;
use crate::fleet::map_change::MapChange;
use crate::fleet::truck::{Availability, Truck};
use crate::fleet::{District, Pass};
use crate::network::ArcId;
use crate::planner::Sequence;
use crate::units::{Metres, Seconds};

/// What a cycle's plan pays for each street that it gives to another truck. It is about the length of two blocks, which is
/// more than the search gains by merely trading streets along a border.
const LEAVING_AN_AREA: Metres = Metres(200.0);
/// A week of three lists a day has no more. The plan that was used longest ago is forgotten first.
const MOST_PLANS: usize = 21;
/// While a truck is away, working times may differ by this much more, as a share of the time to spray its area. Two or
/// three neighbours can then take the area over, and the other trucks need not pass streets along to even it out.
const LEEWAY_FOR_AN_ABSENCE: f64 = 0.6;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::fleet) struct Areas {
    /// The latest is first.
    plans: Vec<CyclePlan>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct CyclePlan {
    /// A hash of the passes that the list had due.
    list: u64,
    /// For each truck that could be given work, its streets in order.
    routes: BTreeMap<String, Vec<ArcId>>,
}

/// What is needed to remember a cycle's plan once it is made.
#[derive(Clone, Copy, Debug)]
pub(super) struct Occasion {
    list: u64,
    /// Whether no alert was open and every truck was at home.
    is_undisturbed: bool,
}

impl Occasion {
    pub fn of(terms: &Terms, Fleet { ledger, .. }: &Fleet) -> Self {
        let mut list = FxHasher::default();
        ledger.all_due().filter(|(_, due)| due.is_listed()).for_each(|(pass, _)| u64::from(pass).hash(&mut list));
        let has_alerts = ledger.all_due().any(|(_, due)| due.has_alerts());
        let is_under_way = terms.trucks.iter().any(|truck| truck.is_under_way());
        Self { list: list.finish(), is_undisturbed: !has_alerts && !is_under_way }
    }
}

impl Areas {
    /// A truck's streets in the latest plan.
    pub fn of(&self, truck: &str) -> &[ArcId] {
        self.plans.first().and_then(|plan| plan.routes.get(truck)).map_or(&[], Vec::as_slice)
    }

    /// The next cycle is planned afresh.
    pub fn forget(&mut self) {
        self.plans.clear();
    }

    /// Gives the trucks of a cycle's plan their areas, as the routes to start from.
    pub(super) fn hand_out(&self, occasion: Occasion, terms: &mut Terms, fleet: &Fleet) {
        let pass_of = |arc: ArcId| {
            let pass = fleet.ledger.served_by(arc)?;
            fleet.ledger.due(pass).is_some_and(|due| terms.includes(pass, due)).then_some(pass)
        };
        let likeness = |plan: &&CyclePlan| {
            let has_these_trucks = plan.routes.keys().eq(terms.trucks.iter().map(|truck| &truck.id).sorted());
            let in_common = plan.routes.values().flatten().filter_map(|&arc| pass_of(arc)).count();
            Reverse((has_these_trucks, plan.list == occasion.list, in_common))
        };
        // Each street goes to the truck that has it in the plan that is most like today's.
        let mut handed_out: FxHashMap<Pass, u8> = FxHashMap::default();
        let mut hand_out = |pass: Pass| {
            let so_far = handed_out.entry(pass).or_default();
            let is_left = *so_far < fleet.context.district.passes_needed(pass);
            *so_far += u8::from(is_left);
            is_left
        };
        let mut routes = vec![Vec::new(); terms.trucks.len()];
        for plan in self.plans.iter().sorted_by_cached_key(likeness) {
            for (truck, route) in terms.trucks.iter().zip(&mut routes) {
                let area = plan.routes.get(&truck.id).into_iter().flatten().copied();
                route.extend(area.filter(|&arc| pass_of(arc).is_some_and(&mut hand_out)));
            }
        }
        if handed_out.is_empty() {
            return;
        }

        let is_away = |truck: &&Truck| {
            truck.availability() != Availability::OffShift && terms.trucks.iter().all(|planned| planned.id != truck.id)
        };
        let time_to_spray = |area: &Vec<ArcId>| -> Seconds {
            let due = area.iter().filter(|&&arc| pass_of(arc).is_some());
            due.map(|arc| fleet.context.estimate.times.along(fleet.context.district.network(), arc.link(), true)).sum()
        };
        let areas_of_the_absent = fleet.roster.owned().filter(is_away).flat_map(|truck| self.all_of(&truck.id));
        let largest_area = areas_of_the_absent.map(time_to_spray).fold(Seconds::ZERO, Seconds::max);

        let rules = &mut terms.rules;
        rules.max_imbalance = rules.max_imbalance.map(|limit| limit + largest_area * LEEWAY_FOR_AN_ABSENCE);
        rules.reassign = rules.reassign.max(LEAVING_AN_AREA);
        for (truck, route) in terms.trucks.iter_mut().zip(routes) {
            truck.current = route;
            // The search places the refills anew, for today's streets and water points.
            truck.current_refills.clear();
        }
    }

    fn all_of(&self, truck: &str) -> impl Iterator<Item = &Vec<ArcId>> {
        self.plans.iter().filter_map(move |plan| plan.routes.get(truck))
    }

    /// Takes in the routes that a cycle's search has found. Those of a disturbed start only fill a gap.
    pub(super) fn remember(&mut self, occasion: Occasion, routes: Vec<(String, Sequence)>, district: &District) {
        let listed = |(truck, mut sequence): (String, Sequence)| {
            sequence.streets.retain(|arc| district.is_listed(arc.link()));
            (truck, sequence.streets)
        };
        let new = CyclePlan { list: occasion.list, routes: routes.into_iter().map(listed).collect() };
        let is_its_match = |plan: &CyclePlan| plan.list == new.list && plan.routes.keys().eq(new.routes.keys());
        let former = self.plans.iter().position(is_its_match).map(|index| self.plans.remove(index));
        self.plans.insert(0, former.filter(|_| !occasion.is_undisturbed).unwrap_or(new));
        self.plans.truncate(MOST_PLANS);
    }

    /// Takes the areas over to a new map.
    pub fn carry(&mut self, change: &MapChange) {
        for route in self.plans.iter_mut().flat_map(|plan| plan.routes.values_mut()) {
            *route = route.iter().flat_map(|&arc| change.successors_of(arc)).dedup().collect();
        }
    }
}
