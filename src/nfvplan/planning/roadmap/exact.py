"""One exact model for all stages of a small roadmap."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from nfvplan.core.problem import Problem
from nfvplan.core.problem.network import module_links
from nfvplan.core.problem.outages import Outages
from nfvplan.core.solution import to_plan
from nfvplan.jit.arrays import Floats
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.solver.exact.failures import SurvivingFormulation
from nfvplan.solver.exact.formulation import Formulation
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.exact.linear import Job, LinearModel, Terms, times
from nfvplan.solver.exact.pools import PoolPart
from nfvplan.solver.exact.totals import Totals
from nfvplan.solver.timer import Timer


class StagedModel:
    """Unless it is `strict`, it is a relaxation, as each stage's model is."""

    def __init__(self, scenarios: Sequence[Resolved], discount: float, strict: bool) -> None:
        functions = list(dict.fromkeys(name for one in scenarios for name in Problem(one).pool_functions))
        self.problems = [
            Problem(one, also_pooled=[name for name in functions if name in one.blueprints]) for one in scenarios
        ]
        self.discount, self.strict = discount, strict
        wanted: dict[tuple[str, str], int] = {}
        for problem in self.problems:  # a pool may hold what any earlier stage needed
            pools = PoolPart(Totals(problem))
            for pool in np.flatnonzero(problem.pools.most).tolist():
                name = problem.pool_name(pool)
                problem.inherited[pool] = wanted[name] = max(wanted.get(name, 0), pools.most_useful(pool))
        self._build([Counter() for _ in scenarios])

    def _build(self, slots: list[Counter[int]]) -> None:
        self.model, self.objective = LinearModel(), Terms()
        self.stages = [
            SurvivingFormulation(Outages(one), self.strict, self.model, own)
            if one.has_states
            else Formulation(one, strengthen=False, shared=self.model, slots=own)
            for one, own in zip(self.problems, slots, strict=True)
        ]
        for before, after in pairwise(self.stages):
            for had, has in self._kept(before, after):
                self.model.at_most([(had, 1), *([] if has is None else [(has, -1)])], 0)
        paid: dict[tuple[str, str], tuple[int, float]] = {}  # by site or host: its variable, and its price
        for number, stage in enumerate(self.stages):
            problem, totals, earlier = stage.problem, stage.totals, paid
            used = {("site", problem.site_names[site]): one for site, one in totals.site_used.items()}
            used |= {("host", problem.inventory.servers[host].name): one for host, one in stage.machines.used.items()}
            prices = {("site", name): site.setup_cost for name, site in problem.resolved.sites.items()}
            prices |= {("host", name): host.cost for name, host in problem.resolved.hosts.items()}
            paid = {
                key: (self.model.binary(), prices[key] if key in prices else earlier[key][1]) for key in used | earlier
            }
            for key, variable in (*used.items(), *((key, one) for key, (one, _) in earlier.items())):
                self.model.at_most([(variable, 1), (paid[key][0], -1)], 0)
            self.model.within([*totals.cost, *paid.values()], problem.rules.budget)
            terms = totals.objective(fixed_costs=False) + times(list(paid.values()), problem.rules.cost_weight)
            self.objective += times(terms, (1 + self.discount) ** -number)

    def _kept(self, before: Formulation, after: Formulation) -> Iterator[tuple[int, int | None]]:
        """The variables of each pool's instances and each link's modules in two stages. The later may lack some."""
        old, new = before.problem, after.problem
        for pool, count in before.pools.instances.items():
            yield count, after.pools.instances.get(new.pool_index.get(old.pool_name(pool), -1))
        for arc in module_links(old.network).tolist():
            ends = old.resolved.links[old.site_names[old.network.tail[arc]], old.site_names[old.network.head[arc]]].ends
            later = new.arc_steps[ends] - new.pool_count if ends in new.arc_steps else None
            yield before.links.modules_of(arc), None if later is None else after.links.modules_of(later)

    def plans(self, values: Floats) -> list[Plan]:
        plans = []
        for stage in self.stages:
            solution = stage.solution(values)
            solution.modules = {arc: round(values[variable]) for arc, variable in stage.links.modules.items()}
            plans.append(to_plan(stage.problem, solution))
        return plans

    def solve(self, timer: Timer, offer: Callable[[list[Plan]], object]) -> float:
        """Returns a bound, which holds for the roadmap unless the model is strict."""
        bound = 0.0
        while timer.left() > 0:
            values, reached, finished = run_highs(
                self.model, Job(self.objective, timer.left(), should_stop=lambda: timer.left() <= 0)
            )
            bound = max(bound, reached)
            if values is None or not math.isfinite(bound):
                break
            offer(self.plans(values))
            parts = [stage.totals for stage in self.stages]
            refined = [stage.refine(values, stage.problem.rules.latency_weight > 0) for stage in self.stages]
            if any(stage.totals is not part for stage, part in zip(self.stages, parts, strict=True)):
                self._build([stage.slots for stage in self.stages])  # a pool has outgrown its places on hosts
            elif not (finished and any(refined)):
                break
        return bound
