"""Gathers a plan's VMs into instances, and reports those that are missing or unknown."""

from collections import defaultdict
from dataclasses import dataclass

from nfvplan.checker.audit import Audit
from nfvplan.model.functions import Deployment
from nfvplan.model.plan import VM
from nfvplan.model.resolved import Blueprint, Server

Owner = tuple[str, str, str]  # ("deployment", its name, "") or ("pool", its function, its site)


@dataclass(slots=True)
class Instance:
    """One instance, or the identical `copies` that make up a pool at a site without listed hosts."""

    subject: str
    blueprint: Blueprint
    hosts: dict[str, Server]  # by component
    deployment: Deployment | None = None
    index: int = 0
    copies: int = 1
    traffic: float = 0.0
    pool: tuple[str, str] | None = None
    running: int = 0  # how many of the copies exist already


def gather_instances(audit: Audit, vms: list[VM]) -> list[Instance]:
    resolved = audit.resolved
    listed = _group(audit, vms)
    instances = []
    for deployment in resolved.deployments.values():
        blueprint = resolved.blueprints[deployment.function]
        found = listed.pop(("deployment", deployment.name, ""), {})
        for index, hosts in _complete(audit, f"deployment {deployment.name}", blueprint, deployment.count, found):
            instances.append(Instance(f"deployment {deployment.name}[{index}]", blueprint, hosts, deployment, index))
    for key, count in audit.pools.items():
        function, site = key
        blueprint, subject = resolved.blueprints[function], f"pool {function} at {site}"
        found = listed.pop(("pool", function, site), {})
        traffic = audit.pool_traffic[function, site] / count
        running = min(count, known.instances) if (known := resolved.running.get((function, site))) else 0
        if resolved.sites[site].hosts or found:
            for index, hosts in _complete(audit, subject, blueprint, count, found):
                exists = int(index < running)
                instances.append(
                    Instance(f"{subject}[{index}]", blueprint, hosts, None, index, 1, traffic, key, exists)
                )
        elif resolved.sites[site].capacity is None:
            audit.violate("capacity", subject, "the site has no capacity and no hosts: it only forwards")
        else:
            hosts = {component.name: resolved.hosts[site] for component in blueprint.components}
            instances.append(Instance(subject, blueprint, hosts, None, 0, count, traffic, key, running))
    for kind, name, site in listed:
        if kind == "pool":
            audit.violate("unknown", f"pool {name} at {site}", "has VMs, but is not among the plan's pools")
        else:
            audit.violate("unknown", f"deployment {name}", "has VMs, but is not in the scenario")
    return instances


def gather_restarted(audit: Audit, vms: list[VM]) -> list[Instance]:
    """The deployed instances that a contingency names."""
    instances = []
    for (kind, name, _), found in _group(audit, vms).items():
        if kind == "pool" or (deployment := audit.resolved.deployments.get(name)) is None:
            audit.violate("unknown", f"{kind} {name}", "is no deployment of the scenario, so it cannot start again")
            continue
        blueprint = audit.resolved.blueprints[deployment.function]
        for index, hosts in _complete(audit, f"deployment {name}", blueprint, deployment.count, found, whole=False):
            instances.append(Instance(f"deployment {name}[{index}]", blueprint, hosts, deployment, index))
    return instances


def _group(audit: Audit, vms: list[VM]) -> dict[Owner, dict[int, dict[str, Server]]]:
    listed: dict[Owner, dict[int, dict[str, Server]]] = defaultdict(lambda: defaultdict(dict))
    for vm in vms:
        host = audit.resolved.hosts.get(vm.host)
        owner = ("pool", vm.pool, vm.site) if vm.pool else ("deployment", vm.deployment or "", "")
        if (vm.pool is None) == (vm.deployment is None):
            fault = "format", "needs exactly one of 'pool' and 'deployment'"
        elif host is None:
            fault = "unknown", f"the scenario has no working host {vm.host}"
        elif host.site != vm.site:
            fault = "unknown", f"the host {vm.host} is at {host.site}, not at {vm.site}"
        elif vm.component in listed[owner][vm.index]:
            fault = "duplicate", "is listed twice"
        else:
            listed[owner][vm.index][vm.component] = host
            continue
        audit.violate(fault[0], f"VM {vm.component} of {owner[1]}[{vm.index}]", fault[1])
    return listed


def _complete(
    audit: Audit,
    subject: str,
    blueprint: Blueprint,
    count: int,
    found: dict[int, dict[str, Server]],
    whole: bool = True,
) -> list[tuple[int, dict[str, Server]]]:
    """The instances that have all their VMs and no others."""
    components = {component.name for component in blueprint.components}
    complete = []
    for index, hosts in found.items():
        if index >= count:
            audit.violate("unknown", f"{subject}[{index}]", f"there are only {count} instances", index, count - 1)
        elif hosts.keys() == components:
            complete.append((index, hosts))
        elif strangers := sorted(hosts.keys() - components):
            audit.violate("unknown", f"{subject}[{index}]", f"its function has no component {strangers[0]}")
        else:
            missing = ", ".join(sorted(components - hosts.keys()))
            audit.violate("missing", f"{subject}[{index}]", f"has no VM for {missing}", len(hosts), len(components))
    if whole and (present := sum(index < count for index in found)) < count:
        audit.violate("missing", subject, f"only {present} of its {count} instances have VMs", present, count)
    return complete
