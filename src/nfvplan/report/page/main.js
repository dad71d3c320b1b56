// Puts the page together: first what to have, then what follows from it, and last the engineer's details.
const text = (title, value, action) => ({ title, value, action });
const number = (title, value, format = figure, none = null) => ({ title, value, format, none });
const field = (kind, key, title = key) => kind(title, (row) => row[key]);
const cells = (titles, isNumber) => titles.map((title, n) => field(isNumber(n) ? number : text, n, title));
const given = (rows, column) => (rows.some(column.value) ? [column] : []);
const costTitle = `cost (${plan.costUnit})`;

function addPrepared(place, title, { columns, rows, total }, note, action) {
  const shown = cells(columns.map(([name]) => name), (n) => columns[n][1]);
  if (action && rows.length) shown[0].action = action;
  addTable(place, title, rows, shown, { total, note });
}

function addMaterials() {
  if (plan.roadmap) {
    const titles = { cost: costTitle, Mbps: "traffic (Mbps)", sites: "sites in use", added: "to add", count: "count afterwards" };
    const columns = (rows) => Object.entries(rows[0] ?? {}).map(([key, value]) => field(typeof value === "number" ? number : text, key, titles[key]));
    addTable("materials", "Stages", plan.roadmap.stages, columns(plan.roadmap.stages));
    addTable("materials", "Purchases by stage", plan.roadmap.purchases, columns(plan.roadmap.purchases));
    addTable("consequences", "Cost by stage and site", plan.roadmap.costs, columns(plan.roadmap.costs));
  }
  const between = plan.bills[0].rows.some(([item]) => ["link module", "traffic"].includes(item)) ? " The costs of links belong to no site." : "";
  const hasExtras = plan.siteCosts.some((row) => row.licences || row.processing);
  addPrepared("materials", "Bill of materials", plan.bills[0], hasExtras ? "The cost of a function's instances includes their licences and processing." : null);
  addPrepared("materials", "Functions by site", plan.functions, `The number of instances of each function, at each site in use.${between}`, ([name]) => showSite(siteIndex(name)));
  addTable("materials", "Left out", plan.leftOut, cells(["work", "cause"], () => false));
  if (plan.functions.rows.length > 1 || plan.bills[1].rows.some((row) => row[1] === "link module")) {
    addPrepared("consequences", "Bill of materials by site and link", plan.bills[1]);
    addTable("consequences", "Cost by site and kind", plan.siteCosts,
      Object.keys(plan.siteCosts[0] ?? {}).map((key) => field(key === "site" ? text : number, key)), { sortBy: Object.keys(plan.siteCosts[0] ?? {}).length - 1, note: `In ${plan.costUnit}.` });
  }
}

function addConsequences() {
  addTable("consequences", "Steps from the old plan", plan.changes,
    [field(number, 0, "step"), field(text, 1, "change"), ...given(plan.changes, field(text, 2, "needs"))]);
  addTable("consequences", "On standby for failures", plan.standby,
    cells(["site", "item", "name", "count", costTitle, "needed if this fails"], (n) => n === 3 || n === 4), { sortBy: 4 });
  addTable("consequences", "Failures that it is prepared for", plan.states, [
    text("failure", (row) => row.name, showState),
    ...(plan.demands.length ? [
      number("cut off (Mbps)", (row) => row.cutOff[1]), number("not protected (Mbps)", (row) => row.dropped[1]),
      number("rerouted (Mbps)", (row) => row.rerouted[1]),
    ] : []),
    ...given(plan.states, field(number, "restarted", "instances started again")),
    ...given(plan.states, field(number, "down", "instances not protected")),
  ]);
  addTable("consequences", "Single failures, the worst first", plan.failures, cells([
    "failure", "instances lost", "demands hit", "traffic hit (Mbps)", "rerouted (Mbps)", "needs new instances (Mbps)", "cannot be served (Mbps)",
  ].slice(0, plan.demands.length ? undefined : 2), (n) => n > 0));
}

function addDetails() {
  const means = plan.courses ? " Traffic is the mean over the periods." : "", peaks = plan.courses ? " Each load is the peak over the periods." : "";
  const demandColumns = [
    text("demand", (row) => row.name, showDemand), field(text, "chain"), text("from", (row) => siteName(row.from)),
    ...given(plan.demands, text("to", (row) => (row.to == null ? null : siteName(row.to)))),
    field(number, "traffic", "traffic (Mbps)"), ...given(plan.demands, field(number, "back", "return (Mbps)")),
    field(number, "latency", "latency (ms)"), ...given(plan.demands, field(number, "percentile")),
    ...given(plan.demands, field(number, "limit", "limit (ms)")),
    ...given(plan.demands, number("share of limit", (row) => ratio(row.latency, row.limit), percent)),
  ];
  addTable("tables", "Demands", plan.demands, demandColumns, { sortBy: demandColumns.length - 1, note: `Latency is one-way, on the demand's slowest route.${means}` });
  const used = [...plan.sites.entries()].filter(([, site]) => site.used);
  const tightest = (usage) => usage.find(([, amount, limit]) => limit && amount / limit === fullest(usage))?.[0];
  const fullness = (usage) => [text("fullest resource", (row) => tightest(usage(row))), number("its use", (row) => fullest(usage(row)), percent)];
  addTable("tables", "Sites in use", used, [
    text("site", ([, site]) => site.name, ([index]) => showSite(index)), number("VMs", ([, site]) => site.vms),
    ...[number(costTitle, ([, site]) => site.cost), ...fullness(([, site]) => site.usage)].flatMap((column) => given(used, column)),
  ], { sortBy: 1 });
  addTable("tables", "Pools", plan.pools, [
    field(text, "function"), text("site", (row) => siteName(row.site), (row) => showSite(row.site)),
    field(number, "instances"), field(number, "traffic", "load (Mbps)"),
    ...given(plan.pools, number("use", (row) => row.use, percent)), ...given(plan.pools, field(number, "delay", "delay (ms)")),
  ], { sortBy: 2, note: `A pool is the instances of one function at one site.${peaks}` });
  addTable("tables", "Links", plan.links, [
    text("from", (row) => siteName(row[0])), text("to", (row) => siteName(row[1])), field(number, 4, "latency (ms)"),
    field(number, 2, "load (Mbps)"), number("bandwidth (Mbps)", (row) => row[3], figure, "unlimited"),
    ...given(plan.links, number("use", (row) => ratio(row[2], row[3]), percent)),
  ], { sortBy: plan.links.some((row) => ratio(row[2], row[3])) ? 5 : 3, note: `Each is shown in its busier direction.${peaks}` });
  const servers = [...hostsAt].flatMap(([site, hosts]) => (plan.sites[site].servers ? hosts : []));
  const owners = (host) => [...grouped(host.vms, ([owner]) => owner)].map(([owner, vms]) => `${owner} ×${vms.length}`).join(", ");
  addTable("tables", "Servers in use", servers, [
    field(text, "name", "server"), text("site", (row) => siteName(row.site), (row) => showSite(row.site)), field(text, "rack"),
    ...given(servers, field(text, "vim", "VIM")), text("VMs", (row) => owners(row) || "none: on standby"),
    ...fullness((row) => row.usage).flatMap((column) => given(servers, column)),
  ]);
}

if (plan.found) for (const add of [addMaterials, addConsequences, addDetails, drawHosts]) add();
if (plan.roadmap) {
  const options = plan.roadmap.maps.map((_, value) => html("option", { value }, `stage ${value}`));
  fill(byId("stage"), { onchange: (event) => showStage(+event.target.value) }, options).value = options.length - 1;
}
if (plan.states.length) fill(byId("state"), { onchange: (event) => showState(plan.states[event.target.value]) }, [
  html("option", { value: -1 }, "none"), plan.states.map((state, value) => html("option", { value }, state.name)),
]);
nfvplanMap.draw("map", plan.map, (part) => (part.kind === "site" ? showSite(siteIndex(part.name)) : showLink(part.from, part.to)));

const pictures = [loadChart(), latencyChart(), progressChart()].filter(Boolean);
let drawnWidth = null;
function drawPictures() {
  if (drawnWidth !== document.body.clientWidth) for (const draw of [...pictures, ...tables.map((table) => table.fit)]) draw();
  drawnWidth = document.body.clientWidth;
}
drawPictures();
addEventListener("resize", drawPictures);
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    printing = event === "beforeprint";
    for (const draw of [...pictures, ...tables.map((table) => table.draw)]) draw();
    if (printing) byId("notes")?.setAttribute("open", "");
  });
}
