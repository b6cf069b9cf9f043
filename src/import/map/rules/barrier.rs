//! Nodes that stop a truck. Those that it can pass are listed, and any other barrier blocks.

use itertools::Itertools;

use super::access::{self, Access, Verdict};
use super::conditional::{Rules, Trip};
use super::exclusions::{Exclusion, Reading, Readings};
use super::flow::Flow;
use super::tags::Tags;
use crate::import::map::TruckSize;
use crate::import::map::findings::{Finding, Kind};
use crate::import::map::fleet::Fleet;

/// A gate is taken to be open unless its tags say otherwise.
#[rustfmt::skip]
const PASSABLE: [&str; 14] = [
    "no", "gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate", "sally_port",
    "entrance", "arch", "cattle_grid", "toll_booth", "border_control", "checkpoint",
];
/// These barriers let a truck pass if an access tag for vehicles says so. For a bollard, plain `access` is enough.
const REMOVABLE: [&str; 10] =
    ["bollard", "chain", "rope", "bar", "block", "spikes", "wedge", "bus_trap", "sump_buster", "hampshire_gate"];
/// These barriers block a truck whatever the access tags say. Kerbs and height restrictors have rules of their own.
#[rustfmt::skip]
const FIXED: [&str; 19] = [
    "stile", "horse_stile", "kissing_gate", "wicket_gate", "turnstile", "full-height_turnstile",
    "cycle_barrier", "motorcycle_barrier", "jersey_barrier", "guard_rail", "planter", "wall", "fence",
    "hedge", "ditch", "log", "debris", "kerb", "height_restrictor",
];

pub(crate) struct Barrier {
    /// The access is closed only if no truck may ever pass.
    pub access: Access,
    /// The trucks and the times that the barrier stops. This is empty if `access` is closed.
    pub(in crate::import::map) exclusions: Vec<Exclusion>,
    pub(in crate::import::map) findings: Vec<Finding>,
}

impl Barrier {
    /// Returns `None` for a node that restricts no truck and raises no doubt.
    pub fn read(tags: Tags, fleet: &Fleet) -> Option<Self> {
        if tags.0.is_empty() {
            return None;
        }
        let read_for_one = |rules: &Rules, truck, doubts: &mut Vec<Finding>| {
            let by_rules = [true, false].map(|is_forward| access::judge(rules, truck, is_forward, doubts));
            let by_kind = tags.get("barrier").and_then(|kind| by_kind(kind, tags, rules, truck, doubts));
            Ok(Reading { flow: Flow::BothWays, verdict: by_rules.into_iter().chain(by_kind).max().unwrap_or_default() })
        };
        let readings = Readings::of(tags, fleet, read_for_one).ok()?;
        let Verdict { access, tag } = readings.deciding()?.verdict.clone();
        let Readings { mut exclusions, mut findings, .. } = readings;
        if access.is_closed() {
            exclusions.clear();
        }
        findings.extend(exclusions.iter().map(Exclusion::finding));
        let kind = match access {
            Access::Open => None,
            Access::DestinationOnly => Some("barriers that let trucks pass for access only"),
            _ => Some("barriers that a truck cannot pass"),
        };
        findings.extend(kind.map(|what| Finding { kind: Kind::Restricted(what), tag: Some(tag) }));
        (!findings.is_empty()).then(|| Self { access, exclusions, findings: findings.into_iter().unique().collect() })
    }
}

/// Returns a closed verdict if this kind of barrier blocks the truck, or if it is locked. Otherwise it returns `None`,
/// and the node's access tags and limits decide.
fn by_kind(kind: &str, tags: Tags, rules: &Rules, truck: TruckSize, doubts: &mut Vec<Finding>) -> Option<Verdict> {
    let locked = ["locked", "locked:conditional"]
        .into_iter()
        .find_map(|key| Some((key, tags.get(key).filter(|&value| value != "no")?)));
    let is_let_through = || {
        let values = rules.possible("access", Trip { truck, is_forward: true, is_destination: true });
        values.last().is_some_and(|value| value.is_certain && (value.key.names_vehicles() || kind == "bollard"))
    };
    let is_passable = match kind {
        _ if PASSABLE.contains(&kind) => true,
        "height_restrictor" => rules.keys().any(|key| key.subject == "maxheight"),
        // A kerb at a pedestrian crossing belongs to the pavement, and does not lie across the road.
        "kerb" => {
            matches!(tags.get("kerb"), Some("flush" | "lowered" | "rolled" | "no"))
                || tags.get("highway") == Some("crossing")
        }
        _ if REMOVABLE.contains(&kind) => is_let_through(),
        _ if FIXED.contains(&kind) => false,
        _ => {
            doubts.push(Kind::NotUnderstood("barriers, taken to block the way").because("barrier", kind));
            false
        }
    };
    let blocking_tag = if is_passable { locked } else { Some(("barrier", kind)) };
    blocking_tag.map(|tag| Verdict::new(Access::ClosedToAll, tag))
}
