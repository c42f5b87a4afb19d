// The lists of alerts, routes and sensors.

import { Rows, byId, element, setChildren, setText } from "./dom.js";
import { NO_LEVEL, frame, levelOf, nameOf, reading, state } from "./state.js";
import { clock, counted, moment, number, withUnit } from "./words.js";

const FAULTS = { s: "silent", k: "stuck" };
const ENDINGS = { calm: "cleared", no_readings: "cleared for lack of readings", rule_removed: "cleared with its rule" };

export class Lists {
  /** `choose` has `sensor(id)` and `route(name)`. */
  constructor(choose) {
    this.choose = choose;
    this.alerts = new Rows(byId("alert-rows"));
    this.routes = new Rows(byId("route-rows"));
    this.sensors = new Rows(byId("sensor-rows"));
    byId("search").addEventListener("input", () => {
      this.sensors.limit = Rows.PAGE;
      this.sensors.container.scrollTop = 0;
      this.showSensors();
    });
  }

  show() {
    this.showAlerts();
    this.showRoutes();
    this.showSensors();
  }

  showAlerts() {
    const { alerts, cleared, rules, is_fresh: isFresh } = state.network;
    const count = byId("alert-count");
    setText(count, alerts.length ? `${alerts.length.toLocaleString("en")} standing` : "");
    document.title = `${alerts.length ? `(${alerts.length}) ` : ""}fcgaga status`;
    let note = "";
    if (rules === 0) note = "No rules are set. Pass a file of them with --alerts.";
    else if (!isFresh) note = "There is no fresh forecast, so these may be out of date.";
    else if (alerts.length === 0) note = `None. Each forecast is checked against ${counted(rules, "rule")}.`;
    setText(byId("alert-note"), note);
    this.alerts.fill(alerts, (alert) => this.alertRow(alert));
    byId("cleared").hidden = cleared.length === 0;
    const line = (event) => `${when(event.origin)}: ${event.rule}, ${subjectOf(event)}, ${ENDINGS[event.reason]}`;
    setChildren(byId("cleared-rows"), cleared.map((event) => element("li", "quiet", line(event))));
  }

  alertRow(alert) {
    const isRoute = "route" in alert;
    const unit = isRoute ? "min" : state.network.unit;
    const limit = "below" in alert ? `under ${alert.below}` : `over ${alert.above}`;
    return {
      key: alert.id,
      title: subjectOf(alert),
      tags: [`raised ${when(alert.since)}`],
      detail: `${alert.rule}: ${withUnit(limit, unit)}`,
      figure: stage(alert),
      under: `${Math.min(99, Math.round(100 * alert.chance))}% ${stage(alert) === "Now" ? "to last" : "chance"}`,
      isChosen: isRoute ? alert.route === state.routeName : alert.sensor === state.sensorId,
      choose: () => (isRoute ? this.choose.route(alert.route) : this.choose.sensor(alert.sensor)),
    };
  }

  showRoutes() {
    const { routes, times, step_seconds: stepSeconds } = state.network;
    // The first departure is at the first step ahead.
    const step = Math.max(1, frame());
    byId("routes").hidden = routes.length === 0;
    setText(byId("departure"), times[step] ? `leaving at ${clock(times[step], stepSeconds)}` : "");
    this.routes.fill(routes, (route) => {
      const trip = route.trips[step - 1];
      const dead = route.dead ? `, ${route.dead} out of order` : "";
      return {
        key: route.name,
        title: route.name,
        tags: route.dead ? ["uncertain"] : [],
        detail: counted(route.sensors.length, "sensor") + dead,
        figure: trip ? `${number(trip.minutes)} min` : "–",
        under: trip?.interval ? `${trip.interval.map(number).join("–")} min` : "",
        isChosen: route.name === state.routeName,
        choose: () => this.choose.route(route.name),
      };
    });
  }

  showSensors() {
    const { ids, names } = state.sensors;
    const { frames, states, scale } = state.network;
    const step = frame();
    const wanted = byId("search").value.trim().toLowerCase();
    const words = (sensor) => `${ids[sensor]} ${names[sensor] ?? ""} ${tagsOf(sensor).join(" ")}`.toLowerCase();
    const found = [...ids.keys()].filter((sensor) => !wanted || words(sensor).includes(wanted));
    const sign = scale.is_low_bad ? 1 : -1;
    const rank = frames[step].map((value, sensor) => (states[sensor] === "l" ? sign * value : Number.MAX_VALUE));
    found.sort((a, b) => rank[a] - rank[b]);
    setText(byId("sensor-note"), listNote(found.length, wanted));
    this.sensors.fill(found, (sensor) => ({
      key: ids[sensor],
      level: levelOf(sensor, step),
      title: nameOf(ids[sensor]),
      tags: tagsOf(sensor),
      detail: names[sensor] && names[sensor] !== ids[sensor] ? ids[sensor] : "",
      figure: levelOf(sensor, step) === NO_LEVEL ? "–" : reading(frames[step][sensor]),
      href: `?sensor=${encodeURIComponent(ids[sensor])}`,
      isChosen: ids[sensor] === state.sensorId,
      choose: () => this.choose.sensor(ids[sensor]),
    }));
  }
}

export function tagsOf(sensor) {
  const { states, starter } = state.network;
  return [FAULTS[states[sensor]], starter[sensor] === "s" && "starter"].filter(Boolean);
}

function listNote(count, wanted) {
  if (wanted) return `${counted(count, "sensor")} found`;
  if (count === 0) return "No sensor has been heard yet.";
  const order = state.network.scale.is_low_bad ? "lowest" : "highest";
  const unplaced = state.sensors.positions.filter((position) => !position).length;
  const rest = unplaced && unplaced < count ? `. Not on the map: ${unplaced}` : "";
  return `${counted(count, "sensor")}, ${order} first${rest}`;
}

const when = (time) => moment(time, state.network.times[0], state.network.step_seconds);
const subjectOf = (alert) => alert.route ?? nameOf(alert.sensor);

/** Whether the trouble is here, coming or going. */
function stage(alert) {
  if ("sensor" in alert) {
    if (state.network.states[state.places.get(alert.sensor)] !== "l") return "Unknown";
    if (alert.reading < alert.below || alert.reading > alert.above) return "Now";
  }
  return alert.expected ? `At ${clock(alert.expected, state.network.step_seconds)}` : "Easing";
}
