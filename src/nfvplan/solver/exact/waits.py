"""Queues in the exact model. Waiting is convex in the load, so tangents bound it from below.

The model starts with no waiting at all. Wherever a solution waits longer than the model thinks,
a tangent is added there, so the model is a relaxation at every stage. A percentile is convex in the deviations of
a route's delays, and each of those in its load, so the same holds for them.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from nfvplan.core.delays import ENDLESS, link_deviation, link_wait, pool_deviation, pool_wait
from nfvplan.core.percentiles import tail
from nfvplan.jit.arrays import Floats
from nfvplan.solver.exact.flows import FlowPart, Journey
from nfvplan.solver.exact.linear import MARGIN, ONE, Terms, ones, times, total
from nfvplan.solver.exact.links import LinkPart


class WaitPart:
    def __init__(self, flows: FlowPart, links: LinkPart) -> None:
        self.flows, self.pools, self.links, self.totals = flows, flows.pools, links, flows.totals
        self.problem, self.model = flows.problem, flows.model
        self.queues = [step for step in self.totals.rate if self._has_queue(step)]
        # Each queue's wait times its request rate, and so its part in the mean latency.
        self._waiting = {step: self.model.variable() for step in self.queues}
        self.totals.latency += [(waiting, 1 / self.problem.flows.total_rate) for waiting in self._waiting.values()]
        self._waits: dict[Journey, list[tuple[int, int, int]]] = {}
        self._deviations: dict[Journey, list[int]] = {}  # in the order of its waits
        self._weighed: set[int] = set()
        self._added: set[tuple[int, int, str, str]] = set()
        self._margin = MARGIN if self.problem.flows.split.any() else 1.0  # as in `LinearModel.within`

    def _has_queue(self, step: int) -> bool:
        count = self.problem.pool_count
        return bool(
            self.problem.pools.service_rate[step] if step < count else self.problem.network.queue_weight[step - count]
        )

    def _load(self, step: int) -> Terms:
        return self.totals.rate[step] if step < self.problem.pool_count else self.totals.traffic[step]

    def _size(self, step: int) -> int | None:
        """The variable of a step's instances or modules."""
        if (arc := step - self.problem.pool_count) < 0:
            return self.pools.instances[step]
        return self.links.modules_of(arc) if self.problem.network.most_modules[arc] else None

    def _curve(self, step: int, values: Floats) -> tuple[int, Callable[[float], float]]:
        """The instances or modules at a step, and its wait as a function of its load."""
        problem, size = self.problem, self._size(step)
        count = 0 if size is None else round(values[size])
        if step >= problem.pool_count:
            return count, lambda load: link_wait(problem.network, step - problem.pool_count, load, count)
        return max(1, count), lambda load: pool_wait(problem.pools, step, max(1, count), load)

    def _deviation_curve(self, step: int, values: Floats) -> Callable[[float], float]:
        problem, (count, wait) = self.problem, self._curve(step, values)
        if step >= problem.pool_count:
            return lambda load: link_deviation(problem.network, step - problem.pool_count, count, wait(load))
        return lambda load: pool_deviation(problem.pools, step, count, load, wait(load))

    def refine(self, values: Floats, latency_counts: bool) -> bool:
        """Cuts off a solution whose waits are too short, and says whether there was anything to add."""
        cuts, flows = len(self._added), self.problem.flows
        loads = {step: max(0.0, total(self._load(step), values)) for step in self.queues}
        waits = {step: self._curve(step, values)[1](load) for step, load in loads.items()}
        tight: dict[int, float] = defaultdict(float)
        for journey in self.flows.journeys:
            flow, limit = journey.flow, flows.limit[journey.flow] + flows.least_tail[journey.flow]
            passed = [step for step, variable in journey.passes if step in waits and values[variable] > 1e-7]
            latency = total(journey.idle_delay, values) + sum(waits[step] for step in passed)
            if flows.normal[flow] and passed:
                deviations = [self._deviation_curve(step, values)(loads[step]) for step in passed]
                latency += tail(flows.normal[flow], flows.skew[flow], sum(np.square(deviations)), max(deviations))
            if passed and latency > limit:
                self._waits_of(journey)
                tight.update({step: max(tight[step], 2 * limit) for step in passed})
                if flows.normal[flow]:
                    self._cut_tail(journey, values, loads, limit)
        for step, longest in tight.items():
            self._cut_journeys(step, values, loads[step], longest)
        for step in self.queues if latency_counts else ():
            rate = total(self.totals.rate[step], values)
            if rate * waits[step] > values[self._waiting[step]] * (1 + 1e-6) + 1e-7 * self.problem.flows.total_rate:
                self._cut_mean(step, values, loads[step], 10 * (values[self._waiting[step]] / rate + self._idle(step)))
        return len(self._added) > cuts

    def _idle(self, step: int) -> float:
        count = self.problem.pool_count
        return float(
            self.problem.pools.idle_delay[step] if step < count else self.problem.network.idle_delay[step - count]
        )

    def _waits_of(self, journey: Journey) -> list[tuple[int, int, int]]:
        """For each queue that a journey may pass: the step, whether it does, and its wait there."""
        if journey not in self._waits:
            passes = [(step, variable) for step, variable in journey.passes if step in self._waiting]
            if self.problem.flows.split[journey.flow]:
                used = self.model.binary()
                self.model.at_most([(journey.passes[0][1], 1), (used, -1)], 0)
                passes = [(step, used) for step, _ in passes]
            self._waits[journey] = waits = [(step, variable, self.model.variable()) for step, variable in passes]
            terms = [*journey.idle_delay, *((wait, 1.0) for _, _, wait in waits)]
            self.model.at_most(terms, self.problem.flows.limit[journey.flow] * self._margin)
        return self._waits[journey]

    def _add_tangent(
        self, above: int, step: int, count: int, line: tuple[float, float], only_if: int | None = None
    ) -> None:
        """Puts a variable above a line in the step's load, unless the pool has more than `count` instances."""
        if (key := (above, count, f"{line[0]:.9g}", f"{line[1]:.9g}")) in self._added:
            return
        self._added.add(key)
        problem, (base, slope) = self.problem, line
        if step < problem.pool_count:
            most = self.pools.most_rate[problem.pools.function[step]]
        else:
            most = min(problem.network.room[step - problem.pool_count], sum(load for _, load in self._load(step)))
        highest = max(0.0, base + slope * most)
        terms = [(above, 1.0), *times(self._load(step), -slope), (ONE, -base)]
        if only_if is not None:
            terms += [(ONE, highest), (only_if, -highest)]
        if (size := self._size(step)) is not None:
            terms.append((self.pools.more_than(size, count), highest))
        self.model.at_least(terms, 0)

    def _cut_tail(self, journey: Journey, values: Floats, loads: dict[int, float], limit: float) -> None:
        """A tangent under each deviation on the way, and a plane under the tail that they make together."""
        flows, waits = self.problem.flows, self._waits_of(journey)
        if journey not in self._deviations:
            self._deviations[journey] = [self.model.variable() for _ in waits]
        passes = [variable for step, variable in journey.passes if step in self._waiting]
        met: dict[int, float] = {}
        for (step, flag, _), passing, variable in zip(waits, passes, self._deviations[journey], strict=True):
            if values[passing] > 1e-7:
                curve = self._deviation_curve(step, values)
                load = _load_within(curve, loads[step], 2 * limit)
                self._add_tangent(variable, step, self._curve(step, values)[0], _tangent(curve, load, 2 * limit), flag)
                met[variable] = min(curve(load), 2 * limit)
        length, largest = math.hypot(*met.values()) or 1.0, max(met, key=met.__getitem__)
        plane = [(variable, flows.normal[journey.flow] * deviation / length) for variable, deviation in met.items()]
        if (key := (largest, 0, "plane", repr([(one, f"{slope:.6g}") for one, slope in plane]))) not in self._added:
            self._added.add(key)
            terms = [*journey.idle_delay, *ones(wait for _, _, wait in waits), *plane]
            self.model.at_most([*terms, (largest, flows.skew[journey.flow])], limit * self._margin)

    def _cut_journeys(self, step: int, values: Floats, load: float, longest: float) -> None:
        count, curve = self._curve(step, values)
        line = _tangent(curve, _load_within(curve, load, longest), longest)
        for journey in self.flows.journeys:
            # A split flow has many routes, and gets a limit only on those that have proved too slow.
            if journey in self._waits or not self.problem.flows.split[journey.flow]:
                for passed, variable, wait in self._waits_of(journey):
                    if passed == step:
                        self._add_tangent(wait, step, count, line, variable)

    def _cut_mean(self, step: int, values: Floats, load: float, longest: float) -> None:
        count, curve = self._curve(step, values)
        pairs = zip(self.totals.rate[step], self._load(step), strict=False)
        ratios = [rate / size if size else math.inf for (_, rate), (_, size) in pairs]
        carries_more = len(self._load(step)) > len(self.totals.rate[step])  # connections and return traffic
        least = 0.0 if carries_more or math.isinf(min(ratios)) else min(ratios)
        line = _tangent(lambda at: least * at * curve(at), _load_within(curve, load, longest), math.inf)
        self._add_tangent(self._waiting[step], step, count, line)
        if max(ratios) <= least * (1 + 1e-9):
            return
        # Requests of different sizes share this link, so each flow's wait counts on its own.
        self._cut_journeys(step, values, load, longest)
        if step not in self._weighed:
            self._weighed.add(step)
            flows = self.problem.flows
            whole = [journey for journey in self.flows.journeys if not flows.split[journey.flow]]
            terms = [(wait, flows.rate[one.flow]) for one in whole for at, _, wait in self._waits_of(one) if at == step]
            self.model.at_most([*terms, (self._waiting[step], -1)], 0)


def _load_within(curve: Callable[[float], float], load: float, longest: float) -> float:
    """A tangent near a full queue is too steep to compute with, and one further down cuts as well."""
    longest = min(longest, ENDLESS / 2)  # beyond that the curve is cut off, and no longer convex
    if curve(load) <= longest:
        return load
    low, high = 0.0, load
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if curve(middle) <= longest else (low, middle)
    return low


def _tangent(curve: Callable[[float], float], at: float, longest: float) -> tuple[float, float]:
    """The value at 0 and the slope. A link with too few modules can take longer than `longest` without any load."""
    if at == 0:
        return min(curve(0.0), longest), 0.0
    if (rise := curve(at) - curve(at * (1 - 1e-7))) < 1e-12 * curve(at):  # mostly rounding
        return min(curve(0.0), longest), 0.0
    slope = rise / (at * 1e-7)
    return curve(at) - slope * at, slope
