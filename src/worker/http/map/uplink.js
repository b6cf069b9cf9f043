// The phone's side of the exchange with the worker. What has had no answer is kept, also over a reload, and sent again.

import { Denied, call, givingUpAfter } from "./api.js";

/** @import {Blockage, Route, TerminalView} from "./api.js" */
/** @typedef {{time: string, lon: number, lat: number} & Record<string, unknown>} Fix A Position of the wire contract. */

/** On the fleet's clock. */
const [FIX_EVERY_MS, HEARTBEAT_MS, ASK_EVERY_MS] = [2500, 10_000, 2000];
const [MOST_AT_ONCE, MOST_KEPT] = [200, 12_000];
const PATIENCE_MS = 15_000;

export class Uplink {
  /** @param {string} link The part of the address after the `#`. */
  constructor(link) {
    const [fleet, truck = "", token] = link.split("/");
    this.path = `driver/${fleet}/${truck}`;
    this.token = token;
    /** `clock` is a moment on the phone's clock, the same on the fleet's, and how fast that runs.
     * @type {{route?: Route, backlog: Fix[], clock: number[], at: number, spraying?: boolean, state?: string, hold?: string, zone?: string, speaks?: boolean,
     *   blockages?: Blockage[], refillsMade?: number[], refillsClosed?: string[]}} */
    this.kept = { backlog: [], clock: [0, 0, 1], at: 0, ...JSON.parse(localStorage.getItem(this.path) ?? "{}") };
    /** @type {"connecting" | "online" | "offline" | "refused"} */
    this.condition = "connecting";
    /** The last one that was queued. @type {Fix | undefined} */
    this.last = undefined;
    this.lastQueued = 0;
    /** A report that can still be taken back, and until when. @type {{fix: Fix, until: number} | undefined} */
    this.held = undefined;
  }

  /** The fleet's time, for the phone's own clock may be wrong. */
  now(moment = Date.now()) {
    const [ours, theirs, speed] = this.kept.clock;
    return theirs + (moment - ours) * speed;
  }

  get pauseMs() {
    const isBehind = this.condition === "online" && this.kept.backlog.length >= MOST_AT_ONCE;
    return isBehind ? 300 : this.condition === "refused" ? 30_000 : Math.max(200, ASK_EVERY_MS / this.kept.clock[2]);
  }

  save() {
    try {
      if (this.condition === "refused") localStorage.removeItem(this.path);
      else localStorage.setItem(this.path, JSON.stringify(this.kept));
    } catch {
      // With no room to store it, the page still has it for as long as it is open.
    }
  }

  /** A fix that comes soon after another is left out, unless it has a report. @param {Fix} fix */
  queue(fix) {
    if (this.condition === "refused") return;
    if (!fix.report && this.last && Date.parse(fix.time) - Date.parse(this.last.time) < FIX_EVERY_MS) return;
    this.push(fix);
  }

  /** @param {Fix} fix */
  push(fix) {
    const { backlog, route, spraying } = this.kept;
    backlog.push({ ...fix, spraying, route_version: route?.version ?? "0" });
    backlog.splice(0, backlog.length - MOST_KEPT);
    if (fix.place_is_old) return;
    this.last = { ...fix, report: undefined, blocked_link: undefined, filled_l: undefined };
    this.lastQueued = this.now();
  }

  /**
   * Keeps back the report that was just queued, and all after it. Returns what takes it back.
   * @param {number} milliseconds
   */
  holdLast(milliseconds) {
    const fix = this.kept.backlog[this.kept.backlog.length - 1];
    this.held = { fix, until: Date.now() + milliseconds };
    return () => void (this.kept.backlog = this.kept.backlog.filter((own) => own !== fix));
  }

  /** A phone that stands still may give no new fix. The worker takes the last one, sent again, to say so. */
  repeatIfQuiet() {
    if (this.last && this.condition === "online" && this.now() - this.lastQueued > HEARTBEAT_MS) this.push(this.last);
  }

  /**
   * @param {boolean} lacksPosition
   * @returns {Promise<TerminalView | undefined>}
   */
  async exchange(lacksPosition) {
    const held = this.held && this.held.until > Date.now() ? this.kept.backlog.indexOf(this.held.fix) : -1;
    const positions = this.kept.backlog.slice(0, held < 0 ? MOST_AT_ONCE : Math.min(held, MOST_AT_ONCE));
    const forget = () => (this.kept.backlog = this.kept.backlog.filter((fix) => !positions.includes(fix)));
    try {
      const update = { route_version: this.kept.route?.version ?? "0", positions, ...(lacksPosition ? { lacks_position: true } : {}) };
      const began = Date.now();
      /** @type {TerminalView} */
      const view = await call(this.path, update, { token: this.token, signal: givingUpAfter(PATIENCE_MS) });
      forget();
      if (view.time) this.setClock(Date.parse(view.time), view.clock_speed, began);
      Object.assign(this.kept, { route: view.route ?? this.kept.route, hold: view.hold, zone: view.time_zone, refillsMade: view.refills_made });
      // This answer was made before the reports that went with it, or that still wait, were read.
      const isUpToDate = [...positions, ...this.kept.backlog].every((fix) => !fix.report);
      if (isUpToDate) Object.assign(this.kept, { state: view.state, blockages: view.blockages });
      this.condition = "online";
      return view;
    } catch (error) {
      const status = error instanceof Denied ? error.status : 0;
      // What the worker cannot read must not block all that comes after it.
      if (status === 400) forget();
      this.condition = status === 401 ? "refused" : "offline";
    } finally {
      this.save();
    }
  }

  /**
   * The clock is left alone if the time may have been read at any moment of the exchange, so that fixes stay in order.
   * @param {number} time
   * @param {number} speed
   * @param {number} began
   */
  setClock(time, speed, began) {
    const fits = speed === this.kept.clock[2] && this.now(began) - 1000 <= time && time <= this.now() + 1000;
    if (!fits) [this.kept.clock, this.last] = [[Date.now(), time, speed], undefined];
  }
}
