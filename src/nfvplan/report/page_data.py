"""What the page's script draws. Every figure comes from the checker."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.checker.roadmap import Stage
from nfvplan.model.failures import failures_of
from nfvplan.model.plan import Plan
from nfvplan.model.scenario import Scenario
from nfvplan.model.units import resource_unit
from nfvplan.report.map import map_marks, network_data, plan_data, short
from nfvplan.report.plan_tables import pool_utilization

Row = dict[str, Any]


def page_data(audit: Audit, plan: Plan, whole: Scenario) -> Row:
    number = {name: index for index, name in enumerate(audit.resolved.sites)}
    steps: dict[Any, int] = {}
    drawn = plan_data(audit, plan, whole) if plan.found else network_data(whole)
    demands = _demands(audit, plan, number, steps)
    return {
        "found": plan.found,
        "map": drawn | {"marks": map_marks(whole, plan.failed)},
        "sites": _sites(audit, drawn),
        "links": _links(audit, number),
        "pools": _pools(audit, number),
        "demands": demands,
        "steps": [_step(audit, step, number) for step in steps],
        "hosts": _hosts(audit, plan, number),
        "states": states_data(audit, whole),
        "progress": [[point.seconds, short(point.objective), short(point.bound)] for point in plan.progress],
    }


def _sites(audit: Audit, drawn: Row) -> list[Row]:
    usage, cost, used = defaultdict(list), defaultdict[Any, float](float), audit.used_sites
    for one in audit.verdict.site_usage:
        usage[one.name].append([one.what, short(one.used), short(one.limit), resource_unit(one.what)])
    for (site, _), amount in audit.spent.items():
        cost[site] += amount
    return [
        {"name": name, "vms": vms, "used": name in used, "cost": cost[name], "usage": usage[name]}
        | {"servers": sum(len(host.names) for host in audit.resolved.sites[name].hosts)}
        for name, vms in ((site["name"], site["vms"]) for site in drawn["sites"])
    ]


def _links(audit: Audit, number: dict[str, int]) -> list[list[Any]]:
    """The busier direction of each: its ends, load, bandwidth and latency."""
    links = []
    for link in audit.scenario.links:
        ways = [(link.source, link.target), (link.target, link.source)][: 2 - link.oneway]
        hop = max(ways, key=lambda way: audit.link_load.get(way, 0.0))
        figures = audit.link_load.get(hop, 0.0), audit.bandwidth(hop), audit.resolved.links[hop].latency
        links.append([number[hop[0]], number[hop[1]], *map(short, figures)])
    return links


def _pools(audit: Audit, number: dict[str, int]) -> list[Row]:
    pools = []
    for pool, count in audit.pools.items():
        use, delay = pool_utilization(audit, pool), audit.pool_delay[pool].mean
        figures = {"traffic": audit.pool_traffic[pool], "use": use, "delay": delay}
        named = {"function": pool[0], "site": number[pool[1]], "instances": count}
        pools.append(named | {key: short(value) for key, value in figures.items()})
    return pools


def _demands(audit: Audit, plan: Plan, number: dict[str, int], steps: dict[Any, int]) -> list[Row]:
    demands: dict[str, Row] = {}
    for route, usage in zip(plan.routes, audit.verdict.route_latencies, strict=True):
        spec, passed = audit.resolved.flow_specs[route.demand, route.branch], list[Any]()
        for position, leg in enumerate(route.legs):
            passed += [*pairwise(leg), *(("pool", name, leg[-1]) for name in route.functions[position : position + 1])]
        demand = spec.demand
        blank = {
            "name": demand.name,
            "chain": demand.chain,
            "from": number[route.legs[0][0]],
            "traffic": 0,
            "routes": [],
        }
        end = number[route.legs[-1][-1]] if spec.targets else None
        row = demands.setdefault(demand.name, blank | {"to": end, "latency": 0, "percentile": demand.percentile})
        row["traffic"] = short(row["traffic"] + spec.traffic * route.share)
        row["back"] = short(row.get("back", 0) + spec.return_traffic * route.share)
        row["latency"], row["limit"] = short(max(row["latency"], usage.used)), short(usage.limit)
        share = route.share * audit.resolved.branches[demand.chain][route.branch][0]
        row["routes"].append([short(share), [steps.setdefault(step, len(steps)) for step in passed]])
    return list(demands.values())


def _step(audit: Audit, step: Any, number: dict[str, int]) -> Row:
    if len(step) == 2:
        fixed, delay = audit.resolved.links[step].latency, audit.link_delay[step].mean
        return {"from": number[step[0]], "to": number[step[1]], "fixed": short(fixed), "queue": short(delay - fixed)}
    fixed, delay = audit.resolved.blueprints[step[1]].function.delay, audit.pool_delay[step[1:]].mean
    return {"function": step[1], "to": number[step[2]], "fixed": short(fixed), "queue": short(delay - fixed)}


def _hosts(audit: Audit, plan: Plan, number: dict[str, int]) -> list[Row]:
    """Those in use, also if only on standby."""
    vms = defaultdict(list)
    for vm in plan.vms:
        vms[vm.host].append([vm.deployment or f"{vm.pool} at {vm.site}", vm.index, vm.component])
    hosts = []
    for name, host in audit.resolved.hosts.items():
        site, load = audit.resolved.sites[host.site], audit.host_load.get(name, {})
        if name in vms or (site.hosts and name in audit.host_load):
            resources = [key for key in host.capacity or load if key not in site.quota]
            sizes = {key: host.capacity and short(host.capacity[key]) for key in resources}
            usage = [[key, short(load.get(key, 0.0)), size, resource_unit(key)] for key, size in sizes.items()]
            named = {"name": name, "site": number[host.site], "rack": host.rack, "vim": host.vim}
            hosts.append(named | {"usage": usage, "vms": vms.get(name, [])})
    return hosts


def states_data(audit: Audit, whole: Scenario) -> list[dict[str, Any]]:
    """Each failure, for the map. Those that leave most traffic unserved come first, and then those that move most."""
    resolved, states = audit.resolved, list[Row]()
    number = {name: index for index, name in enumerate(resolved.sites)}
    links = {(link.source, link.target): index for index, link in enumerate(whole.links)}
    for failure, after in zip(failures_of(audit.scenario), audit.verdict.aftermaths, strict=False):
        loads, pools = {}, list[list[Any]]()
        for link in (resolved.links[hop] for hop in after.link_load):
            hops = [link.ends, link.ends[::-1]][: 1 + link.two_way]
            loads[links[link.ends]] = short(
                max(after.link_load.get(hop, audit.link_load.get(hop, 0.0)) for hop in hops)
            )
        for (function, site), (left, traffic, _) in after.pools.items():
            each = (resolved.blueprints[function].function.throughput or 0.0) * resolved.sites[site].speed_factor
            if left and (traffic > audit.pool_traffic[function, site] or (function, site) in after.lost_instances):
                pools.append(
                    [function, number[site], left, short(traffic), short(traffic / (left * each)) if each else None]
                )
        states.append(
            {
                "name": after.failure,
                "sites": sorted(
                    {number[site] for site in (*failure.sites, *(resolved.hosts[host].site for host in failure.hosts))}
                ),
                "links": sorted(links[hop] for hop in failure.hops if hop in links),
                "loads": loads,
                "pools": sorted(pools, key=lambda pool: -(pool[4] or 0)),
                "restarted": sum(after.restarted.values()),
                "down": sum(after.down.values()),
                "startedOn": sorted(after.started_on),
            }
            | {
                key: [len(demands), short(resolved.traffic_of(demands))]
                for key, demands in (
                    ("rerouted", after.rerouted),
                    ("cutOff", after.cut_off),
                    ("dropped", after.dropped),
                )
            }
        )
    return sorted(states, key=lambda one: (-one["cutOff"][1] - one["dropped"][1], -one["down"], -one["rerouted"][1]))


def stages_data(stages: list[Stage]) -> list[Row]:
    """What the map and its panel show of each stage of a roadmap, with the sites in the order of the last."""
    sites, rows = stages[-1].audit.scenario.sites, []
    number = {site.name: index for index, site in enumerate(sites)}
    for audit, plan, _ in stages:
        drawn = plan_data(audit, plan, audit.scenario.model_copy(update={"sites": sites}))
        figures = {"sites": _sites(audit, drawn), "links": _links(audit, number), "pools": _pools(audit, number)}
        rows.append({"map": drawn | {"land": None}} | figures)
    return rows
