"""Makes one solution of a routing with its backups, and of the standby hosts of deployments."""

from collections import Counter, defaultdict

import numpy as np

from nfvplan.core.problem.network import fewest_modules, leading_arc
from nfvplan.core.solution import Solution, Way
from nfvplan.solver.backups.search import BackupSearch, Routing, Steps, key_of
from nfvplan.survival.packing import pack
from nfvplan.survival.standby import Standby


def of_deployments(standby: Standby) -> Solution:
    """With the pools that run already. Raises NoRoom."""
    problem, network = standby.problem, standby.outages.emergency.network
    paths = (arcs for restarts in standby.restarts.values() for one in restarts for arcs in one.paths.values())
    modules = {
        leading_arc(network, arc): max(
            fewest_modules(network, arc, standby.link_peak[arc]),
            int(network.queue_weight[arc] > 0 and network.installed[arc] == 0),
        )
        for arcs in paths
        for arc in arcs
        if network.most_modules[arc]
    }
    pooled = (
        pack(standby, problem.running, {}, np.zeros(problem.site_count, np.int64)) if not problem.flow_specs else []
    )
    contingencies = {name: Solution(placed=placed) for name, placed in standby.restarts.items()}
    return Solution(dict(problem.running), [], [*standby.placed, *pooled], modules, contingencies)


def assemble(standby: Standby, search: BackupSearch, routing: Routing, peaks: dict[int, float]) -> Solution:
    """`peaks` is the most traffic of each pool. Raises NoRoom."""
    problem, solution = standby.problem, of_deployments(standby)
    flows, shares = search.search.flow.tolist(), search.search.share.tolist()
    names = [problem.flow_specs[flow].demand.name for flow in flows]
    parts: dict[str, list[int]] = defaultdict(list)
    for commodity, name in enumerate(names):
        parts[name].append(commodity)

    def ways_of(routes: dict[int, Steps]) -> list[Way]:
        merged: dict[tuple[int, Steps], float] = defaultdict(float)
        for commodity, steps in routes.items():
            merged[flows[commodity], steps] += shares[commodity]
        return [Way(flow, min(1.0, share), steps) for (flow, steps), share in merged.items()]

    solution.instances = {pool: count for pool, count in enumerate(routing.counts[: problem.pool_count]) if count}
    bought = dict(enumerate(routing.counts[problem.pool_count :]))
    solution.ways, solution.modules = ways_of(routing.normal), Counter(solution.modules) | Counter(bought)
    pooled = pack(standby, solution.instances, peaks, search.domains)
    solution.placed += pooled
    hosts = [(one.instance, one.hosts) for one in pooled]
    for state in search.states[1:]:
        backups = routing.backups[key_of(state)]
        for outage in state.outages:
            broken = standby.outages.broken_steps(outage, hosts)
            hit = dict.fromkeys(names[one] for one in backups if not broken.isdisjoint(routing.normal[one]))
            routes = {one: backups.get(one, routing.normal[one]) for name in hit for one in parts[name]}
            solution.contingencies.setdefault(outage.name, Solution()).ways = ways_of(routes)
    return solution
