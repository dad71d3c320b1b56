"""What a plan holds only for failures, and what no plan can save."""

import math
from collections import defaultdict
from collections.abc import Iterator

from nfvplan.checker.audit import Audit
from nfvplan.checker.instances import Instance
from nfvplan.checker.verdict import Standby
from nfvplan.model.failures import Failure
from nfvplan.model.plan import TOLERANCE

Pair = tuple[str, str]


def find_standby(audit: Audit, instances: list[Instance]) -> list[Standby]:
    pools = list(_instances(audit))
    return [*pools, *_servers(audit, instances, pools), *_modules(audit)]


def _whole(need: float) -> int:
    return math.ceil(need / (1 + TOLERANCE))


def _instances_for(audit: Audit, pool: Pair, traffic: float, rate: float) -> float:
    function, speed = audit.resolved.blueprints[pool[0]].function, audit.resolved.sites[pool[1]].speed_factor
    return max(traffic / (function.throughput or math.inf), rate / (function.service_rate or math.inf), 1e-9) / speed


def _instances(audit: Audit) -> Iterator[Standby]:
    worst: dict[Pair, tuple[float, str]] = {}
    for after in audit.verdict.aftermaths:
        for pool, (left, traffic, rate) in after.pools.items():
            if left and (traffic or rate or after.lost_instances.get(pool)):
                need = _instances_for(audit, pool, traffic, rate) + after.lost_instances.get(pool, 0), after.failure
                worst[pool] = max(worst.get(pool, need), need)
    extra: dict[str, dict[Pair, float]] = defaultdict(dict)  # by function and pool
    for pool, (peak, _) in sorted(worst.items()):
        share = audit.resolved.blueprints[pool[0]].function.max_utilization or audit.scenario.limits.max_utilization
        traffic, rate, running = audit.pool_traffic[pool], audit.pool_rate[pool], audit.resolved.running.get(pool)
        usual = _instances_for(audit, pool, traffic, rate) / share + audit.spares(pool) if traffic or rate else 0.0
        usual = max(usual, running.instances if running else 0)
        if peak > usual and audit.pools[pool] > usual:
            extra[pool[0]][pool] = audit.pools[pool] - usual
    for pools in extra.values():  # the fractions of a function add up, and count at the pools that have the largest
        counts = {pool: math.floor(amount + 1e-6) for pool, amount in pools.items()}
        by_fraction = sorted(pools, key=lambda pool: counts[pool] - pools[pool])
        for pool in by_fraction[: math.floor(sum(pools.values()) + 1e-6) - sum(counts.values())]:
            counts[pool] += 1
        for pool, count in counts.items():
            if count > 0:
                yield Standby("instance", *pool, count, count * audit.instance_price.get(pool, 0.0), worst[pool][1])


def _servers(audit: Audit, instances: list[Instance], pools: list[Standby]) -> Iterator[Standby]:
    """Those that hold nothing in normal times but the last instances of such pools."""
    spare, busy = {(one.name, one.site): one for one in pools}, set[str]()
    needed_in = {host: after.failure for after in reversed(audit.verdict.aftermaths) for host in after.started_on}
    for instance in instances:
        names = [host.name for host in instance.hosts.values()]
        if instance.pool in spare and instance.index >= audit.pools[instance.pool] - spare[instance.pool].number:
            needed_in |= dict.fromkeys(names, spare[instance.pool].failure)
        else:
            busy.update(names)
    for host in (audit.resolved.hosts[name] for name in sorted(needed_in.keys() - busy)):
        if audit.resolved.sites[host.site].hosts:
            yield Standby("server", host.name, host.site, 1, host.cost, needed_in[host.name])


def _modules(audit: Audit) -> Iterator[Standby]:
    for ends, count in audit.modules.items():
        link = audit.resolved.links[ends]
        assert link.module is not None
        hops = [ends, ends[::-1]][: 1 + link.two_way]
        usual = max(audit.link_load.get(hop, 0.0) for hop in hops)
        loads = (
            (after.link_load[hop], after.failure)
            for after in audit.verdict.aftermaths
            for hop in hops
            if hop in after.link_load
        )
        peak, failure = max(loads, default=(0.0, ""))
        beyond = usual / (audit.scenario.limits.max_link_utilization or 1.0) - link.bandwidth
        if peak > usual and (spare := count - max(0, _whole(beyond / link.module.bandwidth))) > 0:
            yield Standby("module", f"link to {ends[1]}", ends[0], spare, spare * link.module.cost, failure)


def find_weaknesses(audit: Audit, failures: list[Failure]) -> dict[str, tuple[list[str], float]]:
    """By failure, the worst first: the demands that it cuts off though both their ends still stand, and their Mbps."""
    found, resolved = {}, audit.resolved
    for failure, after in zip(failures, audit.verdict.aftermaths, strict=True):
        specs = (resolved.flow_specs[name, 0] for name in after.cut_off)
        stranded = [
            spec.demand.name
            for spec in specs
            if not (failure.sites.issuperset(spec.sources) or (spec.targets and failure.sites.issuperset(spec.targets)))
        ]
        if stranded:
            found[failure.name] = stranded, resolved.traffic_of(stranded)
    return dict(sorted(found.items(), key=lambda entry: -entry[1][1]))
