//! Writes the proof of service: a cycle's passes on request, and the entries of the lasting record.

use std::ops::Range;

use itertools::Itertools;
use prost::Message;

use super::line::encode_places;
use super::outbound::{LARGEST_PAYLOAD, forward, to_the_second};
use super::status::summary;
use super::v1::{self, record_entry::What};
use crate::fleet::{
    Activity, AskedBy, Cycle, District, Entry, Event, GivenOrder, Grade, Made, Miss, QuarterHour, Service, Street, Time,
};
use crate::formats::json::rounded;
use crate::network::StreetMap;
use crate::planner::Direction;

/// The format that each batch of the lasting record is marked with. A reader refuses a batch with a higher one.
pub(crate) const RECORD_FORMAT: u32 = 1;

fn service(service: &Service, map: &StreetMap) -> v1::Service {
    let street = &service.street;
    let network = &*map.network;
    v1::Service {
        link: street.id(network).to_owned(),
        name: street.name(network).unwrap_or_default().to_owned(),
        forward: service.forward,
        truck: service.truck.clone(),
        time: to_the_second(service.time),
        confirmed: service.grade == Grade::Confirmed,
        length_m: street.length(network).0,
        line: encode_places(street.line(map, service.forward)),
    }
}

fn miss(Miss { street, direction, reason }: &Miss, map: &StreetMap) -> v1::Miss {
    v1::Miss {
        link: street.id(&map.network).to_owned(),
        name: street.name(&map.network).unwrap_or_default().to_owned(),
        forward: forward(*direction),
        reason: v1::StreetStatus::from(*reason).into(),
        length_m: street.length(&map.network).0,
        line: encode_places(street.line(map, true)),
    }
}

fn activity(truck: &str, activity: &Activity) -> v1::Activity {
    let span = |times: &Range<Time>| v1::Span { time: to_the_second(times.start), until: to_the_second(times.end) };
    v1::Activity {
        truck: truck.to_owned(),
        driven_m: activity.driven.0.round(),
        sprayed_m: activity.sprayed.0.round(),
        out_s: activity.out.0.round(),
        stops: activity.stops.iter().map(span).collect(),
        gaps: activity.gaps.iter().map(span).collect(),
        recovered: activity.recovered.iter().map(span).collect(),
    }
}

pub(crate) fn entry(Entry { time, cycle, counts_at, event }: &Entry, district: &District) -> v1::RecordEntry {
    let map = &district.map;
    let plate = |truck| district.problem.plate_of(truck).unwrap_or_default().to_owned();
    let entry = |what, asked_by: Option<AskedBy>| v1::RecordEntry {
        time: to_the_second(*time),
        cycle: *cycle,
        counts_at: counts_at.and_then(to_the_second).filter(|&counts_at| Some(counts_at) != to_the_second(*time)),
        what: Some(what),
        asked_by: match asked_by {
            None => v1::AskedBy::Unspecified,
            Some(AskedBy::List) => v1::AskedBy::List,
            Some(AskedBy::Arrears) => v1::AskedBy::Arrears,
            Some(AskedBy::Alert) => v1::AskedBy::Alert,
            Some(AskedBy::Programme(_)) => v1::AskedBy::Programme,
        }
        .into(),
        programme: if let Some(AskedBy::Programme(name)) = asked_by { name.to_string() } else { String::new() },
        ..Default::default()
    };
    let area_of = |street: &Street, forward: bool| {
        let area = district.problem.area_of_a_pass(district.listed_for(street.link()?.arc(forward))?)?;
        Some(rounded(area, 1))
    };
    let not_made = |what: fn(v1::Miss) -> What, pass: &Miss, asked_by: AskedBy| v1::RecordEntry {
        area_m2: area_of(&pass.street, pass.direction != Direction::Backward),
        ..entry(what(miss(pass, map)), Some(asked_by))
    };
    match event {
        Event::Pass(Made { service: pass, asked_by, water, speed, is_correction }) => {
            let what = if pass.grade == Grade::Unproved { What::Unproved } else { What::Pass };
            v1::RecordEntry {
                plate: plate(&pass.truck),
                water_l: rounded(water.0, 1),
                speed_kmh: speed.map(|speed| rounded(speed.0, 1)),
                is_correction: *is_correction,
                area_m2: area_of(&pass.street, pass.forward),
                ..entry(what(service(pass, map)), Some(*asked_by))
            }
        }
        Event::Miss(pass, asked_by) => not_made(What::Miss, pass, *asked_by),
        Event::Due(pass, asked_by) => not_made(What::Due, pass, *asked_by),
        Event::Refill { truck, water_point, place, water } => {
            let refill = v1::RefillMade {
                truck: truck.clone(),
                water_point: water_point.clone().unwrap_or_default(),
                lat: rounded(place.lat, 6),
                lon: rounded(place.lon, 6),
            };
            v1::RecordEntry { plate: plate(truck), water_l: water.0.round(), ..entry(What::Refill(refill), None) }
        }
        Event::Activity { truck, activity: page } => {
            v1::RecordEntry { plate: plate(truck), ..entry(What::Activity(activity(truck, page)), None) }
        }
        Event::Alert(outcome) => entry(What::Alert(summary(outcome, map)), None),
        Event::Order(GivenOrder { signature, code, subject }) => {
            let order = v1::OrderGiven {
                by: signature.by.clone(),
                through: <&str>::from(signature.through).to_owned(),
                code: code.clone(),
                subject: subject.clone(),
                id: signature.id.clone().unwrap_or_default(),
            };
            entry(What::Order(order), None)
        }
        Event::Readings { sensor, surroundings, substance, curve } => {
            let (place, radius) = surroundings.unzip();
            let quarters = || curve.quarters.iter();
            let background = |quarter: &QuarterHour| quarter.background.map_or(-1, i32::from);
            let readings = v1::SensorCurve {
                sensor: sensor.clone(),
                substance: substance.to_string(),
                lat: place.map_or(0.0, |place| rounded(place.lat, 6)),
                lon: place.map_or(0.0, |place| rounded(place.lon, 6)),
                radius_m: radius.unwrap_or_default().0,
                minutes: quarters().map(|quarter| quarter.minute.into()).collect(),
                means: quarters().map(|quarter| quarter.mean.into()).collect(),
                backgrounds: quarters().map(background).collect(),
            };
            entry(What::Readings(readings), None)
        }
        Event::CycleStart { is_commanded } => {
            entry(What::CycleStart(v1::CycleStart { commanded: *is_commanded }), None)
        }
    }
}

/// Returns one page of a cycle's passes, from `offset` on.
pub(crate) fn record(cycle: &Cycle, offset: u32, map: &StreetMap) -> v1::Record {
    v1::Record { cycle: cycle.number, ..passes(&cycle.services.iter().collect_vec(), offset, map) }
}

pub(crate) fn passes(all: &[&Service], offset: u32, map: &StreetMap) -> v1::Record {
    let services = page(all.iter().skip(offset as usize).map(|pass| service(pass, map)));
    v1::Record { total: all.len() as u32, services, ..Default::default() }
}

/// Returns one page of the passes that a cycle did not make, from `offset` on.
pub(crate) fn misses(cycle: &Cycle, offset: u32, map: &StreetMap) -> v1::Record {
    let misses = page(cycle.misses.iter().skip(offset as usize).map(|pass| miss(pass, map)));
    v1::Record { cycle: cycle.number, total: cycle.misses.len() as u32, misses, ..Default::default() }
}

pub(crate) fn open_entries(all: &[Entry], offset: u32, district: &District) -> v1::Record {
    let open = page(all.iter().skip(offset as usize).map(|open| entry(open, district)));
    v1::Record { total: all.len() as u32, open, ..Default::default() }
}

/// Takes entries until they fill a quarter of the largest message, and always at least one if there is any.
fn page<M: Message>(entries: impl Iterator<Item = M>) -> Vec<M> {
    let mut size = 0;
    let fits = |entry: &M| {
        size += entry.encoded_len();
        size < LARGEST_PAYLOAD / 4
    };
    entries.take_while_inclusive(fits).collect()
}
