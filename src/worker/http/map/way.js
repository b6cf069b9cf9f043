// A route as a line with distances, and the points on it at which the driver has something to do.

import { codeOf, places } from "./api.js";
import { say } from "./words.js";

/** @import {Place, Refill, Route, Step} from "./api.js" */

/**
 * `at` is in metres along the route. At its end there is no `step`. `spray` is set where that is switched.
 * A turn ends at `until`, in the step `onto`.
 * @typedef {{at: number, until: number, index: number, step?: Step, onto?: Step, turn?: string, spray?: boolean, refill?: Refill}} Cue
 */

export const EARTH = 6371000;
const RADIANS = Math.PI / 180;

/** Mercator's projection, as web maps have it, in metres at the origin. x is east, and y is south. */
export class Projection {
  /** @param {Place} origin */
  constructor([lon, lat]) {
    this.radius = EARTH * Math.cos(lat * RADIANS);
    this.offset = [lon * RADIANS, Math.asinh(Math.tan(lat * RADIANS))];
  }

  /** @param {Place} place */
  project([lon, lat]) {
    return [(lon * RADIANS - this.offset[0]) * this.radius, (this.offset[1] - Math.asinh(Math.tan(lat * RADIANS))) * this.radius];
  }

  /** @type {(point: number[]) => Place} */
  unproject([x, y]) {
    return [(x / this.radius + this.offset[0]) / RADIANS, Math.atan(Math.sinh(this.offset[1] - y / this.radius)) / RADIANS];
  }
}

/** @type {(from: number[], to: number[]) => number} */
export const distance = (from, to) => Math.hypot(to[0] - from[0], to[1] - from[1]);

/** In degrees clockwise from north. @type {(from: number[], to: number[]) => number} */
export const bearing = (from, to) => (Math.atan2(to[0] - from[0], from[1] - to[1]) / RADIANS + 360) % 360;

/** @type {(from: number[], to: number[], share: number) => number[]} */
const between = (from, to, share) => [from[0] + (to[0] - from[0]) * share, from[1] + (to[1] - from[1]) * share];

/** How far along a segment its nearest point lies, as a share, and how far off that is. @type {(point: number[], from: number[], to: number[]) => [number, number]} */
export function foot(point, from, to) {
  const dot = (point[0] - from[0]) * (to[0] - from[0]) + (point[1] - from[1]) * (to[1] - from[1]);
  const share = Math.min(1, Math.max(0, dot / (distance(from, to) ** 2 || 1)));
  return [share, distance(point, between(from, to, share))];
}

/** @param {Step} [step] */
export const nameOf = (step) => step?.name || say("turn.no_name");

/** @param {number} number */
const ordinal = (number) => say("turn.ordinals").split(",")[number - 1] ?? say("turn.ordinal", number);

export class Way {
  /**
   * @param {Route} route
   * @param {Projection} [projection]
   */
  constructor(route, projection) {
    const line = places(route.line ?? "");
    this.route = route;
    this.steps = line.length > 1 ? (route.steps ?? []) : [];
    this.projection = projection ?? new Projection(line[0] ?? [0, 0]);
    this.points = line.map((place) => this.projection.project(place));
    let sum = 0;
    this.along = this.points.map((point, at) => (sum += distance(this.points[at - 1] ?? point, point)));
    this.length = sum;
    /** Of each step, and then the end. */
    this.starts = [...this.steps.map((step) => this.along[step.line_index ?? 0]), sum];
    this.cues = this.steps.length ? this.starts.flatMap((_, index) => [...this.cueAt(index), ...this.cuesWithin(index)]) : [];
  }

  /** @type {(index: number) => Cue[]} */
  cueAt(index) {
    const [before, step] = [this.steps[index - 1], this.steps[index]];
    const spray = Boolean(step?.spray) === Boolean(before?.spray) ? undefined : Boolean(step?.spray);
    const refill = this.route.refills?.find(({ after_steps = 0 }) => after_steps === index);
    const isRoutine = before && step && !step.turn && !step.waits && !refill && spray === undefined;
    const last = index + (step?.turn_steps ?? 0);
    const [at, until, onto] = [this.starts[index], this.starts[last], this.steps[last]];
    return isRoutine ? [] : [{ at, until, index, step, onto, turn: step?.turn && codeOf(step.turn), spray, refill }];
  }

  /** The turns between a step's ends. What holds for its start, such as a wait, does not hold for them. @type {(index: number) => Cue[]} */
  cuesWithin(index) {
    const { link, name, spray, turns_within = [] } = this.steps[index] ?? {};
    const step = { link, name, spray };
    return turns_within.map(({ line_index, turn }) => {
      const at = this.along[line_index];
      return { at, until: at, index, step, onto: step, turn: codeOf(turn) };
    });
  }

  /** @param {number} at */
  stepAt(at) {
    return Math.min(this.steps.length - 1, Math.max(0, this.starts.findLastIndex((start) => start <= at)));
  }

  /** @param {number} at */
  pointAt(at) {
    const to = at >= this.length ? this.points.length - 1 : Math.max(1, this.along.findIndex((along) => along > at));
    const share = (Math.min(this.length, Math.max(0, at)) - this.along[to - 1]) / (this.along[to] - this.along[to - 1] || 1);
    return between(this.points[to - 1], this.points[to], share);
  }

  /** @param {number} at */
  bearingAt(at) {
    const from = Math.min(at, this.length - 10);
    return bearing(this.pointAt(from), this.pointAt(from + 10));
  }

  /**
   * The parts between two distances, each as far as the spray stays on or off.
   * @param {number} from
   * @param {number} to
   */
  runs(from, to) {
    const switches = this.cues.filter((cue) => cue.spray !== undefined && cue.at > from && cue.at < to).map((cue) => cue.at);
    return [from, ...switches].map((start, index) => {
      const end = switches[index] ?? to;
      const inner = this.points.filter((_, at) => this.along[at] > start && this.along[at] < end);
      return { spray: Boolean(this.steps[this.stepAt(start)].spray), points: [this.pointAt(start), ...inner, this.pointAt(end)] };
    });
  }

  /** Where to drive, in words. @param {Cue} cue */
  direction({ index, step, turn }) {
    if (!step) return say("turn.arrive", this.route.depot);
    if (step.roundabout_exit) return say("turn.exit", ordinal(step.roundabout_exit));
    if (step.roundabout) return say("turn.at_roundabout", say(`turn.${turn}`));
    if (turn === "straight" && step.turn_steps && step.name) return say("turn.across", step.name);
    if (turn || index > 0) return turn ? say(`turn.${turn}`) : "";
    return say("turn.head", say("turn.compass").split(",")[Math.round(this.bearingAt(0) / 45) % 8]);
  }
}
