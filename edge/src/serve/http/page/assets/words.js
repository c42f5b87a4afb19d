// Numbers and times as text. Times stay on the sensors' clock, whatever the browser's zone.

const DAY_SECONDS = 86400;

export function number(value) {
  if (value === null || value === undefined) return "–";
  const options = Math.abs(value) >= 10 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 2 };
  return value.toLocaleString("en", options);
}

export function withUnit(text, unit) {
  if (!unit) return text;
  return unit === "percent" ? `${text}%` : `${text} ${unit}`;
}

/** `2012-06-27T08:05:00` as `08:05`, or as its date where steps are days. */
export function clock(time, stepSeconds) {
  if (stepSeconds >= DAY_SECONDS) return time.slice(5, 10);
  return time.slice(11, stepSeconds % 60 ? 19 : 16);
}

/** The same, with the date unless that is the date of `today`. */
export function moment(time, today, stepSeconds) {
  const isToday = time.slice(0, 10) === today?.slice(0, 10);
  if (isToday || stepSeconds >= DAY_SECONDS) return clock(time, stepSeconds);
  return `${time.slice(5, 10)} ${clock(time, stepSeconds)}`;
}

/** Such as `Now`, `In 15 min` or `In 2 h`. */
export function lead(seconds) {
  if (seconds === 0) return "Now";
  if (seconds % DAY_SECONDS === 0) return `In ${seconds / DAY_SECONDS} d`;
  if (seconds % 3600 === 0) return `In ${seconds / 3600} h`;
  return seconds % 60 === 0 ? `In ${seconds / 60} min` : `In ${seconds} s`;
}

export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** The largest of 1, 2, 5, 10, 20 and so on that is at most `most`. */
export function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
}
