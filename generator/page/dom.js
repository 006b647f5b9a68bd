// SPDX-License-Identifier: GPL-2.0-or-later
// Builds elements. Strings only ever become text nodes: names come off the wire.

export const byId = id => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat(2).filter(child => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Isolated, so that a right-to-left name cannot reorder its neighbours.
export const name = text => html("bdi", {}, text);

export const chain = names => names.map((text, i) => [i ? " › " : "", name(text)]);

export const number = value => Number(value.toPrecision(3)).toLocaleString("en");

export const percent = fraction => `${Math.round(100 * fraction)}%`;

export const hue = substrate => `s${substrate % 8}`;

// The steps are closer at the low end, where most links are.
export const HEAT_STEPS = [0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85];

export const heatLevel = utilisation => HEAT_STEPS.filter(step => utilisation >= step).length;

export const heat = utilisation => heatLevel(utilisation) ? `heat${heatLevel(utilisation)}` : "";

export const quiet = (tag, ...text) => html(tag, {class: "quiet"}, text);

export function gauge(tag, label, fraction, style, text) {
  const bar = html("i", {class: `fill ${style}`});
  bar.style.width = percent(Math.min(fraction, 1));
  return html(tag, {class: "gauge"}, html("span", {}, label), html("span", {}, bar),
              html("span", {class: "number"}, text));
}

// Leaves equal content alone, and gives the focus back to the control with the same data-key.
export function update(parent, children) {
  const same = children.length === parent.childNodes.length &&
    children.every((child, i) => child.isEqualNode(parent.childNodes[i]));
  if (same) return;
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...children);
  [...parent.querySelectorAll("[data-key]")].find(other => other.dataset.key === key)?.focus();
}

// Keeps the choice if it is still on offer.
export function offer(select, values, otherwise) {
  const chosen = select.value;
  update(select, values.map(value => html("option", {value}, value)));
  select.value = values.includes(chosen) ? chosen : otherwise;
}
