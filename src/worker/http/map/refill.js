// Which refill of the route comes next. One that the truck has reached stays until it is made or skipped.

/** @import {Cue, Way} from "./way.js" */

export class Refills {
  /** @param {{refillsMade?: number[], refillsClosed?: string[]}} kept The worker knows of the first, and the driver has closed the second. */
  constructor(kept) {
    this.kept = kept;
  }

  /** @param {Way} way */
  next(way) {
    const { refillsMade = [], refillsClosed = [] } = this.kept;
    return way.cues.find((cue) => cue.refill && !refillsMade.includes(cue.index) && !refillsClosed.includes(keyOf(way, cue)));
  }

  /**
   * Returns what opens it again.
   * @param {Way} way
   * @param {Cue} cue
   */
  close(way, cue) {
    const before = this.kept.refillsClosed ?? [];
    this.kept.refillsClosed = [...before.filter((key) => key.startsWith(`${way.route.version}/`)), keyOf(way, cue)];
    return () => void (this.kept.refillsClosed = before);
  }
}

/** @type {(way: Way, cue: Cue) => string} */
const keyOf = (way, cue) => `${way.route.version}/${cue.index}`;
