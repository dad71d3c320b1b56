// The sites and links, drawn in screen pixels so that labels keep their size at any zoom.
const view = { zoom: 1, x: 0, y: 0, sites: new Set(), hops: [], state: null };
const MOST_TAB_STOPS = 100;
const MOST_LABELS = 300;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "12px system-ui, sans-serif";
const extent = [0, 1].map((axis) => largest(plan.sites.map((site) => site.at[axis])) ?? 0);
const outline = svg("path", { class: "land", d: plan.land.map((ring) => `M${ring.join(" ")}Z`).join("") });

function useClass([, , usual, bandwidth], index) {
  if (view.state?.links.includes(index)) return "link failed";
  const load = view.state?.loads[index] ?? usual, share = ratio(load, bandwidth);
  return `link use-${!load ? 0 : share >= 0.9 ? 3 : share >= 0.5 ? 2 : 1}`;
}

function drawMap() {
  const map = byId("map"), width = map.parentNode.clientWidth, margin = width < 500 ? 34 : 56;
  const tallest = Math.min(580, 1.25 * width);
  const fit = Math.min((width - 2 * margin) / (extent[0] || 1), (tallest - 2 * margin) / (extent[1] || 1));
  const height = Math.max(180, extent[1] * fit + 2 * margin), scale = fit * view.zoom;
  const left = width / 2 - (extent[0] / 2) * scale + view.x, top = height / 2 - (extent[1] / 2) * scale + view.y;
  const at = plan.sites.map((site) => [left + site.at[0] * scale, top + site.at[1] * scale]);
  const line = (a, b, kind) => svg("line", { class: kind, x1: at[a][0], y1: at[a][1], x2: at[b][0], y2: at[b][1] });
  const most = largest((plan.roadmap?.maps.at(-1) ?? plan).sites.map((site) => site.vms)) || 1;
  const room = Math.max(0.35, Math.min(1, (view.zoom * width) / 70 / Math.sqrt(plan.sites.length)));
  const radii = plan.sites.map((site) => room * (site.vms ? 5 + 11 * Math.sqrt(site.vms / most) : 3.5));
  const order = [...plan.sites.keys()].sort((a, b) => view.sites.has(b) - view.sites.has(a) || radii[b] - radii[a]);
  const circles = order.map((index, rank) => siteCircle(index, at[index], radii[index], rank)).reverse();
  outline.setAttribute("transform", `translate(${left} ${top}) scale(${scale})`);
  map.replaceChildren();
  fill(map, { viewBox: `0 0 ${width} ${height}`, class: `${plan.layout} ${view.hops.length ? "faded" : ""}` }, [
    outline,
    plan.links.map((link, index) => line(link[0], link[1], useClass(link, index))),
    view.hops.map(([a, b]) => line(a, b, "route")),
    circles,
    labels(order, at, radii, width, height),
  ]);
}

function siteCircle(index, [cx, cy], r, rank) {
  const site = plan.sites[index], label = `${site.name}: ${counted(site.vms, "VM")}`;
  const failed = view.state?.sites.includes(index) ? "failed" : "";
  const kind = `site ${failed} ${site.vms ? "" : "idle"} ${view.sites.has(index) ? "chosen" : ""}`;
  const onkeydown = (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), showSite(index));
  const tabindex = site.vms && rank < MOST_TAB_STOPS ? 0 : null;
  const attributes = { class: kind, cx, cy, r, role: "button", "aria-label": label, tabindex, onkeydown };
  return svg("circle", { ...attributes, onclick: () => showSite(index) }, svg("title", {}, label));
}

// The largest sites choose first. A label that would cover another, or a site in use, is left out.
function labels(order, at, radii, width, height) {
  const inside = ([x, y, w, h]) => x > 1 && y > 1 && x + w < width - 1 && y + h < height - 1;
  const seen = order.filter((index) => inside([...at[index], 0, 0])).slice(0, MOST_LABELS);
  const square = (index) => [at[index][0] - radii[index], at[index][1] - radii[index], 2 * radii[index], 2 * radii[index]];
  const taken = [[width - 40, 0, 40, 74], ...seen.map(square)];
  const free = ([x, y, w, h]) => taken.every(([a, b, c, d]) => x >= a + c || a >= x + w || y >= b + d || b >= y + h);
  return seen.map((index) => {
    const name = plan.sites[index].name, w = ruler.measureText(name).width + 4, [x, y] = at[index], r = radii[index] + 1;
    const below = [x - w / 2, y + r], beside = [[x + r, y - 8], [x - r - w, y - 8]], above = [x - w / 2, y - r - 16];
    const corners = plan.layout === "tree" && plan.sites[index].at[1] === extent[1] ? [below, ...beside, above] : [...beside, above, below];
    const box = corners.map((corner) => [...corner, w, 16]).find((one) => inside(one) && free(one));
    if (box) taken.push(box);
    return box && svg("text", { x: box[0] + 2, y: box[1] + 12 }, name);
  });
}

function steerMap() {
  const map = byId("map"), move = (x, y) => ((view.x += x), (view.y += y), drawMap());
  const zoom = (factor) => {
    const by = Math.max(1, Math.min(512, view.zoom * factor)) / view.zoom, home = view.zoom * by === 1 ? 0 : by;
    Object.assign(view, { zoom: view.zoom * by, x: view.x * home, y: view.y * home });
    drawMap();
  };
  byId("zoom-in").addEventListener("click", () => zoom(2));
  byId("zoom-out").addEventListener("click", () => zoom(0.5));
  map.addEventListener("pointermove", (event) => event.buttons && view.zoom > 1 && move(event.movementX, event.movementY));
  map.parentNode.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
    if (step && view.zoom > 1) event.preventDefault(), move(...step);
  });
}
