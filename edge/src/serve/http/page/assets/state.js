// What the service has said, and what the reader has chosen.

import { withUnit, number } from "./words.js";

/** The level of a sensor that is silent or stuck. The others run from 0, which is fine, to 3. */
export const NO_LEVEL = 4;

export const state = {
  /** The parts of the same names in `page/now`. */
  sensors: null,
  network: null,
  sensor: null,
  /** The choices. They are ids and names, since sensors come and go. */
  sensorId: null,
  routeName: null,
  ahead: 0,
  /** Each id's place in the lists of `sensors` and `network`. */
  places: new Map(),
};

/** The chosen step ahead, as far as there is a forecast. */
export const frame = () => Math.min(state.ahead, state.network.frames.length - 1);

export function nameOf(id) {
  return state.sensors.names[state.places.get(id)] || id;
}

export function levelOf(sensor, step) {
  const { frames, states, scale } = state.network;
  const value = frames[step][sensor];
  if (value === null || states[sensor] !== "l") return NO_LEVEL;
  let level = 0;
  for (const bound of scale.levels) {
    if (scale.is_low_bad ? value < bound : value > bound) level += 1;
  }
  return level;
}

export function reading(value) {
  return value === null ? "–" : withUnit(number(value), state.network.unit);
}
