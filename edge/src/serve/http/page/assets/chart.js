// The chosen sensor: its recent readings, its forecast and the band around that.

import { byId, element, setChildren, setText } from "./dom.js";
import { tagsOf } from "./lists.js";
import { frame, nameOf, reading, state } from "./state.js";
import { clock, lead, number, roundStep, withUnit } from "./words.js";

const MARGIN = { left: 50, right: 22, top: 22, bottom: 24 };
const MIN_WIDTH = 200;

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

export function showChart() {
  const sensor = state.sensor;
  byId("chart").hidden = !sensor;
  if (!sensor) return;
  const name = nameOf(sensor.id);
  setText(byId("sensor-name"), name === sensor.id ? `Sensor ${name}` : `${name} (${sensor.id})`);
  setText(byId("sensor-text"), sensor.text);
  setText(byId("sensor-tag"), tagsOf(state.places.get(sensor.id)).join(", "));
  byId("key-forecast").hidden = sensor.forecast.length === 0;
  byId("key-band").hidden = sensor.lower.length === 0;
  showFigures(sensor);
  setChildren(byId("plot"), new Plot(sensor).shapes());
}

/** The last reading, and the forecast at a quarter, half and all of the horizon. */
function showFigures(sensor) {
  const figure = (label, value, under) =>
    element("li", "", element("span", "quiet", label), element("b", "", number(value)), element("span", "quiet", under));
  const figures = [figure(state.network.is_fresh ? "Now" : "Last", sensor.readings.at(-1), state.network.unit ?? "")];
  const horizon = sensor.forecast.length;
  for (const step of new Set(horizon ? [0.25, 0.5, 1].map((share) => Math.ceil(share * horizon)) : [])) {
    const band = sensor.lower.length ? `${number(sensor.lower[step - 1])}–${number(sensor.upper[step - 1])}` : "";
    figures.push(figure(lead(step * state.network.step_seconds), sensor.forecast[step - 1], band));
  }
  setChildren(byId("figures"), figures);
}

/** Steps count from the origin, so the readings are at 0 and before. */
class Plot {
  constructor(sensor) {
    this.sensor = sensor;
    this.width = Math.max(MIN_WIDTH, byId("plot").clientWidth);
    this.height = byId("plot").clientHeight;
    const room = Math.max(12, Math.floor(this.width / 12) - sensor.forecast.length);
    this.readings = sensor.readings.slice(-room);
    this.first = 1 - this.readings.length;
    this.last = Math.max(sensor.forecast.length, this.first + 1);
    const alerts = state.network.alerts.filter((alert) => alert.sensor === sensor.id);
    this.limits = [...new Set(alerts.map((alert) => alert.below ?? alert.above))];
    const values = [0, ...this.readings, ...sensor.forecast, ...sensor.lower, ...sensor.upper, ...this.limits];
    const low = Math.min(...values);
    const high = Math.max(...values) || 1;
    this.tick = roundStep((high - low) / 2.5);
    this.bottom = low;
    this.top = high + 0.06 * (high - low);
  }

  x(step) {
    const share = (step - this.first) / (this.last - this.first);
    return MARGIN.left + share * (this.width - MARGIN.left - MARGIN.right);
  }

  y(value) {
    const share = (this.top - value) / (this.top - this.bottom);
    return MARGIN.top + share * (this.height - MARGIN.top - MARGIN.bottom);
  }

  shapes() {
    if (this.readings.length === 0) return [];
    const { forecast, lower, upper } = this.sensor;
    const now = this.readings.at(-1);
    const shapes = [...this.timeAxis(), ...this.valueAxis()];
    if (lower.length) {
      const edge = (values) => values.map((value, at) => `${this.x(at + 1)},${this.y(value)}`);
      const start = now === null ? [] : [`${this.x(0)},${this.y(now)}`];
      shapes.push(shape("polygon", { class: "band", points: [...start, ...edge(upper), ...edge(lower).reverse()].join(" ") }));
    }
    shapes.push(shape("path", { class: "forecast", d: this.path([now, ...forecast], 0) }));
    shapes.push(shape("path", { class: "readings", d: this.path(this.readings, this.first) }));
    for (const limit of this.limits) {
      shapes.push(this.level(limit, "limit"));
      shapes.push(shape("text", { class: "limit", x: MARGIN.left + 4, y: this.y(limit) - 4 }, `alert at ${withUnit(`${limit}`, state.network.unit)}`));
    }
    const chosen = [now, ...forecast][frame()] ?? null;
    if (chosen !== null) {
      const marker = shape("circle", { class: "marker", cx: this.x(frame()), cy: this.y(chosen), r: 4.5 });
      marker.append(shape("title", {}, reading(chosen)));
      shapes.push(marker);
    }
    return shapes;
  }

  /** A gap breaks the line, and a value between two gaps is a dot. */
  path(values, firstStep) {
    const parts = values.map((value, at) => {
      if (value === null) return "";
      const point = `${this.x(firstStep + at)},${this.y(value)}`;
      return at === 0 || values[at - 1] === null ? `M${point}h0` : `L${point}`;
    });
    return parts.join("");
  }

  level(value, className) {
    return shape("line", { class: className, x1: this.x(this.first), x2: this.x(this.last), y1: this.y(value), y2: this.y(value) });
  }

  valueAxis() {
    const shapes = [shape("text", { x: 14, y: 13 }, state.network.unit ?? "reading")];
    for (let count = Math.ceil(this.bottom / this.tick); count * this.tick <= this.top; count += 1) {
      const value = count * this.tick || 0;
      const label = value.toLocaleString("en", { notation: this.top >= 1e4 ? "compact" : "standard", maximumSignificantDigits: 3 });
      shapes.push(this.level(value, "grid"));
      shapes.push(shape("text", { x: MARGIN.left - 6, y: this.y(value) + 4, "text-anchor": "end" }, label));
    }
    return shapes;
  }

  /** Labels stand at round times of the day. */
  timeAxis() {
    const stepSeconds = state.network.step_seconds;
    const least = 64 / (this.x(1) - this.x(0));
    const every = [1, 2, 3, 6, 12, 24, 48].find((steps) => steps >= least) ?? Math.ceil(least);
    const top = this.y(this.top);
    const future = { class: "future", x: this.x(0), y: top, width: this.x(this.last) - this.x(0), height: this.y(this.bottom) - top };
    const shapes = [shape("rect", future)];
    const origin = this.sensor.readings.length - 1;
    for (let step = this.first; step <= this.last; step += 1) {
      const time = this.sensor.times[origin + step];
      if (!time || Math.floor(Date.parse(`${time.slice(0, 19)}Z`) / 1000 / stepSeconds) % every) continue;
      shapes.push(shape("text", { x: this.x(step), y: this.height - 7, "text-anchor": "middle" }, clock(time, stepSeconds)));
    }
    return shapes;
  }
}
