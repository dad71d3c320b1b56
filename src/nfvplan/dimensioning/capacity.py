"""The static planning LP of Fei, Liu, Xu and Jin: the least utilization that the busiest site can have on average.

Configurations of hosts are generated as the prices call for them. Each VM counts alone: rules between VMs and
the bandwidth of connections are left out, so no policy can do better.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from nfvplan.core.problem.inventory import Inventory
from nfvplan.core.problem.shapes import Shape, Shapes
from nfvplan.generators.traces import shares_of
from nfvplan.jit.arrays import Floats, Floats2
from nfvplan.model.errors import InputError
from nfvplan.model.request import TimedRequest
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.exact.linear import Job, LinearModel

MOST_TYPES = 200
MOST_ON_A_HOST = 10**6


class Kind(NamedTuple):
    mask: int
    size: tuple[float, ...]


class Workload:
    """How many VMs of each kind run on average, or for how long they run in all."""

    def __init__(self) -> None:
        self.amounts: dict[Kind, float] = defaultdict(float)
        self.names: dict[Kind, str] = {}
        self.complete = True

    def add(self, shape: Shape, amount: float) -> None:
        for name, mask, size in zip(shape.components, shape.masks, shape.sizes, strict=True):
            self.complete &= Kind(mask, size) in self.amounts or len(self.amounts) < MOST_TYPES
            if self.complete:
                self.amounts[Kind(mask, size)] += amount
                label = name if len(shape.sizes) == 1 else f"{shape.function.name}/{name}"
                self.names.setdefault(Kind(mask, size), label + "'" * list(self.names.values()).count(label))

    def add_request(self, shapes: Shapes, request: TimedRequest) -> None:
        self.complete &= request.function is not None
        if self.complete and request.function is not None:
            self.add(shapes.requested(request.function)[0], request.lifetime)

    def divide(self, seconds: float) -> None:
        self.amounts = {kind: amount / seconds for kind, amount in self.amounts.items()}


def workload_of(shapes: Shapes, trace: Iterable[TimedRequest]) -> Workload:
    workload, first, last, count = Workload(), None, 0.0, 0
    for count, request in enumerate(trace, 1):  # noqa: B007
        first, last = request.arrival if first is None else first, request.arrival
        workload.add_request(shapes, request)
    if first is None or last == first:
        raise InputError("the trace has no rate of arrivals; give one with two arrivals at different times")
    workload.divide((last - first) * count / (count - 1))
    return workload


def steady_workload(
    shapes: Shapes, interval: float, lifetime: float | Mapping[str, float], mix: Mapping[str, float] | None
) -> Workload:
    workload, scenario = Workload(), shapes.resolved.scenario
    if isinstance(lifetime, Mapping):
        shares_of(scenario, lifetime, chains=False)
    for name, share in shares_of(scenario, mix, chains=False).items():
        if (life := lifetime.get(name) if isinstance(lifetime, Mapping) else lifetime) is None:
            raise InputError(f"{name} has no lifetime; give it one, or leave it out of the mix")
        workload.add(shapes[name], share * life / interval)
    return workload


def _best_load(sizes: Floats2, room: Floats2, most: Floats, values: Floats) -> Floats:
    model = LinearModel()
    counts = [model.variable(limit, integer=True) for limit in (most * (values > 0)).tolist()]
    for size, limit in zip(sizes.T.tolist(), room.tolist(), strict=True):
        model.at_most(list(zip(counts, size, strict=True)), limit)
    best = run_highs(model, Job(list(zip(counts, (-values).tolist(), strict=True)), math.inf)).values
    return np.zeros(len(counts)) if best is None else np.rint(best[counts])


def static_plan(inventory: Inventory, site_names: list[str], workload: Workload) -> dict[str, Any]:
    if not workload.complete:
        raise InputError(
            f"the static plan is for functions, with at most {MOST_TYPES} sizes of VM; leave out demands and rare sizes"
        )
    kinds = [kind for kind, amount in workload.amounts.items() if amount > 0]
    if not kinds:
        raise InputError("nothing arrives; give the scenario functions, and them rates and lifetimes above 0")
    sizes, wanted = np.array([kind.size for kind in kinds]), np.array([workload.amounts[kind] for kind in kinds])
    fits = np.array([inventory.fitting(kind.mask, kind.size) for kind in kinds]).T
    if not fits.any(axis=0).all():
        raise InputError(
            f"no host can run {workload.names[kinds[fits.any(axis=0).argmin()]]}; add one, or leave it out of the mix"
        )
    traits = np.column_stack([inventory.site, np.minimum(inventory.capacity, 1e30), fits])
    _, examples, counts = np.unique(traits, axis=0, return_index=True, return_counts=True)
    program = _Program(inventory, sizes, wanted, examples, counts, fits[examples])
    # Hosts of one kind may all be busy while their site is not, but that is linear only up to a utilization of 1.
    if (utilization := program.solve(each_kind=True)) < 1 and len(examples) > len(set(inventory.site[examples])):
        utilization = program.solve(each_kind=False)
    names, sites = [workload.names[kind] for kind in kinds], []
    for site in np.unique(inventory.site).tolist():
        groups = np.flatnonzero(inventory.site[examples] == site)
        used = [
            (hosts, load)
            for (group, load), hosts in zip(program.columns, program.hosts, strict=True)
            if group in groups and hosts > 1e-9
        ]
        split = program.split[groups].sum(axis=0)
        sites.append(
            {"site": site_names[site], "hosts": float(sum(hosts for hosts, _ in used) / counts[groups].sum())}
            | {"bandwidth": float((split @ sizes / (inventory.quota[site] + 1e-12)).max())}
            | {"vms": {name: float(amount) for name, amount in zip(names, split, strict=True) if amount > 1e-9}}
            | {
                "configurations": [
                    {"hosts": float(hosts), "vms": {name: int(n) for name, n in zip(names, load, strict=True) if n}}
                    for hosts, load in used
                ]
            }
        )
    return {"utilization": utilization, "sites": sites}


class _Program:
    """Its variables are the utilization, the VMs of each kind on each group of like hosts, and the configurations."""

    def __init__(self, inventory: Inventory, sizes: Any, wanted: Any, examples: Any, counts: Any, fits: Any) -> None:
        self.inventory, self.sizes, self.wanted, self.counts = inventory, sizes, wanted, counts
        self.site, self.room = inventory.site[examples], inventory.capacity[examples]
        times = np.min(self.room[:, None] / np.maximum(sizes, 1e-300) + 1e300 * (sizes == 0), axis=2)
        self.most = np.floor(np.minimum(times, MOST_ON_A_HOST)) * fits
        self.columns = [
            (group, np.eye(len(sizes))[kind] * most) for (group, kind), most in np.ndenumerate(self.most) if most
        ]

    def solve(self, each_kind: bool) -> float:
        (groups, kinds), inventory = self.most.shape, self.inventory
        at_site = sparse.csr_array((np.ones(groups), (np.unique(self.site, return_inverse=True)[1], np.arange(groups))))
        quotas = [
            (self.site == site)[:, None] * self.sizes[:, resource] / (inventory.quota[site, resource] + 1e-12)
            for site, resource in np.argwhere(np.isfinite(inventory.quota))
        ]
        quota_rows = sparse.csr_array(np.reshape(quotas, (len(quotas), groups * kinds)))
        while True:
            owner, loads = np.array([group for group, _ in self.columns]), np.array([load for _, load in self.columns])
            column, kind = np.nonzero(loads)
            holds = sparse.csr_array(
                (loads[column, kind], (owner[column] * kinds + kind, column)), shape=(groups * kinds, len(owner))
            )
            busy = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), shape=(groups, len(owner)))
            rows = sparse.block_array(
                [
                    [None, sparse.eye_array(groups * kinds), -holds],
                    [-self.counts[:, None] * each_kind, None, busy],
                    [-(at_site @ self.counts)[:, None], None, at_site @ busy],
                    [-np.ones((len(quotas), 1)), quota_rows, None],
                    [None, -sparse.hstack([sparse.eye_array(kinds)] * groups), None],
                ]
            )
            limits = np.concatenate(
                [
                    np.zeros(groups * kinds),
                    self.counts * (not each_kind),
                    np.zeros(at_site.shape[0] + len(quotas)),
                    -self.wanted,
                ]
            )
            result = linprog(np.eye(1, rows.shape[1])[0], rows, limits)
            values, own, shared = np.split(-result.ineqlin.marginals, [groups * kinds, groups * kinds + groups])
            prices = own + at_site.T @ shared[: at_site.shape[0]]
            found = [
                (group, _best_load(self.sizes, self.room[group], self.most[group], value))
                for group, value in enumerate(values.reshape(groups, kinds))
            ]
            found = [
                (group, load)
                for group, load in found
                if load @ values.reshape(groups, kinds)[group] > prices[group] * (1 + 1e-6) + 1e-10
            ]
            if not found:
                self.split, self.hosts = (
                    result.x[1 : 1 + groups * kinds].reshape(groups, kinds),
                    result.x[1 + groups * kinds :],
                )
                return float(result.fun)
            self.columns += found
