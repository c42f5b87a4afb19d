// The map's legend, and the control for the time that it shows.

import { byId, element, setChildren, setText } from "./dom.js";
import { NO_LEVEL, frame, levelOf, state } from "./state.js";
import { clock, counted, lead, withUnit } from "./words.js";

/** For each step, the number of sensors at each level. */
let counts = [];

/** Call it when the network has changed. */
export function countLevels() {
  counts = state.network.frames.map((values, step) => {
    const own = Array(NO_LEVEL + 1).fill(0);
    for (const sensor of values.keys()) own[levelOf(sensor, step)] += 1;
    return own;
  });
}

export function showTimeline() {
  const { frames, times, step_seconds: stepSeconds, is_fresh: isFresh } = state.network;
  const step = frame();
  const last = frames.length - 1;
  const when = isFresh ? lead(step * stepSeconds) : "Last read";
  const time = times.length ? clock(times[step], stepSeconds) : "never";
  setText(byId("when"), when);
  setText(byId("when-clock"), isFresh ? `${time}, ${step ? "forecast" : "measured"}` : time);

  const slider = byId("ahead");
  slider.max = last;
  slider.value = step;
  slider.disabled = last === 0;
  slider.style.setProperty("--frames", Math.max(2, frames.length));
  slider.setAttribute("aria-valuetext", `${when}, ${time}`);
  const ticks = last === 0 ? [] : last % 2 ? [0, last] : [0, last / 2, last];
  setChildren(byId("ticks"), ticks.map((tick) => element("span", "", lead(tick * stepSeconds))));
  setChildren(byId("shares"), counts.map((own, at) => shareBar(own, at === step)));
  showLegend(counts[step]);
}

/** One step's sensors by their level, with the worst at the bottom. */
function shareBar(own, isChosen) {
  const parts = own.slice(0, NO_LEVEL).map((count, level) => {
    const part = element("span", `level-${level}`);
    part.style.flexGrow = count;
    return part;
  });
  return element("div", isChosen ? "chosen" : "", ...parts);
}

function showLegend(own) {
  const entry = (dot, text) => element("li", "", element("span", `dot ${dot}`), text);
  const ranges = levelRanges();
  const entries = ranges.map((range, level) => entry(`level-${level}`, range));
  if (own[NO_LEVEL]) entries.push(entry(`level-${NO_LEVEL}`, "silent or stuck"));
  if (state.network.alerts.some((alert) => "sensor" in alert)) entries.push(entry("ring", "alert"));
  const hasReadings = own.slice(0, NO_LEVEL).some(Boolean);
  setChildren(byId("legend"), hasReadings ? entries : []);
  const summary = ranges.map((range, level) => `${counted(own[level], "sensor")} ${range}`).join(", ");
  byId("canvas").setAttribute("aria-label", `Map: ${summary}. The list of sensors has the same values.`);
}

/** The words for each level, from fine to worst. */
function levelRanges() {
  const { scale, unit } = state.network;
  const [low, middle, high] = scale.levels.map((bound) => bound.toLocaleString("en", { maximumSignificantDigits: 6 }));
  const ranges = [`under ${low}`, `${low}–${middle}`, `${middle}–${high}`, `over ${high}`];
  if (scale.is_low_bad) ranges.reverse();
  ranges[3] = withUnit(ranges[3], unit);
  return ranges;
}
