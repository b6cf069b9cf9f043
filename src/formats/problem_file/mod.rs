//! The problem file, as `docs/files.md` describes it.

mod read;
mod write;

use serde::{Deserialize, Serialize};

pub(crate) use read::parse;
pub(crate) use write::write;

use crate::planner::{Direction, FleetSize, Rules};
use crate::units::{Kmh, Litres, Metres, Seconds};

const VERSION: u32 = 1;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a problem: an object with `version`, `links`, `depots` and `demands`")]
struct ProblemFile {
    version: u32,
    #[serde(default)]
    rules: RulesRecord,
    depots: Vec<DepotRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    trucks: Vec<TruckRecord>,
    demands: Vec<DemandRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    closed_links: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    banned_turns: Vec<TurnRecord>,
    links: Vec<LinkRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    nodes: Vec<NodeRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct NodeRecord {
    id: String,
    lon: f64,
    lat: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct LinkRecord {
    id: String,
    from: String,
    to: String,
    length_m: Metres,
    #[serde(default)]
    oneway: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    no_spray: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    osm_way: Option<i64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    shape: Vec<[f64; 2]>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct TurnRecord {
    from: String,
    via: String,
    to: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct DepotRecord {
    id: String,
    node: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct DemandRecord {
    link: String,
    #[serde(default, skip_serializing_if = "is_default")]
    direction: Direction,
    #[serde(skip_serializing_if = "Option::is_none")]
    water_l: Option<Litres>,
    #[serde(skip_serializing_if = "Option::is_none")]
    earliest_s: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    latest_s: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    severity: Option<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct TruckRecord {
    id: String,
    depot: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    plate: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    device: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tank_l: Option<Litres>,
    #[serde(default, skip_serializing_if = "is_default")]
    spare: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    node: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    arrived_by: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    ready_s: Seconds,
    #[serde(default, skip_serializing_if = "is_default")]
    worked_s: Seconds,
    #[serde(skip_serializing_if = "Option::is_none")]
    water_l: Option<Litres>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    current: Vec<VisitRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct VisitRecord {
    link: String,
    forward: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct RulesRecord {
    tank_l: Litres,
    litres_per_m: f64,
    spray_kmh: Kmh,
    drive_kmh: Kmh,
    max_imbalance_s: Option<Seconds>,
    lateness_weight: f64,
    u_turn_m: Metres,
    reassign_m: Metres,
    truck_cost_m: Metres,
    fleet: FleetSize,
}

impl Default for RulesRecord {
    fn default() -> Self {
        Self::from(&Rules::default())
    }
}

impl From<&Rules> for RulesRecord {
    fn from(rules: &Rules) -> Self {
        Self {
            tank_l: rules.tank,
            litres_per_m: rules.litres_per_m,
            spray_kmh: rules.spray_speed,
            drive_kmh: rules.drive_speed,
            max_imbalance_s: rules.max_imbalance,
            lateness_weight: rules.lateness_weight,
            u_turn_m: rules.u_turn,
            reassign_m: rules.reassign,
            truck_cost_m: rules.truck_cost,
            fleet: rules.fleet,
        }
    }
}
