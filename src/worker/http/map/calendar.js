// The next seven days in the side panel, and the forms for what is ordered ahead.

import { call } from "./api.js";
import { ask, byId, clean, field, fill, listed, make } from "./dom.js";
import { button, row } from "./panel.js";
import { clock, dateOf, localTime, say, timeAt, weekdayOf } from "./words.js";

/** @import {Chart} from "./chart.js" */

/**
 * @typedef {{every: string, days?: string, hours?: string}} Repeat
 * @typedef {{id: string, name?: string, kind: string, subject?: string, start: string, until?: string, in_force?: boolean,
 *   repeat?: Repeat, next?: string, links?: number[], lacks_subject?: boolean}} Appointment
 * @typedef {{date: string, kind: string, cycles?: {start: string, until?: string}[], appointments?: string[],
 *   trucks_off?: string[]}} Day
 * @typedef {{days?: Day[], appointments?: Appointment[], programmes?: string[]}} Ahead
 * @typedef {[label: string, what: object]} Choice
 */

const REFRESHED_AFTER_MS = 3000;

/** @param {string} time */
const moment = (time) => `${dateOf(time)} ${clock(time)}`;

/** @param {Appointment} appointment */
const whatOf = ({ kind, subject = "" }) => say(`desk.kind_${kind}`, kind === "hold" ? say(`hold.${subject}`) : subject);

/** @param {Appointment} appointment */
export const titleOf = (appointment) => appointment.name || whatOf(appointment);

/** @param {Appointment} appointment */
function appointmentRow(appointment) {
  const { id, kind, name, start, until, in_force, repeat, next } = appointment;
  const state = in_force && kind !== "alert" ? say("desk.in_force") : "";
  return row(id, [titleOf(appointment), state], [button("change", id), button("cancel_appointment", id)], [
    name && whatOf(appointment),
    `${moment(start)} ${until ? say("desk.until", moment(until)) : ""}`.trim(),
    repeat && say("desk.every", say("unit.minutes", Math.round(parseFloat(repeat.every) / 60))),
    repeat?.days,
    repeat?.hours,
    repeat && next && say("desk.next_at", moment(next)),
    appointment.lacks_subject && say("desk.lacks_subject"),
  ]);
}

/** The time in a field of a form, if it has one. @param {string} id */
const timeIn = (id) => (field(id).value ? timeAt(field(id).value) : undefined);

/**
 * The rule in the three fields whose ids begin with `form`.
 * @param {string} form
 * @returns {Repeat | undefined}
 */
function repeatIn(form) {
  const [every, days, hours] = ["every", "days", "hours"].map((part) => field(`${form}-${part}`).value);
  return every ? { every: `${Math.round(Number(every) * 3600)}s`, days, hours } : undefined;
}

/** The part of an alert that says when it is for. */
export const timesOfAlert = () => ({ not_before: timeIn("alert-start"), repeat: repeatIn("alert"), until: timeIn("alert-until") });

export class Calendar {
  /**
   * @param {string} fleet The path of its routes.
   * @param {Chart} chart
   */
  constructor(fleet, chart) {
    this.fleet = fleet;
    this.chart = chart;
    /** @type {Ahead} */
    this.ahead = {};
    this.asked = -Infinity;
  }

  /** Has the next refresh ask the worker, however recent the last was. */
  outdate() {
    this.asked = -Infinity;
  }

  /** @param {string} id */
  find(id) {
    return this.ahead.appointments?.find((appointment) => appointment.id === id);
  }

  async refresh() {
    if (performance.now() - this.asked < REFRESHED_AFTER_MS) return;
    this.asked = performance.now();
    this.ahead = await call(`${this.fleet}/calendar`);
    const { days = [], appointments = [] } = this.ahead;
    fill(byId("days"), days.map((day) => this.dayRow(day)));
    fill(byId("appointments"), appointments.map(appointmentRow));
    const soon = days.flatMap((day) => day.appointments ?? []);
    const links = [...new Set(soon)].flatMap((id) => this.find(id)?.links ?? []);
    byId("booked").setAttribute("d", links.map((link) => this.chart.paths[link] ?? "").join(""));
  }

  /** @param {Day} day */
  dayRow({ date, kind, cycles = [], appointments = [], trucks_off = [] }) {
    const hours = cycles.map(({ start, until }) => (until ? `${clock(start)}–${clock(until)}` : say("desk.cycle_from", clock(start))));
    const titles = appointments.flatMap((id) => this.find(id) ?? []).map(titleOf);
    const details = [kind !== "ordinary" && say(`desk.day_${kind}`), hours.join(", "), trucks_off.length > 0 && say("desk.trucks_off", trucks_off.join(", "))];
    return make(`li.${kind}`, make("b", weekdayOf(date)), make("small", listed([...details, ...titles])));
  }

  /** What can be ordered for the whole fleet. @returns {Choice[]} */
  choices() {
    /** @type {(kind: string, subject: string) => Choice} */
    const choice = (kind, subject) => [whatOf({ id: "", start: "", kind, subject }), { [kind]: subject }];
    return [
      ...(this.ahead.programmes ?? []).map((name) => choice("programme", name)),
      ...["order", "rain", "frost"].map((reason) => choice("hold", reason)),
      ...(this.chart.status?.trucks ?? []).map(({ id }) => choice("leave", id)),
    ];
  }

  /**
   * Asks for one of these and its period. Returns the command, unless the dispatcher cancels.
   * @param {Choice[]} choices
   */
  async askForAppointment(choices) {
    byId("appoint-what").replaceChildren(...choices.map(([label], index) => new Option(label, String(index))));
    clean("appoint");
    if ((await ask("appoint")) !== "yes") return undefined;
    const [, what] = choices[Number(field("appoint-what").value)];
    return { appoint: { ...what, start: timeIn("appoint-start"), until: timeIn("appoint-until") } };
  }

  /** The same for new times. @param {Appointment} appointment */
  async askForChange(appointment) {
    const { id, kind, start, until, repeat } = appointment;
    byId("change-title").textContent = titleOf(appointment);
    field("change-start").value = localTime(start);
    field("change-until").value = until ? localTime(until) : "";
    field("change-every").value = repeat ? String(parseFloat(repeat.every) / 3600) : "";
    field("change-days").value = repeat?.days ?? "";
    field("change-hours").value = repeat?.hours ?? "";
    byId("change-repeat").hidden = !repeat;
    byId("change-end").hidden = kind === "alert" && !repeat;
    if ((await ask("change")) !== "yes") return undefined;
    const end = timeIn("change-until");
    const newStart = timeIn("change-start") ?? this.chart.status?.time;
    return { change_appointment: { id, start: newStart, until: end, no_end: !end, repeat: repeatIn("change") } };
  }
}
