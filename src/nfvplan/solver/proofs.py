"""Raises the bound: from floors that cost nothing, through relaxations, to the exact model."""

import math
from collections import Counter

import numpy as np

from nfvplan.core.solution import Solution
from nfvplan.jit.arrays import Flags, Floats, Floats2
from nfvplan.solver import schedule
from nfvplan.solver.bounds import branching, configurations, distances
from nfvplan.solver.bounds.floor import fixed_cost_floor, pool_floors
from nfvplan.solver.bounds.granularity import granularity
from nfvplan.solver.bounds.groups import group_model, group_model_size
from nfvplan.solver.bounds.lagrangian import Lagrangian
from nfvplan.solver.bounds.placement import instance_floors, kinds_of
from nfvplan.solver.bounds.register import FLOORS
from nfvplan.solver.bounds.stops import ByStop, relaxation_for
from nfvplan.solver.exact.formulation import Formulation, model_size
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.exact.linear import Job, LinearModel, Terms
from nfvplan.solver.exact.polishing import Polisher
from nfvplan.solver.exact.prover import CUTOFF_GAP, Prover, cpsat, is_whole
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.routes.interchange import interchange
from nfvplan.solver.routes.search import RouteSearch
from nfvplan.solver.timer import Timer

SETTLED_AFTER = 40  # steps of a relaxation, after which the sites that it opens are worth showing to the search
OPENINGS_KEPT = 100


class Proofs:
    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.problem = incumbent, incumbent.problem
        self.size = model_size(self.problem)
        self.kinds = kinds_of(self.problem)
        self.floors = instance_floors(self.problem, self.kinds)
        self.deployed_floor = sum(self.floors[kind] * count for kind, count in self.kinds.items())
        incumbent.step = granularity(self.problem, list(self.kinds))
        self._choices: Counter[tuple[int, ...]] = Counter()  # of sites, by the branching
        self._located: set[float] = set()
        self._prover: Prover | None = None

    @property
    def prover(self) -> Prover:
        if self._prover is None:
            on_hosts = self.size > schedule.TINY and not self.problem.flow_specs and is_whole(self.problem)
            self._prover = Prover(self.incumbent, Formulation(self.problem), cpsat() if on_hosts else run_highs)
        return self._prover

    @property
    def has_queues(self) -> bool:
        return bool(self.problem.pools.service_rate.any() or self.problem.network.queue_weight.any())

    @property
    def suits_counting(self) -> bool:
        """Whether the model is small, and the pools are all that it has to choose in whole numbers."""
        return bool(self.size <= schedule.SMALL and self.problem.flows.split.all() and not self.has_queues)

    def floor(self) -> None:
        rules, (cost, latency, distance) = self.problem.rules, pool_floors(self.problem)
        self.pool_floor = rules.cost_weight * cost + rules.latency_weight * latency + rules.distance_weight * distance
        self.fixed_floor = rules.cost_weight * fixed_cost_floor(self.problem)
        self.incumbent.raise_objective_bound(self.pool_floor + self.fixed_floor + self.deployed_floor, FLOORS)

    def run(self, share: float) -> None:
        """Returns when a search would make better use of the core, or after that share of the time left."""
        incumbent, problem, timer = self.incumbent, self.problem, self.incumbent.timer()
        seconds = share * timer.left()
        queues = self.has_queues
        if configurations.suits(problem):
            self.relax_packing(schedule.CONFIGURATIONS_SHARE * share)
        if problem.deployed:
            self.relax_distances(schedule.GROUPS_SHARE * seconds)
            self.relax_deployments(schedule.GROUPS_SHARE * seconds)
        if self.size <= schedule.SMALL and problem.flow_specs:
            if queues:
                self.relax_demands(min(schedule.QUEUE_BOUND_SECONDS, schedule.LAGRANGIAN_SHARE * seconds))
            self.prover.prove(
                seconds * (schedule.EXACT_SHARE_WITH_QUEUES if queues and self.size > schedule.TINY else 1)
            )
        if problem.flow_specs and timer.left() > 0:
            self.relax_demands(schedule.LAGRANGIAN_SHARE * seconds)
        if self.size <= schedule.AFFORDABLE and timer.left() > 0:
            if problem.flow_specs and not (queues or problem.deployed or problem.pools_need_hosts):
                self._polish(seconds)
            near = self._within(schedule.CLOSE_GAP) or math.isinf(incumbent.objective)
            if near or self.size <= schedule.SMALL:
                share = schedule.EXACT_SHARE_WHEN_CLOSE if near and not queues else schedule.EXACT_SHARE_WHEN_FAR
                self.prover.prove(share * seconds)

    def _within(self, gap: float) -> bool:
        return self.incumbent.bound >= (1 - gap) * self.incumbent.objective

    def _polish(self, seconds: float) -> None:
        polisher = Polisher(self.incumbent, np.random.default_rng(self.incumbent.settings.seed))
        whole_flows = not self.problem.flows.split.all()
        if whole_flows and len(self.problem.pool_functions) == 1 and self._choices and self._within(schedule.CLOSE_GAP):
            for sites, _ in self._choices.most_common(schedule.CHOICES_TRIED):
                polisher.solve_at(sites, schedule.CHOICE_SHARE * seconds)
            polisher.regroup(schedule.REGROUPING_SHARE_AFTER_CHOICES * seconds, patience=math.inf)
            return
        if whole_flows and self._within(schedule.NEAR_GAP):
            polisher.regroup(schedule.REGROUPING_SHARE_WHEN_NEAR * seconds)
        if self._within(schedule.CLOSE_GAP):
            polisher.explore(schedule.POLISHING_SHARE * seconds)
            polisher.regroup(schedule.REGROUPING_SHARE * seconds * whole_flows)

    def relax_demands(self, seconds: float) -> None:
        timer, relaxation = self.incumbent.timer(), relaxation_for(self.problem)
        end, coarse = timer.now() + seconds, relaxation.loses
        self._ascend(relaxation, timer, seconds * (schedule.COARSE_SHARE if coarse else 1))
        if coarse and timer.left() > 0:
            self._ascend(relaxation := relaxation.refined(), timer, end - timer.now())
        if branching.suits(relaxation):
            self._branch(relaxation, timer, end + schedule.BRANCHING_EXTRA * seconds)

    def _branch(self, relaxation: Lagrangian, timer: Timer, end: float) -> None:
        incumbent, tree, start = self.incumbent, branching.Branching(relaxation), timer.now()
        noted, noted_at, due, self._choices = tree.bound, start, schedule.FIRST_NODES, tree.choices
        while (
            timer.left() > 0 and timer.now() < end and math.isfinite(known := incumbent.objective - self.deployed_floor)
        ):
            tree.improve(known)
            incumbent.raise_objective_bound(tree.bound + self.deployed_floor, "branching on sites")
            incumbent.opened_sites = [*incumbent.opened_sites[-OPENINGS_KEPT:], relaxation.opened]
            timer.count(10 + len(relaxation.pool_of) / 1000)
            if tree.nodes >= due or timer.now() - noted_at > schedule.BRANCHING_STALLING_SHARE * (end - start):
                if tree.bound - noted < schedule.STALLING_GAIN * (known - tree.bound):
                    return
                noted, noted_at, due = tree.bound, timer.now(), 2 * tree.nodes
            if tree.converged:
                return

    def _ascend(self, relaxation: Lagrangian, timer: Timer, seconds: float) -> None:
        incumbent, end, source = self.incumbent, timer.now() + seconds, "the Lagrangian relaxation"
        table = relaxation.location_table() if isinstance(relaxation, ByStop) else None
        noted, noted_at = -math.inf, timer.now()
        most_steps = (
            schedule.COARSE_STEPS if table is None and isinstance(relaxation, ByStop) and relaxation.loses else math.inf
        )
        while timer.left() > 0 and timer.now() < end and not relaxation.converged and relaxation.iteration < most_steps:
            incumbent.raise_objective_bound(relaxation.bound + self.deployed_floor, source)
            known = incumbent.objective - self.deployed_floor
            relaxation.improve(known if math.isfinite(known) else 1.3 * relaxation.bound or 1e-3)
            if relaxation.iteration > SETTLED_AFTER:
                incumbent.opened_sites = [*incumbent.opened_sites[-OPENINGS_KEPT:], relaxation.opened]
            if table is not None and relaxation.iteration % 12 == 11:
                self._locate(*table, relaxation.opened)
            timer.count(10 + len(relaxation.pool_of) / 1000)
            if relaxation.iteration % 100 == 0 and timer.now() - noted_at > schedule.STALLING_SHARE * seconds:
                if relaxation.bound - noted < schedule.STALLING_GAIN * (known - relaxation.bound) < math.inf:
                    break
                noted, noted_at = relaxation.bound, timer.now()
        incumbent.raise_objective_bound(relaxation.bound + self.deployed_floor, source)

    def _locate(self, ways: Floats2, opening: Floats, opened: Flags) -> None:
        """Turns the sites that the relaxation opens into a plan."""
        incumbent, problem = self.incumbent, self.problem
        value, sites = interchange(ways, opening, np.flatnonzero(opened), problem.rules.max_sites)
        if value < incumbent.objective * (1 - 1e-7) and value not in self._located:
            self._located.add(value)
            search = RouteSearch(problem, np.random.default_rng(incumbent.settings.seed), incumbent.timer())
            search.routing.most[: problem.pool_count] *= np.isin(problem.pools.site, sites)
            search.build(set(sites))
            incumbent.offer(search.best())

    def relax_packing(self, share: float) -> None:
        relaxation = configurations.Configurations(self.problem, self.incumbent.timer(share))
        bound = self.problem.rules.cost_weight * relaxation.relax() + self.deployed_floor
        self.incumbent.raise_objective_bound(bound, "the configuration LP")
        if (placed := relaxation.round()) is not None:
            self.incumbent.offer(Solution(placed=placed))

    def relax_distances(self, seconds: float) -> None:
        if distances.suits(self.problem, self.kinds):
            model, objective = distances.assignment_model(self.problem, self.kinds)
            self._solve_relaxation(model, objective, seconds, self.pool_floor + self.fixed_floor, "Gilmore and Lawler")

    def _solve_relaxation(
        self, model: LinearModel, objective: Terms, seconds: float, others: float, source: str
    ) -> None:
        """`others` is a floor under the rest of the objective."""
        incumbent = self.incumbent
        job = Job(
            objective,
            min(seconds, incumbent.remaining()),
            incumbent.cutoff(CUTOFF_GAP) - incumbent.forced_cost - others,
        )
        if incumbent.settings.iterations is not None:
            job.seconds, job.effort = incumbent.remaining(), seconds
        job.should_stop = lambda: incumbent.settled or incumbent.remaining() <= 0
        job.on_bound = lambda bound: incumbent.raise_objective_bound(bound + others, source)
        job.on_bound(run_highs(model, job).bound)

    def relax_deployments(self, seconds: float) -> None:
        incumbent, problem, size = self.incumbent, self.problem, group_model_size(self.problem, self.kinds)
        if not any(kind.shape.edges for kind in self.kinds) or size > 10 * schedule.AFFORDABLE:
            return
        hosting = problem.rules.hosting
        others = self.pool_floor + problem.rules.cost_weight * float(np.min(problem.rules.setup_cost[hosting]))
        for coarse in (True, False)[: 1 + (size <= schedule.AFFORDABLE)]:
            if incumbent.timer().left() <= 0:
                return
            self._solve_relaxation(*group_model(problem, self.kinds, coarse), seconds, others, "the model of groups")
