//! Reads the first format, and rewrites it as the second.
//!
//! It works on untyped values, so that it stays as it is when the dispatcher's types change.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::planner::Direction;

/// The severity that marked a street as left over from an earlier cycle.
const CARRIED_OVER: f64 = 1e-6;
/// The first format kept only the end of a refill. It is taken to have begun this many seconds before.
const USUAL_REFILL_S: f64 = 1800.0;

#[derive(Deserialize)]
struct Snapshot {
    network: u32,
    positions: Value,
    alerts: Value,
    outcomes: Vec<Value>,
    state: State,
}

#[derive(Deserialize)]
struct State {
    trucks: Vec<Value>,
    ledger: Ledger,
    alerts: Alerts,
    sensors: Value,
    closed: Vec<u32>,
    next_cycle: Value,
    need: Value,
    in_hand: Value,
    plans_requested: u64,
    last_replan: Value,
    dropped_fixes: Value,
}

#[derive(Deserialize)]
struct Ledger {
    due: BTreeMap<Pass, Value>,
    last_sprayed: BTreeMap<Pass, f64>,
    cycle: Value,
    earlier_cycles: Vec<Value>,
}

#[derive(Deserialize)]
struct Alerts {
    open: BTreeMap<String, Value>,
    untold: Vec<String>,
    finished: Vec<Value>,
    remembered: Vec<(String, f64)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
struct Pass {
    link: u32,
    direction: Direction,
}

pub(super) fn upgrade(packed: &[u8]) -> Result<Value, rmp_serde::decode::Error> {
    let Snapshot { network, positions, alerts, outcomes, state } = rmp_serde::from_slice(packed)?;
    let last_heard = state.trucks.iter().filter_map(|truck| truck["last_heard"].as_f64()).reduce(f64::max);
    let planned = number(&state.last_replan["finished"]);
    Ok(json!({
        "files": {"network": network, "map": null, "problem": null},
        "time": null,
        "positions": positions,
        "alerts": alerts,
        "outcomes": each(&outcomes, outcome),
        "state": {
            "roster": {"trucks": each(&state.trucks, truck), "feed": last_heard.map(|last| [0.0, last])},
            "alerts": open_and_finished(&state.alerts, &state.ledger),
            "ledger": ledger(&state.ledger),
            // The first format did not keep which of the closed links the problem file had closed. `State::reconcile`
            // sorts that out.
            "closures": {"closed": [], "opened": [], "of_unknown_origin": state.closed},
            "sensors": state.sensors,
            "planning": {
                "pending": state.need,
                "under_way": state.in_hand,
                "premises": {"planned": planned},
                "requested": state.plans_requested,
                "last": state.last_replan,
            },
            "next_cycle": state.next_cycle,
            "dropped_fixes": state.dropped_fixes,
        },
    }))
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_default()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn each(list: &[Value], upgrade: impl Fn(&Value) -> Value) -> Value {
    list.iter().map(upgrade).collect()
}

/// Adds a `wait` to each leg that begins well after the one before it ends. The first format showed a wait only by that
/// gap.
fn with_waits(route: &Value) -> Value {
    const SHORTEST_WAIT: f64 = 60.0;
    let mut legs = items(route).to_vec();
    for index in 1..legs.len() {
        let gap =
            number(&legs[index]["enter"]) - number(&legs[index - 1]["enter"]) - number(&legs[index - 1]["duration"]);
        if let Some(leg) = legs[index].as_object_mut().filter(|_| gap > SHORTEST_WAIT) {
            leg.insert("wait".into(), gap.into());
        }
    }
    legs.into()
}

fn truck(old: &Value) -> Value {
    let sent = &old["sent"];
    let heard = old["last_heard"].as_f64();
    let refill_ends = &old["duty"]["Refilling"]["until"];
    let has_trip = old["duty"] == "Driving" && !items(&old["route"]).is_empty();
    let since = heard.unwrap_or_default().max(number(&old["set_out"]));
    let availability = match old["absence"].as_str() {
        Some("Silent") => json!({"Silent": {"since": since + 1e-3}}),
        Some(absence) => json!(absence),
        None => json!(if has_trip { "Working" } else { "Idle" }),
    };
    let is_in_yard =
        old["was_in_yard"] == true || heard.is_none() && old["station"].is_null() || !refill_ends.is_null();
    let has_been_out = !is_in_yard || has_trip && old["judged"] != 0;
    let trip = json!({
        "route": with_waits(&old["route"]),
        "set_out": old["set_out"],
        "first_sent": sent["first_step"],
        "judged": old["judged"],
        "detour": 0.0,
        "off_route_since": old["astray_since"],
        "near_the_end_since": old["near_home_since"],
        "is_outdated": false,
    });
    let held = old["version_held"].as_u64();
    let lacked = held.filter(|&held| Some(held) < sent["version"].as_u64());
    let former = old["former_route"].as_object().map(|former| {
        json!({"version": lacked.unwrap_or(1), "route": former["route"], "progress": former["progress"], "replaced": former["replaced"]})
    });
    json!({
        "id": old["id"],
        "depot": old["depot"],
        "is_spare": old["is_spare"],
        "is_in_balance": old["is_in_balance"],
        "station": old["station"],
        "availability": availability,
        "tracker": {
            "gate": old["gate"],
            "shift_watch": old["shift_watch"],
            "matcher": old["matcher"],
            "backlog": old["backlog"],
            "yard": {"is_outside": !is_in_yard, "has_been_out": has_been_out},
            "headway": {"since": since, "driven": []},
            "trail": [],
            "contact": heard.map(|last| [last, last]),
            "still_there": 0.0,
            "accounted": old["gate"]["believed"][0],
        },
        "trip": has_trip.then_some(trip),
        "terminal": {
            "version": sent["version"],
            "sent": sent["time"],
            "causes": sent["causes"],
            "is_spent": !has_trip && !items(&old["route"]).is_empty(),
            "report": held.map(|held| (held, since)),
            "lacking_since": lacked.map(|_| &sent["time"]),
            "last_resent": old["last_resent"],
            "former": Vec::from_iter(former),
        },
        "tank": {
            "size": old["tank"]["size"],
            "level": old["tank"]["level"],
            "gauged": heard.filter(|_| !old["gate"]["believed"][0]["water"].is_null()),
            "refill": refill_ends.as_f64().map(|ends| json!({"began": ends - USUAL_REFILL_S, "ends": ends})),
        },
    })
}

/// Every pass is taken to be the list's. The reconciliation drops those that the list does not have,
/// and gives the open alerts their claims.
fn ledger(old: &Ledger) -> Value {
    let due = old.due.iter().map(|(pass, due)| {
        let confirmation = number(&due["confirmation"]);
        let due = json!({
            "listed": {"cycle": old.cycle["started"], "is_carried_over": due["severity"] == CARRIED_OVER},
            "alerts": {},
            "since": number(&due["since"]),
            "cover": {
                "parts": due["covered"],
                "oldest": due["started"],
                "visit": due["started"],
                "confirmed": confirmation.max(0.0),
                "inferred": (-confirmation).max(0.0),
            },
            "obstacle": due["obstacle"],
            "is_escalated": false,
            "misses": due["misses"],
            "missed_by": null,
        });
        ((u64::from(pass.link) * 3 + pass.direction as u64).to_string(), due)
    });
    let last_sprayed = old.last_sprayed.iter().map(|(pass, time)| {
        ((u64::from(pass.link) * 2 + u64::from(pass.direction == Direction::Backward)).to_string(), json!(time))
    });
    json!({
        "due": Value::from_iter(due),
        "last_sprayed": Value::from_iter(last_sprayed),
        "record": {"current": cycle(&old.cycle), "earlier": each(&old.earlier_cycles, cycle)},
    })
}

fn cycle(old: &Value) -> Value {
    let service = |old: &Value| {
        let arc = old["arc"].as_u64().unwrap_or_default();
        json!({"street": {"OnMap": arc / 2}, "forward": arc.is_multiple_of(2), "truck": old["truck"], "time": old["time"], "evidence": old["evidence"]})
    };
    json!({"number": old["number"], "started": old["started"], "services": each(items(&old["services"]), service)})
}

fn open_and_finished(old: &Alerts, ledger: &Ledger) -> Value {
    let open = old.open.iter().map(|(id, alert)| {
        // The first format kept no severity for an alert. Each pass had the highest of its alerts' severities, so the
        // lowest among this alert's passes is the best estimate.
        let passes = items(&alert["streets"]).iter().filter_map(|street| Pass::deserialize(&street["pass"]).ok());
        let severity = passes.filter_map(|pass| ledger.due.get(&pass)?["severity"].as_f64()).reduce(f64::min);
        let alert = json!({
            "outcome": outcome(alert),
            "stage": if alert["suspicion"].is_null() { "Active" } else { "Suspected" },
            "severity": alert["suspicion"].as_f64().or(severity).unwrap_or(1.0),
            "has_news": old.untold.contains(id) || alert["revision"] == 0,
        });
        (id.clone(), alert)
    });
    let remembered = old.remembered.iter().map(|(id, time)| json!({"id": id, "finished": time, "last_word": null}));
    json!({"open": Value::from_iter(open), "finished": each(&old.finished, outcome), "remembered": Value::from_iter(remembered)})
}

fn outcome(old: &Value) -> Value {
    let street = |old: &Value| {
        json!({
            "street": {"OnMap": old["pass"]["link"]},
            "direction": old["pass"]["direction"],
            "verdict": old["verdict"],
            "is_final": old["is_final"],
            "truck": old["truck"],
            "time": old["time"],
        })
    };
    json!({
        "id": old["id"],
        "revision": old["revision"],
        "raised": old["raised"],
        "due": old["due"],
        "streets": each(items(&old["streets"]), street),
        "is_final": old["is_final"],
    })
}
