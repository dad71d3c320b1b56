// Builds elements. Users' text only ever becomes text nodes, never markup.
"use strict";
const plan = JSON.parse(document.getElementById("data").textContent);

function fill(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value != null) node.setAttribute(key, value);
  }
  for (const child of children.flat(2)) if (child != null) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);

const roundly = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const wholly = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const figure = (number) => (number == null ? "–" : (number >= 1000 ? wholly : roundly).format(number));
const percent = (share) => (share == null ? "–" : `${(100 * share).toFixed(share < 0.1 && share > 0 ? 1 : 0)}%`);
const measured = (number, unit) => (unit ? `${figure(number)}\u00a0${unit}` : figure(number));
const counted = (count, noun) => measured(count, count === 1 ? noun : `${noun}s`);
const ratio = (used, limit) => (limit ? used / limit : null);
const siteName = (index) => (index == null ? "–" : plan.sites[index].name);
const siteIndex = (name) => plan.sites.findIndex((site) => site.name === name);
const largest = (numbers) => numbers.reduce((most, one) => (one != null && !(most > one) ? one : most), null);
const fullest = (usage) => largest(usage.map(([, used, limit]) => ratio(used, limit)));

function grouped(items, key) {
  const groups = new Map();
  for (const item of items) (groups.get(key(item)) ?? groups.set(key(item), []).get(key(item))).push(item);
  return groups;
}

function bar(label, share, text, queued = 0) {
  const part = (width, kind) => html("i", { class: kind, style: `width:${100 * Math.min(1, width ?? 0)}%` });
  const track = html("span", { class: "track" }, part(share), part(queued, "queue"));
  return [html("span", {}, label), track, html("span", { class: "number" }, text)];
}

function usageBars(usage) {
  const rows = usage.map(([resource, used, limit, unit]) => {
    return bar(resource, ratio(used, limit), limit == null ? measured(used, unit) : `${figure(used)} of ${measured(limit, unit)}`);
  });
  return html("div", { class: "bars" }, rows);
}
