// Which part of the map is seen, and the mouse, fingers and keys that move it.

const MAX_ZOOM = 500;
/** Pixels that stay free on each side, and for the buttons on the right. */
const MARGIN = 22;
const BUTTONS = 36;
/** Pixels by which a pointer may move and still click. */
const SLIP = 6;
const KEY_SHIFTS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
const KEY_ZOOMS = { "+": 1.6, "=": 1.6, "-": 1 / 1.6, 0: 0 };

export class Camera {
  zoom = 1;
  /** From the layout's middle to the view's, in the layout's unit. */
  shift = [0, 0];
  pointers = new Map();

  /** `on` has `move()`, `click(x, y)` and `hover(x, y)`. */
  constructor(canvas, on) {
    this.canvas = canvas;
    this.on = on;
    canvas.addEventListener("pointerdown", (event) => this.press(event));
    canvas.addEventListener("pointermove", (event) => this.drag(event));
    canvas.addEventListener("pointerup", (event) => this.release(event));
    canvas.addEventListener("pointercancel", (event) => this.pointers.delete(event.pointerId));
    canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    canvas.addEventListener("keydown", (event) => this.key(event));
  }

  /** Call it before the methods below, and when the layout or the canvas has changed. */
  frame(layout) {
    this.layout = layout;
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    this.middle = (this.width - BUTTONS) / 2;
    const least = layout.isMap ? 0.2 : 1;
    const rim = layout.isMap ? 0 : 1;
    const across = (this.width - BUTTONS - 2 * MARGIN) / Math.max(layout.across.length + rim, least);
    const down = (this.height - 2 * MARGIN) / Math.max(layout.down.length + rim, least);
    this.fitted = Math.max(1e-3, Math.min(across, down));
  }

  /** Pixels for one unit of the layout. */
  get scale() {
    return this.fitted * this.zoom;
  }

  x(sensor) {
    return (this.layout.x[sensor] - this.layout.across.middle - this.shift[0]) * this.scale + this.middle;
  }

  y(sensor) {
    return (this.layout.y[sensor] - this.layout.down.middle - this.shift[1]) * this.scale + this.height / 2;
  }

  sees(sensor) {
    const x = this.x(sensor);
    const y = this.y(sensor);
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  reveal(sensor) {
    if (this.sees(sensor) || Number.isNaN(this.x(sensor))) return;
    this.pan(this.middle - this.x(sensor), this.height / 2 - this.y(sensor));
  }

  pan(right, down) {
    const reach = (extent) => (extent.length / 2) * Math.min(1, 4 * (this.zoom - 1));
    const within = (value, extent) => Math.max(-reach(extent), Math.min(reach(extent), value));
    this.shift = [
      within(this.shift[0] - right / this.scale, this.layout.across),
      within(this.shift[1] - down / this.scale, this.layout.down),
    ];
    this.canvas.classList.toggle("is-zoomed", this.zoom > 1);
    this.on.move();
  }

  /** The point at `x` and `y` stays where it is. A factor of 0 shows everything. */
  magnify(factor, x = this.middle, y = this.height / 2) {
    const before = this.zoom;
    this.zoom = Math.max(1, Math.min(MAX_ZOOM, before * factor));
    const lost = 1 - this.zoom / before;
    this.pan((x - this.middle) * lost, (y - this.height / 2) * lost);
  }

  press(event) {
    this.canvas.setPointerCapture(event.pointerId);
    this.travelled = this.pointers.size ? Infinity : 0;
    this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  }

  drag(event) {
    const from = this.pointers.get(event.pointerId);
    const to = [event.offsetX, event.offsetY];
    if (!from) return this.on.hover(...to);
    const other = [...this.pointers.values()].find((place) => place !== from);
    const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    this.pointers.set(event.pointerId, to);
    this.travelled += distance(from, to);
    if (other) this.magnify(distance(to, other) / Math.max(1, distance(from, other)), ...other);
    else this.pan(to[0] - from[0], to[1] - from[1]);
  }

  release(event) {
    const wasDown = this.pointers.delete(event.pointerId);
    if (wasDown && this.travelled < SLIP) this.on.click(event.offsetX, event.offsetY);
  }

  /** The wheel scrolls the page, until the reader has clicked on the map or holds Ctrl. */
  wheel(event) {
    if (!event.ctrlKey && document.activeElement !== this.canvas) return;
    event.preventDefault();
    this.magnify(event.deltaY < 0 ? 1.2 : 1 / 1.2, event.offsetX, event.offsetY);
  }

  key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in KEY_SHIFTS) this.pan(...KEY_SHIFTS[event.key]);
    else if (event.key in KEY_ZOOMS) this.magnify(KEY_ZOOMS[event.key]);
    else return;
    event.preventDefault();
  }
}
