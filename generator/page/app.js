// SPDX-License-Identifier: GPL-2.0-or-later
// Holds the page's state, asks the generator for news, and has the map and the panels drawn.
import {call} from "./api.js";
import {byId, html, hue, offer, update} from "./dom.js";
import {LinkPanel, linkQuery} from "./link.js";
import {currentLoads, loadSource} from "./loads.js";
import {NetworkMap} from "./map.js";
import {showGain, showLinks, showPaths, showRouters, showSummary} from "./panels.js";
import {ServicePanel} from "./services.js";
import {WhatIfPanel} from "./what_if.js";

const POLL_MS = 1000;

const asked = new URLSearchParams(location.hash.slice(1));
const state = {
  status: null,
  map: null,
  links: [], // in the order of map.links
  loads: [], // the same, with the utilisation that is shown
  source: "measured", // of the loads, as chosen
  situation: "", // changes when what is computed may have
  question: null, // the body for what-if
  prediction: null, // the answer to that, or to no question
  chosen: null, // a link, as a query
  found: null, // the name of a router
  routers: new Map(),
  services: [],
  gain: null,
  paths: [],
  ends: [],
  byHops: asked.get("view") === "hops",
  hidden: new Set(), // substrates
  shown: null, // the name of a service
  shownService: () => state.services.find(service => service.name === state.shown),
};

const selects = [byId("from"), byId("to")];
const picture = new NetworkMap(state, chooseRouter, chooseLink);
const linkPanel = new LinkPanel(state, chooseLink, suppose);
const whatIfPanel = new WhatIfPanel(state, suppose);
const servicePanel = new ServicePanel(state, refresh);
let nextEnd = 0;
let latestRefresh = 0;
let predictedFor = "";

// Clicks on the map set the two ends in turn.
function chooseRouter(id) {
  selects[nextEnd].value = id;
  nextEnd = 1 - nextEnd;
  refresh();
}

function chooseLink(link) {
  state.chosen = link ? linkQuery(link) : null;
  refresh().then(() => byId("link-card").scrollIntoView({block: "nearest"}));
}

function suppose(more) {
  const question = {...state.question};
  for (const [key, list] of Object.entries(more ?? {}))
    question[key] = [...question[key] ?? [], ...list];
  state.question = more && question;
  draw();
}

// The name itself, or else the first that holds the text.
function search(text) {
  const names = [...state.routers.keys()], wanted = text.trim().toLowerCase();
  state.found = names.find(id => id.toLowerCase() === wanted) ??
    names.find(id => wanted && id.toLowerCase().includes(wanted));
  byId("search").classList.toggle("bad", Boolean(wanted) && !state.found);
  picture.reveal(state.found);
  picture.redraw();
}

// A node's id is its router's hostname, or its system id where that name will not do.
function describeRouters(map, status) {
  const known = new Map([...status.routers.map(router => [router.name, router]),
                         ...status.routers.map(router => [router.system_id, router])]);
  const nodes = [...map.nodes].sort((a, b) => a.id.localeCompare(b.id, "en", {numeric: true}));
  return new Map(nodes.map(({id, cores}) => {
    const router = known.get(id);
    const verdict =
      !status.routers.length ? {plan: "not connected", mark: "", tone: "quiet"}
      : !router ? {plan: "unreachable", mark: "down", tone: "bad"}
      : !router.mcpr ? {plan: "not MCPR", mark: "legacy", tone: "quiet"}
      : router.plan === "accepted" ? {mark: "", tone: "good"}
      : {mark: "waiting", tone: router.plan === "refused" ? "bad" : "warn"};
    return [id, {cores, ...router, ...verdict}];
  }));
}

function substrateSwitch(_, substrate) {
  const input = html("input", {type: "checkbox", role: "switch", "data-key": substrate, change() {
    if (!state.hidden.delete(substrate)) state.hidden.add(substrate);
    draw();
  }});
  input.checked = !state.hidden.has(substrate);
  return html("label", {class: hue(substrate)}, input, `Substrate ${substrate}`);
}

// At first the ends are the routers farthest left and right, or those that the address names.
function adopt(map) {
  const names = [...state.routers.keys()];
  const across = [...map.nodes].sort((a, b) => a.position[0] - b.position[0]);
  [across[0], across.at(-1)].forEach((node, end) => {
    const wanted = asked.get(selects[end].id);
    offer(selects[end], names, names.includes(wanted) ? wanted : node.id);
  });
  state.ends = selects.map(select => select.value);
  update(byId("substrates"), map.substrates.map(substrateSwitch));
  servicePanel.adopt(map, names);
  whatIfPanel.adopt(names);
}

async function askGain(map) {
  const gain = await call("GET", "gain").catch(error => ({...error, error: error.message}));
  if (state.map !== map) return;
  state.gain = gain;
  showGain(state);
  if (gain.error && gain.status !== 409) setTimeout(askGain, 5 * POLL_MS, map);
}

// Asks once for each question and situation, and only if the answer would be shown.
async function predict() {
  const wanted = JSON.stringify([state.question, state.situation]);
  if (wanted === predictedFor || loadSource(state) === "measured") return;
  predictedFor = wanted;
  state.prediction = null;
  const answer = await call("POST", "what-if", state.question ?? {})
    .catch(error => ({error: error.message, status: error.status}));
  if (wanted !== predictedFor) return;
  state.prediction = answer;
  draw();
  if (answer.error && answer.status !== 400) predictedFor = "";
}

function draw() {
  predict();
  state.loads = currentLoads(state);
  byId("source").value = loadSource(state);
  for (const show of [showSummary, showGain, showPaths, showRouters]) show(state);
  showLinks(state, chooseLink);
  linkPanel.show();
  whatIfPanel.show();
  servicePanel.show();
  picture.redraw();
}

// `isLatest` turns false once a later call has begun, whose answers must not be overwritten.
async function gather(isLatest) {
  const [status, {links, edition}, {services}] =
    await Promise.all(["status", "links", "services"].map(path => call("GET", path)));
  const map = edition === state.map?.edition ? state.map : await call("GET", "map");
  if (!isLatest()) return;
  const changed = map !== state.map;
  Object.assign(state, {status, map, services, routers: describeRouters(map, status),
                        links: edition === map.edition ? links : []});
  state.situation =
    map.edition + state.links.map(link => +(link.up !== false) + 2 * link.drained).join("");
  if (changed) {
    adopt(map);
    askGain(map);
  }
  const [from, to] = selects.map(select => select.value);
  const [{substrates}] = await Promise.all(
    [call("GET", `paths?${new URLSearchParams({from, to})}`), linkPanel.gather()]);
  if (!isLatest()) return;
  Object.assign(state, {paths: substrates, ends: [from, to]});
  draw();
}

async function refresh() {
  const mine = ++latestRefresh;
  const trouble = await gather(() => mine === latestRefresh).then(
    () => "", error => error.status ? error.message : "The generator does not answer.");
  const notice = trouble || (state.map?.misfit ?? "");
  document.body.classList.toggle("stale", Boolean(trouble));
  if (byId("notice").textContent !== notice) byId("notice").textContent = notice;
}

async function poll() {
  if (!document.hidden) await refresh();
  setTimeout(poll, POLL_MS + state.links.length / 2 + state.services.length);
}

for (const select of selects) select.addEventListener("change", refresh);
byId("by-hops").setAttribute("aria-pressed", state.byHops);
byId("by-hops").addEventListener("click", ({target}) => {
  state.byHops = !state.byHops;
  target.setAttribute("aria-pressed", state.byHops);
  picture.redraw();
});
byId("source").addEventListener("change", ({target}) => {
  state.source = target.value;
  draw();
});
byId("search").addEventListener("input", ({target}) => search(target.value));
byId("filter").addEventListener("input", () => showRouters(state));
poll();
