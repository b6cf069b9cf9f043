//! What closing some links would put out of the trucks' reach, besides those links.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::District;
use crate::network::LinkId;

#[derive(Debug, PartialEq)]
pub(crate) struct CutOff {
    /// No truck could drive these and get home any more.
    pub links: Vec<LinkId>,
    /// The ids of the depots that no truck could leave and come back to.
    pub depots: Vec<String>,
}

impl CutOff {
    pub fn by(closing: &[LinkId], closed_already: &BTreeSet<LinkId>, district: &District) -> Self {
        let closed_then = closed_already.iter().chain(closing).copied().collect();
        let before = Reach::with(closed_already, district);
        let after = Reach::with(&closed_then, district);
        let lost = before.links.difference(&after.links).filter(|link| !closing.contains(link));
        Self { links: lost.copied().collect(), depots: before.depots.difference(&after.depots).cloned().collect() }
    }
}

/// The links that lie on some truck's round trip, and the depots that have such a trip.
#[derive(Default)]
struct Reach {
    links: BTreeSet<LinkId>,
    depots: BTreeSet<String>,
}

impl Reach {
    fn with(closed: &BTreeSet<LinkId>, district: &District) -> Self {
        let network = district.network();
        let trucks = district.problem.trucks_or_one_per_depot();
        let mut reach = Self::default();
        for (depot, kind) in trucks.iter().map(|truck| (truck.depot, network.kind(truck.kind.as_deref()))).unique() {
            let depot = &district.problem.depots[depot];
            let is_open = |link| network.admits(kind, link) && !closed.contains(&link);
            let usable = network.arcs_on_round_trips([depot.node], is_open);
            let is_usable = |&link: &LinkId| network.arcs_of(link).any(|arc| usable[arc]);
            reach.links.extend(LinkId::all(network.links().len()).filter(is_usable));
            reach.depots.extend(usable.contains(&true).then(|| depot.id.clone()));
        }
        reach
    }
}
