// Where on its route the truck is, and what to tell its driver. It needs no connection.

import { bearing, distance, foot, nameOf } from "./way.js";
import { clock, length, say } from "./words.js";

/** @import {Cue, Way} from "./way.js" */

/** In metres: how far off the route is off it, how far a truck must move to show its heading, and what is "here". */
const [OFF_ROUTE, MOVED, HERE] = [40, 8, 25];
/** What a metre between the expected place and a found one costs, and a heading that is opposite, in metres off the route. */
const [SURPRISE, WRONG_WAY] = [0.04, 45];

/** In degrees, from 0 to 180. @type {(one: number, other: number) => number} */
const angleBetween = (one, other) => Math.abs(((one - other + 540) % 360) - 180);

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
    /** Where the way back from a blocked street ends. Until there, the truck may face either way. */
    this.wayOutEnds = way.starts[way.steps.findLastIndex((step) => step.way_out) + 1];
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
      const turn = heading === undefined || at < this.wayOutEnds ? 0 : angleBetween(heading, bearing(points[to - 1], points[to]));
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

  /** Whether the truck is on its way back from a blocked street, and has not begun to go back. */
  get facesTheBlockage() {
    const { heading } = this.seen;
    return this.at < this.wayOutEnds && (heading === undefined || angleBetween(heading, this.way.bearingAt(this.at)) > 90);
  }

  /**
   * What the top of the page shows: the next turn, unless turning back or a refill comes before it.
   * @param {Cue} [refill]
   * @returns {{cue: Cue, arrow?: string, direction: string, street?: string, words: string, isHere: boolean}}
   */
  nextThing(refill) {
    const { way, at } = this;
    if (this.facesTheBlockage) {
      const words = say(way.steps[this.step].against_one_way ? "driver.reverse" : "driver.turn_back");
      return { cue: { ...way.cues[0], at }, arrow: "u_turn", direction: words, words, isHere: true };
    }
    // A turn stays on the screen until the truck is through it.
    const cue = at < MOVED ? way.cues[0] : (way.cues.find((own) => !own.step || (own.turn && own.until > at - 4)) ?? way.cues[0]);
    if (refill?.refill && (refill.at <= cue.at || refill.at - at < HERE)) {
      const words = say("driver.stop_to_refill", refill.refill.water_point);
      return { cue: refill, arrow: "stop", direction: words, words, isHere: refill.at - at < HERE };
    }
    const direction = way.direction(cue);
    const words = cue.onto?.name && cue.turn && (cue.turn !== "u_turn" || cue.step?.roundabout) ? say("turn.into", direction, cue.onto.name) : direction;
    return { cue, arrow: cue.step ? cue.turn : "stop", direction, street: cue.step && nameOf(cue.onto), words, isHere: cue.at - at < HERE / 5 };
  }

  /**
   * @param {number} now
   * @param {Cue} [refill] The next one that is still to be made.
   */
  advice(now, refill) {
    const [{ way, at }, step] = [this, this.way.steps[this.step]];
    const turn = this.nextThing(refill);
    const change = this.next((cue) => cue.spray !== undefined);
    const pause = way.route.pauses?.find(({ until }) => Date.parse(until) > now);
    const isPausing = pause && Date.parse(pause.time) <= now;
    const wait = this.next((cue) => cue.step?.time && (cue.step.waits || cue.index === 0) && Date.parse(cue.step.time) > now + 60_000, HERE);
    const waitsUntil = wait && wait.at - at < 2 * HERE ? wait.step?.time : undefined;
    /** @type {(words: string, cue: Cue) => string} */
    const ahead = (words, cue) => (cue.at - at > HERE || cue === change ? say("driver.in", words, rounded(cue.at - at)) : words);
    return {
      turn: { ...turn, distance: turn.isHere ? "" : rounded(turn.cue.at - at), spoken: ahead(turn.words, turn.cue) },
      isAtRefill: turn.cue === refill && turn.isHere,
      sprays: Boolean(step.spray) && !this.isOffRoute && !isPausing && !waitsUntil && at < way.length - 1,
      change: change && change.at > at && ahead(say(change.spray ? "turn.spray_on" : "turn.spray_off"), change),
      here: [say("driver.on", nameOf(step)), step.passes && say("driver.passes", step.passes)].filter(Boolean).join(" · "),
      refill: refill?.refill && ahead(say("turn.refill", refill.refill.water_point), refill),
      pause: pause && !isPausing && say("driver.pause", clock(pause.time), clock(pause.until)),
      order:
        (isPausing && say("driver.pause_now", clock(pause.until))) ||
        (waitsUntil && say(wordsFor(wait), clock(waitsUntil))) ||
        (this.isOffRoute && say("driver.off_route")),
    };
  }
}
