// SPDX-License-Identifier: GPL-2.0-or-later
// The panels that only report. Each function takes app.js's state.
import {byId, chain, gauge, heat, html, hue, name, number, percent, quiet, update} from "./dom.js";
import {byHeat, describeLoads} from "./loads.js";

const MOST_LINKS = 5;

const counted = (count, noun) => [html("b", {}, count), ` ${noun}${count === 1 ? "" : "s"}`];

// A link counts once, however many of its directions are down.
function failedLinks(links) {
  const down = links.filter(link => link.up === false);
  const pairs = new Set(down.map(link => JSON.stringify([link.source, link.target])));
  return down.filter(({source, target}) =>
    source < target || !pairs.has(JSON.stringify([target, source])));
}

export function showSummary({status, routers, links}) {
  const failed = failedLinks(links).length;
  update(byId("summary"), [
    html("li", {}, counted(routers.size, "router")),
    html("li", {}, counted(status.plan.substrates, "substrate")),
    html("li", {}, counted(status.services.total, "service")),
    html("li", {}, `plan ${status.plan.serial}: `, html("b", {}, status.plan.state)),
    html("li", {class: failed ? "bad" : ""}, counted(failed, "failed link")),
  ]);
}

export function showGain({gain}) {
  if (!gain?.ecmp) {
    update(byId("gain"), [quiet("p", gain?.error ?? (gain ? "No traffic." : "Computing…"))]);
    return;
  }
  const assumed = gain.demands === "assumed";
  const most = Math.max(gain.ecmp, gain.spread ? gain.shares : 0);
  const row = (label, value, style) =>
    gauge("div", label, value / most, style, percent(assumed ? value / gain.ecmp : value));
  update(byId("gain"), [
    html("p", {}, html("span", {class: "figure"}, `${(gain.ecmp / gain.best_split).toFixed(2)}×`),
         "as much traffic fits"),
    row("ECMP", gain.ecmp, ""),
    ...gain.spread ? [row("The plan's shares", gain.shares, "best")] : [],
    row("Best split (MPTCP)", gain.best_split, "best"),
    quiet("p", assumed ? "Busiest link against ECMP's, for assumed demands."
                       : "Load of the busiest link, for the planned demands."),
  ]);
}

// `twin` is an earlier substrate with the same links, or -1.
function describePath(path, substrate, {ports}, twin) {
  const hops = path.nodes.length - 1;
  const way = hops < 0 ? html("span", {class: "bad"}, "No path")
    : twin < 0 ? chain(path.nodes) : `As substrate ${twin}`;
  const facts = [
    ports && `ports ${ports.join("–")}`,
    path.delay !== null && `${number(path.delay)} ms`,
    hops > 0 && path.links.length > hops && "one of several",
    path.fallback && "falls back to 0",
  ];
  return html("li", {class: hue(substrate)}, html("div", {}, way),
              quiet("div", [`Substrate ${substrate}`, ...facts.filter(Boolean)].join(" · ")));
}

export function showPaths({map, paths, hidden}) {
  const shown = paths.map((path, substrate) =>
    !hidden.has(substrate) && map.substrates[substrate] && JSON.stringify(path.links));
  update(byId("paths"), paths.flatMap((path, substrate) => !shown[substrate] ? [] : [describePath(
    path, substrate, map.substrates[substrate],
    shown.slice(0, substrate).indexOf(shown[substrate]))]));
}

// `choose` gets the link of a row that is pressed.
export function showLinks(state, choose) {
  const button = (link, label) => html(
    "button", {class: "plain", "data-key": `${link.source} ${link.target} ${link.key}`,
               click: () => choose(link)}, label);
  const busy = byHeat(state.loads).filter(link => heat(link.utilisation)).slice(0, MOST_LINKS);
  const rows = [
    ...failedLinks(state.links).map(link => html("li", {class: "bad"}, button(
      link, [name(link.source), " – ", name(link.target), " has failed"]))),
    ...busy.map(link => gauge(
      "li", button(link, chain([link.source, link.target])),
      link.utilisation, heat(link.utilisation), percent(link.utilisation))),
  ];
  update(byId("links"), rows.length ? rows : [quiet("li", "No link is loaded to 1%.")]);
  byId("loads-note").textContent = describeLoads(state);
}

export function showRouters({routers}) {
  const wanted = byId("filter").value.toLowerCase();
  update(byId("routers").tBodies[0], [...routers]
    .filter(([id, router]) => `${id} ${router.plan}`.toLowerCase().includes(wanted))
    .map(([id, router]) => html("tr", {},
      html("td", {}, name(id)),
      html("td", {class: "number"}, router.cores ?? "–"),
      html("td", {class: "number"}, router.carries ?? "–"),
      html("td", {class: router.tone}, router.plan, router.overload && ", drained",
           router.reason && [": ", name(router.reason)]))));
}
