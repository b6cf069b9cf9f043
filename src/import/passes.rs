//! Gives a street that is wider than the spray as many passes as it needs.
//!
//! The narrowest spray lets every truck take a street, and a wider one needs fewer passes. So a street is left to the
//! wider trucks where that saves passes, but only until those trucks have their share of all the work.

use itertools::Itertools;

use crate::formats::json::rounded;
use crate::network::Kind;
use crate::planner::{Demand, Problem, Truck};
use crate::units::{Litres, Metres};

/// Each demand must have one pass with its whole width. `usual_spray` is that of trucks that are not listed, and `usable`
/// has the arcs of each kind's round trips.
pub(super) fn divide(problem: &mut Problem, usual_spray: Option<Metres>, usable: &[(Kind, Vec<bool>)]) {
    let sprays_for = |demand: &Demand| -> Vec<Metres> {
        let network = &problem.network;
        let gets_there = |truck: &Truck| {
            let of_its_kind = usable.iter().filter(|(kind, _)| *kind == network.kind(truck.kind.as_deref()));
            of_its_kind.into_iter().any(|(_, arcs)| super::is_reachable(demand, arcs))
        };
        let able = problem.trucks.iter().filter(|truck| demand.is_open_to(&truck.id) && gets_there(truck));
        let unlisted = usual_spray.filter(|_| problem.trucks.is_empty());
        widest_first(able.filter_map(|truck| truck.spray_width).chain(unlisted))
    };
    let sprays = problem.demands.iter().map(sprays_for).collect_vec();
    let for_every_truck =
        |(demand, sprays): (&Demand, &Vec<Metres>)| sprays.last().map_or(1, |&spray| passes(demand, spray));
    let mut counts = problem.demands.iter().zip(&sprays).map(for_every_truck).collect_vec();
    for spray in widest_first(problem.trucks.iter().filter_map(|truck| truck.spray_width)) {
        leave_to_wider_trucks(spray, &sprays, &mut counts, problem);
    }

    for (position, count) in counts.into_iter().enumerate() {
        let water = problem.water_for(&problem.demands[position]);
        let demand = &mut problem.demands[position];
        // Rounding up could make a pass wider than the spray.
        let share = |width: Metres| Metres((width.0 / f64::from(count) * 1000.0 + 1e-6).floor() / 1000.0);
        demand.width = demand.width.map(share);
        if count > 1 {
            demand.count = count;
            demand.water = Some(Litres(rounded(water.0 / f64::from(count), 2)));
        }
    }
}

/// The truck with the widest spray, and the length of the streets that no other can take. It is `None` if there are none.
pub(super) fn without_a_stand_in(problem: &Problem) -> Option<(&str, Metres)> {
    let width = |truck: &Truck| truck.spray_width.map_or(f64::INFINITY, |width| width.0);
    let (widest, next) = problem.trucks.iter().sorted_by(|a, b| width(b).total_cmp(&width(a))).next_tuple()?;
    let its_alone = problem.demands.iter().filter(|demand| !demand.is_covered_by(next.spray_width));
    let length: Metres = its_alone.map(|demand| problem.network.link(demand.link).length).sum();
    (length > Metres::ZERO).then_some((&widest.id, length))
}

fn widest_first(sprays: impl Iterator<Item = Metres>) -> Vec<Metres> {
    sprays.sorted_by(|one, other| other.0.total_cmp(&one.0)).dedup().collect()
}

fn passes(demand: &Demand, spray: Metres) -> u8 {
    let needed = demand.width.map_or(1.0, |width| (width.0 / spray.0 - 1e-9).ceil());
    needed.clamp(1.0, Demand::MOST_PASSES.into()) as u8
}

/// Lowers the counts of the streets that gain most from this spray. `sprays` has those that can come to each street.
fn leave_to_wider_trucks(spray: Metres, sprays: &[Vec<Metres>], counts: &mut [u8], problem: &Problem) {
    let demands = &problem.demands;
    let regular = || problem.trucks.iter().filter(|truck| !truck.spare);
    let wide_enough = regular().filter(|truck| truck.spray_width.is_none_or(|own| own >= spray)).count();
    let their_share_of_the_fleet = wide_enough as f64 / regular().count().max(1) as f64;
    let work = |position: usize, count: u8| problem.network.link(demands[position].link).length * f64::from(count);
    let needs_this_spray = |position: usize, count: u8| {
        let mut narrower = sprays[position].iter().filter(|&&other| other < spray);
        narrower.all(|&other| passes(&demands[position], other) > count)
    };
    let mut all_work: Metres = (0..demands.len()).map(|position| work(position, counts[position])).sum();
    let theirs = (0..demands.len()).filter(|&position| needs_this_spray(position, counts[position]));
    let mut their_work: Metres = theirs.map(|position| work(position, counts[position])).sum();

    // The streets that keep the smallest part of their passes gain most.
    let passes_kept = |position: usize| f64::from(passes(&demands[position], spray)) / f64::from(counts[position]);
    let gaining =
        (0..demands.len()).filter(|&position| sprays[position].contains(&spray) && passes_kept(position) < 1.0);
    for position in gaining.sorted_by(|&one, &other| passes_kept(one).total_cmp(&passes_kept(other))) {
        let fewer = passes(&demands[position], spray);
        let saved = work(position, counts[position] - fewer);
        if their_work + work(position, fewer) <= (all_work - saved) * their_share_of_the_fleet {
            their_work += work(position, fewer);
            all_work -= saved;
            counts[position] = fewer;
        }
    }
}
