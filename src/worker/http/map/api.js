// The worker's /api routes. Its answers are protobuf JSON, which leaves out what is zero or empty.

/**
 * @typedef {[number, number]} Place Longitude and latitude.
 * @typedef {{id: string, place: Place}} Site
 * @typedef {{url: string, credit?: string, shifts: [Place, Place][]}} Tiles Each shift is a place, and the same on the tiles.
 * @typedef {{map_id: number, lines: Place[][], names: string[], ids: string[], depots: Site[], water_points: Site[],
 *   time_zone?: string, window_min: number, tiles?: Tiles, map_credit?: string, near: Record<number, string>}} Streets `near` is for the links with no name.
 * @typedef {{code: string, subject?: string, name?: string, near?: string}} Code
 * @typedef {{id: string, plate?: string, state: string, lat?: number, lon?: number, heading_deg?: number, water_l?: number,
 *   tank_l: number, left_m?: number, finishes?: string, shift_ends?: string, last_heard?: string, behind_since?: string, line?: string,
 *   refills?: {water_point: string, time: string}[], area_links?: number[],
 *   tracker_faults?: {code: string, seconds?: number, distance_m?: number}[]}} Truck
 * @typedef {{id: string, name?: string, street?: string, severity?: number, status: string, is_final?: boolean,
 *   raised: string, due: string, length_m?: number, waiting_m?: number, trucks?: string[], last_arrival?: string,
 *   late_reason?: string, sprayed_m?: number, unsprayed_m?: Record<string, number>, lat?: number, lon?: number,
 *   near_street?: string, note?: string, photo?: string, sensor?: string, assigned_to?: string, first_arrival?: string}} Alert
 * @typedef {{id: string, condition: string, mean?: number, lat: number, lon: number, is_reference?: boolean, recent?: {time: string, value?: number}[]}} Sensor
 * @typedef {{cause: string, causes?: Code[], time: string, took_ms?: number, rerouted?: string[]}} Replan
 * @typedef {{hold?: string, until?: string, overruled?: boolean, stale?: boolean, temperature_c?: number,
 *   rain_mm_h?: number, measured?: string}} Weather
 * @typedef {{time: string, cycle?: string, next_cycle?: string, sprayed_m?: number, due_m?: number, streets?: string,
 *   unserved_m?: Record<string, number>, trucks?: Truck[], alerts?: Alert[], sensors?: Sensor[], last_replan?: Replan,
 *   map_id?: number, closed_water_points?: string[], weather?: Weather, unproved_m?: number, unproved_links?: number[],
 *   blockages?: Blockage[], concerns?: Code[], alerts_left_out?: number, haze?: {since: string, background: number, programme?: string}}} Status
 * @typedef {{link: string, name?: string, truck: string, until: string}} Blockage
 * @typedef {{link: string, name?: string, spray?: boolean, time?: string, line_index?: number, waits?: boolean, waits_for_ban?: boolean, passes?: number, turn?: string, turn_steps?: number, roundabout?: boolean, roundabout_exit?: number, turns_within?: {line_index: number, turn: string}[],
 *   cross_street?: string, way_out?: boolean, against_one_way?: boolean}} Step
 * @typedef {{after_steps?: number, water_point: string, time: string}} Refill
 * @typedef {{version: string, steps?: Step[], line?: string, depot: string, plate?: string, cause?: string, causes?: Code[],
 *   issued: string, map_credit?: string, refills?: Refill[], pauses?: {time: string, until: string}[]}} Route
 * @typedef {{time?: string, clock_speed: number, state: string, route?: Route, step?: number, hold?: string, time_zone?: string,
 *   blockages?: Blockage[], refills_made?: number[]}} TerminalView
 */

export class Denied extends Error {
  /**
   * @param {number} status
   * @param {string} text
   */
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

/**
 * @param {string} path
 * @param {object} [body] With one, the request is a POST. A Blob is sent as it is, and anything else as JSON.
 * @param {{token?: string | null, signal?: AbortSignal, orderId?: string}} [options] The token is the dispatcher's unless one is given.
 */
export async function request(path, body, { token = sessionStorage.getItem("token"), signal, orderId } = {}) {
  const response = await fetch(new URL(`../api/${path}`, import.meta.url), {
    method: body ? "POST" : "GET",
    headers: {
      "Content-Type": body instanceof Blob ? body.type : "application/json",
      ...(token ? { Authorization: `Bearer ${token}` } : {}),
      ...(orderId ? { "Idempotency-Key": orderId } : {}),
    },
    body: body instanceof Blob ? body : body && JSON.stringify(body),
    signal,
  });
  if (!response.ok) throw new Denied(response.status, await response.text());
  return response;
}

export const newId = () => Array.from(crypto.getRandomValues(new Uint32Array(2)), (part) => part.toString(36)).join("");

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/** Stands in for `AbortSignal.timeout`, which the browsers of older phones lack. @param {number} milliseconds */
export function givingUpAfter(milliseconds) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), milliseconds);
  return controller.signal;
}

/** @type {(...given: Parameters<typeof request>) => Promise<any>} */
export const call = async (...given) => (await request(...given)).json();

/**
 * Decodes an encoded polyline.
 * @param {string} line
 * @returns {Place[]}
 */
export function places(line) {
  /** @type {number[]} */
  const sums = [];
  let [value, shift] = [0, 0];
  for (const letter of line) {
    const bits = letter.charCodeAt(0) - 63;
    value |= (bits & 31) << shift;
    shift += 5;
    if (bits < 32) {
      sums.push((sums.at(-2) ?? 0) + (value & 1 ? ~(value >> 1) : value >> 1));
      [value, shift] = [0, 0];
    }
  }
  return Array.from({ length: sums.length / 2 }, (_, at) => [sums[2 * at + 1] / 1e5, sums[2 * at] / 1e5]);
}

/**
 * The code in the value of an enum: `sprayed` in `STREET_STATUS_SPRAYED`.
 * @param {string} value
 */
export const codeOf = (value) => value.replace(/^(STREET_STATUS|LATE_REASON|TURN)_/, "").toLowerCase();

/** In drawing order, by their letters in the status. @type {Record<string, string>} */
export const STATES = { "-": "other", d: "due", s: "sprayed", p: "unproved", x: "unserved", u: "urgent", c: "closed" };

/**
 * The status's letter for each link, with a `p` where a pass is not proved and nothing else is to be said.
 * @param {Status} status
 */
export function lettersOf({ streets = "", unproved_links = [] }) {
  const letters = [...streets];
  for (const link of unproved_links) if ("-s".includes(letters[link])) letters[link] = "p";
  return letters.join("");
}

const COLOURS = [
  ...["#0b4f8a", "#007a5a", "#a23b7e", "#6b4fbb", "#8a5a00", "#3d4852"],
  ...["#0097b8", "#5f9400", "#e0509a", "#7a1020", "#2a2ae0", "#8d8580"],
];

/** @param {number} truck Its position in the fleet. */
export function colourOf(truck) {
  // Past the palette, each hue is the golden angle on from the last, so none comes twice.
  return COLOURS[truck] ?? `hsl(${(truck * 137.508) % 360} 70% ${25 + 8 * (truck % 3)}%)`;
}
