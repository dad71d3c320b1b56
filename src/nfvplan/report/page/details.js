// The panel beside the map. Its title is a text, or a failure to show.
function present(title, sites, hops, ...content) {
  const state = plan.states.find((one) => one === title);
  if (plan.states.length) byId("state").value = plan.states.indexOf(state);
  const { failedSites, failedLinks } = plan.map.marks; // those that the plan does without
  nfvplanMap.mark("map", {
    chosen: sites, route: hops, loads: state?.loads,
    failedSites: failedSites.concat(state?.sites ?? []), failedLinks: failedLinks.concat(state?.links ?? []),
  });
  const panel = byId("details");
  panel.replaceChildren();
  fill(panel, {}, [html("h3", {}, state ? `If ${title.name} fails` : title), content]);
  if (document.activeElement.tagName !== "SELECT") panel.focus({ preventScroll: true });
  panel.scrollIntoView({ block: "nearest" });
}

function showSite(index) {
  const site = plan.sites[index], pools = plan.pools.filter((pool) => pool.site === index);
  const poolBars = pools.map((pool) => bar(`${pool.function} ×${figure(pool.instances)}`, pool.use, `${figure(pool.traffic)} Mbps`));
  const starting = plan.demands.filter((demand) => demand.from === index).sort((a, b) => b.traffic - a.traffic);
  const choices = starting.slice(0, 8).map((demand) =>
    html("div", {}, html("button", { class: "plain", onclick: () => showDemand(demand) }, demand.name)));
  const part = (title, content) => (content.length ? [html("h3", {}, title), content] : []);
  present(site.name, [index], [],
    html("p", {}, site.used ? `It runs ${counted(site.vms, "VM")}, and costs ${measured(site.cost, plan.costUnit)}.` : "Nothing runs here."),
    usageBars(site.usage),
    ...part("Pools, and how full they are", poolBars.length ? [html("div", { class: "bars" }, poolBars)] : []),
    ...part("Racks and servers in use", racksOf(index)),
    ...part("The largest demands from here", choices));
}

function showLink(from, to) {
  const ends = [from, to].map(siteIndex), ways = plan.links.filter(([a, b]) => ends.includes(a) && ends.includes(b));
  present(`${from} – ${to}`, [], [ends], ...(ways.length ? ways.map(([a, b, load, bandwidth, latency]) => html("p", {},
    `From ${siteName(a)} to ${siteName(b)} it carries ${measured(load, "Mbps")}, `,
    bandwidth == null ? "with no limit" : `of ${measured(bandwidth, "Mbps")}`, `. Its one-way latency is ${measured(latency, "ms")}.`,
  )) : [html("p", {}, "This link is out of service.")]));
}

function showDemand(demand) {
  lastStage();
  const routes = demand.routes.map(([share, steps]) => [share, steps.map((step) => plan.steps[step])]);
  const all = routes.flatMap(([, steps]) => steps), longest = largest(all.map((step) => step.fixed + step.queue)) || 1;
  const sum = (steps, key) => steps.reduce((total, step) => total + step[key], 0);
  const breakdowns = routes.map(([share, steps]) => {
    const links = steps.filter((step) => step.function == null), queues = sum(steps, "queue");
    const bars = steps.map((step) => bar(
      step.function == null ? `${siteName(step.from)} → ${siteName(step.to)}` : html("b", {}, `${step.function} at ${siteName(step.to)}`),
      step.fixed / longest, `${figure(step.fixed + step.queue)} ms`, step.queue / longest));
    const parts = `${measured(sum(links, "fixed"), "ms")} on links, ${measured(sum(steps, "fixed") - sum(links, "fixed"), "ms")} in functions`;
    const title = `${routes.length > 1 ? `${percent(share)} of it: ` : ""}${figure(sum(steps, "fixed") + queues)} ms`;
    const summary = html("p", {}, html("b", {}, title), ` (${parts}${queues ? `, ${measured(queues, "ms")} in queues, hatched` : ""})`);
    return [summary, html("div", { class: "bars" }, bars)];
  });
  const limit = demand.limit == null ? "no latency limit" : `a limit of ${figure(demand.limit)} ms`;
  present(demand.name, all.filter((step) => step.function != null).map((step) => step.to),
    all.filter((step) => step.function == null).map((step) => [step.from, step.to]),
    html("p", {}, `${figure(demand.traffic)} Mbps through ${demand.chain}, with ${limit}.`), ...breakdowns);
}

function showState(state) {
  lastStage();
  if (!state) return present("Normal times", [], [], html("p", {}, "Nothing has failed."));
  const demands = ([count, traffic], fate) => count ? `${fate}: ${counted(count, "demand")}, with ${figure(traffic)} Mbps.` : null;
  const facts = [
    demands(state.rerouted, "On backup routes"), demands(state.cutOff, "Cut off"), demands(state.dropped, "Not protected"),
    state.restarted ? `Started again: ${counted(state.restarted, "instance")}, on ${state.startedOn.slice(0, 8).join(", ")}.` : null,
    state.down ? `Not protected: ${counted(state.down, "instance")}.` : null,
  ].filter(Boolean);
  const bars = state.pools.slice(0, 12).map(([name, site, count, traffic, use]) =>
    bar(`${name} ×${count} at ${siteName(site)}`, use, `${figure(traffic)} Mbps`));
  present(state, [], [], ...(facts.length ? facts : ["Nothing changes."]).map((fact) => html("p", {}, fact)),
    ...(bars.length ? [html("h3", {}, "The fullest pools that take more"), html("div", { class: "bars" }, bars)] : []));
}

function drawStage(number) {
  const stage = plan.roadmap.maps[number], mostVms = largest(plan.map.sites.map((site) => site.vms));
  const sites = stage.map.sites.map((site, index) => ({ ...site, at: plan.map.sites[index].at }));
  Object.assign(plan, { sites: stage.sites, links: stage.links, pools: stage.pools });
  byId("stage").value = number;
  nfvplanMap.draw("map", { ...plan.map, sites, links: stage.map.links, mostVms });
}

// Routes and failures are those of the last stage.
const lastStage = () => plan.roadmap && drawStage(plan.roadmap.maps.length - 1);

function showStage(number) {
  drawStage(number);
  const added = plan.roadmap.purchases.filter((row) => row.stage === number);
  const bySite = grouped(added, (row) => row.site);
  present(`Stage ${number}`, plan.sites.flatMap((site, index) => (bySite.has(site.name) ? [index] : [])), [],
    html("p", {}, `It costs ${measured(plan.roadmap.stages[number].cost, plan.costUnit)}, and adds${added.length ? ":" : " nothing."}`),
    ...[...bySite].map(([site, rows]) => html("p", {}, html("b", {}, `${site}: `), rows.map((row) => `${row.name} ×${row.added}`).join(", "))));
}
