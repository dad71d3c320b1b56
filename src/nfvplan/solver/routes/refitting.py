"""Improves a plan by the fleet model, and then lets the search fit whole commodities into the new fleet."""

import math
from collections.abc import Iterator

import numpy as np

from nfvplan.jit.arrays import Ints
from nfvplan.solver import schedule
from nfvplan.solver.exact.linear import Job
from nfvplan.solver.routes.fleet_model import FleetModel
from nfvplan.solver.routes.search import RouteSearch

MOST_MOVABLE = 2000  # commodities; the lighter ones keep their routes
LEAST_MOVABLE_TRAFFIC = 0.7  # the share that those must have
FEWEST_PER_INSTANCE = 3  # commodities. With fewer, splitting them hides too much.


class Refitter:
    def __init__(self, search: RouteSearch, iterations: int | None) -> None:
        self.search, self.timer, self._repeatable = search, search.timer, iterations is not None
        self._site_count = 5.0  # in one model. It grows while they are solved in time.
        self._size = search.traffic + search.routing.commodities.back
        self._movable: Ints = np.argsort(-self._size, kind="stable")[:MOST_MOVABLE]

    @property
    def suits(self) -> bool:
        search, problem = self.search, self.search.problem
        linear = search.has_steps and not (problem.rules.latency_weight or problem.old_plan)
        if not linear or math.isinf(search.best_value) or problem.flows.split.any():
            return False
        instances = search.state.best.instances[: problem.pool_count]
        return bool(
            instances.max() > 1
            and np.count_nonzero(self._size) >= FEWEST_PER_INSTANCE * instances.sum()
            and self._size[self._movable].sum() >= LEAST_MOVABLE_TRAFFIC * self._size.sum()
        )

    def run(self, seconds: float) -> Iterator[None]:
        """From the search's best plan. It ends sooner if models gain nothing, and may end on a worse plan."""
        search, timer = self.search, self.timer
        end = timer.now() + (1 - schedule.FITTING_SHARE) * seconds
        search.restore_routes(search.state.best)
        model, fruitless = FleetModel(search, self._movable), 0
        first_value = model.value
        while fruitless < schedule.FLEET_PATIENCE and (left := min(timer.left(), end - timer.now())) > 0:
            before = model.value
            finished = model.improve(round(self._site_count), self._job(min(left, schedule.FLEET_MODEL_SECONDS)))
            self._site_count = min(len(model.sites), max(2, self._site_count + (0.3 if finished else -0.5)))
            fruitless = 0 if model.value < before else fruitless + 1
            timer.count(schedule.FLEET_MODEL_SECONDS / timer.SECONDS_PER_ITERATION)
        routes = model.candidates.largest(model.shares, model.counts)
        if model.value == first_value:
            search.restore_routes(routes)
            return
        fitting = schedule.FITTING_SHARE * seconds
        with search.confined(model.counts[: search.problem.pool_count]):
            search.restore_routes(routes)
            yield from search.refine(0.6 * fitting)
        search.restore_routes(search.routing.routes if math.isinf(search.best_value) else search.state.best)
        yield from search.refine(0.4 * fitting)

    def _job(self, seconds: float) -> Job:
        job = Job([], seconds, should_stop=lambda: self.timer.interrupted, seed=int(self.search.random.integers(2**31)))
        if self._repeatable:
            job.seconds, job.effort = math.inf, seconds
        return job
