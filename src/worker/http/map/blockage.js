// Asks the driver which street is blocked, or which one is open again.

import { ask, byId, make, pathThrough, shape } from "./dom.js";
import { nameOf } from "./way.js";
import { length, say } from "./words.js";

/** @import {Blockage} from "./api.js" */
/** @import {Guidance} from "./guidance.js" */

/** In metres: how far ahead the next street may begin, and how much of each street is drawn. */
const IN_SIGHT = 250;
const DRAWN = 200;

/**
 * Two blocks of one street have the same name, so each is called by the streets at its ends.
 * @param {Guidance} guidance
 * @param {number} index
 */
function blockName({ way: { steps } }, index) {
  const [before, step] = [steps[index - 1], steps[index]];
  const from = before?.name && before.name !== step.name ? before.name : before?.cross_street;
  const to = step.cross_street;
  if (from && to) return say("driver.between", nameOf(step), from, to);
  if (to) return say("driver.up_to", nameOf(step), to);
  return from ? say("driver.after", nameOf(step), from) : nameOf(step);
}

/**
 * Draws the steps with their letters, turned so that the truck drives upward.
 * @param {Guidance} guidance
 * @param {number[]} indices
 */
function drawChoices({ way, at, step }, indices) {
  const [truckX, truckY] = way.pointAt(at);
  const angle = (-way.bearingAt(Math.max(0, at - 10)) * Math.PI) / 180;
  const turned = (/** @type {number[]} */ [x, y]) => [
    (x - truckX) * Math.cos(angle) - (y - truckY) * Math.sin(angle),
    (x - truckX) * Math.sin(angle) + (y - truckY) * Math.cos(angle),
  ];
  const parts = indices.map((index) => {
    const from = Math.max(way.starts[index], at - DRAWN / 4);
    const to = Math.min(way.starts[index + 1], Math.max(from, at) + DRAWN);
    // The letter stands on the longer part before or behind the truck, so that the truck does not hide it.
    const here = Math.min(Math.max(from, at), to);
    const middle = (here + (to - here > here - from ? to : from)) / 2;
    return { points: way.runs(from, to).flatMap((run) => run.points.map(turned)), middle: turned(way.pointAt(middle)), letter: index === step ? "A" : "B" };
  });
  const all = [[0, 0], ...parts.flatMap(({ points }) => points)];
  const [left, top] = [0, 1].map((axis) => Math.min(...all.map((point) => point[axis])));
  const [width, height] = [left, top].map((least, axis) => Math.max(...all.map((point) => point[axis])) - least);
  const unit = Math.max(width, height, 50) / 9;
  byId("choices").setAttribute("viewBox", `${left - unit} ${top - unit} ${width + 2 * unit} ${height + 2 * unit}`);
  byId("choices").replaceChildren(
    ...parts.map(({ points, middle: [x, y], letter }) => {
      const text = shape("text", { x, y, "font-size": unit * 1.3 }, letter);
      return shape("g", { class: letter.toLowerCase() }, shape("path", { d: pathThrough(points) }), shape("circle", { cx: x, cy: y, r: unit }), text);
    }),
    shape("polygon", { points: `0,${-unit * 0.7} ${unit / 2},${unit * 0.6} ${-unit / 2},${unit * 0.6}` }),
  );
}

/**
 * @param {Guidance | undefined} guidance
 * @param {Blockage[]} reported Those of this driver that are in force.
 * @returns {Promise<{kind: string, link: string, name?: string} | undefined>} The report to send.
 */
export async function askForBlockage(guidance, reported) {
  const choices = reported.map(({ link, name }) => ({ kind: "UNBLOCKED", link, name, tag: "button", label: say("driver.unblock", name || nameOf()) }));
  byId("choices").toggleAttribute("hidden", !guidance);
  if (guidance) {
    const { way, step, at } = guidance;
    const toNext = way.starts[step + 1] - at;
    const hasNext = way.steps[step + 1] && toNext < IN_SIGHT && way.steps[step + 1].link !== way.steps[step].link;
    const isOpen = (/** @type {number} */ index) => reported.every(({ link }) => link !== way.steps[index].link);
    const indices = (hasNext ? [step, step + 1] : [step]).filter(isOpen);
    const labelOf = (/** @type {number} */ index) =>
      index === step
        ? say("driver.this_street", blockName(guidance, index))
        : say("driver.next_street", say("driver.starts_in", blockName(guidance, index), length(Math.max(10, Math.round(toNext / 10) * 10))));
    const ahead = indices.map((index) => {
      const { link, name } = way.steps[index];
      return { kind: "BLOCKED", link, name, tag: index === step ? "button.a" : "button.b", label: labelOf(index) };
    });
    choices.push(...ahead);
    drawChoices(guidance, indices);
  }
  byId("streets").replaceChildren(...choices.map(({ tag, label }, index) => Object.assign(make(tag, label), { value: index })));
  const answer = await ask("which");
  return answer ? choices[Number(answer)] : undefined;
}
