// The rows of the inspector's three lists.

import { codeOf } from "./api.js";
import { actionButton, listed, make, pathThrough, shape } from "./dom.js";
import { Projection, bearing, distance } from "./way.js";
import { alertTitle, clock, clockOrDay, length, say, streetOf } from "./words.js";

/** @import {Alert, Place, Sensor} from "./api.js" */
/** @import {Entry} from "./outbox.js" */
/**
 * @typedef {{time: string, clock_speed: number, time_zone?: string, alerts: Alert[], alerts_left_out: number,
 *   sensors: Sensor[], plates: Record<string, string>}} Picture
 */

/**
 * @param {(string | false | undefined)[]} actions
 * @param {string} subject
 */
const buttons = (actions, subject) => make("div.buttons", ...actions.flatMap((action) => (action ? [actionButton(say(`desk.${action}`), action, subject)] : [])));

/** The curve stands on zero, so that a small rise does not look like a large one. @param {Sensor} [sensor] */
function readingsOf(sensor) {
  const readings = (sensor?.recent ?? []).map(({ time, value = 0 }) => ({ moment: Date.parse(time), value }));
  if (!readings.length) return [];
  const first = readings[0];
  const last = readings[readings.length - 1];
  const values = readings.map(({ value }) => value);
  const highest = Math.max(1, ...values);
  const points = readings.map(({ moment, value }) => [(100 * (moment - first.moment)) / (last.moment - first.moment || 1), 100 - (100 * value) / highest]);
  const attributes = { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": say("inspector.curve") };
  const words = say("inspector.readings", last.value, clock(last.moment), Math.min(...values), Math.max(...values), clock(first.moment));
  return [shape("svg", attributes, shape("path", { d: pathThrough(points) })), make("small", words)];
}

/**
 * The nearest come first. While the phone does not know where it is, the oldest do.
 * @param {Alert[]} alerts
 * @param {Picture} picture
 * @param {Place} [here]
 */
export function suspectedRows(alerts, { sensors, time }, here) {
  const offsetOf = (/** @type {Alert} */ { lon, lat }) => (here && lon !== undefined && lat !== undefined ? new Projection(here).project([lon, lat]) : undefined);
  const placed = alerts.map((alert) => ({ alert, offset: offsetOf(alert) }));
  const gapOf = (/** @type {number[] | undefined} */ offset) => (offset ? distance([0, 0], offset) : Infinity);
  placed.sort((one, other) => gapOf(one.offset) - gapOf(other.offset) || Date.parse(one.alert.raised) - Date.parse(other.alert.raised));
  return placed.map(({ alert, offset }) => {
    const compass = offset && say("turn.compass").split(",")[Math.round(bearing([0, 0], offset) / 45) % 8];
    const away = compass && say("inspector.away", length(Math.max(10, Math.round(gapOf(offset) / 10) * 10)), compass);
    const row = make(
      "li",
      make("b", alertTitle(alert)),
      make("span", listed([away, alert.name && streetOf(alert), say("inspector.since", clockOrDay(alert.raised, time))])),
      ...(alert.note ? [make("q", alert.note)] : []),
      ...readingsOf(sensors.find(({ id }) => id === alert.sensor)),
      buttons(["confirm", "dismiss", alert.photo && "photo"], alert.id),
    );
    row.dataset.id = alert.id;
    return row;
  });
}

/**
 * Which truck comes and when, or that it came.
 * @param {Alert} alert
 * @param {Picture} picture
 */
export function ownRow(alert, { plates, time }) {
  const { id, is_final, first_arrival, trucks = [], sprayed_m, late_reason } = alert;
  const status = codeOf(alert.status);
  const named = trucks.map((truck) => (plates[truck] ? `${truck} (${plates[truck]})` : truck)).join(", ");
  const hasCome = Boolean(is_final) && ["sprayed", "partly_sprayed"].includes(status);
  const hasBegun = sprayed_m && first_arrival && Date.parse(first_arrival) < Date.parse(time);
  const tense = hasCome ? "came" : !is_final && (hasBegun ? "began" : "comes");
  const arrival = tense && named && first_arrival && say(`inspector.${tense}${trucks.length > 1 ? "_first" : ""}`, named, clockOrDay(first_arrival, time));
  const why = late_reason && say("desk.late_because", say(`late.${codeOf(late_reason)}`));
  const row = make(
    "li",
    make("b", alertTitle(alert)),
    make("span", arrival || say(`status.${status}`)),
    make("small", listed([clockOrDay(alert.raised, time), arrival && say(`status.${status}`), why])),
    ...(alert.note ? [make("q", alert.note)] : []),
    buttons([!is_final && "withdraw", alert.photo && "photo"], id),
  );
  const isWet = ["sprayed", "recently_sprayed"].includes(status);
  row.className = isWet ? "done" : status === "dismissed" ? "over" : ["planned", "pending"].includes(status) ? "" : "bad";
  row.dataset.id = id;
  return row;
}

/** @param {Entry} entry */
export function unsentRow({ id, title, refusal }) {
  const remove = make("div.buttons", actionButton(say("inspector.remove"), "remove", id));
  return make(refusal ? "li.bad" : "li", make("b", title), make("small", refusal || say("inspector.will_be_sent")), remove);
}
