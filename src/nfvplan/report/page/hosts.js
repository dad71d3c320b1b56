// Sites, racks, hosts and VMs. What is folded away is drawn when it is opened.
const hostsAt = grouped(plan.hosts.toSorted((a, b) => plan.sites[b.site].vms - plan.sites[a.site].vms), (host) => host.site);
const OPEN_HOSTS = 60;
let marked = null;

function mark(instance) {
  marked = marked === instance ? null : instance;
  for (const vm of document.querySelectorAll(".vm")) vm.setAttribute("aria-pressed", vm.dataset.instance === marked);
  const places = plan.hosts.flatMap((host) => host.vms.filter(([owner, index]) => `${owner}[${index}]` === marked)
    .map((vm) => `${vm[2]} on ${host.name}`));
  byId("instance").textContent = marked ? `${marked}: ${places.join(", ")}` : "Choose a VM to mark all the VMs of its instance.";
}

function hostCard(host) {
  const vms = host.vms.map(([owner, index, component]) => {
    const instance = `${owner}[${index}]`;
    const attributes = { class: "vm", "data-instance": instance, "aria-pressed": instance === marked };
    return html("button", { ...attributes, onclick: () => mark(instance) }, `${instance} ${component}`);
  });
  const vim = host.vim && html("span", { class: "quiet" }, ` · VIM ${host.vim}`);
  return html("div", { class: "host" }, html("b", {}, host.name), vim, usageBars(host.usage), vms.length ? vms : "On standby for failures.");
}

function folded(title, hosts, open, content, available = 0) {
  const vms = hosts.reduce((sum, host) => sum + host.vms.length, 0);
  const servers = available ? `${figure(hosts.length)} of ${counted(available, "server")}` : counted(hosts.length, "server");
  const box = html("details", {}, html("summary", {}, html("bdi", {}, title), `: ${counted(vms, "VM")} on ${servers}`));
  const draw = () => box.open && box.children.length === 1 && fill(box, {}, content());
  box.addEventListener("toggle", draw);
  box.open = open;
  draw();
  return box;
}

function racksOf(site) {
  let drawn = 0;
  return [...grouped(hostsAt.get(site) ?? [], (host) => host.rack)].map(([rack, hosts]) => {
    const box = folded(`Rack ${rack}`, hosts, (drawn += hosts.length) <= OPEN_HOSTS, () => [html("div", {}, hosts.map(hostCard))]);
    return fill(box, { class: "rack" }, []);
  });
}

function drawHosts() {
  let drawn = 0;
  for (const [site, hosts] of hostsAt) {
    byId("hosts").append(folded(siteName(site), hosts, drawn === 0 || drawn + hosts.length <= OPEN_HOSTS, () => racksOf(site), plan.sites[site].servers));
    drawn += hosts.length;
  }
}
