// Fills the side panel. Names and ids come from outside, so they are only ever added as text.

import { colourOf, statusOf } from "./api.js";

/** @import {Alert, Status, Truck, Weather} from "./api.js" */

const FINISHED_SHOWN = 3;

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * @param {string} tag
 * @param {(Node | string)[]} children
 */
function make(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

/**
 * A button that sends a command; `main.js` listens for its click.
 * @param {string} label
 * @param {object} command
 */
function button(label, command) {
  const element = make("button", label);
  element.dataset.command = JSON.stringify(command);
  return element;
}

/** @param {string} time */
const clock = (time) => new Date(time).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", hour12: false });

/** @type {(number: number, noun: string) => string} */
const count = (number, noun) => `${number.toLocaleString()} ${noun}${number === 1 ? "" : "s"}`;

/** @param {number} metres */
const length = (metres) => (metres > 0 && metres < 1000 ? `${metres} m` : `${(metres / 1000).toFixed(1)} km`);

/**
 * Changes only what differs, so that a button stays under the pointer and keeps the focus.
 * @param {string} list
 * @param {HTMLElement[]} rows
 */
function fill(list, rows) {
  const element = byId(list);
  const old = /** @type {HTMLElement[]} */ ([...element.children]);
  if (rows.length !== old.length || rows.some((row, at) => row.dataset.id !== old[at].dataset.id)) {
    element.replaceChildren(...rows);
    return;
  }
  rows.forEach((row, at) => {
    old[at].className = row.className;
    [...row.children].forEach((cell, column) => {
      if (!cell.isEqualNode(old[at].children[column])) old[at].children[column].replaceWith(cell);
    });
  });
}

/**
 * @param {string} id
 * @param {string} state
 * @param {(Node | string)[]} actions
 * @param {(string | false | undefined)[]} details
 */
function row(id, state, actions, details) {
  const title = make("span", make("b", id), ` ${state}`);
  const element = make("li", title, make("span", ...actions), make("small", details.filter(Boolean).join(" · ")));
  element.dataset.id = id;
  return element;
}

/**
 * @param {Alert} alert
 * @param {string} now
 */
function alertRow(alert, now) {
  const { id, length_m = 0, waiting_m = 0 } = alert;
  const seconds = Math.round((Date.parse(alert.due) - Date.parse(now)) / 1000);
  const span = `${Math.floor(Math.abs(seconds) / 60)}:${String(Math.abs(seconds) % 60).padStart(2, "0")}`;
  const decision = [button("Confirm", { confirm_alert: id }), button("Dismiss", { dismiss_alert: id })];
  const countdown = alert.is_final ? [] : [seconds >= 0 ? `${span} left` : `${span} over`];
  const element = row(id, statusOf(alert), statusOf(alert) === "suspected" ? decision : countdown, [
    alert.is_final ? length(length_m) : `${length(waiting_m)} of ${length(length_m)} to go`,
    alert.trucks?.join(", "),
    alert.last_arrival && `last ${alert.is_final ? "reached" : "arrival"} ${clock(alert.last_arrival)}`,
    alert.late_reason && `late for: ${alert.late_reason.replace("LATE_REASON_", "").toLowerCase().replaceAll("_", " ")}`,
  ]);
  element.classList.toggle("open", !alert.is_final);
  return element;
}

/** @param {Truck} truck */
function truckRow({ id, state, water_l = 0, tank_l, left_m = 0, refills = [], finishes, shift_ends, behind_since }) {
  const action = state === "taken_out" ? button("Bring back", { bring_back_truck: id }) : button("Take out", { take_out_truck: id });
  return row(id, state.replace("_", " "), state === "unlisted" ? [] : [action], [
    `${water_l.toLocaleString()} of ${tank_l.toLocaleString()} l`,
    finishes && `${length(left_m)} to spray`,
    refills[0] && `refill at ${refills[0].water_point}, ${clock(refills[0].time)}`,
    finishes && `home ${clock(finishes)}${shift_ends ? ` (shift ends ${clock(shift_ends)})` : ""}`,
    behind_since && `route not taken up since ${clock(behind_since)}`,
  ]);
}

/** @param {Weather} [weather] */
function showWeather(weather) {
  const { hold, until, overruled, stale, temperature_c, rain_mm_h, measured } = weather ?? {};
  const reason = { stale_weather: "want of a weather reading", order: "a dispatcher's order" }[hold ?? ""] ?? hold;
  const end = until ? ` until ${clock(until)}` : "";
  const element = byId("weather");
  element.hidden = !weather;
  element.classList.toggle("warning", Boolean(hold || stale));
  element.textContent = [
    hold && `Held for ${reason}${end}`,
    overruled && `Readings overruled${end}`,
    temperature_c !== undefined && `${temperature_c} °C`,
    rain_mm_h !== undefined && `${rain_mm_h} mm/h`,
    measured ? `${stale ? "stale, from" : "at"} ${clock(measured)}` : stale && "no reading yet",
  ].filter(Boolean).join(" · ");
}

/**
 * @param {Status} status
 * @param {string} [chosen] The truck whose route is picked out.
 */
export function showPanel(status, chosen) {
  const { sprayed_m: sprayed = 0, due_m: due = 0, trucks = [], alerts = [], sensors = [], last_replan: plan } = status;
  byId("clock").textContent = clock(status.time);
  showWeather(status.weather);
  const unserved = Object.entries(status.unserved_m ?? {}).map(([why, metres]) => `, ${length(metres)} ${why.replace("_", " ")}`);
  const next = status.next_cycle ? `; next at ${clock(status.next_cycle)}` : "";
  byId("cycle").textContent = `Cycle ${status.cycle ?? 0}: ${length(sprayed)} sprayed, ${length(due)} due${unserved.join("")}${next}`;
  byId("coverage").setAttribute("value", String(sprayed / Math.max(1, sprayed + due)));
  const rerouted = plan?.rerouted ?? [];
  byId("plan").textContent = plan
    ? `${clock(plan.time)}, for ${plan.cause}, in ${plan.took_ms ?? 0} ms: ` +
      `${rerouted.length > 0 && rerouted.length <= 6 ? rerouted.join(", ") : count(rerouted.length, "truck")} re-routed, ` +
      `${count(plan.streets_moved ?? 0, "link")} moved between trucks`
    : "None yet";

  const shown = [...alerts.filter((alert) => !alert.is_final), ...alerts.filter((alert) => alert.is_final).slice(0, FINISHED_SHOWN)];
  fill("alerts", shown.map((alert) => alertRow(alert, status.time)));
  fill("trucks", trucks.map((truck, index) => {
    const element = truckRow(truck);
    element.style.setProperty("--colour", colourOf(index));
    element.classList.toggle("chosen", truck.id === chosen);
    return element;
  }));
  byId("sensors-title").hidden = !sensors.length;
  fill("sensors", sensors.map(({ id, condition, mean }) => row(id, condition, mean === undefined ? [] : [`${mean} µg/m³`], [])));
}
