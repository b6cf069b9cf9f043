// A sensor's readings of one day, with a mark for each pass near it.

import { make, shape } from "./dom.js";
import { clock, say } from "./words.js";

/**
 * @typedef {{time: string, readings: {minutes: number[], means: number[], backgrounds: number[]}}} Readings
 * @typedef {{moment: number, mean: number, background: number}} Quarter A background that is not known is -1.
 */

const [WIDTH, HEIGHT] = [300, 110];
const MINUTE_MS = 60_000;
/** No line is drawn between readings that lie further apart, and no shorter time is stretched over the width. */
const LONGEST_JOINED_MS = 180 * MINUTE_MS;

/**
 * Nothing if there are no readings. The scale begins at 0, so that a small rise does not look like a large one.
 * @param {Readings[]} entries
 * @param {number[]} passes The moment of each.
 */
export function curveOf(entries, passes) {
  const quarters = entries.flatMap(({ time, readings: { minutes, means, backgrounds } }) =>
    minutes.map((minute, at) => ({ moment: Date.parse(time) + minute * MINUTE_MS, mean: means[at], background: backgrounds[at] })),
  );
  if (!quarters.length) return [];
  quarters.sort((one, other) => one.moment - other.moment);
  const moments = [...quarters.map(({ moment }) => moment), ...passes];
  const first = Math.min(...moments);
  const last = Math.max(first + LONGEST_JOINED_MS, ...moments);
  const top = Math.max(1, ...quarters.flatMap(({ mean, background }) => [mean, background]));
  const across = (/** @type {number} */ moment) => ((WIDTH * (moment - first)) / (last - first)).toFixed(1);

  /** @param {"mean" | "background"} kind */
  function line(kind) {
    const known = quarters.filter((quarter) => quarter[kind] >= 0);
    const steps = known.map((quarter, at) => {
      const point = `${across(quarter.moment)} ${(HEIGHT * (1 - quarter[kind] / top)).toFixed(1)}`;
      return at > 0 && quarter.moment - known[at - 1].moment <= LONGEST_JOINED_MS ? `L${point}` : `M${point}h0`;
    });
    return shape("path", { class: kind, d: steps.join("") });
  }

  const picture = shape(
    "svg",
    { viewBox: `-4 -16 ${WIDTH + 8} ${HEIGHT + 32}`, role: "img", "aria-label": say("inspector.curve") },
    shape("path", { class: "axis", d: `M0 0V${HEIGHT}H${WIDTH}` }),
    shape("path", { class: "passes", d: passes.map((moment) => `M${across(moment)} 0V${HEIGHT}`).join("") }),
    line("background"),
    line("mean"),
    shape("text", { y: -5 }, `${top} µg/m³`),
    shape("text", { y: HEIGHT + 13 }, clock(first)),
    shape("text", { x: WIDTH, y: HEIGHT + 13, "text-anchor": "end" }, clock(last)),
  );
  return [picture, make("small", say("report.curve_key"))];
}
