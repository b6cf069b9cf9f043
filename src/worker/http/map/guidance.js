// Where on its route the truck is, and what to tell its driver. It needs no connection.

import { bearing, distance, foot, nameOf } from "./way.js";
import { clock, length, say } from "./words.js";

/** @import {Cue, Way} from "./way.js" */

/** In metres: how far off the route is off it, how far a truck must move to show its heading, and what is "here". */
const [OFF_ROUTE, MOVED, HERE] = [40, 8, 25];
/** What a metre between the expected place and a found one costs, and a heading that is opposite, in metres off the route. */
const [SURPRISE, WRONG_WAY] = [0.04, 45];

/** @param {number} metres */
const rounded = (metres) => length(Math.max(10, Math.round(metres / 10) * 10));

/**
 * A route's first step may be put off for the start of the shift, for a street's hours or for a ban.
 * @param {{index: number, step?: {waits?: boolean, waits_for_ban?: boolean}} | undefined} wait
 */
function wordsFor(wait) {
  if (!wait?.step?.waits) return "driver.wait";
  if (wait.step.waits_for_ban) return "driver.wait_for_ban";
  return wait.index === 0 ? "driver.leave_for_hours" : "driver.wait_for_hours";
}

export class Guidance {
  /**
   * @param {Way} way
   * @param {number} at How far along it the truck is thought to be.
   */
  constructor(way, at) {
    this.way = way;
    this.at = at;
    this.isOffRoute = false;
    /** @type {{point?: number[], anchor?: number[], heading?: number}} */
    this.seen = {};
  }

  /**
   * A route passes many a street twice, so the place is sought near the last one first.
   * @param {number[]} point
   * @param {number} [heading]
   */
  follow(point, heading) {
    const { point: before, anchor = point } = this.seen;
    const hasMoved = distance(anchor, point) >= MOVED;
    this.seen = { point, anchor: hasMoved ? point : anchor, heading: heading ?? (hasMoved ? bearing(anchor, point) : this.seen.heading) };
    const moved = before ? distance(before, point) : 0;
    const [near, wide] = [this.seek(30, 60 + 2 * moved, moved), this.seek(400, 1500 + 2 * moved, moved)];
    const best = before && near.cost <= OFF_ROUTE * 0.75 ? near : wide;
    this.isOffRoute = best.gap > OFF_ROUTE;
    if (!this.isOffRoute) this.at = best.at;
  }

  /**
   * @param {number} back
   * @param {number} ahead
   * @param {number} moved
   */
  seek(back, ahead, moved) {
    const [{ points, along }, { point = [], heading }] = [this.way, this.seen];
    let best = { cost: Infinity, gap: Infinity, at: this.at };
    for (let to = 1; to < points.length && along[to - 1] <= this.at + ahead; to++) {
      if (along[to] < this.at - back) continue;
      const [share, gap] = foot(point, points[to - 1], points[to]);
      const at = along[to - 1] + (along[to] - along[to - 1]) * share;
      const turn = heading === undefined ? 0 : Math.abs(((heading - bearing(points[to - 1], points[to]) + 540) % 360) - 180);
      const cost = gap + (turn / 180) ** 2 * WRONG_WAY + Math.abs(at - this.at - moved) * SURPRISE;
      if (cost < best.cost && at >= this.at - back && at <= this.at + ahead) best = { cost, gap, at };
    }
    return best;
  }

  get step() {
    return this.way.stepAt(this.at);
  }

  /** @param {(cue: Cue) => unknown} isWanted */
  next(isWanted, behind = 0) {
    return this.way.cues.find((cue) => (cue.at > this.at - behind || !cue.step) && isWanted(cue));
  }

  /** @param {number} now */
  advice(now) {
    const [{ way, at }, step] = [this, this.way.steps[this.step]];
    // A turn stays on the screen until the truck is through it.
    const turn = at < MOVED ? way.cues[0] : (way.cues.find((cue) => !cue.step || (cue.turn && cue.until > at - 4)) ?? way.cues[0]);
    const [change, refill] = [this.next((cue) => cue.spray !== undefined), this.next((cue) => cue.refill, HERE)];
    const pause = way.route.pauses?.find(({ until }) => Date.parse(until) > now);
    const isPausing = pause && Date.parse(pause.time) <= now;
    const wait = this.next((cue) => cue.step?.time && (cue.step.waits || cue.index === 0) && Date.parse(cue.step.time) > now + 60_000, HERE);
    const waitsUntil = wait && wait.at - at < 2 * HERE ? wait.step?.time : undefined;
    /** @type {(words: string, cue: Cue) => string} */
    const ahead = (words, cue) => (cue.at - at > HERE || cue === change ? say("driver.in", words, rounded(cue.at - at)) : words);
    const [direction, isThere] = [way.direction(turn), turn.at - at < HERE / 5];
    const into = turn.onto?.name && turn.turn && (turn.turn !== "u_turn" || turn.step?.roundabout) ? say("turn.into", direction, turn.onto.name) : direction;
    return {
      turn: { cue: turn, direction, distance: isThere ? "" : rounded(turn.at - at), street: turn.step && nameOf(turn.onto), spoken: ahead(into, turn) },
      sprays: Boolean(step.spray) && !this.isOffRoute && !isPausing && !waitsUntil && at < way.length - 1,
      change: change && change.at > at && ahead(say(change.spray ? "turn.spray_on" : "turn.spray_off"), change),
      here: [say("driver.on", nameOf(step)), step.passes && say("driver.passes", step.passes)].filter(Boolean).join(" · "),
      refill: refill?.refill && { cue: refill, words: ahead(say("turn.refill", refill.refill.water_point), refill) },
      pause: pause && !isPausing && say("driver.pause", clock(pause.time), clock(pause.until)),
      order:
        (isPausing && say("driver.pause_now", clock(pause.until))) ||
        (waitsUntil && say(wordsFor(wait), clock(waitsUntil))) ||
        (this.isOffRoute && say("driver.off_route")),
    };
  }
}
