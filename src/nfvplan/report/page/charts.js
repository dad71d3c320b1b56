// Latency against limit, the course of the search, and load over time.
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "12px system-ui, sans-serif";

const PAPER_WIDTH = 680;
const widthOf = (holder) => (printing ? PAPER_WIDTH : holder.clientWidth);

function ticks(low, high) {
  const rough = (high - low || high || 1) / 4, unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough), first = Math.floor(low / step);
  return Array.from({ length: Math.max(2, Math.ceil(high / step) - first + 1) }, (_, n) => (first + n) * step);
}

function chart(holder, [xTitle, yTitle], xs, ys, description, marks, label = (tick) => [figure(tick), "middle"]) {
  const width = widthOf(holder), height = 250, right = width - 22, bottom = height - 40;
  const left = 14 + largest(ys.map((tick) => ruler.measureText(figure(tick)).width));
  const x = (value) => (left + ((value - xs[0]) / (xs.at(-1) - xs[0])) * (right - left)).toFixed(1);
  const y = (value) => (bottom - ((value - ys[0]) / (ys.at(-1) - ys[0])) * (bottom - 30)).toFixed(1);
  const text = (content, atX, atY, anchor) => svg("text", { x: atX, y: atY, "text-anchor": anchor }, content);
  holder.replaceChildren(svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description },
    ys.map((tick) => [svg("path", { class: "grid", d: `M${left} ${y(tick)}H${right}` }), text(figure(tick), left - 6, +y(tick) + 4, "end")]),
    xs.map((tick) => text(label(tick)[0], x(tick), bottom + 17, label(tick)[1])),
    text(yTitle, 0, 13, "start"), text(xTitle, (left + right) / 2, height - 5, "middle"),
    marks(x, y).map(([kind, d]) => svg("path", { class: kind, d }))));
}

function addChart(place, title, caption, draw) {
  const holder = html("div");
  byId(place).append(html("h2", {}, title), holder, html("p", { class: "legend" }, caption));
  return () => draw(holder, caption);
}

function latencyChart() {
  const limited = plan.demands.filter((demand) => demand.limit != null);
  if (!limited.length) return null;
  const axis = ticks(0, largest(limited.map((demand) => demand.limit)));
  const caption = "Each dot is a demand, at the one-way latency of its slowest route. On the dashed line it would just meet its limit.";
  return addChart("latencies", "Latency against limit", caption, (holder) => chart(holder, ["limit (ms)", "latency (ms)"], axis, axis, caption, (x, y) => [
    ["dashed", `M${x(0)} ${y(0)}L${x(axis.at(-1))} ${y(axis.at(-1))}`],
    ["dots", [...new Set(limited.map((demand) => `M${x(demand.limit)} ${y(demand.latency)}h0`))].join("")],
  ]));
}

function progressChart() {
  const [found, proven] = [1, 2].map((column) => plan.progress.filter((point) => point[column]).map((point) => [point[0], point[column]]));
  if (!found.length) return null;
  const best = found.at(-1)[1], end = plan.progress.at(-1)[0];
  // Early plans and bounds can be far off, and would flatten the rest.
  const spread = Math.max(0.02 * best, best - (proven.at(-1)?.[1] ?? best));
  const ys = ticks(Math.max(0, best - 2.5 * spread), best + 1.5 * spread), xs = ticks(0, end);
  const caption = "The solid line is the best plan found so far, and the dashed line is the proven bound. The optimum lies between them.";
  const stairs = (points, x, y) => points.filter(([, value]) => value >= ys[0] && value <= ys.at(-1))
    .map(([time, value], n) => (n ? `H${x(time)}V${y(value)}` : `M${x(time)} ${y(value)}`)).join("").replace(/.$/, `$&H${x(xs.at(-1))}`);
  return addChart("search", "Progress of the search", caption, (holder) => chart(holder, ["seconds", plan.objectiveTitle], xs, ys, caption, (x, y) => [
    ["solid", stairs(found, x, y)], ["dashed", stairs(proven, x, y)],
  ]));
}

function loadChart() {
  if (!plan.courses) return null;
  const { periods, curves } = plan.courses, holder = html("div"), caption = html("p", { class: "legend" });
  const options = curves.map((curve, value) => html("option", { value }, `${curve.name} (${curve.unit})`));
  const choice = html("select", { id: "course", "aria-label": "Pool, site or link", onchange: () => draw() }, options);
  byId("over-time").append(html("div", { class: "table-head" }, html("h2", {}, "Load over time"), choice), holder, caption);
  function draw() {
    const curve = curves[choice.value], peak = curve.highest, shown = curve.capacity <= 4 * peak ? curve.capacity : null;
    const last = Math.max(1, periods.length - 1), step = Math.ceil(last / Math.max(1, Math.floor(widthOf(holder) / 190)));
    const xs = [...Array.from({ length: Math.ceil(last / step - 0.5) || 1 }, (_, n) => n * step), last];
    const limit = curve.capacity == null ? "unlimited" : `${measured(curve.capacity, curve.unit)}${shown == null ? "" : " (dashed)"}`;
    caption.textContent = `The peak is ${measured(peak, curve.unit)}, in ${curve.peak}. The capacity is ${limit}.`;
    chart(holder, ["period", curve.unit], xs, ticks(0, Math.max(peak, shown)), caption.textContent, (x, y) => [
      ["solid", curve.loads.map((load, n) => `${n ? "L" : "M"}${x(n)} ${y(load)}`).join("")],
      ["dashed", shown == null ? "" : `M${x(0)} ${y(shown)}H${x(last)}`],
    ], (tick) => [periods[tick] ?? "", tick === 0 ? "start" : tick === last ? "end" : "middle"]);
  }
  return draw;
}
