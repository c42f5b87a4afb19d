// Keeps the page up with the service. Only what has changed is fetched and drawn again.

import { showChart } from "./chart.js";
import { byId, setChildren, setText } from "./dom.js";
import { Lists } from "./lists.js";
import { NetworkMap } from "./map.js";
import { state } from "./state.js";
import { countLevels, showTimeline } from "./timeline.js";

const PAUSE_MS = 2000;
const PATIENCE_MS = 30000;

const map = new NetworkMap(chooseSensor);
const lists = new Lists({ sensor: chooseSensor, route: chooseRoute });
let lastAnswer = new Date();
let timer;
/** The request that is under way. */
let request;

function show() {
  document.body.classList.toggle("is-old", !state.network.is_fresh);
  showTimeline();
  lists.show();
  showChart();
  map.drawSoon();
}

/** Takes an answer of `page/now`. */
function take(now) {
  if (now.sensors) {
    state.sensors = now.sensors;
    state.places = new Map(now.sensors.ids.map((id, place) => [id, place]));
    map.arrange();
  }
  if (now.network) {
    state.network = now.network;
    countLevels();
  }
  const hasNews = now.network || now.sensor?.id !== state.sensor?.id;
  state.sensor = now.sensor;
  state.sensorId = now.sensor?.id ?? state.sensorId;
  if (hasNews) show();
}

/** The service has escaped all text in this HTML. */
function setHtml(id, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  const parent = byId(id);
  const children = [...template.content.childNodes];
  if (children.length !== parent.childNodes.length) return setChildren(parent, children);
  children.forEach((child, at) => {
    if (!child.isEqualNode(parent.childNodes[at])) parent.childNodes[at].replaceWith(child);
  });
}

async function ask(signal) {
  const query = new URLSearchParams({ sensors: state.sensors.version, network: state.network.version });
  if (state.sensorId !== null) query.set("sensor", state.sensorId);
  // An address with a user and a password in it cannot be fetched.
  const response = await fetch(new URL(`page/now?${query}`, location.origin + location.pathname), { signal });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

async function refresh() {
  clearTimeout(timer);
  request?.abort();
  const own = new AbortController();
  request = own;
  const deadline = setTimeout(() => own.abort(), PATIENCE_MS);
  const now = await ask(own.signal).catch(() => null);
  clearTimeout(deadline);
  if (request !== own) return;
  timer = setTimeout(refresh, document.hidden ? 15 * PAUSE_MS : PAUSE_MS);
  showContact(now !== null);
  if (now === null) return;
  setHtml("health", now.health);
  setHtml("service", now.service);
  take(now);
}

function showContact(isInTouch) {
  if (isInTouch) lastAnswer = new Date();
  document.body.classList.toggle("is-lost", !isInTouch);
  byId("lost").hidden = isInTouch;
  const since = lastAnswer.toLocaleTimeString();
  setText(byId("lost"), isInTouch ? "" : `The service has not answered since ${since}. All below is from then.`);
}

/** The address holds the choices, so that a reload or a link keeps them. */
function remember(name, value) {
  const address = new URL(location.href);
  address.searchParams.set(name, value);
  history.replaceState(null, "", address);
}

function chooseSensor(id) {
  state.sensorId = id;
  remember("sensor", id);
  map.camera.reveal(state.places.get(id));
  show();
  byId("chart").scrollIntoView({ block: "nearest" });
  refresh();
}

function chooseRoute(name) {
  state.routeName = name === state.routeName ? null : name;
  show();
  if (state.routeName !== null) byId("map").scrollIntoView({ block: "nearest" });
}

function chooseStep(step) {
  state.ahead = step;
  show();
}

byId("ahead").addEventListener("input", (event) => chooseStep(event.target.valueAsNumber));
byId("ahead").addEventListener("change", () => remember("ahead", state.ahead));
byId("shares").addEventListener("click", (event) => {
  const step = [...byId("shares").children].findIndex((bar) => bar.contains(event.target));
  if (step < 0) return;
  chooseStep(step);
  remember("ahead", step);
});
document.addEventListener("visibilitychange", () => document.hidden || refresh());

state.ahead = Math.max(0, parseInt(new URLSearchParams(location.search).get("ahead"), 10) || 0);
take(JSON.parse(byId("first").textContent));
new ResizeObserver(showChart).observe(byId("plot"));
timer = setTimeout(refresh, PAUSE_MS);
