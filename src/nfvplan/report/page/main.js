// Puts the page together.
const text = (title, value, action) => ({ title, value, action });
const number = (title, value, format = figure) => ({ title, value, format });
const cells = (titles, isNumber) => titles.map((title, n) => (isNumber(n) ? number : text)(title, (row) => row[n]));

addTable("Left out", plan.leftOut, cells(["work", "cause"], () => false));
const field = (kind, key) => kind(key, (row) => row[key]);
if (plan.roadmap) {
  const columns = (rows) => Object.entries(rows[0] ?? {}).map(([key, value]) => field(typeof value === "number" ? number : text, key));
  addTable("Stages", plan.roadmap.stages, columns(plan.roadmap.stages));
  addTable("Purchases by stage", plan.roadmap.purchases, columns(plan.roadmap.purchases));
  addTable("Cost by stage and site", plan.roadmap.costs, columns(plan.roadmap.costs));
  const maps = plan.roadmap.maps, options = maps.map((_, value) => html("option", { value }, `stage ${value}`));
  fill(byId("stage"), { onchange: (event) => showStage(+event.target.value) }, options).value = maps.length - 1;
}
addTable("Bill of materials", plan.bill, [
  ...["site", "item", "name"].map((key) => field(text, key)), field(number, "count"),
  ...(plan.bill.some((row) => "added" in row) ? [field(number, "added")] : []), field(text, "detail"),
]);
addTable(`Cost by site and kind${plan.moneyUnit && `, ${plan.moneyUnit}`}`, plan.siteCosts,
  Object.keys(plan.siteCosts[0] ?? {}).map((key) => field(key === "site" ? text : number, key)));
addTable("Steps from the old plan", plan.changes, cells(["step", "change", "needs"], (n) => n === 0));
addTable("On standby for failures", plan.standby,
  cells(["site", "item", "name", "count", "cost", "needed if this fails"], (n) => n === 3 || n === 4), 4);
addTable("Failures that it survives", plan.states, [
  text("failure", (row) => row.name, showState), number("Mbps cut off", (row) => row.cutOff[1]),
  number("Mbps not protected", (row) => row.dropped[1]), number("Mbps rerouted", (row) => row.rerouted[1]),
  number("instances started again", (row) => row.restarted),
]);
if (plan.states.length) fill(byId("state"), { onchange: (event) => showState(plan.states[event.target.value]) }, [
  html("option", { value: -1 }, "normal times"), plan.states.map((state, value) => html("option", { value }, state.name)),
]);
addTable("Single failures, the worst first", plan.failures, cells(plan.failureColumns, (n) => n > 0));
addTable("Demands", plan.demands, [
  text("demand", (row) => row.name, showDemand), text("chain", (row) => row.chain),
  text("from", (row) => siteName(row.from)), text("to", (row) => siteName(row.to)),
  number("Mbps", (row) => row.traffic), number("latency (ms)", (row) => row.latency),
  ...(plan.demands.some((row) => row.percentile) ? [field(number, "percentile")] : []),
  number("limit (ms)", (row) => row.limit), number("of the limit", (row) => ratio(row.latency, row.limit), percent),
], plan.demands.some((row) => row.percentile) ? 8 : 7);
addTable("Sites", [...plan.sites.entries()], [
  text("site", ([, site]) => site.name, ([index]) => showSite(index)), number("VMs", ([, site]) => site.vms),
  number("cost", ([, site]) => site.cost), number("fullest resource", ([, site]) => fullest(site.usage), percent),
], 1);
addTable("Pools", plan.pools, [
  text("function", (row) => row.function), text("site", (row) => siteName(row.site), (row) => showSite(row.site)),
  number("instances", (row) => row.instances), number("Mbps", (row) => row.traffic),
  number("use", (row) => row.use, percent), number("delay (ms)", (row) => row.delay),
], 2);
addTable("Links, in their busier direction", plan.links, [
  text("from", (row) => siteName(row[0])), text("to", (row) => siteName(row[1])), number("Mbps", (row) => row[2]),
  number("bandwidth", (row) => row[3]), number("use", (row) => ratio(row[2], row[3]), percent),
  number("latency (ms)", (row) => row[4]),
], 4);
addTable("Hosts", plan.hosts, [
  text("host", (row) => row.name), text("site", (row) => siteName(row.site), (row) => showSite(row.site)),
  text("rack", (row) => row.rack), text("VIM", (row) => row.vim ?? "–"), number("VMs", (row) => row.vms.length),
  number("fullest resource", (row) => fullest(row.usage), percent),
], 5);
drawHosts();
nfvplanMap.draw("map", plan.map, ({ kind, name }) => kind === "site" && showSite(plan.sites.findIndex((site) => site.name === name)));

const pictures = [loadChart(), latencyChart(), progressChart()].filter(Boolean);
let drawnWidth = null;
function drawPictures() {
  if (drawnWidth !== document.body.clientWidth) for (const draw of pictures) draw();
  drawnWidth = document.body.clientWidth;
}
drawPictures();
addEventListener("resize", drawPictures);
