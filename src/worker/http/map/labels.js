// Writes the streets' names along them: more as one zooms in, and never over each other.

import { shape } from "./dom.js";
import { distance } from "./way.js";

/** @import {Streets} from "./api.js" */
/** @import {View} from "./view.js" */

/** In pixels. */
const [CELL, LETTER, SAME_NAME_APART] = [14, 6.5, 380];
/** A street is named once it is this many times as long as its name. */
const ROOM = 3;
const MOST = 250;

export class Labels {
  /**
   * @param {Streets} streets
   * @param {number[][][]} lines
   */
  constructor({ names, ids }, lines) {
    /** @type {Map<string, number>} */
    this.lengths = new Map();
    const spots = lines.flatMap((line, link) => {
      if (names[link] === ids[link]) return [];
      const segments = line.slice(1).map((to, at) => ({ name: names[link], from: line[at], to, length: distance(line[at], to) }));
      this.lengths.set(names[link], segments.reduce((sum, { length }) => sum + length, this.lengths.get(names[link]) ?? 0));
      return [segments.reduce((longest, segment) => (segment.length > longest.length ? segment : longest))];
    });
    /** The longest streets come first, and of each the longest straight parts. */
    this.spots = spots.sort((a, b) => (this.lengths.get(b.name) ?? 0) - (this.lengths.get(a.name) ?? 0) || b.length - a.length);
  }

  /** @param {View} view */
  draw({ box: [west, north, width, height], drawn: { scale } }) {
    /** @type {[Set<string>, Map<string, number[][]>, SVGElement[]]} */
    const [taken, named, labels] = [new Set(), new Map(), []];
    for (const { name, from, to, length } of this.spots) {
      const [x, y] = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
      if (x < west || y < north || x > west + width || y > north + height || labels.length >= MOST) continue;
      // A Chinese character is twice as wide as a letter.
      const pixels = name.replace(/[\u2e80-\uffef]/g, "xx").length * LETTER;
      const isNamedNearby = named.get(name)?.some((other) => distance(other, [x, y]) < SAME_NAME_APART * scale);
      if (isNamedNearby || (this.lengths.get(name) ?? 0) < pixels * scale * ROOM || length < (pixels * scale) / 4) continue;
      const angle = Math.atan((to[1] - from[1]) / (to[0] - from[0]));
      const cells = Array.from({ length: Math.ceil((2 * pixels) / CELL) + 3 }, (_, at) => {
        const offset = ((at - 1) * CELL - pixels) / 2;
        return [Math.round((x / scale + offset * Math.cos(angle)) / CELL), Math.round((y / scale + offset * Math.sin(angle)) / CELL)];
      });
      if (cells.some((cell) => taken.has(String(cell)))) continue;
      for (const [column, row] of cells) [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]].forEach(([dx, dy]) => taken.add(String([column + dx, row + dy])));
      named.set(name, [...(named.get(name) ?? []), [x, y]]);
      labels.push(shape("text", { y: -6, transform: `translate(${x} ${y}) rotate(${(angle * 180) / Math.PI}) scale(${scale})` }, name));
    }
    return labels;
  }
}
