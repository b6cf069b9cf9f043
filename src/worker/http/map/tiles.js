// The base map, from a server of tiles in the usual web grid.

import { shape } from "./dom.js";
import { distance } from "./way.js";

/** @import {Tiles} from "./api.js" */
/** @import {View} from "./view.js" */
/** @import {Projection} from "./way.js" */

const [PIXELS, MOST_ZOOM] = [256, 18];

/**
 * Keeps the tiles that are there already, so that the map does not flicker.
 * @param {Element} layer
 * @param {Tiles} tiles
 * @param {Projection} projection
 * @param {View} view
 */
export function drawTiles(layer, { url, shifts }, projection, { box: [west, north, width, height], drawn: { scale } }) {
  const world = 2 * Math.PI * projection.radius;
  const zoom = Math.max(0, Math.min(MOST_ZOOM, Math.round(Math.log2(world / scale / PIXELS))));
  const size = world / 2 ** zoom;
  // The shift of a datum differs from place to place, so the tiles are laid by the one in the middle of the view.
  const middle = [west + width / 2, north + height / 2];
  const projected = shifts.map((shift) => shift.map((place) => projection.project(place)));
  const [ours, theirs] = projected.reduce((best, shift) => (distance(shift[0], middle) < distance(best[0], middle) ? shift : best));
  const [left, top] = projection.project([-180, 85.0511287798]).map((corner, axis) => corner + ours[axis] - theirs[axis]);
  const old = new Map([...layer.children].map((tile) => [tile.getAttribute("href"), tile]));
  for (let column = Math.floor((west - left) / size); left + column * size < west + width; column++) {
    for (let row = Math.floor((north - top) / size); top + row * size < north + height; row++) {
      const href = url.replace("{z}", String(zoom)).replace("{x}", String(column)).replace("{y}", String(row));
      const place = { x: left + column * size, y: top + row * size, width: size * 1.002, height: size * 1.002 };
      const tile = old.get(href) ?? layer.appendChild(shape("image", { href }));
      for (const [name, value] of Object.entries(place)) tile.setAttribute(name, String(value));
      old.delete(href);
    }
  }
  old.forEach((tile) => tile.remove());
}
