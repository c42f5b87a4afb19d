// Where each sensor lies on the map: by its position, or else in a grid.

const KM_PER_DEGREE = 111.2;

/** `x` runs east and `y` south, in km if it is a map. A sensor without a place has NaN. */
export function layOut(sensors, aspect) {
  const layout = sensors.positions.some(Boolean) ? project(sensors.positions) : grid(sensors.ids.length, aspect);
  return { ...layout, across: extent(layout.x), down: extent(layout.y) };
}

function project(positions) {
  const [longitude, latitude] = positions.find(Boolean);
  const shrink = Math.cos((latitude * Math.PI) / 180);
  // A network may lie across the date line.
  const east = (degrees) => ((degrees - longitude + 900) % 360) - 180;
  return {
    isMap: true,
    x: Float64Array.from(positions, (at) => (at ? east(at[0]) * shrink * KM_PER_DEGREE : NaN)),
    y: Float64Array.from(positions, (at) => (at ? (latitude - at[1]) * KM_PER_DEGREE : NaN)),
  };
}

function grid(count, aspect) {
  const columns = Math.ceil(Math.sqrt(count * aspect)) || 1;
  return {
    isMap: false,
    x: Float64Array.from({ length: count }, (_, sensor) => sensor % columns),
    y: Float64Array.from({ length: count }, (_, sensor) => Math.floor(sensor / columns)),
  };
}

function extent(values) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? { middle: (low + high) / 2, length: high - low } : { middle: 0, length: 0 };
}
