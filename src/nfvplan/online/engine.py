"""The incremental engine: admits and releases one request at a time, and never breaks one that it has accepted."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from nfvplan.core.problem.shapes import Shape
from nfvplan.core.solution import first_site, purchases
from nfvplan.model.functions import Deployment
from nfvplan.model.request import Request
from nfvplan.model.resolved import Resolved
from nfvplan.model.traffic import Demand
from nfvplan.online.placement import Draft, Policy, mend, place, remove
from nfvplan.online.pools import Carried, Pooling
from nfvplan.online.state import Refusal, Running, State

Line = dict[str, Any]  # of a log
Key = str | tuple[str, int]  # the name of a request or demand, or a deployment and an index


class Engine:
    def __init__(self, resolved: Resolved, new_policy: Callable[[State], Policy]) -> None:
        self.state = State(resolved)
        self.policy, self.shapes = new_policy(self.state), self.state.shapes
        self.pooling = Pooling(self.state, self.shapes, self.policy)
        self.deployed: dict[Key, Running] = {}
        self.carried: dict[Key, list[Carried]] = {}

    def draft(self, request: Request) -> Draft:
        assert request.function is not None
        shape, shapes = self.shapes.requested(request.function)
        return Draft(shape, shapes, np.array(shape.sizes))

    def admit(self, request: Request) -> Line:
        """The request's line of the log: its placement, or the reason for refusing it."""
        before = self.state.modules()
        try:
            if request.demand is None:
                self.deploy(request.name, self.draft(request))
            else:
                self.carry(request.demand)
        except Refusal as refusal:
            return {"name": request.name, "accepted": False, "reason": str(refusal)}
        return {"name": request.name, "accepted": True} | self.describe(request.name) | self.bought_since(before)

    def bought_since(self, before: dict[int, int]) -> Line:
        """The links that have got modules, each with all that it now has."""
        changed = {arc: count for arc, count in self.state.modules().items() if count != before.get(arc)}
        links = purchases(self.state.resolved, self.state.network, changed) if changed else []
        return (
            {"links": [{"from": one.source, "to": one.target, "modules": one.modules} for one in links]}
            if links
            else {}
        )

    def shape_of(self, deployment: Deployment) -> Shape:
        shape = self.shapes[deployment.function]
        masks = self.shapes.masks_for(shape, deployment)
        return shape if masks is shape.masks else replace(shape, masks=masks, deployment=deployment.name)

    def deploy_instance(self, deployment: Deployment, index: int) -> None:
        shape = self.shape_of(deployment)
        self.deploy((deployment.name, index), Draft(shape, self.shapes, np.array(shape.sizes)))

    def deploy(self, key: Key, draft: Draft) -> None:
        with self.state.attempt():
            self._record(key, place(self.state, draft, self.policy))

    def _record(self, key: Key, running: Running) -> None:
        state, pooling = self.state, self.pooling
        arcs = [arc for path in running.paths.values() for arc in (*path, *state.network.reverse[path])]
        if late := pooling.late([pooling.count + arc for arc in arcs]):
            raise Refusal(f"{late.spec.demand.name} would miss its limit of {late.spec.max_latency:g} ms")
        state.put(self.deployed, key, running)
        state.require_budget()

    def carry(self, demand: Demand) -> None:
        state = self.state
        with state.attempt():
            flow_specs = state.resolved.flow_specs_of(demand).values()
            state.put(self.carried, demand.name, [route for spec in flow_specs for route in self.pooling.admit(spec)])
            state.require_budget()

    def release(self, key: Key) -> list[Line]:
        """Returns the pools that shrank."""
        state = self.state
        with state.attempt():
            if key in self.deployed:
                remove(state, self.deployed[key], self.policy)
                state.put(self.deployed, key, ...)
                return []
            shrunk = self.pooling.release(self.carried[key])
            state.put(self.carried, key, ...)
        return [{"time": state.time} | self.describe_pool(pool, instances) for pool, instances in shrunk.items()]

    def broken(self) -> list[Key]:
        """The instances and demands that depend on a host or link that is down."""
        state = self.state
        if not (state.down.any() or state.cut.any()):
            return []
        steps = self.pooling.broken().union((self.pooling.count + np.flatnonzero(state.cut)).tolist())
        demands = [
            key
            for key, routes in self.carried.items()
            if any(steps.intersection(one.steps + one.back) for one in routes)
        ]
        return [*(key for key, running in self.deployed.items() if state.is_broken(running)), *demands]

    def heal(self) -> dict[Key, str | None]:
        """Moves what is broken. For each, gives None or the reason why it stays broken."""
        state, pooling = self.state, self.pooling
        outcomes: dict[Key, str | None] = dict.fromkeys(self.broken())
        for pool in sorted(pooling.broken()):  # within its site, so that its demands keep their routes
            with suppress(Refusal), state.attempt():
                mended = [
                    mend(state, one, self.shapes, self.policy, pool % pooling.sites) if state.is_broken(one) else one
                    for one in pooling.instances[pool]
                ]
                state.put(pooling.instances, pool, mended)
                state.require_budget()
        for key in self.broken():
            try:
                with state.keeping_rules():
                    if key in self.deployed:
                        self._record(key, mend(state, self.deployed[key], self.shapes, self.policy))
                    else:
                        demand = self.carried[key][0].spec.demand
                        self.release(key)
                        self.carry(demand)
            except Refusal as refusal:
                outcomes[key] = str(refusal)
        for pool in (pool for pool in sorted(pooling.broken()) if not pooling.members[pool]):
            with suppress(Refusal), state.attempt():  # it only held instances that ran already
                pooling.resize(pool, 0)
                pooling.start_running()
        with suppress(Refusal), state.attempt():
            pooling.start_running()
        still = set(self.broken())
        return {key: reason if key in still else None for key, reason in outcomes.items()}

    def describe_pool(self, pool: int, instances: int) -> Line:
        function, site = divmod(pool, self.pooling.sites)
        return {
            "function": self.pooling.functions[function],
            "site": self.state.site_names[site],
            "instances": instances,
        }

    def describe_vms(self, running: Running) -> list[Line]:
        servers = [self.state.inventory.servers[host] for host in running.hosts]
        return [
            {"component": name, "site": host.site, "host": host.name} | ({"vim": host.vim} if host.vim else {})
            for name, host in zip(running.shape.components, servers, strict=True)
        ]

    def describe(self, name: Key) -> Line:
        """Where an accepted request runs."""
        state, pooling = self.state, self.pooling
        if name in self.deployed:
            running, vms = self.deployed[name], self.describe_vms(self.deployed[name])
            edges = ((running.shape.edges[number], arcs) for number, arcs in running.paths.items())
            connections = [
                {"between": [vms[edge.first]["component"], vms[edge.second]["component"]]}
                | {"path": [vms[edge.first]["site"], *(state.site_names[site] for site in state.network.head[arcs])]}
                for edge, arcs in edges
            ]
            return {"vms": vms, "connections": connections}
        used = dict.fromkeys(step for route in self.carried[name] for step in route.steps if step < pooling.count)
        return {
            "routes": [self.describe_route(route) for route in self.carried[name]],
            "pools": [self.describe_pool(pool, len(pooling.instances[pool])) for pool in used],
            "vms": [
                {"pool": running.shape.function.name, "index": index} | vm
                for pool in used
                if state.inventory.lists_hosts[pool % pooling.sites]
                for index, running in enumerate(pooling.instances[pool])
                for vm in self.describe_vms(running)
            ],
        }

    def describe_route(self, route: Carried) -> Line:
        state, pooling, demand = self.state, self.pooling, route.spec.demand
        stops, legs = [], [[first_site(route.spec, state.site_names, state.network, pooling.count, route.steps)]]
        for step in route.steps:
            if step < pooling.count:
                stops.append(self.describe_pool(step, 0))
                legs.append([stops[-1]["site"]])
            else:
                legs[-1].append(state.site_names[state.network.head[step - pooling.count]])
        return {"demand": demand.name, "branch": route.spec.branch, "share": route.share} | {
            "functions": [stop["function"] for stop in stops],
            "sites": [stop["site"] for stop in stops],
            "legs": legs[: len(legs) - (not route.spec.targets)],
        }
