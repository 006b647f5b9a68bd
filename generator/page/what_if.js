// SPDX-License-Identifier: GPL-2.0-or-later
// The panel that asks what would happen. The map shows the answer until the question is cleared.
import {byId, chain, html, name, number, offer, percent, quiet, update} from "./dom.js";
import {loadSource, loadUnit} from "./loads.js";

function describeQuestion({fail_links = [], fail_routers = [], grow = []}) {
  return [
    ...fail_links.map(({source, target}) => [name(source), " – ", name(target), " fails"]),
    ...fail_routers.map(router => [name(router), " fails"]),
    ...grow.map(({source, target, factor}) =>
      [source ? chain([source, target]) : "All traffic", ` grows ${number(factor)}×`]),
  ].map(words => html("li", {}, ...words));
}

function describeAnswer(state) {
  const answer = state.prediction;
  if (!answer?.before)
    return [answer?.error ? html("p", {class: "bad"}, answer.error) : quiet("p", "Computing…")];
  const usage = loadSource(state) === "ecmp" ? "ecmp" : answer.usage;
  const [before, after] = [answer.before, answer].map(one => one[usage] / loadUnit(answer));
  const lost = (answer.unroutable_mbps - answer.before.unroutable_mbps) / answer.demand_mbps;
  return [
    html("p", {}, `The hottest link goes from ${percent(before)} to `,
         html("b", {class: after > 1 && after > before ? "bad" : ""}, percent(after)), "."),
    ...lost > 0 ? [html("p", {class: "bad"}, `${number(100 * lost)}% of traffic is lost.`)] : [],
  ];
}

export class WhatIfPanel {
  // `state` is app.js's. `suppose` adds to its question, or with null clears it.
  constructor(state, suppose) {
    const factor = () => byId("growth").reportValidity() && 1 + byId("growth").valueAsNumber / 100;
    const grow = ends => factor() && suppose({grow: [{...ends, factor: factor()}]});
    this.state = state;
    byId("fail-router").addEventListener("click", () =>
      suppose({fail_routers: [byId("victim").value]}));
    byId("grow-all").addEventListener("click", () => grow({}));
    byId("grow-pair").addEventListener("click", () =>
      grow({source: state.ends[0], target: state.ends[1]}));
    byId("question-clear").addEventListener("click", () => suppose(null));
  }

  adopt(names) {
    offer(byId("victim"), names, names[0]);
  }

  show() {
    const {question} = this.state;
    byId("supposition").hidden = !question;
    update(byId("question"), describeQuestion(question ?? {}));
    update(byId("answer"), question ? describeAnswer(this.state) : []);
  }
}
