// Draws the map. All streets of one state are one path, so thousands of them stay light.

import { STATES, codeOf, colourOf, lettersOf, places } from "./api.js";
import { byId, listed, pathThrough, shape, show } from "./dom.js";
import { Labels } from "./labels.js";
import { drawTiles } from "./tiles.js";
import { View } from "./view.js";
import { Projection, distance, foot } from "./way.js";
import { alertTitle, unnamedRoad } from "./words.js";

/** @import {Alert, Place, Status, Streets, Truck} from "./api.js" */
/** @import {Way} from "./way.js" */

/** How much of a route, in metres, is drawn as what comes next. */
const SOON = 700;
/** With more trucks than this, only the chosen one's route is drawn to its end. */
const FEW_TRUCKS = 6;
/** With more water points than this, those that no route uses are dots with no name. */
const FEW_WATER_POINTS = 40;
/** With more open alerts than this in view, their names would hide the streets. */
const FEW_ALERTS = 25;
const DROP = "M0-8c3 4 5.5 7 5.5 10a5.5 5.5 0 0 1-11 0c0-3 2.5-6 5.5-10z";
/** The chosen truck's cues are numbered as far as there is this much room for each, in pixels. */
const CUES_APART = 26;

/** In metres: how far apart the arrows along a route stand, and how long and wide their barbs are. */
const [ARROW_EVERY, BARB, SPREAD] = [250, 14, 10];

/** @param {number[][]} points */
function arrowheads(points) {
  let [heads, next] = ["", ARROW_EVERY / 2];
  for (let at = 1; at < points.length; at++) {
    const [[x, y], [toX, toY]] = [points[at - 1], points[at]];
    const span = Math.hypot(toX - x, toY - y);
    for (; next < span; next += ARROW_EVERY) {
      const [dx, dy] = [(toX - x) / span, (toY - y) / span];
      heads += `M${x + dx * (next - BARB) - dy * SPREAD} ${y + dy * (next - BARB) + dx * SPREAD} ${x + dx * next} ${y + dy * next} `;
      heads += `${x + dx * (next - BARB) + dy * SPREAD} ${y + dy * (next - BARB) - dx * SPREAD}`;
    }
    next -= span;
  }
  return heads;
}

export class Chart {
  /**
   * @param {Streets} streets
   * @param {(link: number, place: Place) => void} onPick
   */
  constructor(streets, onPick) {
    this.streets = streets;
    this.projection = new Projection(streets.lines[0]?.[0] ?? [0, 0]);
    this.lines = streets.lines.map((line) => line.map((place) => this.projection.project(place)));
    this.paths = this.lines.map(pathThrough);
    this.labels = new Labels(streets, this.lines);
    this.letters = "";
    this.showsAreas = false;
    const dots = streets.water_points.map(({ place }) => `M${this.projection.project(place)}h0`);
    byId("hydrants").setAttribute("d", dots.length > FEW_WATER_POINTS ? dots.join("") : "");
    byId("tiles").replaceChildren();
    show("credit", listed([streets.map_credit, streets.tiles?.credit]));
    /** @type {Status | undefined} */
    this.status = undefined;
    /** The truck that is picked out, with its way from the step that it is on. @type {{id: string, way?: Way, step: number} | undefined} */
    this.chosen = undefined;
    /** Draws what others have put on the map. @type {() => void} */
    this.onRedraw = () => {};
    const svg = /** @type {SVGSVGElement} */ (document.querySelector("#chart"));
    this.view = new View(svg, () => this.drawAll(), (point) => onPick(this.nearest(point), this.projection.unproject(point)));
  }

  /** @param {number} link */
  nameOf(link) {
    const { names, ids, near } = this.streets;
    return names[link] === ids[link] ? unnamedRoad(near[link]) : names[link];
  }

  /** @param {number[]} point */
  nearest(point) {
    const gaps = this.lines.map((line) => line.slice(1).reduce((gap, to, at) => Math.min(gap, foot(point, line[at], to)[1]), Infinity));
    return gaps.reduce((best, gap, link) => (gap < gaps[best] ? link : best), 0);
  }

  /** Shows the streets that have work, or else all. */
  fit() {
    const busy = this.lines.filter((_, link) => (this.letters[link] ?? "-") !== "-");
    this.view.fit((busy.length ? busy : this.lines).flat());
  }

  /** @param {number[]} links */
  highlight(links) {
    byId("picked").setAttribute("d", links.map((link) => this.paths[link]).join(""));
  }

  /** @param {Status} status */
  show(status) {
    const [letters, isFirst] = [lettersOf(status), !this.status];
    this.status = status;
    if (this.view.isMoving) return;
    if (letters !== this.letters) {
      this.letters = letters;
      const paths = Object.entries(STATES).map(([letter, state]) =>
        shape("path", { class: state, d: this.paths.filter((_, link) => letters[link] === letter).join("") }),
      );
      byId("streets").replaceChildren(...paths);
    }
    if (isFirst) this.fit();
    else this.drawFleet();
  }

  /** Shows each truck's area in its colour, in place of the routes and the states of the streets, or goes back to those. */
  toggleAreas() {
    this.showsAreas = !this.showsAreas;
    this.drawFleet();
  }

  drawAll() {
    if (this.streets.tiles) drawTiles(byId("tiles"), this.streets.tiles, this.projection, this.view);
    byId("names").replaceChildren(...this.labels.draw(this.view));
    this.onRedraw();
    this.drawFleet();
  }

  drawFleet() {
    if (!this.status) return;
    const { trucks = [], alerts = [], sensors = [] } = this.status;
    /** @type {(element: SVGElement, truck: number) => SVGElement} */
    const coloured = (element, truck) => (element.style.setProperty("--colour", colourOf(truck)), element);
    byId("routes").replaceChildren(...trucks.map((truck, index) => coloured(this.route(truck, trucks.length), index)));
    const areas = this.showsAreas ? trucks.map(({ area_links = [] }) => area_links.map((link) => this.paths[link]).join("")) : [];
    byId("areas").replaceChildren(...areas.map((d, index) => coloured(shape("path", { d }), index)));
    byId("chart").classList.toggle("of-areas", this.showsAreas);
    byId("marks").replaceChildren(
      ...this.streets.depots.map(({ id, place: [lon, lat] }) => this.mark("depot", { id, lon, lat }, shape("path", { d: "M-5-5h10v10h-10z" }), 16)),
      ...this.waterPoints(this.status),
      ...sensors.map((sensor) => this.mark("sensor", sensor, shape("path", { d: "M0-6l6 6-6 6-6-6z" }), 16)),
      ...this.cues(),
      ...this.alertMarks(alerts.filter((alert) => !alert.is_final)),
      ...trucks.map((truck, index) => {
        const arrow = shape("path", { d: "M0-13l9 22-9-5-9 5z", transform: `rotate(${truck.heading_deg ?? 0})` });
        return coloured(this.mark("truck", truck, arrow, -8), index);
      }),
    );
  }

  /** @param {Alert[]} open */
  alertMarks(open) {
    const { x, y, scale } = this.view.at;
    const { clientWidth, clientHeight } = byId("frame");
    const points = open.map(({ lon = 0, lat = 0 }) => this.projection.project([lon, lat]));
    const inView = points.filter(([east, south]) => 2 * Math.abs(east - x) < clientWidth * scale && 2 * Math.abs(south - y) < clientHeight * scale);
    const isCrowded = inView.length > FEW_ALERTS;
    return open.map((alert) => {
      const labelled = { ...alert, id: isCrowded ? "" : alertTitle(alert) };
      return this.mark(`alert ${codeOf(alert.status)}`, labelled, shape("circle", { r: isCrowded ? 7 : 15 }), -14);
    });
  }

  /**
   * @param {Truck} truck
   * @param {number} count Of the fleet's trucks.
   */
  route(truck, count) {
    const points = places(truck.line ?? "").map((place) => this.projection.project(place));
    const { id, way, step = 0 } = this.chosen ?? {};
    if (id === truck.id && way?.steps.length) {
      const runs = way.runs(way.starts[step], way.length);
      const paths = runs.map(({ spray, points }) => shape("path", { class: spray ? "spraying" : "driving", d: pathThrough(points) }));
      return shape("g", {}, ...paths, shape("path", { class: "arrows", d: arrowheads(points) }));
    }
    let [length, soon] = [0, 1];
    for (; soon < points.length && length < SOON; soon++) length += distance(points[soon - 1], points[soon]);
    const isWhole = !id && count <= FEW_TRUCKS;
    const parts = { later: isWhole ? points.slice(soon - 1) : [], soon: points.slice(0, soon) };
    const paths = Object.entries(parts).map(([kind, part]) => shape("path", { class: kind, d: pathThrough(part) }));
    return shape("g", { class: id ? "faded" : "" }, ...paths, shape("path", { class: "arrows", d: arrowheads(isWhole ? points : parts.soon) }));
  }

  /** The numbers of the chosen truck's cues, which are those of its list and its route sheet. */
  cues() {
    const [{ way, step = 0 } = {}, { scale }] = [this.chosen, this.view.drawn];
    /** @type {number[][]} */
    const taken = [];
    return (way?.cues ?? []).flatMap((cue, index) => {
      const point = way?.pointAt(cue.at) ?? [];
      if (cue.index < step || taken.some((other) => distance(other, point) < CUES_APART * scale)) return [];
      taken.push(point);
      const transform = `translate(${point}) scale(${scale})`;
      return [shape("g", { class: "cue", transform }, shape("circle", { r: 10 }), shape("text", { y: 4 }, String(index + 1)))];
    });
  }

  /**
   * One at which a truck is to refill next has that truck's colour.
   * @param {Status} status
   */
  waterPoints({ trucks = [], closed_water_points: closed = [] }) {
    const all = this.streets.water_points;
    return all.flatMap(({ id, place: [lon, lat] }) => {
      const next = trucks.findIndex((truck) => truck.refills?.[0]?.water_point === id);
      if (next < 0 && !closed.includes(id) && all.length > FEW_WATER_POINTS) return [];
      const kind = closed.includes(id) ? "water out-of-use" : next < 0 ? "water" : "water next";
      const mark = this.mark(kind, { id, lon, lat }, shape("path", { d: DROP }), 16);
      if (next >= 0) mark.style.setProperty("--colour", colourOf(next));
      return [mark];
    });
  }

  /**
   * A symbol with its id beside it, the same size at any zoom.
   * @param {string} kind
   * @param {{id: string, lon?: number, lat?: number}} thing
   * @param {SVGElement} symbol
   * @param {number} y Where its label goes.
   */
  mark(kind, { id, lon, lat }, symbol, y) {
    if (lon === undefined || lat === undefined) return shape("g", {});
    const transform = `translate(${this.projection.project([lon, lat])}) scale(${this.view.drawn.scale})`;
    return shape("g", { class: kind, transform }, symbol, shape("text", { x: 13, y }, id));
  }
}
