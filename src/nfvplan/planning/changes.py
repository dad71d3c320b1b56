"""What differs between two plans."""

from collections import Counter, defaultdict
from dataclasses import asdict
from typing import Any

from nfvplan.checker.moves import count_moves
from nfvplan.model.plan import VM, Plan


def changes_between(old: Plan, new: Plan) -> dict[str, Any]:
    counts = [Counter({(pool.function, pool.site): pool.instances for pool in plan.pools}) for plan in (old, new)]
    vms = [{(vm.instance, vm.component): vm for vm in plan.vms} for plan in (old, new)]
    paths = [{(one.instance, one.between): one.path for one in plan.connections} for plan in (old, new)]
    modules = [Counter({(one.source, one.target): one.modules for one in plan.links}) for plan in (old, new)]
    before, after = _routes(old), _routes(new)
    return {
        "objective": {"old": old.objective, "new": new.objective},
        "moves": count_moves(old, new),
        "pools": [
            {"function": pool[0], "site": pool[1], "old": counts[0][pool], "new": counts[1][pool]}
            for pool in sorted(counts[0] | counts[1])
            if counts[0][pool] != counts[1][pool]
        ],
        "vms": [
            _identity(vm) | {"old": hosts[0], "new": hosts[1]}
            for key, vm in (vms[0] | vms[1]).items()
            if len(set(hosts := [side[key].host if key in side else None for side in vms])) > 1
        ],
        "connections": [
            {"deployment": key[0][0], "index": key[0][2], "between": list(key[1]), "old": path, "new": paths[1][key]}
            for key, path in paths[0].items()
            if paths[1].get(key, path) != path
        ],
        "links": [
            {"from": link[0], "to": link[1], "old": modules[0][link], "new": modules[1][link]}
            for link in sorted(modules[0] | modules[1])
            if modules[0][link] != modules[1][link]
        ],
        "demands": {
            "added": [name for name in after if name not in before],
            "removed": [name for name in before if name not in after],
            "rerouted": [name for name, routes in after.items() if before.get(name, routes) != routes],
        },
    }


def _identity(vm: VM) -> dict[str, Any]:
    keys = ("pool", "site", "index", "component") if vm.pool else ("deployment", "index", "component")
    return {key: value for key, value in asdict(vm).items() if key in keys}


def _routes(plan: Plan) -> dict[str, set[str]]:
    found = defaultdict(set)
    for route in plan.routes:
        found[route.demand].add(repr((route.branch, round(route.share, 9), route.functions, route.legs)))
    return dict(found)
