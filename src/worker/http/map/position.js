// The phone's position, and whether it is still known.

/** @typedef {{lon: number, lat: number, speed: number | null, heading?: number, moment: number}} Reading `moment` is on the phone's clock. */

/** In metres. */
const WORST_FIX = 75;
/** In metres a second: above this a truck is moving, and its heading means something. */
const MOVING = 1;
/** A phone that stands still may give no new fix, but one that was moving and is quiet for this long has lost its position. */
const QUIET_MS = 15_000;
/** A fix that is dated further off than this has its time from another clock than the page's. */
const OTHER_CLOCK_MS = 60_000;

export class Position {
  /** @param {(reading?: Reading) => void} onChange It gets each new fix, and nothing when the trouble may have changed. */
  constructor(onChange) {
    this.onChange = onChange;
    this.failure = window.isSecureContext ? "no_gps" : "needs_https";
    /** @type {{timestamp: number, taken: number, isMoving: boolean} | undefined} */
    this.last = undefined;
    this.watchId = 0;
    // A browser gives a hidden page no fixes, so the last one says nothing of where the truck is afterwards.
    document.addEventListener("visibilitychange", () => (document.hidden ? this.fail("lost_gps") : this.watch()));
    this.watch();
  }

  /** The key of the words for why the position is not known, or nothing if it is. */
  get trouble() {
    const hasFallenQuiet = this.last?.isMoving && Date.now() - this.last.taken > QUIET_MS;
    return this.failure || (hasFallenQuiet ? "lost_gps" : "");
  }

  watch() {
    /** @param {GeolocationPositionError} error */
    const refused = (error) => this.fail(!window.isSecureContext ? "needs_https" : error.code === error.PERMISSION_DENIED ? "no_gps" : "lost_gps");
    navigator.geolocation?.clearWatch(this.watchId);
    this.watchId = navigator.geolocation?.watchPosition((fix) => this.take(fix), refused, { enableHighAccuracy: true });
  }

  /** @param {string} failure */
  fail(failure) {
    this.failure = failure;
    this.onChange();
  }

  /** @param {GeolocationPosition} position */
  take({ coords: { longitude: lon, latitude: lat, accuracy, speed, heading }, timestamp }) {
    // A browser may hand over its last fix again. That is no news, and must not get a new time.
    if (timestamp === this.last?.timestamp) return;
    if (accuracy > WORST_FIX) return this.fail("weak_gps");
    const isMoving = speed !== null && speed > MOVING;
    [this.failure, this.last] = ["", { timestamp, taken: Date.now(), isMoving }];
    const moment = Math.abs(Date.now() - timestamp) < OTHER_CLOCK_MS ? timestamp : Date.now();
    this.onChange({ lon, lat, speed, heading: isMoving && heading !== null && !Number.isNaN(heading) ? heading : undefined, moment });
  }
}
