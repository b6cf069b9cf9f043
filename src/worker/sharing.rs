//! How workers share the fleets. Each tells the others what it runs; leases settle any dispute.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

pub(super) const SUBJECT: &str = "dynamix-workers.presence";
/// A worker that has not been heard for this long is taken to be gone.
const SILENCE: Duration = Duration::from_millis(1200);

/// What a worker tells the others about itself in each round.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Presence {
    pub worker: String,
    /// The fleets that the worker could run. The set is empty while the worker is stopping.
    pub offers: BTreeSet<String>,
    /// The fleets whose leases the worker has.
    pub holds: BTreeSet<String>,
    /// The fingerprint of each fleet's problem file.
    #[serde(default)]
    pub files: BTreeMap<String, Option<u32>>,
}

impl Presence {
    fn has_the_files_of(&self, other: &Self, fleet: &str) -> bool {
        self.files.get(fleet) == other.files.get(fleet)
    }
}

/// The other workers by name, each with its last presence and the time at which that was heard.
#[derive(Default)]
pub(super) struct Peers(BTreeMap<String, (Presence, Instant)>);

impl Peers {
    pub fn hear(&mut self, presence: Presence, now: Instant) {
        self.0.insert(presence.worker.clone(), (presence, now));
    }

    pub fn forget_the_silent(&mut self, now: Instant) {
        self.0.retain(|_, (_, heard)| now.duration_since(*heard) < SILENCE);
    }

    fn all(&self) -> impl Iterator<Item = &Presence> {
        self.0.values().map(|(presence, _)| presence)
    }

    pub fn has_holder(&self, fleet: &str) -> bool {
        self.all().any(|peer| peer.holds.contains(fleet))
    }

    /// Whether `peer` has just withdrawn all its offers, as a worker does when it stops.
    pub fn is_leaving(&self, peer: &Presence) -> bool {
        peer.offers.is_empty() && self.0.get(&peer.worker).is_none_or(|(before, _)| !before.offers.is_empty())
    }

    /// Whether another worker could run the fleet, from other files than ours.
    pub fn has_other_files(&self, fleet: &str, own: &Presence) -> bool {
        self.all().any(|peer| peer.offers.contains(fleet) && !peer.has_the_files_of(own, fleet))
    }

    /// Deals out the fleets that nobody runs, each to the worker that has the fewest, and returns
    /// ours. Every worker that has heard the same comes to the same result.
    pub fn to_take(&self, own: &Presence) -> BTreeSet<String> {
        let workers: Vec<&Presence> = self.all().chain([own]).collect();
        let mut loads: Vec<usize> = workers.iter().map(|worker| worker.holds.len()).collect();
        let free = own.offers.iter().filter(|fleet| workers.iter().all(|worker| !worker.holds.contains(*fleet)));
        let own_index = workers.len() - 1;
        let mut ours = BTreeSet::new();
        for fleet in free {
            let able = (0..workers.len()).filter(|&index| workers[index].offers.contains(fleet));
            let Some(chosen) = able.min_by_key(|&index| (loads[index], &workers[index].worker)) else { continue };
            loads[chosen] += 1;
            if chosen == own_index {
                ours.insert(fleet.clone());
            }
        }
        ours
    }

    /// The fleets to give up, so that no worker that could run one has two fewer than we do. None goes to
    /// a worker with other files: in a rolling restart, it would be carried to and fro between two maps.
    pub fn to_give_up(&self, own: &Presence) -> Vec<String> {
        let mut loads: Vec<(usize, &Presence)> = self.all().map(|peer| (peer.holds.len(), peer)).collect();
        let is_settled = own.offers.iter().all(|fleet| own.holds.contains(fleet) || self.has_holder(fleet));
        // Only the busiest worker gives fleets up, because several that did so at once would overload the same
        // newcomer.
        let is_busiest = self.all().all(|peer| {
            (peer.holds.len(), &peer.worker) < (own.holds.len(), &own.worker) || peer.holds.is_disjoint(&own.offers)
        });
        if !is_settled || !is_busiest {
            return Vec::new();
        }
        let held_by_all = own.holds.len() + loads.iter().map(|(load, _)| load).sum::<usize>();
        let fair_share = held_by_all.div_ceil(loads.len() + 1);
        let mut given_up = Vec::new();
        for fleet in &own.holds {
            let kept = own.holds.len() - given_up.len();
            if kept <= fair_share && !given_up.is_empty() {
                break;
            }
            let able = loads.iter_mut().filter(|(load, peer)| {
                peer.offers.contains(fleet) && peer.has_the_files_of(own, fleet) && *load + 1 < kept
            });
            if let Some((load, _)) = able.min_by_key(|(load, _)| *load) {
                *load += 1;
                given_up.push(fleet.clone());
            }
        }
        given_up
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn worker(name: &str, offers: &str, holds: &str) -> Presence {
        let set = |letters: &str| letters.chars().map(String::from).collect();
        Presence { worker: name.into(), offers: set(offers), holds: set(holds), files: BTreeMap::new() }
    }

    /// Lets each act on what the others say until nothing changes, and returns how many each holds.
    fn settle(mut workers: Vec<Presence>) -> Vec<usize> {
        for turn in 0..20 * workers.len() {
            let (index, mut peers) = (turn % workers.len(), Peers::default());
            let own = workers[index].clone();
            workers
                .iter()
                .filter(|peer| peer.worker != own.worker)
                .for_each(|peer| peers.hear(peer.clone(), Instant::now()));
            let given_up = peers.to_give_up(&own);
            workers[index].holds.retain(|fleet| !given_up.contains(fleet));
            workers[index].holds.extend(peers.to_take(&own));
        }
        workers.iter().map(|worker| worker.holds.len()).collect()
    }

    #[test]
    fn newcomers_get_a_fair_share() {
        let all = "abcdefghi";
        assert_eq!(settle(vec![worker("1", all, all), worker("2", all, "")]), [5, 4]);
        assert_eq!(settle(vec![worker("1", all, "abcde"), worker("2", all, "fghi"), worker("3", all, "")]), [3, 3, 3]);
    }

    #[test]
    fn a_fleet_is_not_moved_to_a_worker_with_other_files_for_the_sake_of_balance() {
        let edited =
            Presence { files: ["a", "b", "c"].map(|fleet| (fleet.into(), Some(7))).into(), ..worker("2", "abcd", "") };
        assert_eq!(settle(vec![worker("1", "abcd", "abcd"), edited]), [3, 1]);
    }

    #[test]
    fn a_fleet_goes_only_to_a_worker_that_has_it_configured() {
        assert_eq!(settle(vec![worker("1", "abcd", ""), worker("2", "d", "")]), [3, 1]);
    }
}
