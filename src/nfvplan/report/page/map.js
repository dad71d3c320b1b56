// The map: sites and links, drawn in screen pixels so that labels keep their size at any zoom.
// report/map.py says how to use it. Users' text only ever becomes text nodes, never markup.
globalThis.nfvplanMap ??= (() => {
  "use strict";
  const MOST_TAB_STOPS = 100, MOST_IDLE_LABELS = 300, MOST_LEADERS = 10, MOST_ZOOM = 512, LONGEST_NAME = 400;
  const LINE = 16; // the height of a label
  const REACHES = [0, 14, 30, 48, 70, 96, 126]; // how far a label may stand from its site, on a leader line
  const WAYS = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [1, 1], [-1, -1], [-1, 1]];
  const NEAR = 7; // a click this close to a site or link is meant for it
  const CELL = 48; // of the grid in which labels look for free room
  const views = new WeakMap(), ruler = document.createElement("canvas").getContext("2d");
  ruler.font = "600 12px system-ui, sans-serif";

  function fill(node, attributes, children) {
    for (const key in attributes) if (attributes[key] != null) node.setAttribute(key, attributes[key]);
    for (const child of children.flat(2)) if (child) node.append(child);
    return node;
  }
  const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
  const svg = (tag, attributes, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
  const most = (numbers) => numbers.reduce((a, b) => Math.max(a, b), 0);
  const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
  const change = (site) => [site.added && `+${site.added}`, site.removed && `−${site.removed}`].filter(Boolean).join(" ");
  const inUse = (site) => Boolean(site.vms || site.standby || site.removed);

  function siteKind(site, shows) {
    if (shows === "network") return site.canHost ? "hosting" : "idle";
    if (site.added || site.removed) return site.added && site.removed ? "swapped" : site.added ? "more" : "less";
    return site.vms ? (shows === "plan" ? "used" : "same") : site.standby ? "standby" : "idle";
  }

  function linkKind(link, load, shows) {
    if (shows === "network") return "plain";
    if (shows === "difference") return link.change == null ? "use-0" : ["less", "plain", "more"][link.change + 1];
    const share = link.bandwidth ? load / link.bandwidth : 0;
    return `use-${!load ? 0 : share >= 0.9 ? 3 : share >= 0.5 ? 2 : 1}`;
  }

  const LEGEND = {
    dot: {
      used: "site in use, sized by its VMs", hosting: "site that can run functions", standby: "on standby for failures",
      more: "gains instances", less: "loses instances", swapped: "gains some and loses others", same: "unchanged",
      idle: "site that runs nothing", failed: "failed",
    },
    line: {
      plain: "link", "use-0": "idle link", "use-1": "link under 50% full, or unlimited", "use-2": "50–90% full", "use-3": "90% full or more",
      more: "link newly used or enlarged", less: "link given up or reduced", failed: "failed link",
    },
  };

  function render(view) {
    const { data, marks, picture } = view, { sites, links } = data, width = view.frame.clientWidth;
    if (!width) return; // hidden for now; it is drawn when it gets a size
    const margin = width < 500 ? 34 : 56, extent = [0, 1].map((axis) => most(sites.map((site) => site.at[axis])));
    const tallest = Math.min(parseFloat(getComputedStyle(view.frame).getPropertyValue("--map-height")) || 580, 1.25 * width);
    const fit = Math.min((width - 2 * margin) / (extent[0] || 1), (tallest - 2 * margin) / (extent[1] || 1e-9));
    const height = Math.max(180, extent[1] * fit + 2 * margin), scale = fit * view.zoom;
    const left = width / 2 - (extent[0] / 2) * scale + view.x, top = height / 2 - (extent[1] / 2) * scale + view.y;
    const at = sites.map((site) => [left + site.at[0] * scale, top + site.at[1] * scale]);
    const [chosen, failedSites, failedLinks] = [marks.chosen, marks.failedSites, marks.failedLinks].map((list) => new Set(list));
    const siteKinds = sites.map((site, index) => (failedSites.has(index) ? "failed" : siteKind(site, data.shows)));
    const linkKinds = links.map((link, index) => (failedLinks.has(index) ? "failed" : linkKind(link, marks.loads?.[index] ?? link.load, data.shows)));
    const largest = data.mostVms || most(sites.map((site) => site.vms)) || 1;
    const room = Math.max(0.35, Math.min(1, (view.zoom * width) / 70 / Math.sqrt(sites.length)));
    const radii = sites.map((site, index) => room * (siteKinds[index] === "idle" ? 3.5 : 5 + 11 * Math.sqrt(site.vms / largest)));
    const named = (index) => inUse(sites[index]) || chosen.has(index) || failedSites.has(index);
    const order = [...sites.keys()].sort((a, b) => chosen.has(b) - chosen.has(a) || failedSites.has(b) - failedSites.has(a) || named(b) - named(a) || radii[b] - radii[a]);
    const line = (a, b, kind, ...title) => svg("line", { class: kind, x1: at[a][0], y1: at[a][1], x2: at[b][0], y2: at[b][1] }, title);
    const circle = (index, rank) => {
      const site = sites[index], label = data.shows === "network" ? site.name : `${site.name}: ${counted(site.vms, "VM")}`;
      const tabindex = siteKinds[index] !== "idle" && rank < MOST_TAB_STOPS ? 0 : null, [cx, cy] = at[index];
      const attributes = { class: `site ${siteKinds[index]}${chosen.has(index) ? " chosen" : ""}`, cx, cy, r: radii[index] };
      return svg("circle", { ...attributes, "data-site": index, role: "button", "aria-label": label, tabindex }, svg("title", {}, label));
    };
    const { leaders, texts, missing } = labels(data, order, named, at, radii, width, height, extent[1]);
    Object.assign(view, { at, radii, width });
    view.land.setAttribute("transform", `translate(${left} ${top}) scale(${scale})`);
    fill(picture, { viewBox: `0 0 ${width} ${height}`, class: `${data.layout}${marks.route?.length ? " faded" : ""}` }, []);
    // Links are the bulk of the picture, so new marks only recolour them.
    const position = [left, top, scale].join();
    if (view.drawn?.position !== position) {
      view.wires.replaceChildren();
      fill(view.wires, {}, links.map((link) => line(link.from, link.to, null, svg("title", {}, `${sites[link.from].name} – ${sites[link.to].name}`))));
      view.drawn = { position, kinds: [] };
    }
    [...view.wires.children].forEach((wire, index) => view.drawn.kinds[index] === linkKinds[index] || wire.setAttribute("class", `link ${linkKinds[index]}`));
    view.drawn.kinds = linkKinds;
    // Small circles lie on large ones, so that none is hidden. Only a site that runs nothing may be.
    const layer = (index) => chosen.has(index) + failedSites.has(index) + named(index);
    const stacked = order.map((index, rank) => [index, rank]).sort(([a], [b]) => layer(a) - layer(b) || radii[b] - radii[a]).map((pair) => circle(...pair));
    view.top.replaceChildren();
    fill(view.top, {}, [(marks.route ?? []).map(([a, b]) => line(a, b, "route")), leaders, stacked, texts]);
    const entries = (shape, kinds) => Object.entries(LEGEND[shape]).filter(([kind]) => kinds.includes(kind))
      .map(([kind, words]) => html("span", {}, html("i", { class: `${shape} ${kind}` }), ` ${words}`));
    view.legend.replaceChildren();
    fill(view.legend, {}, [entries("dot", siteKinds), entries("line", linkKinds), !sites.length && "There are no sites yet.",
      missing && html("b", {}, `Zoom in for the names of ${counted(missing, "more site")} in use.`)]);
  }

  // Sites in use choose first, and may stand off on a leader line. Any other is named only if there is room beside it.
  function labels(data, order, named, at, radii, width, height, bottom) {
    const cells = new Map(), leaders = [], texts = [], headings = at.map(() => []); // a label avoids the links of its site
    for (const { from, to } of data.links) {
      const [dx, dy] = [at[to][0] - at[from][0], at[to][1] - at[from][1]], length = Math.hypot(dx, dy) || 1;
      headings[from].push([dx / length, dy / length]);
      headings[to].push([-dx / length, -dy / length]);
    }
    const keys = ([x, y, w, h]) => {
      const found = [];
      for (let a = Math.floor(x / CELL); a * CELL <= x + w; a++) for (let b = Math.floor(y / CELL); b * CELL <= y + h; b++) found.push(a * 1000 + b);
      return found;
    };
    const take = (box) => keys(box).forEach((key) => cells.get(key)?.push(box) ?? cells.set(key, [box]));
    const apart = ([x, y, w, h], [a, b, c, d]) => x >= a + c || a >= x + w || y >= b + d || b >= y + h;
    const inside = ([x, y, w, h]) => x > 1 && y > 1 && x + w < width - 1 && y + h < height - 1;
    const free = (box) => inside(box) && keys(box).every((key) => (cells.get(key) ?? []).every((other) => apart(box, other)));
    const square = (index) => [at[index][0] - radii[index], at[index][1] - radii[index], 2 * radii[index], 2 * radii[index]];
    const seen = order.filter((index) => inside([...at[index], 0, 0])), first = seen.filter(named), rest = seen.filter((index) => !named(index));

    function place(index, reaches, widest = width - 60) {
      const site = data.sites[index], [x, y] = at[index], suffix = change(site) && ` ${change(site)}`;
      let name = site.name.slice(0, LONGEST_NAME);
      while (ruler.measureText(name + suffix).width > widest && name.length > 2) name = `${[...name].slice(0, -2).join("")}…`;
      const w = ruler.measureText(name + suffix).width + 4, isLeaf = data.layout === "tree" && site.at[1] === bottom;
      const crossed = ([dx, dy]) => headings[index].some(([a, b]) => a * dx + b * dy > (dx ? 0.9 : 0.6) * Math.hypot(dx, dy));
      const ways = [...(isLeaf ? [[0, 1]] : []), ...WAYS].sort((one, other) => crossed(one) - crossed(other));
      for (const reach of reaches) for (const [dx, dy] of ways) {
        if (dx && dy && !reach) continue; // at a corner, it would be unclear whose name it is
        const far = (radii[index] + 1 + reach) / Math.hypot(dx, dy), [endX, endY] = [x + dx * far, y + dy * far];
        const start = endX + ((dx - 1) * w) / 2;
        const box = [dx ? start : Math.max(2, Math.min(width - w - 2, start)), endY + ((dy - 1) * LINE) / 2, w, LINE];
        if (!free(box)) continue;
        take(box);
        if (reach) leaders.push(svg("line", { class: "leader", x1: x, y1: y, x2: endX, y2: endY }));
        return texts.push(svg("text", { x: box[0] + 2, y: box[1] + 12, class: named(index) ? "named" : null }, name + suffix));
      }
      return 0;
    }

    take([width - 40, 0, 40, 74]); // the zoom buttons
    const isSparse = seen.length <= MOST_IDLE_LABELS; // otherwise a label may cover a site that runs nothing
    (isSparse ? seen : first).map(square).forEach(take);
    const isCrowded = first.length > MOST_IDLE_LABELS, isLong = (index) => data.sites[index].name.length > width / LINE;
    first.sort((a, b) => isLong(a) - isLong(b)); // a very long name would crowd out several others, and is cut if it must be
    const missing = first.filter((index, rank) => {
      const reaches = isCrowded && rank >= MOST_LEADERS ? [0] : REACHES;
      return !place(index, reaches) && !(isLong(index) && place(index, reaches, width / 3));
    }).length;
    if (!isSparse) rest.map(square).forEach(take);
    rest.slice(0, MOST_IDLE_LABELS).forEach((index) => place(index, [0]));
    return { leaders, texts, missing };
  }

  // The site under the pointer, or else the nearest site or link within reach, as these can be too thin to hit.
  function partAt(view, event) {
    const { sites, links } = view.data, { at, radii } = view, corner = view.picture.getBoundingClientRect();
    const site = (index) => ({ kind: "site", name: sites[index].name, part: `site=${sites[index].name}` });
    if (event.target.dataset.site) return site(+event.target.dataset.site);
    const [x, y] = [event.clientX - corner.left, event.clientY - corner.top].map((offset) => (offset * view.width) / corner.width);
    const nearest = (distances, reach) => distances.reduce((best, far, index) => (far < (distances[best] ?? reach) ? index : best), -1);
    const index = nearest(at.map(([a, b], n) => Math.hypot(x - a, y - b) - radii[n]), NEAR / 2);
    if (index >= 0) return site(index);
    const link = links[nearest(links.map((one) => {
      const [a, b] = at[one.from], [dx, dy] = [at[one.to][0] - a, at[one.to][1] - b];
      const along = Math.max(0, Math.min(1, ((x - a) * dx + (y - b) * dy) / (dx * dx + dy * dy || 1)));
      return Math.hypot(x - a - along * dx, y - b - along * dy);
    }), NEAR)];
    return link && { kind: "link", from: sites[link.from].name, to: sites[link.to].name, part: `link=${sites[link.from].name},${sites[link.to].name}` };
  }

  function create(element) {
    const land = svg("path", { class: "land" }), wires = svg("g", {}), top = svg("g", {});
    const picture = svg("svg", { role: "group", "aria-label": "Sites and links. Arrow keys move the map." }, land, wires, top);
    const buttons = [["zoom-in", "Zoom in", "+"], ["zoom-out", "Zoom out", "−"]]
      .map(([kind, label, sign]) => html("button", { type: "button", class: kind, "aria-label": label }, sign));
    const frame = html("div", { class: "frame" }, picture, html("div", { class: "zoom" }, buttons)), legend = html("p", { class: "legend" });
    const view = { frame, picture, legend, land, wires, top, zoom: 1, x: 0, y: 0, dragged: 0 };
    const move = (x, y) => ((view.x += x), (view.y += y), render(view));
    const zoom = (factor) => {
      const by = Math.max(1, Math.min(MOST_ZOOM, view.zoom * factor)) / view.zoom, home = view.zoom * by === 1 ? 0 : by;
      Object.assign(view, { zoom: view.zoom * by, x: view.x * home, y: view.y * home });
      render(view);
    };
    const choose = (event) => {
      const detail = partAt(view, event);
      if (!detail) return;
      view.onClick?.(detail);
      element.dispatchEvent(new CustomEvent("mapclick", { detail, bubbles: true }));
    };
    buttons[0].addEventListener("click", () => zoom(2));
    buttons[1].addEventListener("click", () => zoom(0.5));
    picture.addEventListener("pointerdown", () => (view.dragged = 0));
    picture.addEventListener("pointermove", (event) => {
      if (!event.buttons || view.zoom === 1) return;
      view.dragged += Math.hypot(event.movementX, event.movementY);
      if (view.dragged > NEAR) move(event.movementX, event.movementY);
    });
    picture.addEventListener("click", (event) => view.dragged <= NEAR && choose(event));
    frame.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
      if (step && view.zoom > 1) event.preventDefault(), buttons[0].focus(), move(...step);
      if (event.target.dataset.site && ["Enter", " "].includes(event.key)) event.preventDefault(), choose(event);
    });
    // Drawing changes the height, so it waits until the observer has finished.
    new ResizeObserver(() => frame.clientWidth !== view.width && requestAnimationFrame(() => render(view))).observe(frame);
    element.replaceChildren(html("div", { class: "nfvplan-map" }, frame, legend));
    views.set(element, view);
    return view;
  }

  const found = (element) => (typeof element === "string" ? document.getElementById(element) : element);

  function draw(target, data, onClick) {
    const element = found(target), known = views.get(element), view = known && element.contains(known.frame) ? known : create(element);
    if (view.data?.land !== data.land) view.land.setAttribute("d", data.land);
    Object.assign(view, { data, marks: data.marks ?? {}, onClick: onClick ?? view.onClick, drawn: null });
    render(view);
  }

  // Besides what `map_marks` gives, `route` may list pairs of sites, and `loads` may replace those of some links.
  function mark(target, marks) {
    const view = views.get(found(target));
    if (view) render(Object.assign(view, { marks }));
  }

  return { draw, mark };
})();
