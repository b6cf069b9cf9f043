// The worker's /api routes. Its answers are protobuf JSON, which leaves out what is zero or empty.

/**
 * @typedef {[number, number]} Place Longitude and latitude.
 * @typedef {{id: string, place: Place}} Site
 * @typedef {{map_id: number, lines: Place[][], names: string[], depots: Site[], water_points: Site[]}} Streets
 * @typedef {{id: string, state: string, lat?: number, lon?: number, heading_deg?: number, water_l?: number,
 *   tank_l: number, left_m?: number, finishes?: string, shift_ends?: string, behind_since?: string, line?: string,
 *   refills?: {water_point: string, time: string}[]}} Truck
 * @typedef {{id: string, status: string, is_final?: boolean, due: string, length_m?: number, waiting_m?: number,
 *   trucks?: string[], last_arrival?: string, late_reason?: string, lat?: number, lon?: number}} Alert
 * @typedef {{id: string, condition: string, mean?: number, lat: number, lon: number}} Sensor
 * @typedef {{cause: string, time: string, took_ms?: number, rerouted?: string[], streets_moved?: number}} Replan
 * @typedef {{hold?: string, until?: string, overruled?: boolean, stale?: boolean, temperature_c?: number,
 *   rain_mm_h?: number, measured?: string}} Weather
 * @typedef {{time: string, cycle?: string, next_cycle?: string, sprayed_m?: number, due_m?: number, streets?: string,
 *   unserved_m?: Record<string, number>, trucks?: Truck[], alerts?: Alert[], sensors?: Sensor[],
 *   last_replan?: Replan, map_id?: number, closed_water_points?: string[], weather?: Weather}} Status
 */

export class NeedsToken extends Error {}

/**
 * @param {string} path
 * @param {object} [body] With one, the request is a POST.
 */
export async function call(path, body) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(`api/${path}`, {
    method: body ? "POST" : "GET",
    headers: { "Content-Type": "application/json", ...(token ? { Authorization: `Bearer ${token}` } : {}) },
    body: body && JSON.stringify(body),
  });
  if (response.status === 401) throw new NeedsToken();
  if (!response.ok) throw new Error(await response.text());
  const answer = await response.json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}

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

/** @param {Alert} alert */
export function statusOf(alert) {
  return alert.status.replace("STREET_STATUS_", "").toLowerCase().replaceAll("_", " ");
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
