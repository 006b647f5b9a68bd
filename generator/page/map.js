// SPDX-License-Identifier: GPL-2.0-or-later
// Draws the network in pixels, so that lines and text keep their size at any zoom.
import {byId, heat, heatLevel, hue, number, percent, svg} from "./dom.js";
import {layers} from "./layers.js";
import {linkQuery} from "./link.js";
import {byHeat} from "./loads.js";
import {Viewport} from "./viewport.js";

const DENSE_ROUTERS = 60;
const LONGEST_LABEL = 24;
const PARALLEL_GAP = 26;
const ROUTE_GAP = 4;

const linkKey = link => JSON.stringify([link.source, link.target, link.key ?? null]);

// The two directions of a link are drawn as one cable. `links` are numbers in the map's list.
function findCables(map, place) {
  const bundles = new Map(), seen = new Map(), cableOf = new Map();
  map.links.forEach((link, i) => {
    const directed = [place.get(link.source), place.get(link.target)];
    const ends = [...directed].sort((a, b) => a - b);
    const nth = seen.get(`${directed}`) ?? 0;
    const bundle = bundles.get(`${ends}`) ?? [];
    seen.set(`${directed}`, nth + 1);
    bundles.set(`${ends}`, bundle);
    bundle[nth] ??= {ends, nth, bundle, links: []};
    bundle[nth].links.push(i);
    cableOf.set(linkKey(link), bundle[nth]);
    if (!nth) cableOf.set(linkKey({...link, key: null}), bundle[nth]);
  });
  return {cables: [...bundles.values()].flat(), cableOf};
}

// Parallel cables bow apart, and upright ones bow round their column.
// `shift` moves a line sideways.
function trace(cable, points, shift = 0) {
  const [[x1, y1], [x2, y2]] = cable.ends.map(end => points[end]).sort((a, b) => a[0] - b[0]);
  const length = Math.hypot(x2 - x1, y2 - y1) || 1;
  const bow = (cable.nth - (cable.bundle.length - 1) / 2) * PARALLEL_GAP +
    (x1 === x2 ? length / 10 : 0);
  const beside = (x, y, by) => [x + by * (y1 - y2) / length, y + by * (x2 - x1) / length];
  const middle = by => beside((x1 + x2) / 2, (y1 + y2) / 2, by);
  return {
    d: `M${beside(x1, y1, shift)}Q${middle(2 * bow + shift)} ${beside(x2, y2, shift)}`,
    middle: middle(bow),
  };
}

// A direction's load is an arrow from its router to the middle of the cable.
function arrow([x1, y1], [x2, y2], width) {
  const length = Math.hypot(x2 - x1, y2 - y1) || 1;
  const [dx, dy] = [(x2 - x1) / length, (y2 - y1) / length];
  const at = (along, across) => [x1 + along * dx - across * dy, y1 + along * dy + across * dx];
  const neck = Math.max(length - width - 2, 0), half = width / 2, barb = 0.9 * width;
  return {
    d: `M${at(0, half)}L${at(neck, half)} ${at(neck, barb)} ${at(length - 1, 0)} ` +
       `${at(neck, -barb)} ${at(neck, -half)} ${at(0, -half)}Z`,
    middle: at(0.6 * length, 0),
  };
}

function describe(link) {
  const load = link.utilisation === null ? "" : `${percent(link.utilisation)} of `;
  return `${link.source} › ${link.target}: ` + (link.down ? "failed"
    : `${load}${number(link.bandwidth)} Mbit/s, ${number(link.reserved)} reserved` +
      (link.drained ? ", drained" : link.up === null ? ", state unknown" : ""));
}

// Places each label on a free side of its point, away from `shunned` points; or leaves it out.
class Labels {
  constructor(frame, fontSize) {
    Object.assign(this, {frame, fontSize, taken: [], elements: []});
  }

  keepClear([x, y], radius) {
    this.taken.push([x, y, radius, radius]);
  }

  add(text, style, [x, y], radius, shunned = []) {
    if (x < 0 || y < 0 || x > this.frame.width || y > this.frame.height) return;
    const letters = [...text];
    const shown = letters.length > LONGEST_LABEL
      ? letters.slice(0, LONGEST_LABEL - 1).join("") + "…" : text;
    const w = shown.length * this.fontSize * 0.32 + 3, h = this.fontSize * 0.7;
    const spots = radius
      ? [[x, y - radius - h], [x, y + radius + h], [x + radius + w, y], [x - radius - w, y]]
      : [[x, y]];
    const crowding = ([a, b]) => Math.max(0, ...shunned.map(([c, d]) =>
      Math.cos(Math.atan2(b - y, a - x) - Math.atan2(d - y, c - x))));
    const spot = spots.sort((one, other) => crowding(one) - crowding(other)).find(([a, b]) =>
      a > w && b > h && a < this.frame.width - w && b < this.frame.height - h &&
      !this.taken.some(([c, d, u, v]) => Math.abs(a - c) < w + u && Math.abs(b - d) < h + v));
    if (!spot) return;
    this.taken.push([...spot, w, h]);
    this.elements.push(svg("text", {x: spot[0], y: spot[1], class: style}, shown));
  }
}

export class NetworkMap {
  // `state` is app.js's, and is only read. The two callbacks get what is clicked.
  constructor(state, chooseRouter, chooseLink) {
    Object.assign(this, {state, element: byId("map"), map: null, due: false, points: []});
    this.viewport = new Viewport(this.element, () => this.redraw());
    this.element.addEventListener("pointerup", ({target: {dataset}}) => {
      if (this.viewport.dragged) return;
      if (dataset.node) chooseRouter(this.map.nodes[dataset.node].id);
      if (dataset.link) chooseLink(state.links[dataset.link]);
    });
  }

  reveal(id) {
    const point = this.points[this.place.get(id)];
    if (point) this.viewport.centre(point, this.dense ? 4 : 1);
  }

  redraw() {
    if (!this.due) requestAnimationFrame(() => this.draw());
    this.due = true;
  }

  adopt(map) {
    this.map = map;
    this.place = new Map(map.nodes.map((node, i) => [node.id, i]));
    Object.assign(this, findCables(map, this.place));
    this.neighbours = map.nodes.map(() => []);
    for (const {ends: [a, b]} of this.cables) {
      this.neighbours[a].push(b);
      this.neighbours[b].push(a);
    }
    this.degrees = this.neighbours.map(list => list.length);
    this.dense = map.nodes.length > DENSE_ROUTERS;
    this.element.classList.toggle("dense", this.dense);
  }

  draw() {
    this.due = false;
    if (!this.state.map) return;
    if (this.map !== this.state.map) this.adopt(this.state.map);
    const points = this.viewport.project(
      this.state.byHops ? layers(this.neighbours, this.place.get(this.state.ends[0]) ?? 0)
                        : this.map.nodes.map(node => node.position));
    const cables = this.cables.map(cable =>
      ({...cable, ...this.condition(cable), ...trace(cable, points)}));
    const arrows = this.arrows(cables, points);
    this.points = points;
    this.element.replaceChildren(
      svg("g", {}, cables.map(({d, style}) => svg("path", {d, class: `cable ${style}`}))),
      svg("g", {}, cables.map(({d, links, title}) =>
        svg("path", {d, class: "handle", "data-link": links[0]}, svg("title", {}, title)))),
      svg("g", {}, arrows.map(({d, link, style}) => svg(
        "path", {d, class: `band ${style}`, "data-link": link.number},
        svg("title", {}, describe(link)))).reverse()),
      svg("g", {}, this.routes(points)),
      svg("g", {}, this.map.nodes.map((node, i) => this.router(node, i, points[i]))),
      svg("g", {}, this.labels(points, cables, arrows)));
  }

  condition(cable) {
    const live = cable.links.map(i => this.state.loads[i]).filter(Boolean);
    const used = cable.links.some(i => this.map.links[i].weights.some(
      (weight, substrate) => weight !== null && !this.state.hidden.has(substrate)));
    const note = live.some(link => link.supposed) ? "fails"
      : live.some(link => link.down) ? "failed"
      : live.some(link => link.drained) ? "drained" : "";
    return {
      note,
      style: note === "drained" ? note : note ? "down" : used ? "" : "unused",
      title: live.map(describe).join("\n"),
    };
  }

  // Hottest first.
  arrows(cables, points) {
    const middles = new Map(cables.flatMap(cable => cable.links.map(i => [i, cable.middle])));
    return byHeat(this.state.loads).filter(link => heat(link.utilisation)).map((link, rank) => {
      const start = points[this.place.get(link.source)], end = middles.get(link.number);
      const width = this.room() * (4 + 2 * heatLevel(link.utilisation));
      const style = [heat(link.utilisation), !rank && "hottest",
                     linkQuery(link) === this.state.chosen && "chosen"].filter(Boolean).join(" ");
      return {link, start, end, width, style, ...arrow(start, end, width)};
    });
  }

  // Substrates that share a cable run side by side.
  routes(points) {
    const users = new Map();
    const use = (link, style) => {
      const cable = this.cableOf.get(linkKey(link));
      if (cable) users.set(cable, [...users.get(cable) ?? [], style]);
    };
    this.state.paths.forEach((path, substrate) => {
      for (const link of this.state.hidden.has(substrate) ? [] : path.links)
        use(link, `${hue(substrate)} ${link.part < 0.4 ? "minor" : ""}`);
    });
    const {nodes = [], keys = []} = this.state.shownService() ?? {};
    nodes.slice(1).forEach((target, i) => use({source: nodes[i], target, key: keys[i]}, "service"));
    return [...users].map(([cable, styles]) => styles.map((style, i) => svg("path", {
      d: trace(cable, points, (i - (styles.length - 1) / 2) * ROUTE_GAP).d,
      class: `route ${style}`,
    })));
  }

  // From 1 for a few routers, or when zoomed in, down to a quarter for hundreds.
  room() {
    const fitted = Math.max(3 / Math.sqrt(this.map.nodes.length), 0.25);
    return Math.min(fitted * Math.sqrt(this.viewport.zoom), 1);
  }

  radius(i) {
    const size = this.dense ? 2 + Math.sqrt(this.degrees[i]) / 2 : 4 + 6 * this.room();
    return size * Math.min(this.viewport.zoom, this.dense ? 4 : 1) ** 0.4;
  }

  router(node, i, [cx, cy]) {
    const router = this.state.routers.get(node.id);
    const r = this.radius(i);
    return [
      svg("circle", {cx, cy, r, "data-node": i, class: router?.mark ?? ""},
          svg("title", {}, `${node.id}\ncores: ${router?.cores ?? "?"}\nplan: ${router?.plan}`)),
      this.state.ends.includes(node.id) && svg("circle", {cx, cy, r: r + 4, class: "ring"}),
      node.id === this.state.found && svg("circle", {cx, cy, r: r + 10, class: "ring found"}),
    ];
  }

  // In order of importance, since a later label gives way to an earlier one.
  labels(points, cables, arrows) {
    const labels = new Labels(this.element.getBoundingClientRect(), this.dense ? 11 : 14);
    const onPaths = new Set(this.state.paths.flatMap((path, substrate) =>
      this.state.hidden.has(substrate) ? [] : path.links.map(link => link.source)));
    const rank = id =>
      this.state.ends.includes(id) || id === this.state.found ? 2 : onPaths.has(id) ? 1 : 0;
    const load = ({link, middle, start, end, width}, hottest) => labels.add(
      `${hottest ? "hottest: " : ""}${percent(link.utilisation)}`,
      hottest ? "load hottest" : "load", middle, width / 2 + 4, [start, end]);
    const nodes = this.map.nodes.map(({id}, i) => ({id, i, rank: rank(id)}))
      .sort((a, b) => b.rank - a.rank || this.degrees[b.i] - this.degrees[a.i]);
    const label = ({id, i, rank}) => labels.add(
      id, rank === 2 ? "chosen" : "", points[i], this.radius(i) + (rank === 2 ? 6 : 3),
      this.neighbours[i].map(other => points[other]));

    nodes.filter(node => node.rank === 2).forEach(label);
    if (arrows.length) load(arrows[0], true);
    for (const {note, middle} of cables.filter(cable => cable.note))
      labels.add(note, note === "drained" ? "warn" : "bad", middle, 0);
    for (const {i} of nodes.filter(node => node.rank)) labels.keepClear(points[i], this.radius(i));
    nodes.filter(node => node.rank === 1).forEach(label);
    for (const {i} of nodes.filter(node => !node.rank)) labels.keepClear(points[i], this.radius(i));
    if (!this.dense || this.viewport.zoom > 1.5) nodes.filter(node => !node.rank).forEach(label);
    for (const arrow of arrows.slice(1, 60 * this.room() ** 2 + 1)) load(arrow);
    return labels.elements;
  }
}
