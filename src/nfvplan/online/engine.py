"""The incremental engine: admits and releases one request at a time, and never breaks one that it has accepted."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nfvplan.model.request import Request
from nfvplan.model.resolved import Resolved
from nfvplan.online.placing import Draft, Policy, place
from nfvplan.online.pooling import Carried, Pooling
from nfvplan.online.state import Refusal, Running, State
from nfvplan.solver.problem.shapes import Shapes

Line = dict[str, Any]  # of a log


class Engine:
    def __init__(self, resolved: Resolved, new_policy: Callable[[State], Policy]) -> None:
        self.state = State(resolved)
        self.policy, self.shapes = new_policy(self.state), Shapes(resolved, self.state.inventory)
        self.pooling = Pooling(self.state, self.shapes, self.policy)
        self.deployed: dict[str, Running] = {}
        self.carried: dict[str, list[Carried]] = {}

    def draft(self, request: Request) -> Draft:
        assert request.function is not None
        if isinstance(request.function, str):
            shapes, shape = self.shapes, self.shapes[request.function]
        else:  # tables of its own, which go with it
            shapes = Shapes(self.state.resolved, self.state.inventory)
            shape = shapes.build(self.state.resolved.blueprint_of(request.function))
        return Draft(shape, shapes, np.array(shape.sizes))

    def admit(self, request: Request) -> Line:
        """The request's line of the log: its placement, or the reason for refusing it."""
        state, pooling, before = self.state, self.pooling, dict(self.pooling.instances)
        try:
            with state.attempt():
                if request.demand is None:
                    running = place(state, self.draft(request), self.policy)
                    arcs = [arc for path in running.paths.values() for arc in (*path, *state.network.reverse[path])]
                    if late := pooling.late([pooling.count + arc for arc in arcs]):
                        raise Refusal(
                            f"{late.stream.demand.name} would miss its limit of {late.stream.max_latency:g} ms"
                        )
                    state.put(self.deployed, request.name, running)
                else:
                    streams = state.resolved.streams_of(request.demand).values()
                    state.put(
                        self.carried, request.name, [route for stream in streams for route in pooling.admit(stream)]
                    )
                state.require_budget()
        except Refusal as refusal:
            return {"name": request.name, "accepted": False, "reason": str(refusal)}
        if request.demand is None:
            self.policy.observe(running, 1)
        self._report_pools(before)
        return {"name": request.name, "accepted": True} | self.describe(request.name)

    def release(self, name: str) -> list[Line]:
        """Returns the pools that shrank."""
        state, before = self.state, dict(self.pooling.instances)
        with state.attempt():
            if name in self.deployed:
                state.load_instance(running := self.deployed[name], -1)
                state.put(self.deployed, name, ...)
                self.policy.observe(running, -1)
                return []
            shrunk = self.pooling.release(self.carried[name])
            state.put(self.carried, name, ...)
        self._report_pools(before)
        return [{"time": state.time} | self._pool(pool, instances) for pool, instances in shrunk.items()]

    def _report_pools(self, before: dict[int, list[Running]]) -> None:
        for pool in before.keys() | self.pooling.instances.keys():
            old, new = before.get(pool, []), self.pooling.instances.get(pool, [])
            for running in old[len(new) :] or new[len(old) :]:
                self.policy.observe(running, 1 if len(new) > len(old) else -1)

    def _pool(self, pool: int, instances: int) -> Line:
        function, site = divmod(pool, self.pooling.sites)
        return {
            "function": self.pooling.functions[function],
            "site": self.state.site_names[site],
            "instances": instances,
        }

    def _vms(self, running: Running) -> list[Line]:
        servers = [self.state.inventory.servers[host] for host in running.hosts]
        return [
            {"component": name, "site": host.site, "host": host.name}
            for name, host in zip(running.shape.components, servers, strict=True)
        ]

    def describe(self, name: str) -> Line:
        """Where an accepted request runs."""
        state, pooling = self.state, self.pooling
        if name in self.deployed:
            running, vms = self.deployed[name], self._vms(self.deployed[name])
            ties = ((running.shape.ties[number], arcs) for number, arcs in running.paths.items())
            connections = [
                {"between": [vms[tie.first]["component"], vms[tie.second]["component"]]}
                | {"path": [vms[tie.first]["site"], *(state.site_names[site] for site in state.network.head[arcs])]}
                for tie, arcs in ties
            ]
            return {"vms": vms, "connections": connections}
        used = dict.fromkeys(step for route in self.carried[name] for step in route.steps if step < pooling.count)
        return {
            "routes": [self._route(route) for route in self.carried[name]],
            "pools": [self._pool(pool, len(pooling.instances[pool])) for pool in used],
            "vms": [
                {"pool": running.shape.function.name, "index": index} | vm
                for pool in used
                if state.inventory.lists_hosts[pool % pooling.sites]
                for index, running in enumerate(pooling.instances[pool])
                for vm in self._vms(running)
            ],
        }

    def _route(self, route: Carried) -> Line:
        state, pooling, demand = self.state, self.pooling, route.stream.demand
        stops, legs = [], [[demand.source]]
        for step in route.steps:
            if step < pooling.count:
                stops.append(self._pool(step, 0))
                legs.append([stops[-1]["site"]])
            else:
                legs[-1].append(state.site_names[state.network.head[step - pooling.count]])
        return {"demand": demand.name, "branch": route.stream.branch, "share": route.share} | {
            "functions": [stop["function"] for stop in stops],
            "sites": [stop["site"] for stop in stops],
            "legs": legs[: len(legs) - (demand.target is None)],
        }
