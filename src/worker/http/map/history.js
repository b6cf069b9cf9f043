// One past day of a street, a truck or a sensor: its passes as a list, and its tracks on the map, with a slider for the time.

import { call, codeOf, places } from "./api.js";
import { curveOf } from "./curve.js";
import { byId, field, listed, make, pathThrough, shape, show } from "./dom.js";
import { nameOf } from "./way.js";
import { clock, dateOf, say, weekdayOf } from "./words.js";

/** @import {Chart} from "./chart.js" */

/**
 * @typedef {{link: string, name?: string, line: string, truck?: string, confirmed?: boolean, reason?: string}} Street
 * @typedef {{time: string, pass?: Street, unproved?: Street, miss?: Street, due?: Street, is_correction?: boolean}} Entry
 * @typedef {[number, number, number, boolean | null]} KeptFix Seconds since 1970, longitude, latitude and spray signal.
 * @typedef {{passes: Entry[], tracks: {truck: string, fixes: KeptFix[]}[], record_begins?: string, has_no_tracks: boolean,
 *   readings: import("./curve.js").Readings[]}} Day
 * @typedef {{time: number, point: number[], isSpraying: boolean | null}} Fix
 * @typedef {{title: string, query: {link: string} | {truck: string} | {sensor: string}}} Subject
 */

const DAYS_OFFERED = 8;
const DAY_MS = 86_400_000;
/** No line is drawn between fixes that are more seconds apart than this, because nobody knows the way. */
const LONGEST_JOINED = 100;
/** The seconds of a track before the slider's time that are drawn heavily. */
const RECENT = 600;
/** A click on a pass sets the slider this many seconds after its start, so that the track over it is seen. */
const AFTER_A_PASS = 120;

/**
 * A button for today and for each day of the last week. `actions.js` handles their clicks.
 * @param {string} now
 */
export function dayButtons(now) {
  const today = Date.parse(dateOf(now));
  const buttons = Array.from({ length: DAYS_OFFERED }, (_, daysAgo) => {
    const day = new Date(today - daysAgo * DAY_MS).toISOString().slice(0, 10);
    const element = make("button", daysAgo ? weekdayOf(day) : say("desk.today"));
    Object.assign(element.dataset, { action: "history", subject: day });
    return element;
  });
  return make("div.buttons.days", ...buttons);
}

/** @param {Entry} entry */
const streetOf = (entry) => /** @type {Street} */ (entry.pass ?? entry.unproved ?? entry.miss ?? entry.due);

/** @param {Entry} entry */
const secondsOf = (entry) => Date.parse(entry.time) / 1000;

/** @param {Entry} entry */
function resultOf({ pass, unproved, miss, due, is_correction }) {
  if (pass) return listed([say(pass.confirmed ? "report.confirmed" : "report.inferred"), is_correction && say("report.proved_late")]);
  if (unproved) return say("report.unproved");
  const reason = say(`status.${codeOf((miss ?? due)?.reason ?? "")}`);
  return `${say(miss ? "report.missed" : "report.due")} (${reason})`;
}

/**
 * The lines between the fixes that are `chosen`.
 * @param {Fix[]} fixes
 * @param {(from: Fix, to: Fix) => boolean} isChosen
 */
function linesBetween(fixes, isChosen) {
  const pairs = fixes.slice(1).map((to, index) => [fixes[index], to]);
  const joined = pairs.filter(([from, to]) => to.time - from.time <= LONGEST_JOINED && isChosen(from, to));
  return joined.map(([from, to]) => pathThrough([from.point, to.point])).join("");
}

export class History {
  /**
   * @param {string} fleet The path of its routes.
   * @param {Chart} chart
   */
  constructor(fleet, chart) {
    this.fleet = fleet;
    this.chart = chart;
    /** @type {Subject | undefined} */
    this.subject = undefined;
    /** @type {Entry[]} */
    this.passes = [];
    /** @type {{truck: string, fixes: Fix[]}[]} */
    this.tracks = [];
    /** Counts the questions, so that a slow answer does not replace a later one. */
    this.asked = 0;
    field("history-time").oninput = () => this.draw();
    field("history-day").onchange = () => {
      if (this.subject && field("history-day").value) this.open(this.subject, field("history-day").value);
    };
    this.close();
  }

  close() {
    this.subject = undefined;
    this.asked++;
    byId("history").hidden = true;
    byId("past").replaceChildren();
    byId("chart").classList.remove("of-the-past");
  }

  /**
   * @param {Subject} subject
   * @param {string} day
   */
  async open(subject, day) {
    const question = ++this.asked;
    this.subject = subject;
    field("history-day").value = day;
    show("history-title", subject.title);
    byId("history").hidden = false;
    byId("chart").classList.add("of-the-past");
    this.take({ passes: [], tracks: [], readings: [], has_no_tracks: false });
    show("history-note", say("desk.loading"));
    try {
      /** @type {Day} */
      const answer = await call(`${this.fleet}/history?${new URLSearchParams({ day, ...subject.query })}`);
      if (question === this.asked) this.take(answer);
    } catch (error) {
      if (question === this.asked) show("history-note", say("refusal.other", error instanceof Error ? error.message : String(error)));
    }
  }

  /** @param {Day} day */
  take({ passes, tracks, readings, record_begins, has_no_tracks }) {
    const isOfSensor = Boolean(this.subject && "sensor" in this.subject.query);
    const isOfStreet = Boolean(this.subject && "link" in this.subject.query);
    /** @type {(fix: KeptFix) => Fix} */
    const placed = ([time, lon, lat, isSpraying]) => ({ time, point: this.chart.projection.project([lon, lat]), isSpraying });
    this.passes = passes;
    this.tracks = tracks.map(({ truck, fixes }) => ({ truck, fixes: fixes.map(placed) }));
    byId("history-passes").replaceChildren(...passes.map((entry) => this.row(entry, isOfStreet)));
    const nothing = record_begins ? say("report.begins_on", record_begins) : say(isOfStreet ? "desk.no_pass_that_day" : "desk.no_work_that_day");
    const notes = isOfSensor ? [!readings.length && say("desk.no_reading_that_day")] : [!passes.length && nothing, has_no_tracks && say("desk.no_track")];
    show("history-note", notes.filter(Boolean).join(" "));
    byId("history-curve").replaceChildren(...curveOf(readings, passes.map((entry) => Date.parse(entry.time))));

    const made = passes.filter((entry) => entry.pass ?? entry.unproved).map(secondsOf);
    const ends = this.tracks.flatMap(({ fixes }) => [fixes[0].time, fixes[fixes.length - 1].time]);
    const times = [...made, ...ends];
    byId("history-slider").hidden = !times.length || isOfSensor;
    const slider = field("history-time");
    slider.min = String(Math.floor(Math.min(...times)));
    slider.max = String(Math.ceil(Math.max(...times)));
    slider.value = isOfStreet && made.length ? String(made[0] + AFTER_A_PASS) : slider.max;
    if (!isOfStreet && !isOfSensor) this.chart.view.fit(this.tracks.flatMap(({ fixes }) => fixes.map((fix) => fix.point)));
    this.draw();
  }

  /**
   * @param {Entry} entry
   * @param {boolean} isOfStreet
   */
  row(entry, isOfStreet) {
    const street = streetOf(entry);
    const text = listed([clock(entry.time), isOfStreet ? street.truck : nameOf(street), resultOf(entry)]);
    if (!street.truck) return make("li.dry", text);
    const element = make("button", text);
    element.onclick = () => {
      field("history-time").value = String(secondsOf(entry) + AFTER_A_PASS);
      this.draw();
    };
    return make(entry.pass ? "li.wet" : "li.unproved", element);
  }

  /** Draws the day as far as the slider's time. */
  draw() {
    if (!this.subject) return;
    const now = Number(field("history-time").value);
    show("history-clock", Number.isFinite(now) && clock(now * 1000));
    const begun = this.passes.filter((entry) => secondsOf(entry) <= now);
    /** @type {(kind: "pass" | "unproved") => SVGElement} */
    const streets = (kind) => {
      const lines = begun.flatMap((entry) => entry[kind]?.line ?? []);
      const paths = lines.map((line) => pathThrough(places(line).map((place) => this.chart.projection.project(place))));
      return shape("path", { class: kind, d: paths.join("") });
    };
    byId("past").replaceChildren(streets("pass"), streets("unproved"), ...this.tracks.flatMap((track) => this.drawTrack(track, now)));
  }

  /**
   * @param {{truck: string, fixes: Fix[]}} track
   * @param {number} now
   */
  drawTrack({ truck, fixes }, now) {
    const past = fixes.filter((fix) => fix.time <= now);
    const recent = past.filter((fix) => fix.time > now - RECENT);
    /** @type {(kind: string, isSpraying: boolean) => SVGElement} */
    const dots = (kind, isSpraying) => {
      const own = recent.filter((fix) => Boolean(fix.isSpraying) === isSpraying);
      return shape("path", { class: `fixes ${kind}`, d: own.map((fix) => `${pathThrough([fix.point])}h0`).join("") });
    };
    const drawn = [
      shape("path", { class: "driven", d: linesBetween(past, () => true) }),
      shape("path", { class: "signalled", d: linesBetween(past, (from, to) => Boolean(from.isSpraying && to.isSpraying)) }),
      dots("off", false),
      dots("on", true),
    ];
    const last = past.at(-1);
    if (!last) return drawn;
    const transform = `translate(${last.point}) scale(${this.chart.view.drawn.scale})`;
    return [...drawn, shape("g", { class: "then", transform }, shape("circle", { r: 7 }), shape("text", { x: 11, y: -8 }, truck))];
  }
}
