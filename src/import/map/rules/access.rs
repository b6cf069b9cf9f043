//! Whether a truck may use a road or pass a node, by its access tags and its limits. Doubt closes it.

use itertools::Itertools;

use super::conditional::{Rules, Trip, Value};
use super::limits;
use crate::import::map::TruckSize;
use crate::import::map::findings::{Finding, Kind};

pub(super) const AT_TIMES: Kind =
    Kind::Restricted("rules for certain times or conditions, kept on the safe side at all times");
const UNKNOWN_ACCESS: Kind = Kind::NotUnderstood("access values, taken to close the way");
const UNKNOWN_LIMIT: Kind = Kind::NotUnderstood("limits, taken to be too low for the truck");

/// From the best to the worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Access {
    #[default]
    Open,
    /// For trucks that have work there, or beyond it with no other way.
    DestinationOnly,
    ClosedToTrucks,
    ClosedToAll,
    /// No permit makes a bridge stronger or higher.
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
    /// The tag that decides it.
    pub tag: String,
}

impl Verdict {
    pub(super) fn new(access: Access, (key, value): (&str, &str)) -> Self {
        Self { access, tag: format!("{key}={value}") }
    }

    /// For a road.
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

/// Adds to `doubts` what it has taken on the safe side.
pub(super) fn judge(rules: &Rules, truck: TruckSize, is_forward: bool, doubts: &mut Vec<Finding>) -> Verdict {
    let mut judge = |is_destination| {
        let trip = Trip { truck, is_forward, is_destination };
        let limited =
            rules.keys().filter_map(|key| Some((key.subject, key.is_physical, limits::dimension(key.subject)?)));
        let limits = limited.unique_by(|&(subject, is_physical, _)| (subject, is_physical)).flat_map(
            |(subject, is_physical, dimension)| {
                let values = rules.possible_for(|key| key.subject == subject && key.is_physical == is_physical, trip);
                values.into_iter().map(move |value| {
                    let by_limit = |limit| if limit < truck[dimension] { Access::TooSmall } else { Access::Open };
                    (value, limits::limit(value.text, dimension).map(by_limit).ok_or((Access::TooSmall, UNKNOWN_LIMIT)))
                })
            },
        );
        let access = |value| (value, by_access(value).ok_or((Access::ClosedToAll, UNKNOWN_ACCESS)));
        let mut worst = Verdict::default();
        for (value, reading) in rules.possible("access", trip).into_iter().map(access).chain(limits) {
            let doubt = reading.err().map(|(_, kind)| kind).or((!value.is_certain).then_some(AT_TIMES));
            doubts.extend(doubt.map(|kind| kind.because(value.tag.0, value.tag.1)));
            let access = reading.unwrap_or_else(|(access, _)| access);
            if access > worst.access {
                worst = Verdict::new(access, value.tag);
            }
        }
        worst
    };
    match judge(false) {
        through if through.access <= Access::DestinationOnly => through,
        through => Some(judge(true))
            .filter(|own| own.access.is_closed())
            .unwrap_or(Verdict { access: Access::DestinationOnly, ..through }),
    }
}

/// The best of those that it lists. `None` if none is known.
fn by_access(value: Value) -> Option<Access> {
    let for_trucks = value.key.is_about_trucks_alone();
    let read = |word: &str| match word.trim().to_lowercase().as_str() {
        "yes" | "permissive" | "designated" | "official" | "public" | "allowed" => Some(Access::Open),
        // New York's local truck routes.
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
