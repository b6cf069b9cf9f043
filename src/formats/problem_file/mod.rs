//! The problem file, as `docs/files.md` describes it.

mod ban;
mod read;
mod schedule;
mod streets_apart;
mod write;

use serde::{Deserialize, Serialize};

pub(crate) use read::parse;
pub(crate) use streets_apart::{with_streets, without_streets};
pub(crate) use write::write;

use self::ban::BanRecord;
use self::schedule::ScheduleRecord;
use crate::network::{Form, Hand, RoadClass, TravelTimes};
use crate::planner::{Direction, FleetSize, Pauses, Rules, WaterPoint};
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
    #[serde(skip_serializing_if = "Option::is_none")]
    starts_at: Option<jiff::civil::Time>,
    #[serde(default, skip_serializing_if = "is_default")]
    keeps_to: Hand,
    depots: Vec<DepotRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    water_points: Vec<WaterPointRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    trucks: Vec<TruckRecord>,
    demands: Vec<DemandRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    closed_links: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    banned_turns: Vec<TurnRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    banned_paths: Vec<PathRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    sharp_turns: Vec<TurnRecord>,
    links: Vec<LinkRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    nodes: Vec<NodeRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct NodeRecord {
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    lon: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lat: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    delay_s: Seconds,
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
    #[serde(default, skip_serializing_if = "is_default")]
    toll_m: Metres,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    closed_to: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    bans: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    drive_kmh: Option<Kmh>,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    other_names: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    class: Option<RoadClass>,
    #[serde(skip_serializing_if = "Option::is_none")]
    odd_side: Option<Hand>,
    #[serde(skip_serializing_if = "Option::is_none")]
    osm_way: Option<i64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    shape: Vec<[f64; 2]>,
    #[serde(default, skip_serializing_if = "is_default")]
    form: Form,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    closed_roads: Vec<ClosedRoadRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    mini_roundabouts: Vec<[f64; 2]>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ClosedRoadRecord {
    lon: f64,
    lat: f64,
    bearing: f64,
    #[serde(default, skip_serializing_if = "is_default")]
    only_comes_in: bool,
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
struct PathRecord {
    links: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct DepotRecord {
    id: String,
    node: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct WaterPointRecord {
    id: String,
    node: String,
    #[serde(default = "usual_fill_time")]
    fill_s: Seconds,
    #[serde(skip_serializing_if = "Option::is_none")]
    lon: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lat: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trucks: Option<Vec<String>>,
}

fn usual_fill_time() -> Seconds {
    WaterPoint::USUAL_FILL_TIME
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PauseRecord {
    from_s: Seconds,
    to_s: Seconds,
}

fn pause_records(pauses: &Pauses) -> Vec<PauseRecord> {
    pauses.iter().map(|pause| PauseRecord { from_s: pause.start, to_s: pause.end }).collect()
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct DemandRecord {
    link: String,
    #[serde(default, skip_serializing_if = "is_default")]
    direction: Direction,
    #[serde(skip_serializing_if = "Option::is_none")]
    count: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    width_m: Option<Metres>,
    #[serde(skip_serializing_if = "Option::is_none")]
    water_l: Option<Litres>,
    #[serde(skip_serializing_if = "Option::is_none")]
    earliest_s: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    latest_s: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lateness_weight: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    reviewed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    severity: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    priority: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    spray_s: Option<Seconds>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    schedules: Vec<ScheduleRecord>,
    #[serde(default, skip_serializing_if = "is_default")]
    every_cycle: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    no_spray_hours: Vec<ban::SpellRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trucks: Option<Vec<String>>,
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
    kind: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    spray_width_m: Option<Metres>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tank_l: Option<Litres>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time_factor: Option<f64>,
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
    until_s: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pauses: Option<Vec<PauseRecord>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    days_off: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    water_l: Option<Litres>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    current: Vec<VisitRecord>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    current_refills: Vec<RefillRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reroute_m: Option<Metres>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct RefillRecord {
    after_steps: usize,
    water_point: String,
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
    // The fields below are written only if they differ from their defaults, so that a problem that does not use them
    // opens in any release.
    #[serde(skip_serializing_if = "is_default")]
    u_turn_s: Seconds,
    #[serde(skip_serializing_if = "is_default")]
    switch_m: Metres,
    #[serde(skip_serializing_if = "is_default")]
    overlap_m: Metres,
    #[serde(skip_serializing_if = "is_default")]
    reroute_m: Metres,
    #[serde(skip_serializing_if = "is_default")]
    refill_m: Metres,
    #[serde(skip_serializing_if = "is_default")]
    end_full: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    until_s: Option<Seconds>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pauses: Vec<PauseRecord>,
    #[serde(skip_serializing_if = "is_usual_missed_weight")]
    missed_m: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    wait_m: Option<Metres>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    bans: Vec<BanRecord>,
}

fn is_usual_missed_weight(weight: &f64) -> bool {
    *weight == Rules::default().missed_weight
}

impl Default for RulesRecord {
    fn default() -> Self {
        Self::new(&Rules::default(), &TravelTimes::default(), None)
    }
}

impl RulesRecord {
    fn new(rules: &Rules, times: &TravelTimes, starts_at: Option<jiff::civil::Time>) -> Self {
        Self {
            tank_l: rules.tank,
            litres_per_m: rules.litres_per_m,
            spray_kmh: times.spraying,
            drive_kmh: times.driving,
            u_turn_s: times.u_turn,
            max_imbalance_s: rules.max_imbalance,
            lateness_weight: rules.lateness_weight,
            u_turn_m: rules.u_turn,
            reassign_m: rules.reassign,
            switch_m: rules.switch,
            overlap_m: rules.overlap,
            reroute_m: rules.reroute,
            truck_cost_m: rules.truck_cost,
            fleet: rules.fleet,
            refill_m: rules.refill_cost,
            end_full: rules.end_full,
            until_s: rules.until,
            pauses: pause_records(&rules.pauses),
            missed_m: rules.missed_weight,
            wait_m: rules.wait,
            bans: rules.bans.iter().map(|ban| BanRecord::new(ban, starts_at)).collect(),
        }
    }
}
