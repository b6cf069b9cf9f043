// Which part of the map is shown, and how the mouse, fingers and buttons move it.

import { distance } from "./way.js";

/** In metres to a pixel. */
const [NEAREST, FARTHEST] = [0.1, 200];
/** A pointer that has moved no more pixels than this has clicked. */
const CLICK = 6;
const SETTLE_MS = 150;

export class View {
  /**
   * While the view moves, the picture is only shifted and stretched, which is quick however many streets it has.
   * @param {SVGSVGElement} svg
   * @param {() => void} onSettle It is time to draw anew.
   * @param {(point: number[]) => void} onClick
   */
  constructor(svg, onSettle, onClick) {
    this.svg = svg;
    this.frame = /** @type {HTMLElement} */ (svg.parentElement);
    this.onSettle = onSettle;
    /** The centre, and metres to a pixel. */
    this.at = { x: 0, y: 0, scale: 1 };
    this.drawn = this.at;
    this.timer = 0;
    /** @type {Map<number, number[]>} */
    const pointers = new Map();
    let travelled = 0;
    this.frame.onpointerdown = (event) => {
      travelled = pointers.size ? Infinity : 0;
      pointers.set(event.pointerId, this.pixelOf(event));
      this.frame.setPointerCapture(event.pointerId);
    };
    this.frame.onpointermove = (event) => {
      const [from, to] = [pointers.get(event.pointerId), this.pixelOf(event)];
      if (!from) return;
      travelled += distance(from, to);
      pointers.set(event.pointerId, to);
      const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
      /** @param {number[]} pixel */
      const middle = (pixel) => (other ? [(pixel[0] + other[0]) / 2, (pixel[1] + other[1]) / 2] : pixel);
      this.move(middle(from), middle(to), other ? (distance(from, other) || 1) / (distance(to, other) || 1) : 1);
    };
    this.frame.onpointerup = this.frame.onpointercancel = (event) => {
      const isClick = pointers.delete(event.pointerId) && travelled <= CLICK && event.type === "pointerup";
      if (isClick) onClick(this.pointAt(this.pixelOf(event)));
    };
    this.frame.onwheel = (event) => {
      event.preventDefault();
      this.move(this.pixelOf(event), this.pixelOf(event), 1.2 ** Math.sign(event.deltaY));
    };
  }

  /** From the middle of the map. @param {MouseEvent} event */
  pixelOf(event) {
    const { x, y, width, height } = this.frame.getBoundingClientRect();
    return [event.clientX - x - width / 2, event.clientY - y - height / 2];
  }

  /** @param {number[]} pixel */
  pointAt([x, y]) {
    return [this.at.x + x * this.at.scale, this.at.y + y * this.at.scale];
  }

  /**
   * Brings what is at one pixel to another, and multiplies the scale.
   * @param {number[]} from
   * @param {number[]} to
   * @param {number} factor
   */
  move(from, to, factor) {
    const [[x, y], scale] = [this.pointAt(from), Math.min(FARTHEST, Math.max(NEAREST, this.at.scale * factor))];
    this.at = { x: x - to[0] * scale, y: y - to[1] * scale, scale };
    const shift = [this.drawn.x - this.at.x, this.drawn.y - this.at.y].map((metres) => `${metres / scale}px`);
    this.svg.style.transform = `translate(${shift}) scale(${this.drawn.scale / scale})`;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.settle(), SETTLE_MS);
  }

  /**
   * @param {number[]} centre
   * @param {number} scale
   */
  goTo([x, y], scale) {
    this.at = { x, y, scale: Math.min(FARTHEST, Math.max(NEAREST, scale)) };
    this.settle();
  }

  get isMoving() {
    return this.at !== this.drawn;
  }

  /** @param {number[][]} points */
  fit(points) {
    if (!points.length) return;
    const [[west, east], [north, south]] = [0, 1].map((axis) =>
      [Math.min, Math.max].map((pick) => points.reduce((bound, point) => pick(bound, point[axis]), points[0][axis])),
    );
    const scale = Math.max((east - west) / this.frame.clientWidth, (south - north) / this.frame.clientHeight, 0.5) * 1.2;
    this.at = { x: (west + east) / 2, y: (north + south) / 2, scale };
    this.settle();
  }

  /** West, north, width and height of what is drawn: what is shown, and some more for a drag to uncover. */
  get box() {
    const [width, height] = [this.svg.clientWidth * this.drawn.scale, this.svg.clientHeight * this.drawn.scale];
    return [this.drawn.x - width / 2, this.drawn.y - height / 2, width, height];
  }

  settle() {
    this.drawn = this.at;
    this.svg.style.transform = "";
    this.svg.setAttribute("viewBox", this.box.join(" "));
    this.svg.style.setProperty("--weight", String(Math.min(1, Math.max(0.4, 4 / this.at.scale))));
    this.onSettle();
  }
}
