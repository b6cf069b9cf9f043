//! What a way is to a truck.

use itertools::Itertools;

use super::access::{self, AT_TIMES, Access, Verdict};
use super::conditional::{Rules, Trip};
use super::exclusions::{Exclusion, Reading, Readings};
use super::flow::Flow;
use super::tags::Tags;
use super::{limits, speed};
use crate::formats::bounds;
use crate::import::map::findings::{Finding, Kind};
use crate::import::map::fleet::Fleet;
use crate::import::map::{Dimension, TruckSize};
use crate::network::{Form, Hand, RoadClass};
use crate::units::{Kmh, Metres};

#[rustfmt::skip]
const ROADS: [&str; 10] = [
    "motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street",
    "road", "service",
];
/// Streets that are closed to traffic, and that a permit can open.
const CLOSED_ROADS: [&str; 2] = ["pedestrian", "busway"];
#[rustfmt::skip]
const NO_ROADS: [&str; 22] = [
    "footway", "cycleway", "path", "track", "steps", "bridleway", "corridor", "elevator", "platform",
    "bus_stop", "bus_guideway", "construction", "proposed", "planned", "abandoned", "disused", "razed",
    "raceway", "escape", "emergency_bay", "rest_area", "services",
];

/// The usual width of a lane on a town's main roads.
pub(crate) const LANE_WIDTH: Metres = Metres(3.5);

/// What the map says of the width of a carriageway.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RoadWidth {
    Stated(Metres),
    Lanes(u8),
}

impl RoadWidth {
    fn of(tags: Tags) -> Option<Self> {
        let stated = tags.get("width").and_then(|width| limits::amount(width, Dimension::Width));
        let lanes = tags.get("lanes").and_then(|lanes| lanes.trim_end_matches(".0").parse().ok());
        let mut widths = stated.map(Metres).map(Self::Stated).into_iter().chain(lanes.map(Self::Lanes));
        widths.find(|width| bounds::WIDTH.contains(&width.metres().0))
    }

    pub fn metres(self) -> Metres {
        match self {
            Self::Stated(width) => width,
            Self::Lanes(lanes) => LANE_WIDTH * f64::from(lanes),
        }
    }
}

pub(crate) struct Road {
    /// The directions that are open to all the trucks that may use it.
    pub flow: Flow,
    /// The verdict is closed only if no truck may ever use the road.
    pub verdict: Verdict,
    pub(in crate::import::map) exclusions: Vec<Exclusion>,
    pub width: Option<RoadWidth>,
    pub sprayable: bool,
    pub name: Option<String>,
    pub other_names: Vec<String>,
    pub class: Option<RoadClass>,
    pub form: Form,
    /// The side with the odd house numbers, seen in the direction of the way.
    pub odd_side: Option<Hand>,
    pub speed: Kmh,
    /// The tags that were not understood or hold only at times, and were taken on the safe side.
    pub(in crate::import::map) doubts: Vec<Finding>,
}

fn class_of(highway: &str) -> &str {
    highway.strip_suffix("_link").unwrap_or(highway)
}

fn form_of(highway: &str, tags: Tags) -> Form {
    match tags.get("junction") {
        Some("roundabout" | "circular") => Form::Roundabout,
        _ if highway.ends_with("_link") => Form::SlipRoad,
        _ => Form::Street,
    }
}

pub(crate) fn is_known_highway(highway: &str) -> bool {
    ROADS.iter().chain(&CLOSED_ROADS).chain(&NO_ROADS).contains(&class_of(highway))
}

impl Road {
    /// Reads a way's tags. Returns `Ok(None)` for a way that has no `highway` tag, and an error that says why for a
    /// highway that is left out.
    pub(in crate::import::map) fn read(tags: Tags, fleet: &Fleet) -> Result<Option<Self>, Finding> {
        let Some(highway) = tags.get("highway") else { return Ok(None) };
        if !is_known_highway(highway) {
            return Err(Kind::NotUnderstood("kinds of highway, left out").because("highway", highway));
        }
        if NO_ROADS.contains(&class_of(highway)) || tags.is_yes("area") {
            return Err(Kind::Ignored("paths, tracks, squares and other ways that are not roads").into());
        }
        if matches!(tags.get("service"), Some("driveway" | "parking_aisle" | "drive-through" | "emergency_access")) {
            return Err(Kind::Ignored("driveways and parking aisles").into());
        }
        let readings =
            Readings::of(tags, fleet, |rules, truck, doubts| read_for_one(highway, tags, rules, truck, doubts))?;
        let no_direction = || Finding::from(Kind::Ignored("roads whose direction depends on the time or on the truck"));
        let Reading { flow, verdict } = readings.deciding().ok_or_else(no_direction)?.clone();
        let flow =
            readings.open.iter().try_fold(flow, |flow, reading| flow.and(reading.flow)).ok_or_else(no_direction)?;
        let Readings { exclusions, findings: mut doubts, .. } = readings;
        let rules = Rules::of(tags, fleet.heaviest(), fleet.today);
        let limit = speed::within_limit(&rules, fleet.heaviest()).unwrap_or_else(|doubt| {
            doubts.push(doubt);
            None
        });
        Ok(Some(Self {
            flow,
            verdict,
            exclusions,
            width: RoadWidth::of(tags),
            sprayable: class_of(highway) != "motorway" && tags.get("tunnel").is_none_or(|tunnel| tunnel == "no"),
            name: tags.name().map(str::to_owned),
            other_names: tags.other_names().map(str::to_owned).collect(),
            class: RoadClass::of(highway),
            form: form_of(highway, tags),
            odd_side: tags.odd_side(),
            speed: limit.into_iter().fold(speed::of_class(highway), Kmh::min),
            doubts: doubts.into_iter().unique().collect(),
        }))
    }

    /// Returns the mildest verdict among those that keep some truck out, or the road's own verdict if there is no such
    /// exclusion.
    pub fn closure(&self) -> &Verdict {
        self.exclusions.iter().map(|exclusion| &exclusion.verdict).min().unwrap_or(&self.verdict)
    }
}

fn read_for_one(
    highway: &str,
    tags: Tags,
    rules: &Rules,
    truck: TruckSize,
    doubts: &mut Vec<Finding>,
) -> Result<Reading, Finding> {
    let is_one_way = form_of(highway, tags) == Form::Roundabout || highway == "motorway";
    let [along, against] = [true, false].map(|is_forward| {
        let trip = Trip { truck, is_forward, is_destination: false };
        may_drive(rules, trip, is_one_way, doubts).then(|| access::judge(rules, truck, is_forward, doubts))
    });
    let (flow, verdict) = match (along, against) {
        (Some(along), Some(against)) if along.access.is_closed() == against.access.is_closed() => {
            (Flow::BothWays, along.max(against))
        }
        (Some(along), Some(against)) if along.access.is_closed() => (Flow::AgainstTheWay, against),
        (Some(along), _) => (Flow::AlongTheWay, along),
        (None, Some(against)) => (Flow::AgainstTheWay, against),
        (None, None) => {
            let unknown = doubts.iter().find(|doubt| matches!(doubt.kind, Kind::NotUnderstood(_))).cloned();
            return Err(unknown.unwrap_or(Kind::Ignored("roads whose direction changes with the time of day").into()));
        }
    };
    let verdict = by_the_road_itself(highway, tags, truck, doubts).into_iter().fold(verdict, Verdict::max);
    Ok(Reading { flow, verdict })
}

/// Whether the one-way rules allow the trip's direction at all times.
fn may_drive(rules: &Rules, trip: Trip, is_one_way_by_default: bool, doubts: &mut Vec<Finding>) -> bool {
    let values = rules.possible("oneway", trip);
    let mut may_drive =
        values.last().is_some_and(|value| value.is_certain) || trip.is_forward || !is_one_way_by_default;
    for value in values {
        doubts.extend((!value.is_certain).then(|| AT_TIMES.because(value.tag.0, value.tag.1)));
        may_drive &= match value.text {
            "yes" | "true" | "1" => trip.is_forward,
            "-1" | "reverse" => !trip.is_forward,
            "no" | "false" | "0" | "alternating" => true,
            "reversible" => false,
            _ => {
                doubts.push(
                    Kind::NotUnderstood("one-way values, whose roads are left out").because(value.tag.0, value.tag.1),
                );
                false
            }
        };
    }
    may_drive
}

/// Returns a verdict if the road's width, state or kind keeps a truck out, whatever the access tags say.
fn by_the_road_itself(highway: &str, tags: Tags, truck: TruckSize, doubts: &mut Vec<Finding>) -> Option<Verdict> {
    let is_narrow = |width: &&str| {
        // Of a range such as `3-4`, the lower end counts.
        let least = limits::amount(width, Dimension::Width)
            .or_else(|| limits::limit(&width.replace('-', ";"), Dimension::Width))
            .filter(|least| least <= bounds::WIDTH.end());
        doubts.extend(least.is_none().then(|| {
            Kind::NotUnderstood("widths of roads, which are no limits and are not used").because("width", width)
        }));
        least.is_some_and(|least| least < truck[Dimension::Width])
    };
    let narrow = tags.get("width").filter(is_narrow).map(|width| ("width", width));
    let is_ruined = |(key, value): &(&str, &str)| {
        matches!(
            (*key, *value),
            ("impassable" | "disused" | "abandoned", "yes")
                | ("smoothness", "impassable" | "very_horrible" | "horrible")
        )
    };
    let closed = CLOSED_ROADS.contains(&highway).then_some(("highway", highway));
    let closed = closed.or((tags.get("hov") == Some("designated")).then_some(("hov", "designated")));
    let impassable = narrow.or(tags.0.iter().copied().find(is_ruined));
    impassable
        .map(|tag| Verdict::new(Access::TooSmall, tag))
        .or(closed.map(|tag| Verdict::new(Access::ClosedToAll, tag)))
}
