// SPDX-License-Identifier: GPL-2.0-or-later
// The panel of one directed link: its recent load, and which demands and substrates cause it.
import {call} from "./api.js";
import {byId, chain, gauge, html, hue, name, number, percent, quiet, svg, update} from "./dom.js";

const MOST_PAIRS = 5;
const WIDTH = 366, HEIGHT = 56;

export const linkQuery = ({source, target, key}) =>
  new URLSearchParams({from: source, to: target, ...key && {key}}).toString();

function chart({load, reverse_load, interval}, bandwidth) {
  const count = Math.max(load.length, reverse_load.length);
  const peak = Math.max(...[...load, ...reverse_load].map(Number));
  if (count < 2) return [];
  const top = peak || bandwidth;
  const line = (rates, style) => svg("path", {class: style, d: rates.map((rate, i) =>
    rate === null ? "" : `${i && rates[i - 1] !== null ? "L" : "M"}` +
      `${WIDTH * (count - rates.length + i) / (count - 1)},${2 + (HEIGHT - 4) * (1 - rate / top)}`
  ).join("")});
  const seconds = count * interval;
  const span = seconds < 120 ? `${number(seconds)} s` : `${Math.round(seconds / 60)} min`;
  return [
    svg("svg", {viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "Recent load"},
        line(reverse_load, "back"), line(load, "")),
    quiet("p", `The last ${span}, up to ${percent(peak / bandwidth)}. The way back is dashed.`),
  ];
}

function causes({computed, reservations, error}) {
  if (error) return [quiet("p", error)];
  const {total, substrates, largest, pairs, demands} = computed;
  const part = (label, mbps, style) =>
    gauge("div", label, mbps / total, style, percent(mbps / total));
  return [
    ...total ? [
      quiet("p", `Its load by the ${demands} demands, of ${pairs} pair${pairs === 1 ? "" : "s"}:`),
      ...substrates.flatMap((mbps, i) =>
        mbps / total < 0.005 ? [] : [part(`Substrate ${i}`, mbps, `substrate ${hue(i)}`)]),
      ...largest.slice(0, MOST_PAIRS).map(
        pair => part(chain([pair.source, pair.target]), pair.total, "")),
    ] : [quiet("p", `None of the ${demands} demands crosses it.`)],
    ...reservations.slice(0, MOST_PAIRS).map(service =>
      html("p", {}, "Service ", name(service.name),
           ` reserves ${number(service.bandwidth)} Mbit/s`)),
  ];
}

export class LinkPanel {
  // `state` is app.js's. `choose` takes a link or null, and `suppose` a question.
  constructor(state, choose, suppose) {
    Object.assign(this, {state, asked: null, history: null, details: null});
    byId("link-close").addEventListener("click", () => choose(null));
    byId("link-turn").addEventListener("click", () => choose(this.way(true) ?? this.way()));
    byId("link-fail").addEventListener("click", () => {
      const {source, target, key} = this.way();
      suppose({fail_links: [{source, target, key}]});
    });
  }

  // The chosen link, or its way back.
  way(back = false) {
    const link = this.state.links.find(link => linkQuery(link) === this.state.chosen);
    const others = link && back && this.state.links.filter(
      other => other.source === link.target && other.target === link.source);
    return others ? others.find(other => other.key === link.key) ?? others[0] : link;
  }

  // The causes take some computing, so they are asked for only when they may have changed.
  async gather() {
    const {chosen, situation} = this.state, asked = `${chosen} ${situation}`;
    if (!this.way()) return;
    if (asked !== this.asked) {
      Object.assign(this, {asked, details: null, history: null});
      call("GET", `link?${chosen}`).catch(error => ({error: error.message})).then(details => {
        if (this.asked === asked) this.details = details;
        this.show();
      });
    }
    const history = await call("GET", `history?${chosen}`);
    if (this.asked === asked) this.history = history;
  }

  show() {
    const link = this.way();
    byId("link-card").hidden = !link;
    if (!link) return;
    const now = link.up === false ? "Failed" : link.load === null ? "" : `${number(link.load)} of`;
    byId("link-fail").hidden = link.up === false;
    update(byId("link-title"), [html("span", {}, chain([link.source, link.target]))]);
    update(byId("link"), [
      html("p", {}, link.up === false ? now : `${now} ${number(link.bandwidth)} Mbit/s`,
           link.drained && ", drained"),
      ...this.history ? chart(this.history, link.bandwidth) : [],
      ...this.details ? causes(this.details) : [quiet("p", "Computing…")],
    ]);
  }
}
