// SPDX-License-Identifier: GPL-2.0-or-later
// The form that asks for a service, and the list of those admitted.
import {call} from "./api.js";
import {byId, chain, html, name, number, offer, update} from "./dom.js";

const MOST_ROWS = 200;
const TONES = {"active": "good", "installing": "warn", "idle": "warn",
               "on-drained-link": "bad", "out-of-limits": "bad"};
const NOT_OBJECTIVES = ["source", "target", "key", "weights", "bandwidth", "capacity"];

const form = byId("service-form");
const fields = form.elements;

function say(tone, ...text) {
  byId("service-answer").replaceChildren(html("span", {class: tone}, text));
}

function question() {
  return {
    from: fields.from.value,
    to: [fields.to.value],
    bandwidth: Number(fields.bandwidth.value),
    minimize: fields.minimize.value,
    ...fields.delay.value && {max: {delay: Number(fields.delay.value)}},
  };
}

async function attempt(action) {
  try {
    await action();
  } catch (error) {
    say("bad", error.message);
  }
}

export class ServicePanel {
  // `changed` is called when the page should be drawn again.
  constructor(state, changed) {
    Object.assign(this, {state, changed});
    form.addEventListener("submit", event => {
      event.preventDefault();
      this.add({});
    });
    byId("list-choices").addEventListener("click", () => this.listChoices());
  }

  adopt(map, names) {
    const metrics = new Set(["hops", ...map.links.flatMap(Object.keys)]);
    offer(fields.from, names, this.state.ends[0]);
    offer(fields.to, names, this.state.ends[1]);
    offer(fields.minimize, [...metrics].filter(key => !NOT_OBJECTIVES.includes(key)), "hops");
  }

  add(choice) {
    const destination = fields.destination.value.trim();
    return form.reportValidity() && attempt(async () => {
      const service = await call("POST", "services", {
        name: fields.service.value.trim(), ...question(), ...choice,
        ...destination && {match: {destination}},
      });
      say("good", name(service.name), " is admitted on ", chain(service.nodes));
      if (byId("choices").contains(document.activeElement)) byId("add").focus();
      byId("choices").replaceChildren();
      this.state.shown = service.name;
      this.changed();
    });
  }

  listChoices() {
    byId("choices").replaceChildren();
    return fields.bandwidth.reportValidity() && attempt(async () => {
      const {choices, complete} = await call("POST", "choices", question());
      say("quiet", `Best trade-offs: ${choices.length}`, !complete && ", and maybe more");
      byId("choices").replaceChildren(...choices.map(({nodes, keys, metrics}) => html("li", {},
        html("button", {type: "button", click: () => this.add({path: nodes, keys})}, "Take"),
        html("span", {}, chain(nodes)),
        html("span", {class: "quiet"}, Object.entries(metrics)
          .map(([key, value]) => `${key} ${number(value)}`).join(" · ")))));
    });
  }

  remove(service) {
    return confirm(`Delete the service ${service}?`) && attempt(async () => {
      await call("DELETE", `services/${encodeURIComponent(service)}`);
      say("quiet", name(service), " is deleted");
      byId("services-title").focus();
      this.changed();
    });
  }

  toggle(service) {
    this.state.shown = this.state.shown === service ? null : service;
    this.changed();
  }

  row(service) {
    const button = (verb, click, attributes) => html("button", {
      "data-key": `${verb} ${service.name}`, "aria-label": `${verb} ${service.name}`, click,
      ...attributes,
    }, verb);
    return html("tr", {},
      html("td", {}, name(service.name)),
      html("td", {class: "number"}, service.bandwidth),
      html("td", {}, chain(service.nodes ?? [])),
      html("td", {class: TONES[service.state] ?? ""}, service.state,
           service.reason && html("span", {class: "quiet"}, ": ", name(service.reason))),
      html("td", {},
           button("Show", () => this.toggle(service.name),
                  {"aria-pressed": this.state.shown === service.name}),
           " ", button("Delete", () => this.remove(service.name))));
  }

  // Those in trouble come first, and then the newest.
  show() {
    const services = [...this.state.services].reverse()
      .sort((a, b) => a.within_limits - b.within_limits);
    update(byId("services").tBodies[0], services.slice(0, MOST_ROWS).map(one => this.row(one)));
    byId("services-note").textContent = services.length > MOST_ROWS
      ? `"mcpr service list" shows the other ${services.length - MOST_ROWS}.` : "";
  }
}
