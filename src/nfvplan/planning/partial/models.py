"""Linear models of the choice, which say how much could fit at most, and which items are the best use of the room."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from nfvplan.core.problem.flows import positions_of
from nfvplan.planning.partial.work import Item, Work
from nfvplan.solver.bounds.floor import by_function
from nfvplan.solver.exact.formulation import Formulation
from nfvplan.solver.exact.linear import Backend, Job, LinearModel, Outcome, Terms, ones

MOST_ASSIGNMENTS = 100_000  # pairs of a kind of VM and a kind of host; beyond that, all hosts count as one
VMKind = tuple[int, tuple[float, ...]]  # a mask and a size


class ChoiceModel:
    """Each variable in `taken` counts how many of its items are kept."""

    model: LinearModel
    taken: dict[int, list[Item]]

    def maximise(
        self, work: Work, held: Sequence[float], backend: Backend, seconds: float, should_stop: Callable[[], bool]
    ) -> Outcome:
        """The goal after those whose worth is `held`. The outcome's bound is the most that it can be worth."""
        terms: list[Terms] = [[] for _ in work.goals]
        for variable, items in self.taken.items():
            terms[work.goal[items[0]]].append((variable, -work.size[items[0]]))
        with self.model.temporary_rows():
            for earlier, amount in zip(terms, held, strict=False):
                self.model.at_most(earlier, -amount * (1 - 1e-9))
            outcome = backend(self.model, Job(terms[len(held)], seconds, should_stop=should_stop))
        # The part in hand is a solution, so a verdict of "none" can only be a solver's mistake.
        return outcome._replace(bound=-outcome.bound if outcome.bound < math.inf else math.inf)


class ExactChoice(ChoiceModel):
    """The whole scenario, in which any item may be left out."""

    def __init__(self, work: Work) -> None:
        self.formulation = Formulation(work.problem, optional=True)

    @property
    def model(self) -> LinearModel:  # type: ignore[override]
        return self.formulation.model

    @property
    def taken(self) -> dict[int, list[Item]]:  # type: ignore[override]
        return {
            variable: [Item(key) if isinstance(key, str) else Item(key.deployment or "", key.number)]
            for key, variable in self.formulation.totals.taken.items()
        }


class PooledChoice(ChoiceModel):
    """A relaxation of any size. Hosts of one kind pool their room, and only the links at a demand's ends count."""

    def __init__(self, work: Work) -> None:
        self.problem, self.model, self.taken = work.problem, LinearModel(), {}
        self._vms: dict[VMKind, Terms] = defaultdict(list)
        self._loads: list[Terms] = [[] for _ in work.problem.inventory.resources]
        self._add_deployments(work)
        self._add_demands()
        for load, capacity in zip(self._loads, work.problem.inventory.site_capacity.sum(axis=0), strict=True):
            self.model.at_most(load, capacity)
        self._add_hosts()

    def _add_instances(self, count: int, masks: tuple[int, ...], sizes: Sequence[tuple[float, ...]]) -> None:
        for kind, copies in Counter(zip(masks, sizes, strict=True)).items():
            self._vms[kind].append((count, copies))
        for load, amount in zip(self._loads, np.sum(sizes, axis=0), strict=True):
            load.append((count, amount))

    def _add_deployments(self, work: Work) -> None:
        alike = defaultdict(list)
        for one in self.problem.deployed:
            item = Item(one.deployment or "", one.number)
            alike[one.masks, tuple(one.shape.sizes), work.goal[item]].append(item)
        for (masks, sizes, _), items in alike.items():
            self.taken[count := self.model.variable(len(items))] = items
            self._add_instances(count, masks, sizes)

    def _add_demands(self) -> None:
        problem, model, flows, chains = self.problem, self.model, self.problem.flows, self.problem.chains
        variables = {demand.name: model.variable(1) for demand in problem.scenario.demands}
        self.taken |= {variable: [Item(name)] for name, variable in variables.items()}
        traffic: dict[int, Terms] = defaultdict(list)  # by function
        rate: dict[int, Terms] = defaultdict(list)
        ends: dict[tuple[int, bool], Terms] = defaultdict(list)  # by site, and whether it leaves there
        positions = [positions_of(chains, chain) for chain in range(len(chains.length))]
        possible = by_function(problem, problem.pools.most, 0) > 0
        for flow, spec in enumerate(problem.flow_specs):
            taken, source, target = variables[spec.demand.name], flows.source[flow], flows.target[flow]
            functions, factors, _ = positions[flows.chain[flow]]
            for function, factor in zip(functions, factors, strict=True):
                traffic[function].append((taken, spec.traffic * factor + spec.return_traffic))
                rate[function].append((taken, spec.rate))
            least = spec.traffic * chains.least_factor[chains.first_state[flows.chain[flow]]]
            both_ends = (problem.site_index[name] for name in spec.sources if name in (spec.targets or (name,)))
            if not any(possible[functions, site].all() for site in both_ends):
                for end, sites in (((source, True), spec.sources), ((target, False), spec.targets)):
                    if len(sites) == 1:
                        ends[end].append((taken, least))
        network = problem.network
        for (site, leaving), load in ends.items():
            model.at_most(load, network.room[(network.tail if leaving else network.head) == site].sum())
        for function, name in enumerate(problem.pool_functions):
            shape, count = (
                problem.shapes[name],
                model.variable(by_function(problem, problem.pools.most, 0)[function].sum()),
            )
            self._add_instances(count, shape.masks, shape.sizes)
            for loads, figure in ((traffic, problem.pools.throughput), (rate, problem.pools.admitted_rate)):
                if 0 < (most := by_function(problem, figure, 0)[function].max(initial=0.0)) < math.inf:
                    model.at_most([*loads[function], (count, -most)], 0)
            for resource, use in enumerate(shape.per_mbps):
                self._loads[resource] += [(taken, use * amount) for taken, amount in traffic[function] if use]

    def _add_hosts(self) -> None:
        inventory, model = self.problem.inventory, self.model
        masks = [inventory.masks[mask] for mask in {mask for mask, _ in self._vms}]
        traits = np.column_stack(
            [np.minimum(inventory.room, np.finfo(float).max), np.ones(len(inventory.room)), *masks]
        )
        _, examples, counts = np.unique(traits, axis=0, return_index=True, return_counts=True)
        if len(examples) * len(self._vms) > MOST_ASSIGNMENTS:
            return
        room, loads = inventory.room[examples], defaultdict(list)
        for (mask, size), wanted in self._vms.items():
            needs, hosted = np.array(size), []
            copies = np.floor((room[:, needs > 0] / needs[needs > 0]).min(axis=1, initial=np.inf))
            for kind in np.flatnonzero(inventory.masks[mask][examples] & (copies > 0)).tolist():
                hosted.append(model.variable(copies[kind] * counts[kind]))
                for resource in np.flatnonzero(needs).tolist():
                    loads[kind, resource].append((hosted[-1], size[resource]))
            model.at_most([*wanted, *ones(hosted, -1.0)], 0)
        for (kind, resource), load in loads.items():
            model.at_most(load, room[kind, resource] * counts[kind])
