"""Loads a plan into the engine, and reads the engine's state out as a plan."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from nfvplan.core.problem.shapes import Shape
from nfvplan.jit.arrays import Floats2
from nfvplan.model.plan import InstanceKey, Plan
from nfvplan.model.resolved import Resolved
from nfvplan.online.engine import Engine, Line
from nfvplan.online.placement import price_of
from nfvplan.online.state import Running


def adopt(engine: Engine, resolved: Resolved, plan: Plan) -> None:
    """For an empty engine, and a plan that is valid for `resolved`, which has the same sites and links."""
    adoption, state = _Adoption(engine, plan), engine.state
    with state.attempt():
        adoption.links()
        adoption.routes(resolved)
        adoption.pools()
        adoption.deployments(resolved)
        state.load_many(
            [*engine.deployed.values(), *(one for instances in engine.pooling.instances.values() for one in instances)]
        )


class _Adoption:
    def __init__(self, engine: Engine, plan: Plan) -> None:
        self.engine, self.plan, state = engine, plan, engine.state
        names, network, number = state.site_names, state.network, state.inventory.servers
        self.host_index = {host.name: index for index, host in enumerate(number)}
        ends = enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True))
        self.arcs = {(names[tail], names[head]): arc for arc, (tail, head) in ends}
        self.first_pool = {name: index * len(names) for index, name in enumerate(engine.pooling.functions)}
        self.hosts: dict[InstanceKey, dict[str, str]] = defaultdict(dict)
        self.paths: dict[InstanceKey, dict[tuple[str, str], list[str]]] = defaultdict(dict)
        for vm in plan.vms:
            self.hosts[vm.instance][vm.component] = vm.host
        for one in plan.connections:
            self.paths[one.instance] |= {one.between: one.path, one.between[::-1]: one.path[::-1]}

    def links(self) -> None:
        for bought in self.plan.links:
            self.engine.state.buy(self.arcs[bought.source, bought.target], bought.modules)

    def routes(self, resolved: Resolved) -> None:
        engine, pooling = self.engine, self.engine.pooling
        for route in self.plan.routes:
            spec, steps = resolved.flow_specs[route.demand, route.branch], []
            traffic = spec.traffic * route.share
            for position, leg in enumerate(route.legs):
                steps += [(pooling.count + self.arcs[hop], traffic) for hop in pairwise(leg)]
                for name in route.functions[position : position + 1]:
                    steps.append((self.first_pool[name] + engine.state.site_index[leg[-1]], traffic))
                    traffic *= resolved.blueprints[name].function.scale
            carried = pooling.route(spec, route.share, steps)
            pooling.load(carried, 1)
            engine.carried.setdefault(route.demand, []).append(carried)

    def pools(self) -> None:
        pooling = self.engine.pooling
        for pool in (pool for pool in self.plan.pools if pool.function in self.first_pool):
            number = self.first_pool[pool.function] + self.engine.state.site_index[pool.site]
            shape, sizes = self.engine.shapes[pool.function], pooling.sizes(number, pool.instances)
            keys = [(pool.function, pool.site, index) for index in range(pool.instances)]
            pooling.set_instances(number, [self._running(key, shape, sizes) for key in keys])

    def deployments(self, resolved: Resolved) -> None:
        for name, deployment in resolved.deployments.items():
            sizes = np.array((shape := self.engine.shape_of(deployment)).sizes)
            for index in range(deployment.count):
                self.engine.deployed[name, index] = self._running((name, "", index), shape, sizes)

    def _running(self, key: InstanceKey, shape: Shape, sizes: Floats2) -> Running:
        hosts = [self.host_index[self.hosts[key].get(name, key[1])] for name in shape.components]
        paths = {
            number: [self.arcs[hop] for hop in pairwise(path)]
            for number, edge in enumerate(shape.edges if key in self.paths else ())
            if (path := self.paths[key].get((shape.components[edge.first], shape.components[edge.second])))
        }
        return Running(shape, hosts, paths, sizes, price_of(self.engine.shapes, shape, hosts))


def instance_entries(engine: Engine, name: str, index: int) -> Line:
    """A deployed instance, as a part of a plan."""
    owner = {"deployment": name, "index": index}
    return {kind: [owner | entry for entry in entries] for kind, entries in engine.describe((name, index)).items()}


def pool_entries(engine: Engine, pool: int) -> Line:
    instances = engine.pooling.instances[pool]
    listed = instances if engine.state.inventory.lists_hosts[pool % engine.pooling.sites] else []
    return {"pools": [engine.describe_pool(pool, len(instances))]} | {
        "vms": [
            {"pool": running.shape.function.name, "index": index} | vm
            for index, running in enumerate(listed)
            for vm in engine.describe_vms(running)
        ]
    }


def demand_entries(engine: Engine, name: str) -> Line:
    return {"routes": [engine.describe_route(route) for route in engine.carried[name]]}


def merged(parts: list[Line]) -> Line:
    kinds = ("pools", "routes", "vms", "connections", "links")
    return {kind: [entry for part in parts for entry in part.get(kind, ())] for kind in kinds}


def plan_of(engine: Engine) -> Plan:
    parts = [pool_entries(engine, pool) for pool in sorted(engine.pooling.instances)]
    parts += [demand_entries(engine, str(name)) for name in engine.carried]
    parts += [instance_entries(engine, *key) for key in engine.deployed if isinstance(key, tuple)]
    return Plan.model_validate(merged([*parts, engine.bought_since({})]))
