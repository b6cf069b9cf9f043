// Draws the map. All streets of one state are one path, so thousands of them stay light.

import { colourOf, places, statusOf } from "./api.js";

/** @import {Place, Status, Streets} from "./api.js" */

const METRES_PER_DEGREE = 111195;
/** In drawing order, by their letters in the status. */
const STATES = { "-": "other", d: "due", s: "sprayed", x: "unserved", u: "urgent", c: "closed" };
/** How much of a route, in metres, is drawn as what comes next. */
const SOON = 700;
/** With more trucks than this, only the chosen one's route is drawn to its end. */
const FEW_TRUCKS = 6;
/** With more water points than this, those that no route uses are dots with no name. */
const FEW_WATER_POINTS = 40;
const DROP = "M0-8c3 4 5.5 7 5.5 10a5.5 5.5 0 0 1-11 0c0-3 2.5-6 5.5-10z";

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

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
   * @param {SVGSVGElement} svg
   * @param {Streets} streets
   * @param {(place: Place, street: string) => void} onPick
   */
  constructor(svg, streets, onPick) {
    this.svg = svg;
    this.streets = streets;
    this.origin = streets.lines[0]?.[0] ?? [0, 0];
    this.shrink = Math.cos((this.origin[1] * Math.PI) / 180);
    this.lines = streets.lines.map((line) => line.map((place) => this.project(place)));
    this.paths = this.lines.map((line) => `M${line.join(" ")}`);
    this.letters = "";
    const dots = streets.water_points.map(({ place }) => `M${this.project(place)}h0`);
    svg.querySelector("#hydrants")?.setAttribute("d", dots.length > FEW_WATER_POINTS ? dots.join("") : "");
    /** The centre, and metres to a pixel. */
    this.view = { x: 0, y: 0, scale: 1 };
    /** @type {Status | undefined} */
    this.status = undefined;
    /** @type {string | undefined} */
    this.chosen = undefined;
    this.listen(onPick);
  }

  /** @param {Place} place */
  project([lon, lat]) {
    const [east, south] = [(lon - this.origin[0]) * this.shrink, this.origin[1] - lat];
    return [Math.round(east * METRES_PER_DEGREE), Math.round(south * METRES_PER_DEGREE)];
  }

  /** @param {MouseEvent} event */
  pointOf(event) {
    return new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM()?.inverse());
  }

  /** @param {(place: Place, street: string) => void} onPick */
  listen(onPick) {
    let dragged = 0;
    this.svg.onpointerdown = () => (dragged = 0);
    this.svg.onpointermove = (event) => {
      if (!event.buttons) return;
      dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
      this.view.x -= event.movementX * this.view.scale;
      this.view.y -= event.movementY * this.view.scale;
      this.frame();
    };
    this.svg.onwheel = (event) => {
      event.preventDefault();
      const [{ x, y }, view] = [this.pointOf(event), this.view];
      const factor = Math.min(Math.max(view.scale * 1.2 ** Math.sign(event.deltaY), 0.1), 200) / view.scale;
      this.view = { x: x + (view.x - x) * factor, y: y + (view.y - y) * factor, scale: view.scale * factor };
      this.draw();
    };
    this.svg.onclick = (event) => {
      if (dragged > 4) return;
      const { x, y } = this.pointOf(event);
      const distances = this.lines.map((line) => {
        const [from, to] = [line[(line.length - 1) >> 1], line[line.length >> 1]];
        return Math.hypot((from[0] + to[0]) / 2 - x, (from[1] + to[1]) / 2 - y);
      });
      const nearest = distances.reduce((best, distance, link) => (distance < distances[best] ? link : best), 0);
      const lon = this.origin[0] + x / METRES_PER_DEGREE / this.shrink;
      onPick([lon, this.origin[1] - y / METRES_PER_DEGREE], this.streets.names[nearest]);
    };
  }

  /** Shows the streets that have work, or else all. @param {string} letters */
  fit(letters) {
    const busy = this.lines.filter((_, link) => (letters[link] ?? "-") !== "-");
    const points = (busy.length ? busy : this.lines).flat();
    const [[west, east], [north, south]] = [0, 1].map((axis) =>
      [Math.min, Math.max].map((pick) => points.reduce((bound, point) => pick(bound, point[axis]), points[0][axis])),
    );
    const scale = Math.max((east - west) / this.svg.clientWidth, (south - north) / this.svg.clientHeight, 0.2) * 1.14;
    this.view = { x: (west + east) / 2, y: (north + south) / 2 + 10 * scale, scale };
  }

  frame() {
    const { x, y, scale } = this.view;
    const [width, height] = [this.svg.clientWidth * scale, this.svg.clientHeight * scale];
    this.svg.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
    this.svg.style.setProperty("--weight", String(Math.min(1, Math.max(0.4, 4 / scale))));
  }

  /** @param {Status} status */
  show(status) {
    const letters = status.streets ?? "";
    if (!this.status && this.lines.length) this.fit(letters);
    this.status = status;
    if (letters !== this.letters) {
      this.letters = letters;
      const paths = Object.entries(STATES).map(([letter, state]) =>
        shape("path", { class: state, d: this.paths.filter((_, link) => letters[link] === letter).join("") }),
      );
      this.svg.querySelector("#streets")?.replaceChildren(...paths);
    }
    this.draw();
  }

  draw() {
    this.frame();
    if (!this.status) return;
    const { trucks = [], alerts = [], sensors = [] } = this.status;
    const routes = trucks.map((truck, index) => {
      const points = places(truck.line ?? "").map((place) => this.project(place));
      let [length, soon] = [0, 1];
      for (; soon < points.length && length < SOON; soon++) {
        length += Math.hypot(points[soon][0] - points[soon - 1][0], points[soon][1] - points[soon - 1][1]);
      }
      const isWhole = this.chosen ? this.chosen === truck.id : trucks.length <= FEW_TRUCKS;
      const parts = { later: isWhole ? points.slice(soon - 1) : [], soon: points.slice(0, soon) };
      const paths = Object.entries(parts).filter(([, part]) => part.length > 1);
      const faded = this.chosen && this.chosen !== truck.id ? "faded" : "";
      const route = shape("g", { class: faded }, ...paths.map(([kind, part]) => shape("path", { class: kind, d: `M${part.join(" ")}` })));
      route.append(shape("path", { class: "arrows", d: arrowheads(isWhole ? points : parts.soon) }));
      route.style.setProperty("--colour", colourOf(index));
      return route;
    });
    this.svg.querySelector("#routes")?.replaceChildren(...routes);
    this.svg.querySelector("#marks")?.replaceChildren(
      ...this.streets.depots.map(({ id, place: [lon, lat] }) =>
        this.mark("depot", { id, lon, lat }, shape("path", { d: "M-5-5h10v10h-10z" }), 16),
      ),
      ...this.waterPoints(this.status),
      ...sensors.map((sensor) => this.mark("sensor", sensor, shape("path", { d: "M0-6l6 6-6 6-6-6z" }), 16)),
      ...alerts
        .filter((alert) => !alert.is_final)
        .map((alert) => this.mark(statusOf(alert) === "suspected" ? "alert suspected" : "alert", alert, shape("circle", { r: "15" }), -14)),
      ...trucks.map((truck, index) => {
        const arrow = shape("path", { d: "M0-13l9 22-9-5-9 5z", transform: `rotate(${truck.heading_deg ?? 0})` });
        const mark = this.mark("truck", truck, arrow, -8);
        mark.style.setProperty("--colour", colourOf(index));
        return mark;
      }),
    );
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
    const transform = `translate(${this.project([lon, lat])}) scale(${this.view.scale})`;
    return shape("g", { class: kind, transform }, symbol, shape("text", { x: "13", y: String(y) }, id));
  }
}
