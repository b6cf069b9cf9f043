//! Writes a truck's route.

use std::ops::Range;

use prost::Message;

use super::line::encode_line;
use super::outbound::{LARGEST_PAYLOAD, in_codes, in_words, to_the_second};
use super::v1;
use crate::fleet::{Cause, District, Refill, RouteOrder, Time, WayOut};
use crate::network::{
    ArcId, Datum, Hand, Instruction, LonLat, Manoeuvre, Network, Roundabout, StreetMap, instructions, turns_within,
};
use crate::planner::{self, Problem, Timetable};
use crate::units::Seconds;

/// Returns the encoded line along `arcs`, and a step for each arc. The steps say only where to drive.
fn line_and_steps(arcs: &[ArcId], map: &StreetMap, datum: Datum) -> (String, Vec<v1::Step>) {
    let (line, starts) = encode_line(map, arcs.iter().copied(), datum);
    let step = |(&arc, line_index, instruction): (&ArcId, u32, Option<Instruction>)| {
        let link = map.network.link(arc.link());
        let roundabout = instruction.and_then(|instruction| instruction.roundabout);
        let within = |(position, manoeuvre): (usize, Manoeuvre)| v1::TurnWithin {
            line_index: line_index + position as u32,
            turn: turn(manoeuvre).into(),
        };
        v1::Step {
            link: link.id.clone(),
            forward: arc.is_forward(),
            name: link.name.clone().unwrap_or_default(),
            line_index,
            turn: instruction.map_or(v1::Turn::Unspecified, |instruction| turn(instruction.manoeuvre)).into(),
            turn_steps: instruction.map_or(0, |instruction| instruction.through as u32),
            roundabout: roundabout.is_some(),
            roundabout_exit: if let Some(Roundabout::Exit(exit)) = roundabout { exit as u32 } else { 0 },
            turns_within: turns_within(arc, map).into_iter().map(within).collect(),
            ..Default::default()
        }
    };
    let steps = itertools::izip!(arcs, starts, instructions(arcs, map)).map(step);
    (line, steps.collect())
}

fn turn(manoeuvre: Manoeuvre) -> v1::Turn {
    match manoeuvre {
        Manoeuvre::Straight => v1::Turn::Straight,
        Manoeuvre::Slight(Hand::Left) => v1::Turn::SlightLeft,
        Manoeuvre::Turn(Hand::Left) => v1::Turn::Left,
        Manoeuvre::Sharp(Hand::Left) => v1::Turn::SharpLeft,
        Manoeuvre::Slight(Hand::Right) => v1::Turn::SlightRight,
        Manoeuvre::Turn(Hand::Right) => v1::Turn::Right,
        Manoeuvre::Sharp(Hand::Right) => v1::Turn::SharpRight,
        Manoeuvre::UTurn => v1::Turn::UTurn,
    }
}

/// A plan's route as a terminal would get it in WGS-84. Its steps have times if the plan has a `time_zero`.
pub(crate) fn planned_route(
    route: &planner::Route,
    timetable: &Timetable,
    time_zero: Option<Time>,
    problem: &Problem,
    map: &StreetMap,
) -> v1::Route {
    let (line, steps) = line_and_steps(&route.steps.iter().map(|step| step.arc).collect::<Vec<_>>(), map, Datum::Wgs84);
    let steps = itertools::izip!(steps, &route.steps, &timetable.passages).map(|(step, own, passage)| {
        let opens = passage.serves.and_then(|id| problem.demands[id].earliest).filter(|&opens| opens > Seconds::ZERO);
        let starts_as_it_opens = opens.is_some_and(|opens| passage.start < opens + Seconds(1.0));
        let waits = passage.wait >= Seconds(1.0) || starts_as_it_opens;
        let just_before = passage.start - Seconds(2.0)..passage.start;
        let mut bans = problem.network.link(own.arc.link()).bans.iter().map(|&id| &problem.rules.bans[id]);
        v1::Step {
            spray: own.spray,
            time: time_zero.and_then(|zero| to_the_second(zero + passage.start)),
            waits,
            waits_for_ban: waits && bans.any(|ban| ban.is_in_force_within(&just_before)),
            passes: several_passes(passage.serves.map(|id| &problem.demands[id])),
            ..step
        }
    });
    let refill = |refill: &planner::Refill| v1::Refill {
        after_steps: refill.after_steps as u32,
        water_point: problem.water_points[refill.water_point].id.clone(),
        ..Default::default()
    };
    let listed = problem.trucks.iter().find(|truck| truck.id == route.truck);
    let pauses = listed.map_or(&problem.rules.pauses, |truck| problem.pauses_of(truck));
    let leaves = timetable.passages.first().map_or(timetable.home, |first| first.start);
    let on_the_way = pauses.iter().filter(|pause| pause.end > leaves && pause.start < timetable.home);
    let pause = |pause: Range<Seconds>| {
        let zero = time_zero?;
        Some(v1::Pause { time: to_the_second(zero + pause.start), until: to_the_second(zero + pause.end) })
    };
    v1::Route {
        truck: route.truck.clone(),
        pauses: on_the_way.filter_map(pause).collect(),
        steps: steps.collect(),
        line,
        depot: problem.depots[route.depot].id.clone(),
        plate: problem.plate_of(&route.truck).unwrap_or_default().to_owned(),
        refills: route.refills.iter().map(refill).collect(),
        map_credit: problem.network.credit().unwrap_or_default().to_owned(),
        ..Default::default()
    }
}

pub(crate) fn route(order: &RouteOrder, district: &District, datum: Datum) -> v1::Route {
    let (line, steps) = line_and_steps(&order.legs.iter().map(|leg| leg.arc).collect::<Vec<_>>(), &district.map, datum);
    let has_hours = |arc| district.listed_for(arc).is_some_and(planner::Demand::has_hours);
    let steps = steps.into_iter().zip(&order.legs).map(|(step, leg)| v1::Step {
        spray: leg.spray,
        time: to_the_second(leg.enter),
        waits: leg.wait.is_some(),
        waits_for_ban: leg.wait.is_some() && district.network().has_bans(leg.arc.link()) && !has_hours(leg.arc),
        passes: several_passes(leg.spray.then(|| district.listed_for(leg.arc)).flatten()),
        urgent: leg.urgent,
        way_out: leg.way_out == Some(WayOut::Back),
        against_one_way: leg.way_out.is_some() && !district.network().is_legal(leg.arc),
        cross_street: cross_street(leg.arc, district.network()).unwrap_or_default().to_owned(),
        ..step
    });
    let mut route = v1::Route {
        truck: order.truck.clone(),
        version: order.version,
        steps: steps.collect(),
        line,
        plate: order.plate.clone().unwrap_or_default(),
        depot: order.depot.clone(),
        cause: in_words(&order.causes, &order.cause_labels),
        causes: in_codes(&order.causes, &order.cause_labels),
        alert_ids: order.causes.iter().filter_map(Cause::alert).map(str::to_owned).collect(),
        issued: Some(order.issued.into()),
        expires: Some(order.expires.into()),
        refills: refills(order, district, datum),
        pauses: pauses(order),
        shift_ends: order.shift.ends.and_then(to_the_second),
        hold: order.hold.map(|hold| hold.to_string()).unwrap_or_default(),
        map_credit: district.network().credit().unwrap_or_default().to_owned(),
    };
    // A route that leads back from a blocked street begins with a U-turn.
    if let Some(first) = route.steps.first_mut().filter(|first| first.way_out) {
        first.set_turn(v1::Turn::UTurn);
    }
    // A route that is too large for one message is thinned out. Some 12,000 steps fit without their cross streets,
    // and 40,000 with only what it takes to drive them.
    if route.encoded_len() > LARGEST_PAYLOAD {
        route.steps.iter_mut().for_each(|step| step.cross_street.clear());
    }
    if route.encoded_len() > LARGEST_PAYLOAD {
        route.line.clear();
        for (index, step) in route.steps.iter_mut().enumerate() {
            step.name.clear();
            step.line_index = 0;
            step.turns_within.clear();
            step.time = step.time.filter(|_| index == 0 || step.urgent || step.waits);
        }
    }
    route
}

/// Returns the name of another street at the junction where `arc` ends.
fn cross_street(arc: ArcId, network: &Network) -> Option<&str> {
    let name_of = |arc: ArcId| network.link(arc.link()).name.as_deref();
    network.arms_of(network.head(arc)).filter_map(name_of).find(|&name| Some(name) != name_of(arc))
}

/// Returns how many passes the demand needs if that is more than one, and otherwise 0.
fn several_passes(demand: Option<&planner::Demand>) -> u32 {
    demand.map(|demand| demand.count.into()).filter(|&count| count > 1).unwrap_or(0)
}

fn refills(order: &RouteOrder, district: &District, datum: Datum) -> Vec<v1::Refill> {
    let on_the_way = order.legs.iter().enumerate().filter_map(|(step, leg)| {
        Some((step, leg.refill_ahead()?, order.shift.after(leg.enter, Seconds::ZERO - leg.refill_lead())))
    });
    let last = order.legs.last().and_then(|leg| {
        let arrives = order.shift.after(leg.enter, leg.duration);
        Some((order.legs.len(), leg.last_refill?, arrives))
    });
    let message = |(after_steps, refill, time): (usize, Refill, Time)| {
        let point = district.problem.water_points.get(refill.water_point.index())?;
        let LonLat { lon, lat } = datum.express(point.place_on(district.network())?);
        let until = to_the_second(order.shift.after(time, refill.takes));
        let time = to_the_second(time);
        Some(v1::Refill { after_steps: after_steps as u32, water_point: point.id.clone(), time, until, lat, lon })
    };
    on_the_way.chain(last).filter_map(message).collect()
}

/// Returns the pauses that the steps' times allow for, and those that the truck could meet before its route expires. A
/// route with no steps has them too, because its truck may still have to get from the edge of the yard to its place.
fn pauses(order: &RouteOrder) -> Vec<v1::Pause> {
    let begins = order.legs.first().map_or(order.issued, |first| first.enter.min(order.issued));
    let ahead = order.shift.pauses().filter(|pause| pause.end > begins && pause.start < order.expires);
    let message = |pause: Range<Time>| v1::Pause { time: to_the_second(pause.start), until: to_the_second(pause.end) };
    ahead.map(message).collect()
}
