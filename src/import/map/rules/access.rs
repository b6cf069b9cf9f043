//! Whether a truck may use a road or pass a node, by its access tags and its limits. A value that is not
//! understood closes it.

use itertools::Itertools;

use super::conditional::{Rules, Trip, Value};
use super::limits;
use crate::import::map::TruckSize;
use crate::import::map::findings::{Finding, Kind};

pub(super) const AT_TIMES: Kind =
    Kind::Restricted("rules for certain times or conditions, kept on the safe side at all times");
const UNKNOWN_ACCESS: Kind = Kind::NotUnderstood("access values, taken to close the way");
const UNKNOWN_LIMIT: Kind = Kind::NotUnderstood("limits, taken to be too low for the truck");

/// How far a road is open to a truck. The variants are ordered from the most open to the most closed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Access {
    #[default]
    Open,
    /// Open only to trucks that have work there, or that have no other way to their work.
    DestinationOnly,
    ClosedToTrucks,
    ClosedToAll,
    /// The truck exceeds a limit, or the road is impassable. No permit opens such a road.
    TooSmall,
}

impl Access {
    pub fn is_closed(self) -> bool {
        self >= Self::ClosedToTrucks
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Verdict {
    pub access: Access,
    /// The tag that decides the access, as `key=value`.
    pub tag: String,
}

impl Verdict {
    pub(super) fn new(access: Access, (key, value): (&str, &str)) -> Self {
        Self { access, tag: format!("{key}={value}") }
    }

    /// Returns what the summary says of a road with this verdict, or `None` if the road is open.
    pub(in crate::import::map) fn finding(&self, is_permitted: bool) -> Option<Finding> {
        let kind = match self.access {
            Access::Open => return None,
            _ if is_permitted => Kind::Restricted("closed roads that the permit opens for their own spraying"),
            Access::DestinationOnly => {
                Kind::Restricted("roads for access only, driven to spray them or for lack of another way")
            }
            Access::ClosedToTrucks | Access::ClosedToAll => Kind::Ignored("roads closed to trucks"),
            Access::TooSmall => Kind::Ignored("roads with a weight or size limit below the truck's, or impassable"),
        };
        Some(Finding { kind, tag: Some(self.tag.clone()) })
    }
}

/// Decides whether a truck may use a road in one direction. A road that is closed to through traffic, and not to a
/// truck with work there, is [`Access::DestinationOnly`]. Whatever was taken on the safe side is added to `doubts`.
pub(super) fn judge(rules: &Rules, truck: TruckSize, is_forward: bool, doubts: &mut Vec<Finding>) -> Verdict {
    let passing_through = judge_trip(rules, Trip { truck, is_forward, is_destination: false }, doubts);
    if passing_through.access <= Access::DestinationOnly {
        return passing_through;
    }
    let with_work_there = judge_trip(rules, Trip { truck, is_forward, is_destination: true }, doubts);
    if with_work_there.access.is_closed() {
        return with_work_there;
    }
    Verdict { access: Access::DestinationOnly, ..passing_through }
}

/// Returns the worst verdict among all the access values and limits that may hold for a trip.
fn judge_trip(rules: &Rules, trip: Trip, doubts: &mut Vec<Finding>) -> Verdict {
    let mut worst = Verdict::default();
    let mut consider = |value: Value, access: Access, not_understood: Option<Kind>| {
        let doubt = not_understood.or((!value.is_certain).then_some(AT_TIMES));
        doubts.extend(doubt.map(|kind| kind.because(value.tag.0, value.tag.1)));
        if access > worst.access {
            worst = Verdict::new(access, value.tag);
        }
    };
    for value in rules.possible("access", trip) {
        match by_access(value) {
            Some(access) => consider(value, access, None),
            None => consider(value, Access::ClosedToAll, Some(UNKNOWN_ACCESS)),
        }
    }
    for (subject, is_physical) in rules.keys().map(|key| (key.subject, key.is_physical)).unique() {
        let Some(dimension) = limits::dimension(subject) else { continue };
        for value in rules.possible_for(|key| key.subject == subject && key.is_physical == is_physical, trip) {
            match limits::limit(value.text, dimension) {
                Some(limit) if limit < trip.truck[dimension] => consider(value, Access::TooSmall, None),
                Some(_) => consider(value, Access::Open, None),
                None => consider(value, Access::TooSmall, Some(UNKNOWN_LIMIT)),
            }
        }
    }
    worst
}

/// Reads an access value. Of several words, the most open one counts. Returns `None` if no word is known.
fn by_access(value: Value) -> Option<Access> {
    let for_trucks = value.key.is_about_trucks_alone();
    let read = |word: &str| match word.trim().to_lowercase().as_str() {
        "yes" | "permissive" | "designated" | "official" | "public" | "allowed" => Some(Access::Open),
        // New York marks its local truck routes with `hgv=local`.
        "local" if for_trucks => Some(Access::Open),
        "destination" | "delivery" | "local" | "discouraged" => Some(Access::DestinationOnly),
        "no" | "private" | "permit" | "customers" | "residents" | "employees" | "restricted" | "unsuitable"
        | "agricultural" | "forestry" | "military" | "emergency" | "psv" | "bus" | "taxi" | "disabled" => {
            Some(if for_trucks { Access::ClosedToTrucks } else { Access::ClosedToAll })
        }
        _ => None,
    };
    value.text.split([';', ',']).filter_map(read).min()
}
