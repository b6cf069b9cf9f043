// Fills the side panel.

import { codeOf, colourOf } from "./api.js";
import { actionButton, byId, fill, keepingFocus, listed, make, show } from "./dom.js";
import { alertTitle, clock, clockOrDay, length, litres, say, sayCauses, streetOf } from "./words.js";

/** @import {Alert, Status, Truck, Weather} from "./api.js" */

const FINISHED_SHOWN = 3;
const TRUCKS_NAMED = 8;
const SEEN_KEPT = 500;
/** The row of a truck under way gives the time of its last position once that is this old. */
const OLD_POSITION_MS = 60_000;

/** The finished alerts whose shortfall has been seen in this browser. @type {string[]} */
let seen = JSON.parse(localStorage.getItem("seen") ?? "[]");

/** @param {string} key */
export function markSeen(key) {
  seen = [...seen, key].slice(-SEEN_KEPT);
  localStorage.setItem("seen", JSON.stringify(seen));
}

/** Whether a finished alert has left streets dry that nobody withdrew. @param {Alert} alert */
function fallsShort({ is_final, status, unsprayed_m = {} }) {
  const reasons = [codeOf(status), ...Object.keys(unsprayed_m)];
  return Boolean(is_final) && !reasons.includes("dismissed") && reasons.some((why) => !["sprayed", "recently_sprayed", "late"].includes(why));
}

/** @type {(alert: Alert, fleet: string) => string} */
const keyOf = ({ id, raised }, fleet) => `${fleet}/${id}/${raised}`;

/** @type {(alert: Alert, fleet: string) => boolean} */
const isUnseen = (alert, fleet) => fallsShort(alert) && !seen.includes(keyOf(alert, fleet));

/**
 * `main.js` listens for its click, and has `actions.js` do it.
 * @param {string} action Also its word.
 * @param {string} subject
 */
export const button = (action, subject) => actionButton(say(`desk.${action}`), action, subject);

/**
 * @param {string} id
 * @param {[string, string]} title A name and a state.
 * @param {HTMLElement[]} actions
 * @param {(string | false | undefined)[]} details
 */
export function row(id, [name, state], actions, details) {
  const element = make("li", make("span", make("b", name), ` ${state}`), make("span", ...actions), make("small", listed(details)));
  element.dataset.id = id;
  return element;
}

/** @param {Record<string, number>} lengths By their status. */
const byReason = (lengths) => Object.entries(lengths).sort().map(([why, metres]) => `${say(`status.${why}`)}: ${length(metres)}`);

/** How much of a finished alert was sprayed, and why the rest was not. @param {Alert} alert */
function outcomeOf({ length_m = 0, sprayed_m = 0, unsprayed_m = {} }) {
  const rest = byReason(unsprayed_m);
  return rest.length && sprayed_m ? listed([say("desk.sprayed_of", length(sprayed_m), length(length_m)), ...rest]) : length(length_m);
}

/** @param {Alert} alert */
function actionsFor({ status, is_final, photo, lat }) {
  const whileOpen = codeOf(status) === "suspected" ? ["confirm", "dismiss"] : ["assign", "withdraw"];
  const afterwards = codeOf(status) === "dismissed" ? ["restore"] : [];
  return [...(is_final ? afterwards : whileOpen), ...(photo ? ["photo"] : []), ...(lat === undefined ? [] : ["locate"])];
}

/**
 * @param {Alert} alert
 * @param {string} now
 * @param {string} fleet
 */
function alertRow(alert, now, fleet) {
  const awaitsALook = isUnseen(alert, fleet);
  /** @param {string} time */
  const clock = (time) => clockOrDay(time, now);
  const [{ id, is_final, length_m = 0, waiting_m = 0 }, status] = [alert, codeOf(alert.status)];
  const minutes = (Date.parse(alert.due) - Date.parse(now)) / 60000;
  const span = say("unit.minutes", Math.ceil(Math.abs(minutes)));
  const actions = [...(awaitsALook ? [button("seen", keyOf(alert, fleet))] : []), ...actionsFor(alert).map((action) => button(action, id))];
  const others = alert.trucks?.filter((truck) => truck !== alert.assigned_to).join(", ");
  const element = row(id, [alertTitle(alert), say(`status.${status}`)], actions, [
    !is_final && status !== "suspected" && say(minutes >= 0 ? "desk.time_left" : "desk.time_over", span),
    alert.name && streetOf(alert),
    alert.severity !== undefined && say("desk.severity_of", alert.severity),
    say("desk.window_of", clock(alert.raised), clock(alert.due)),
    is_final ? outcomeOf(alert) : say("desk.to_go", length(waiting_m), length(length_m)),
    alert.assigned_to && say("desk.assigned_to", alert.assigned_to),
    alert.assigned_to ? others && say("desk.still_with", others) : others,
    alert.last_arrival && say("desk.last_arrival", clock(alert.last_arrival)),
  ]);
  if (alert.note) element.append(make("q", alert.note));
  const hasNoTruck = !is_final && !["planned", "pending", "suspected", "scheduled"].includes(status);
  const why = alert.late_reason ? say(`late.${codeOf(alert.late_reason)}`) : hasNoTruck && minutes < 0 && say(`status.${status}`);
  if (why) element.append(make("strong", say("desk.late_because", why)));
  element.className = why || hasNoTruck || awaitsALook ? "late" : is_final ? "" : "open";
  element.classList.toggle("over", Boolean(is_final) && !awaitsALook);
  return element;
}

/**
 * The suspected ones come first, because each waits for one press and they are few. Then come the others that need a person,
 * those that have left streets dry, the rest of the open ones, and the last few that are over.
 * @param {Status} status
 * @param {string} fleet
 */
function showAlerts({ alerts = [], alerts_left_out: leftOut = 0, concerns = [], time }, fleet) {
  const troubles = new Map(concerns.filter(({ code }) => code.startsWith("alert_")).map(({ code, subject }) => [subject, code]));
  const open = alerts.filter((alert) => !alert.is_final).sort((one, other) => Date.parse(one.due) - Date.parse(other.due));
  const suspected = open.filter(({ id }) => troubles.get(id) === "alert_suspected");
  const troubled = open.filter(({ id }) => troubles.has(id));
  const unseen = alerts.filter((alert) => isUnseen(alert, fleet));
  const over = alerts.filter((alert) => alert.is_final && !unseen.includes(alert)).slice(0, FINISHED_SHOWN);
  const counts = [open.length > 0 && say("desk.alerts_count", open.length + leftOut, troubles.size), unseen.length > 0 && say("desk.ended_dry", unseen.length)];
  show("alerts-title", listed(counts) || say("desk.alerts"));
  show("no-alerts", leftOut ? say("desk.alerts_left_out", leftOut) : !alerts.length && say("desk.none"));
  fill(byId("alerts"), [...new Set([...suspected, ...troubled, ...unseen, ...open, ...over])].map((alert) => alertRow(alert, time, fleet)));
}

/**
 * A truck that needs a person is shown above the alerts too.
 * @param {Status} status
 * @param {string} [chosen]
 */
function showTrucks({ trucks = [], concerns = [], time }, chosen) {
  const rowOf = (/** @type {Truck} */ truck) => {
    const element = truckRow(truck, time);
    element.style.setProperty("--colour", colourOf(trucks.indexOf(truck)));
    element.classList.toggle("chosen", truck.id === chosen);
    element.dataset.truck = truck.id;
    element.tabIndex = 0;
    return element;
  };
  const named = concerns.filter(({ code }) => code.startsWith("truck_")).map(({ subject }) => subject);
  const troubled = trucks.filter(({ id, tracker_faults = [] }) => named.includes(id) || tracker_faults.some(({ code }) => code === "no_position"));
  byId("troubled-title").hidden = !troubled.length;
  fill(byId("troubled"), troubled.map(rowOf));
  fill(byId("trucks"), trucks.map(rowOf));
}

/**
 * @param {Truck} truck
 * @param {string} now
 */
function truckRow({ id, plate = "", state, water_l = 0, tank_l, left_m = 0, refills = [], finishes, shift_ends, last_heard, behind_since, tracker_faults = [] }, now) {
  /** @param {string} time */
  const clock = (time) => clockOrDay(time, now);
  const action = button(["taken_out", "broken_down"].includes(state) ? "bring_back" : "take_out", id);
  const element = row(id, [`${id} ${plate}`.trim(), say(`state.${state}`)], state === "unlisted" ? [] : [action], [
    say("desk.water", litres(water_l), litres(tank_l)),
    finishes && say("desk.to_spray", length(left_m)),
    refills[0] && say("desk.refill", refills[0].water_point, clock(refills[0].time)),
    finishes && say("desk.home", clock(finishes)),
    finishes && shift_ends && say("desk.shift_ends", clock(shift_ends)),
    finishes && last_heard && Date.parse(now) - Date.parse(last_heard) > OLD_POSITION_MS && say("desk.last_heard", clock(last_heard)),
    behind_since && say("desk.behind", clock(behind_since)),
  ]);
  for (const { code, seconds = 0, distance_m } of tracker_faults) {
    element.append(make("strong", say(`desk.${code}`, distance_m ? length(distance_m) : say("unit.minutes", Math.round(seconds / 60)))));
  }
  return element;
}

/** Those that read high come first. @param {Status} status */
function showSensors({ sensors = [], haze, time }) {
  const advice = haze?.programme ? ` ${say("desk.haze_programme", haze.programme)}` : "";
  show("haze", haze && say("desk.haze", haze.background, clockOrDay(haze.since, time)) + advice);
  byId("sensors-title").hidden = !sensors.length;
  const highFirst = [...sensors].sort((one, other) => Number(other.condition === "high") - Number(one.condition === "high"));
  const rows = highFirst.map(({ id, condition, mean, is_reference }) => {
    return row(id, [id, say(`sensor.${condition}`)], [button("curve", id)], [mean !== undefined && `${mean} µg/m³`, is_reference && say("desk.reference")]);
  });
  fill(byId("sensors"), rows);
}

/**
 * @param {Weather} weather
 * @param {string} now
 */
function showWeather({ hold, until, overruled, stale, temperature_c, rain_mm_h, measured }, now) {
  byId("weather").classList.toggle("warning", Boolean(hold || stale));
  show("weather", listed([
    hold && say("desk.held", say(`hold.${hold}`)),
    overruled && say("desk.overruled"),
    until && say("desk.until", clockOrDay(until, now)),
    temperature_c !== undefined && `${temperature_c} °C`,
    rain_mm_h !== undefined && `${rain_mm_h} mm/h`,
    measured ? say(stale ? "desk.stale" : "desk.measured", clockOrDay(measured, now)) : stale && say("desk.no_reading"),
  ]));
  fill(byId("orders"), ["start_cycle", hold ? "resume" : "hold", "plan_ahead", "areas", "report"].map((action) => button(action, "")));
}

/**
 * @param {Status} status
 * @param {string} fleet
 * @param {string} [chosen] The truck whose route is picked out.
 */
export function showPanel(status, fleet, chosen) {
  const { sprayed_m: sprayed = 0, due_m: due = 0, last_replan: plan } = status;
  show("clock", clock(status.time));
  showWeather(status.weather ?? {}, status.time);
  show("cycle", listed([
    say("desk.cycle", status.cycle ?? 0, length(sprayed), length(due)),
    ...byReason({ ...status.unserved_m, ...(status.unproved_m ? { unproved: status.unproved_m } : {}) }),
    status.next_cycle && say("desk.next_cycle", clockOrDay(status.next_cycle, status.time)),
  ]));
  byId("coverage").setAttribute("value", String(sprayed / Math.max(1, sprayed + due)));
  const rerouted = plan?.rerouted ?? [];
  const named = rerouted.length > TRUCKS_NAMED ? rerouted.length : rerouted.join(", ") || say("desk.none");
  show("plan", plan ? say("desk.plan", clockOrDay(plan.time, status.time), plan.took_ms ?? 0, sayCauses(plan), named) : say("desk.none"));

  keepingFocus(() => {
    showAlerts(status, fleet);
    showTrucks(status, chosen);
    showSensors(status);
  });
}
