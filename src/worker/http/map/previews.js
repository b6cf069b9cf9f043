// Shows what an order would do before it is given: an alert for one truck, or a closure.

import { call, codeOf, givingUpAfter, messageOf } from "./api.js";
import { ask, byId, field, isSure, listed, make, show, sleep } from "./dom.js";
import { distance } from "./way.js";
import { alertTitle, clock, length, say, sayRefusal } from "./words.js";

/** @import {Alert, Code, Truck} from "./api.js" */
/** @import {Chart} from "./chart.js" */
/**
 * @typedef {{error?: string, code?: Code, alerts?: {before: Alert, after: Alert}[],
 *   trucks?: {truck: string, before?: string, after?: string}[], more_unserved_m?: number}} Forecast
 */

const ABLE_STATES = ["parked", "working", "off_route", "refilling", "pausing"];
const PATIENCE_MS = 15_000;
/** A worker that is busy with another forecast is asked again, this often and this far apart. */
const TRIES = 6;
const PAUSE_MS = 700;
const STREETS_NAMED = 5;

/** @param {Alert} alert */
const promiseOf = ({ status, trucks, last_arrival }) => listed([say(`status.${codeOf(status)}`), trucks?.join(", "), last_arrival && clock(last_arrival)]);

/** @param {Forecast} forecast */
function linesOf({ error, code, alerts = [], trucks = [], more_unserved_m = 0 }) {
  if (code) return [make("li.late", sayRefusal({ code, error }))];
  const home = (/** @type {string | undefined} */ time) => (time ? clock(time) : say("desk.no_trip"));
  const ofAlerts = alerts.map(({ before, after }) => {
    const change = make("small", say("desk.from_to", promiseOf(before), promiseOf(after)));
    const isKept = ["planned", "pending", "scheduled", "suspected"].includes(codeOf(after.status));
    change.classList.toggle("late", !isKept);
    return make(isKept ? "li" : "li.late", make("b", alertTitle(after)), change);
  });
  return [
    ...ofAlerts,
    ...(alerts.length > 1 ? [] : [make("li", say("desk.others_unchanged"))]),
    ...(more_unserved_m > 0 ? [make("li.late", say("desk.more_unserved", length(more_unserved_m)))] : []),
    ...trucks.map(({ truck, before, after }) => make("li", make("small", say("desk.home_change", truck, home(before), home(after))))),
  ];
}

/**
 * @param {string} fleet
 * @param {{alert: string, truck: string}} assignment
 * @param {() => boolean} isWanted
 * @returns {Promise<Forecast>}
 */
async function forecastFor(fleet, assignment, isWanted) {
  for (let tries = 1; ; tries++) {
    const forecast = await call(`${fleet}/forecast`, assignment, { signal: givingUpAfter(PATIENCE_MS) });
    if (forecast.code?.code !== "busy" || tries === TRIES) return forecast;
    await sleep(PAUSE_MS);
    if (!isWanted()) return forecast;
  }
}

/**
 * The trucks that can work, the nearest first.
 * @param {Alert} alert
 * @param {Chart} chart
 */
function choicesFor(alert, { status, projection }) {
  const gapTo = (/** @type {Truck} */ { lon, lat }) =>
    lon === undefined || lat === undefined ? Infinity : distance(projection.project([lon, lat]), projection.project([alert.lon ?? lon, alert.lat ?? lat]));
  const able = (status?.trucks ?? []).filter(({ state }) => ABLE_STATES.includes(state)).sort((one, other) => gapTo(one) - gapTo(other) || 0);
  const options = able.map((truck) => {
    const label = listed([`${truck.id} ${truck.plate ?? ""}`.trim(), gapTo(truck) < Infinity && length(gapTo(truck)), say(`state.${truck.state}`)]);
    return new Option(label, truck.id);
  });
  return [...options, new Option(say("desk.any_truck"), "")];
}

/**
 * @param {Alert} alert
 * @param {string} fleet
 * @param {Chart} chart
 * @returns {Promise<string | undefined>} The truck's id, which is empty for any; nothing if the dispatcher has cancelled.
 */
export async function askForTruck(alert, fleet, chart) {
  const choice = field("assign-truck");
  let latest = 0;
  async function showForecast() {
    const own = ++latest;
    field("give").disabled = true;
    byId("forecast").replaceChildren(make("li", say("desk.forecasting")));
    const asking = forecastFor(fleet, { alert: alert.id, truck: choice.value }, () => own === latest);
    const lines = await asking.then(linesOf, (error) => [make("li.late", messageOf(error))]);
    if (own !== latest) return;
    byId("forecast").replaceChildren(...lines);
    field("give").disabled = false;
  }
  show("assign-title", say("desk.assign_title", alertTitle(alert)));
  choice.replaceChildren(...choicesFor(alert, chart));
  choice.onchange = showForecast;
  void showForecast();
  const answer = await ask("assign");
  latest++;
  return answer === "yes" ? choice.value : undefined;
}

/**
 * Asks first if the closure would cut off anything besides its own streets.
 * @param {object} closure
 * @param {string} fleet
 * @param {Chart} chart
 */
export async function mayClose(closure, fleet, chart) {
  /** @type {{links: number[], length_m: number, listed_m: number, depots: string[], trucks: string[]}} */
  const { links, length_m, listed_m, depots, trucks } = await call(`${fleet}/cut-off`, closure, { signal: givingUpAfter(PATIENCE_MS) });
  const names = [...new Set(links.map((link) => chart.nameOf(link)))];
  const streets = names.slice(0, STREETS_NAMED).join(", ") + (names.length > STREETS_NAMED ? " …" : "");
  const warnings = [
    ...depots.map((depot) => say("desk.cuts_off_depot", depot)),
    ...(trucks.length ? [say("desk.cuts_off_trucks", trucks.join(", "))] : []),
    ...(links.length ? [say("desk.cuts_off_streets", length(length_m), length(listed_m), streets)] : []),
  ];
  if (!warnings.length) return true;
  const picked = byId("picked").getAttribute("d") ?? "";
  chart.highlight(links);
  const isWanted = await isSure([...warnings, say("desk.close_anyway")].join("\n"));
  byId("picked").setAttribute("d", picked);
  return isWanted;
}
