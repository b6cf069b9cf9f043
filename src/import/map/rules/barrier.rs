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
/// These give way to the vehicles that a tag names.
const REMOVABLE: [&str; 10] =
    ["bollard", "chain", "rope", "bar", "block", "spikes", "wedge", "bus_trap", "sump_buster", "hampshire_gate"];
#[rustfmt::skip]
const FIXED: [&str; 19] = [
    "stile", "horse_stile", "kissing_gate", "wicket_gate", "turnstile", "full-height_turnstile",
    "cycle_barrier", "motorcycle_barrier", "jersey_barrier", "guard_rail", "planter", "wall", "fence",
    "hedge", "ditch", "log", "debris", "kerb", "height_restrictor",
];

pub(crate) struct Barrier {
    /// It is closed only if no truck may ever pass.
    pub access: Access,
    /// If it is not, these are the trucks and the times that it stops.
    pub(in crate::import::map) exclusions: Vec<Exclusion>,
    pub(in crate::import::map) findings: Vec<Finding>,
}

impl Barrier {
    /// `None` for a node with nothing to say.
    pub fn read(tags: Tags, fleet: &Fleet) -> Option<Self> {
        if tags.0.is_empty() {
            return None;
        }
        let read_for_one = |rules: &Rules, truck, doubts: &mut Vec<Finding>| {
            let by_rules = [true, false].map(|is_forward| access::judge(rules, truck, is_forward, doubts));
            let by_kind = tags.get("barrier").and_then(|kind| by_kind(kind, tags, (rules, truck), doubts));
            Ok(Reading { flow: Flow::BothWays, verdict: by_rules.into_iter().chain(by_kind).max().unwrap_or_default() })
        };
        let readings = Readings::of(tags, fleet, read_for_one).ok()?;
        let Verdict { access, tag } = readings.deciding()?.verdict.clone();
        let Readings { mut exclusions, mut findings, .. } = readings;
        exclusions.retain(|_| !access.is_closed());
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

/// `None` if it is up to the node's access tags and limits.
fn by_kind(kind: &str, tags: Tags, (rules, truck): (&Rules, TruckSize), doubts: &mut Vec<Finding>) -> Option<Verdict> {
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
        // At a crossing it is the pavement's kerb.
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
    (!is_passable).then_some(("barrier", kind)).or(locked).map(|tag| Verdict::new(Access::ClosedToAll, tag))
}
