// The Spraying switch. Once it is in use it is the truck's spray signal, so a slip of the finger must not put it in use.

/** @import {Route} from "./api.js" */

/** On the fleet's clock. A first press that is taken back within this time was none. */
const SLIP_MS = 5000;
/** In metres: how far the truck drives with the switch against the route before its driver is reminded. */
const REMINDED_AFTER = 40;

export class SpraySwitch {
  /** @param {{spraying?: boolean}} kept It has no `spraying` for as long as the switch is not in use. */
  constructor(kept) {
    this.kept = kept;
    this.firstPressed = -Infinity;
    /** How far along the route the switch began to differ from it. @type {number | undefined} */
    this.differsSince = undefined;
  }

  /** @param {number} now */
  press(now) {
    const isSlip = now - this.firstPressed < SLIP_MS;
    this.firstPressed = this.kept.spraying === undefined ? now : -Infinity;
    this.kept.spraying = isSlip ? undefined : !this.kept.spraying;
  }

  get isInUse() {
    return this.kept.spraying !== undefined;
  }

  /** From now on, spraying is inferred from the route again. */
  putOutOfUse() {
    this.kept.spraying = undefined;
    this.firstPressed = -Infinity;
  }

  /** A trip's end puts the switch out of use, and so does a new cycle if it is off. @param {Route} [route] */
  takeUp(route) {
    const beginsACycle = route?.causes?.some(({ code }) => code === "cycle");
    if (!route || (beginsACycle && !this.kept.spraying)) this.kept.spraying = undefined;
    this.differsSince = undefined;
  }

  /** @param {boolean} sprays What the route asks for. */
  differs(sprays) {
    return this.kept.spraying !== undefined && this.kept.spraying !== sprays;
  }

  /**
   * The key of the words for a switch that seems to have been forgotten.
   * @param {boolean} sprays What the route asks for.
   * @param {number} at How far along it the truck is.
   */
  reminder(sprays, at) {
    this.differsSince = this.differs(sprays) ? (this.differsSince ?? at) : undefined;
    const isDue = this.differsSince !== undefined && at - this.differsSince >= REMINDED_AFTER;
    return isDue && (sprays ? "driver.switch_on" : "driver.switch_off");
  }
}
