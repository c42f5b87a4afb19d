// The map. It is a canvas, so that tens of thousands of sensors draw at once.

import { Camera } from "./camera.js";
import { byId, setText } from "./dom.js";
import { layOut } from "./layout.js";
import { NO_LEVEL, frame, levelOf, nameOf, reading, state } from "./state.js";
import { roundStep } from "./words.js";

/** With more sensors in view, only the chosen one is named. */
const MAX_LABELS = 40;
const LABEL_WIDTH = 220;
/** A worse level is also a larger dot. */
const GROWTH = [1, 1.1, 1.25, 1.4, 0.8];
/** The worst is drawn last. */
const DRAWING_ORDER = [NO_LEVEL, 0, 1, 2, 3];
const KM_PER_MILE = 1.609344;

export class NetworkMap {
  constructor(choose) {
    this.canvas = byId("canvas");
    this.pen = this.canvas.getContext("2d");
    this.tip = byId("tip");
    this.camera = new Camera(this.canvas, {
      move: () => this.drawSoon(),
      hover: (x, y) => this.hover(x, y),
      click: (x, y) => this.click(x, y, choose),
    });
    this.canvas.addEventListener("pointerleave", () => (this.tip.hidden = true));
    byId("zoom-in").onclick = () => this.camera.magnify(1.6);
    byId("zoom-out").onclick = () => this.camera.magnify(1 / 1.6);
    byId("zoom-all").onclick = () => this.camera.magnify(0);
    new ResizeObserver(() => this.arrange()).observe(this.canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.drawSoon());
  }

  /** Call it when the sensors have changed. */
  arrange() {
    this.layout = layOut(state.sensors, this.canvas.clientWidth / this.canvas.clientHeight);
    this.camera.frame(this.layout);
    this.drawSoon();
  }

  drawSoon() {
    cancelAnimationFrame(this.request);
    this.request = requestAnimationFrame(() => this.draw());
  }

  draw() {
    const { camera, canvas } = this;
    const style = getComputedStyle(canvas);
    this.colour = (name) => style.getPropertyValue(`--${name}`);
    canvas.width = camera.width * devicePixelRatio;
    canvas.height = camera.height * devicePixelRatio;
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = `12px ${style.fontFamily}`;
    this.pen.lineJoin = "round";
    this.seen = [...state.sensors.ids.keys()].filter((sensor) => camera.sees(sensor));
    this.radius = this.dotRadius();
    if (this.layout.isMap) {
      this.drawGround();
      this.drawRoutes();
    }
    this.drawSensors();
    this.drawRings();
    this.drawLabels();
  }

  dotRadius() {
    if (!this.layout.isMap) return Math.min(9, 0.33 * this.camera.scale);
    const room = Math.sqrt((this.camera.width * this.camera.height) / Math.max(1, this.seen.length));
    return Math.max(1.1, Math.min(7, 0.8 * Math.sqrt(room), room / 4));
  }

  /** A grid of round distances, and a bar that tells its size. */
  drawGround() {
    const { pen, camera } = this;
    const isMiles = state.network.unit === "mph";
    const pixels = camera.scale * (isMiles ? KM_PER_MILE : 1);
    const length = roundStep(110 / pixels);
    const gap = length * pixels;
    const first = (axis, size) => (((size / 2 - camera.shift[axis] * camera.scale) % gap) + gap) % gap;
    pen.fillStyle = this.colour("line");
    pen.globalAlpha = 0.6;
    for (let x = first(0, 2 * camera.middle); x < camera.width; x += gap) pen.fillRect(Math.round(x), 0, 1, camera.height);
    for (let y = first(1, camera.height); y < camera.height; y += gap) pen.fillRect(0, Math.round(y), camera.width, 1);
    pen.globalAlpha = 1;
    pen.fillStyle = this.colour("quiet");
    pen.fillRect(14, camera.height - 12, gap, 2);
    pen.fillText(`${Number(length.toPrecision(1))} ${isMiles ? "mi" : "km"}`, 14, camera.height - 17);
  }

  drawRoutes() {
    const { pen, camera } = this;
    const isChosen = (route) => route.name === state.routeName;
    const routes = [...state.network.routes].sort((a, b) => isChosen(a) - isChosen(b));
    for (const route of routes) {
      pen.beginPath();
      // A sensor that is unknown or has no place is at NaN, which a canvas skips.
      for (const id of route.sensors) pen.lineTo(camera.x(state.places.get(id)), camera.y(state.places.get(id)));
      pen.strokeStyle = this.colour(isChosen(route) ? "accent" : "road");
      pen.lineWidth = isChosen(route) ? 4.5 * this.radius : 3;
      pen.lineCap = "round";
      pen.globalAlpha = isChosen(route) ? 0.4 : 1;
      pen.stroke();
    }
    pen.globalAlpha = 1;
  }

  drawSensors() {
    const { pen, camera } = this;
    const step = frame();
    const byLevel = GROWTH.map(() => []);
    for (const sensor of this.seen) byLevel[levelOf(sensor, step)].push(sensor);
    for (const level of DRAWING_ORDER) {
      const radius = this.radius * GROWTH[level];
      const isHollow = level === NO_LEVEL;
      const isTiny = this.radius < 3;
      pen.fillStyle = this.colour(isHollow ? (isTiny ? "road" : "card") : `level-${level}`);
      pen.strokeStyle = isHollow ? this.colour("quiet") : "#0005";
      pen.lineWidth = isHollow ? 1.5 : 1;
      for (const sensor of byLevel[level]) {
        if (isTiny) {
          pen.fillRect(camera.x(sensor) - radius, camera.y(sensor) - radius, 2 * radius, 2 * radius);
        } else {
          this.circle(sensor, radius);
          pen.fill();
          pen.stroke();
        }
      }
    }
  }

  circle(sensor, radius) {
    this.pen.beginPath();
    this.pen.arc(this.camera.x(sensor), this.camera.y(sensor), radius, 0, 2 * Math.PI);
  }

  /** A thin ring marks an alert, and a thick one the chosen sensor. */
  drawRings() {
    const { pen } = this;
    const ring = (id, extra) => {
      const sensor = state.places.get(id);
      if (sensor === undefined) return;
      this.circle(sensor, this.radius * GROWTH[levelOf(sensor, frame())] + extra);
      pen.stroke();
    };
    pen.strokeStyle = this.colour("ink");
    pen.lineWidth = Math.min(1.5, this.radius / 3);
    for (const alert of state.network.alerts) ring(alert.sensor, Math.min(2.5, this.radius / 2));
    pen.strokeStyle = this.colour("accent");
    pen.lineWidth = 3;
    ring(state.sensorId, 6);
  }

  /** The chosen sensor comes first. Any other is named where it finds room. */
  drawLabels() {
    const { pen, camera } = this;
    const chosen = state.places.get(state.sensorId);
    const others = this.seen.length <= MAX_LABELS ? this.seen.filter((sensor) => sensor !== chosen) : [];
    const reach = 1.4 * this.radius;
    const taken = others.map((sensor) => [camera.x(sensor) - reach, camera.y(sensor) - reach, 2 * reach, 2 * reach]);
    const overlap = (a, b) => a[0] < b[0] + b[2] && b[0] < a[0] + a[2] && a[1] < b[1] + b[3] && b[1] < a[1] + a[3];
    const fits = (box) => box[0] >= 0 && box[0] + box[2] <= camera.width;
    pen.strokeStyle = this.colour("map");
    pen.lineWidth = 4;
    for (const sensor of camera.sees(chosen) ? [chosen, ...others] : others) {
      const room = this.layout.isMap || sensor === chosen ? LABEL_WIDTH : camera.scale - 6;
      const text = this.shorten(nameOf(state.sensors.ids[sensor]), room);
      const boxes = this.labelBoxes(sensor, pen.measureText(text).width, reach + (sensor === chosen ? 14 : 5));
      const free = boxes.find((box) => fits(box) && !taken.some((other) => overlap(box, other)));
      const box = free ?? (sensor === chosen ? boxes.find(fits) : undefined);
      if (!box) continue;
      taken.push(box);
      this.drawLabel(text, box, sensor === chosen);
    }
  }

  /** `name`, or as much of it as fits in `width`. */
  shorten(name, width) {
    const letters = [...name].slice(0, 80);
    let text = name;
    while (letters.length > 1 && this.pen.measureText(text).width > width) {
      letters.pop();
      text = `${letters.join("").trimEnd()}…`;
    }
    return text;
  }

  drawLabel(text, [left, top, width, height], isChosen) {
    const { pen } = this;
    if (isChosen) {
      pen.fillStyle = this.colour("accent");
      pen.beginPath();
      pen.roundRect(left - 4, top - 2, width + 8, height + 4, 5);
      pen.fill();
    } else {
      pen.strokeText(text, left, top + 11);
    }
    pen.fillStyle = this.colour(isChosen ? "card" : "quiet");
    pen.fillText(text, left, top + 11);
  }

  /** Where a label may stand, each as left, top, width and height. */
  labelBoxes(sensor, width, gap) {
    const x = this.camera.x(sensor);
    const y = this.camera.y(sensor);
    const centred = Math.max(4, Math.min(x - width / 2, this.camera.width - width - 4));
    const below = [centred, y + gap - 3, width, 14];
    const beside = [x + gap, x - gap - width].map((left) => [left, y - 7, width, 14]);
    return this.layout.isMap ? [...beside, below] : [below];
  }

  /** The ids of the sensors at a point, nearest first. */
  near(x, y) {
    const distance = (sensor) => Math.hypot(this.camera.x(sensor) - x, this.camera.y(sensor) - y);
    const found = (this.seen ?? []).filter((sensor) => distance(sensor) <= Math.max(16, 1.4 * this.radius));
    found.sort((a, b) => distance(a) - distance(b));
    const stacked = found.filter((sensor) => distance(sensor) <= distance(found[0]) + 2);
    return stacked.map((sensor) => state.sensors.ids[sensor]);
  }

  /** Further clicks go through the sensors that lie on top of each other. */
  click(x, y, choose) {
    const ids = this.near(x, y);
    if (ids.length) choose(ids[(ids.indexOf(state.sensorId) + 1) % ids.length]);
  }

  hover(x, y) {
    const [id] = this.near(x, y);
    this.tip.hidden = id === undefined;
    this.canvas.style.cursor = id === undefined ? "" : "pointer";
    if (id === undefined) return;
    setText(this.tip, `${nameOf(id)}: ${reading(state.network.frames[frame()][state.places.get(id)])}`);
    this.tip.style.left = "0";
    this.tip.style.left = `${Math.max(0, Math.min(x + 12, this.camera.width - this.tip.offsetWidth - 2))}px`;
    this.tip.style.top = `${Math.max(0, y - 12 - this.tip.offsetHeight)}px`;
  }
}
