//! Which tasks lie near which. The search looks for changes among neighbours only.

use rayon::prelude::*;

use super::{Setup, StopId};
use crate::network::routing::Frontier;
use crate::network::{Groups, LinkId, Network, NodeId};
use crate::planner::surroundings::Surroundings;

/// For the task on each of `links`, the nearest others, the nearest first.
pub(super) fn nearest(surroundings: &Surroundings, links: &[LinkId], setup: Setup) -> Groups<StopId> {
    let tasks_at = by_junction(&surroundings.network, links.iter().copied());
    let wanted = setup.neighbours.min(links.len().saturating_sub(1));
    // For each task, `listed_for` names the last task among whose neighbours it was listed, so that none is listed
    // twice.
    let scratch = || (surroundings.frontier(), vec![usize::MAX; links.len()]);
    let around = |(frontier, listed_for): &mut (Frontier, Vec<usize>), (task, &link): (usize, &LinkId)| {
        let mut found = Vec::with_capacity(wanted + 8);
        let mut junctions = 0;
        listed_for[task] = task;
        surroundings.visit_around(link, frontier, |junction| {
            for &other in &tasks_at[junction.index()] {
                if std::mem::replace(&mut listed_for[other], task) != task {
                    found.push(other);
                }
            }
            junctions += 1;
            found.len() < wanted && junctions < setup.longest_walk
        });
        found.truncate(wanted);
        found
    };
    let lists: Vec<_> = links.par_iter().enumerate().with_min_len(256).map_init(scratch, around).collect();
    lists.into_iter().collect()
}

fn by_junction(network: &Network, links: impl Iterator<Item = LinkId>) -> Groups<StopId> {
    let ends = |(link, task)| [network.link(link).from, network.link(link).to].map(|end| (end.index(), StopId(task)));
    Groups::by_key(network.nodes().len(), links.zip(0..).flat_map(ends))
}

/// For the first and then the second end of each task, the other tasks there. A loop has only one end.
pub(super) fn adjacent(network: &Network, links: &[LinkId]) -> Groups<StopId> {
    let tasks_at = by_junction(network, links.iter().copied());
    let ends = links
        .iter()
        .map(|&link| network.link(link))
        .zip(StopId::all(links.len()))
        .flat_map(|(link, task)| [(Some(link.from), task), (Some(link.to).filter(|&to| to != link.from), task)]);
    let others = |(end, task): (Option<NodeId>, StopId)| {
        end.into_iter().flat_map(|end| &tasks_at[end.index()]).copied().filter(move |&other| other != task)
    };
    ends.map(others).collect()
}

/// Every task once, in clusters, so that what is stored in this order is read from few cache lines.
pub(super) fn clustered_order(neighbours: &Groups<StopId>) -> Vec<StopId> {
    /// A cluster is a task and up to this many of its nearest neighbours.
    const CLUSTER: usize = 24;
    let mut placed = vec![false; neighbours.len()];
    let mut order = Vec::with_capacity(neighbours.len());
    let mut centres: Vec<StopId> = StopId::all(neighbours.len()).rev().collect();
    while let Some(centre) = centres.pop() {
        if placed[centre] {
            continue;
        }
        let near = &neighbours[centre.index()];
        for &task in [centre].iter().chain(near.iter().take(CLUSTER)) {
            if !std::mem::replace(&mut placed[task], true) {
                order.push(task);
            }
        }
        centres.extend(near.iter().rev().filter(|&&task| !placed[task]));
    }
    order
}

/// Returns the tasks and their lists of neighbours, renumbered to follow `order`.
pub(super) fn renumbered<T: Clone>(
    tasks: &[T],
    neighbours: &Groups<StopId>,
    order: &[StopId],
) -> (Vec<T>, Groups<StopId>) {
    let mut new_ids = vec![StopId(0); tasks.len()];
    order.iter().zip(StopId::all(order.len())).for_each(|(&old, new)| new_ids[old] = new);
    let renumbered = order.iter().map(|old| neighbours[old.index()].iter().map(|&other| new_ids[other]));
    (order.iter().map(|old| tasks[old.index()].clone()).collect(), renumbered.collect())
}
