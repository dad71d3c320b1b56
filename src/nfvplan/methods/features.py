"""The parts of the model that a scenario uses, so that a method can refuse by name those that it would ignore."""

from nfvplan.model.resolved import Resolved

FEATURES = {
    "demands": "demands",
    "deployments": "deployments",
    "hosts": "pools at sites that list hosts",
    "split": "split demands",
    "queues": "queues (service_rate, or queue on a link)",
    "chains": "chains of more or less than one function",
    "targets": "demands with a 'to'",
    "latency limits": "latency limits on demands",
    "bandwidth": "connections with a bandwidth or max_latency",
    "distance limits": "max_distance",
    "per-mbps hosts": "resources_per_mbps at sites that list hosts",
    "budget": "limits.budget",
    "max_sites": "limits.max_sites",
    "site limits": "setup_budget, max_diameter or a function's max_sites",
    "per-mbps": "resources_per_mbps",
    "narrow links": "links whose bandwidth the demands could fill",
    "objective": "an objective other than cost",
    "survive": "survive",
    "periods": "periods",
    "rules": "rules between deployments",
    "spare": "a function's spare",
    "running": "running instances",
    "ends": "a list as a demand's 'from' or 'to'",
    "regions": "a demand's only and never",
    "return traffic": "return_traffic",
    "percentile": "percentile",
    "modules": "a link's module",
}


def features_of(resolved: Resolved) -> set[str]:
    scenario, flow_specs, limits = resolved.scenario, resolved.flow_specs.values(), resolved.scenario.limits
    chained = {name for spec in flow_specs for stage in spec.stages for name in stage}
    pooled = [resolved.blueprints[name].function for name in chained]
    deployed = [resolved.blueprints[deployment.function] for deployment in scenario.deployments]
    functions = pooled + [blueprint.function for blueprint in deployed]
    connections = [connection for blueprint in deployed for connection in blueprint.connections]
    on_hosts = any(site.hosts for site in scenario.sites)
    distance_limits = [one.max_distance for one in functions] + [one.max_distance for one in connections]
    traffic = sum(spec.traffic for spec in flow_specs)
    present = {
        "demands": flow_specs,
        "deployments": deployed,
        "hosts": pooled and on_hosts,
        "split": any(demand.split for demand in scenario.demands),
        "queues": flow_specs
        and (any(f.service_rate for f in pooled) or any(k.queue != "none" for k in scenario.links)),
        "chains": any(sum(map(len, spec.stages)) != 1 for spec in flow_specs),
        "targets": any(demand.target for demand in scenario.demands),
        "latency limits": any(spec.max_latency < float("inf") for spec in flow_specs),
        "bandwidth": any(one.bandwidth or one.max_latency is not None for one in connections),
        "distance limits": any(limit is not None for limit in distance_limits),
        "per-mbps hosts": on_hosts and any(function.resources_per_mbps for function in pooled),
        "budget": limits.budget is not None,
        "max_sites": limits.max_sites is not None,
        "per-mbps": any(function.resources_per_mbps for function in pooled),
        "narrow links": any(link.bandwidth * limits.max_link_utilization < traffic for link in resolved.links.values()),
        "objective": scenario.objective.latency or scenario.objective.distance,
        "spare": any(function.spare for function in pooled),
        "rules": scenario.rules,
        "survive": scenario.survive,
        "periods": scenario.periods,
        "running": resolved.running,
        "ends": any(isinstance(end, list) for demand in scenario.demands for end in (demand.source, demand.target)),
        "regions": any(spec.region is not None for spec in flow_specs),
        "return traffic": any(spec.return_traffic for spec in flow_specs),
        "percentile": any(demand.percentile for demand in scenario.demands),
        "modules": any(link.module for link in scenario.links),
        "site limits": any(
            limit is not None for limit in (limits.setup_budget, limits.max_diameter, *(f.max_sites for f in functions))
        ),
    }
    return {name for name, used in present.items() if used}
