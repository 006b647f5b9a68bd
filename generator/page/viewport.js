// SPDX-License-Identifier: GPL-2.0-or-later
// Which part of the map is in sight: by dragging, by the wheel, by buttons and by keys.
import {byId} from "./dom.js";

const MARGIN = 56;
const MOST_ZOOM = 40;
const STEP = 1.4;
const PAN_KEYS = {ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1]};

export class Viewport {
  constructor(element, changed) {
    Object.assign(this, {element, changed, zoom: 1, x: 0, y: 0, dragged: false});
    new ResizeObserver(changed).observe(element);
    byId("zoom-in").addEventListener("click", () => this.magnify(STEP));
    byId("zoom-out").addEventListener("click", () => this.magnify(1 / STEP));
    byId("zoom-fit").addEventListener("click", () => this.magnify(0));
    element.addEventListener("keydown", event => this.onKey(event));
    element.addEventListener("wheel", event => this.onWheel(event), {passive: false});
    element.addEventListener("pointerdown", () => { this.dragged = false; });
    element.addEventListener("pointermove", event => {
      if (!event.buttons || Math.hypot(event.movementX, event.movementY) < (this.dragged ? 0 : 2))
        return;
      this.dragged = true;
      element.setPointerCapture(event.pointerId);
      this.pan(event.movementX, event.movementY);
    });
  }

  pan(x, y) {
    this.x += x;
    this.y += y;
    this.changed();
  }

  // The point at that offset from the middle stays where it is.
  magnify(factor, x = 0, y = 0) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM);
    this.x = zoom > 1 ? x + (this.x - x) * zoom / this.zoom : 0;
    this.y = zoom > 1 ? y + (this.y - y) * zoom / this.zoom : 0;
    this.zoom = zoom;
    this.changed();
  }

  // Brings a point, in pixels, to the middle, at this zoom or more.
  centre([x, y], zoom) {
    const {width, height} = this.element.getBoundingClientRect();
    this.pan(width / 2 - x, height / 2 - y);
    this.magnify(Math.max(zoom / this.zoom, 1));
  }

  onKey(event) {
    const factor = {"+": STEP, "=": STEP, "-": 1 / STEP, "0": 0}[event.key];
    const direction = PAN_KEYS[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || (factor === undefined && !direction))
      return;
    event.preventDefault();
    if (direction) this.pan(80 * direction[0], 80 * direction[1]);
    else this.magnify(factor);
  }

  // With all in sight, scrolling down is left to the page.
  onWheel(event) {
    if (this.zoom === 1 && event.deltaY > 0) return;
    const box = this.element.getBoundingClientRect();
    event.preventDefault();
    this.magnify(Math.exp(-event.deltaY / 400), event.clientX - box.left - box.width / 2,
                 event.clientY - box.top - box.height / 2);
  }

  // Turns positions into pixels. One axis is stretched by half at most, to fill the frame.
  project(positions) {
    const {width, height} = this.element.getBoundingClientRect();
    const axes = [width, height].map((size, axis) => {
      const values = positions.map(position => position[axis]);
      const low = Math.min(...values), high = Math.max(...values);
      return {size, middle: (low + high) / 2, scale: (size - 2 * MARGIN) / (high - low || 1e-9)};
    });
    const most = 1.5 * Math.min(axes[0].scale, axes[1].scale);
    return positions.map(position => axes.map(({size, middle, scale}, axis) =>
      size / 2 + (axis ? this.y : this.x) +
      (position[axis] - middle) * Math.min(scale, most) * this.zoom));
  }
}
