"""Raises the bound of a plan that must survive: by the spare capacity that it needs, and by the exact model."""

import math

import numpy as np

from nfvplan.core.problem.outages import Outages
from nfvplan.solver.bounds.floor import by_function, pool_floors
from nfvplan.solver.bounds.spare import FleetModel
from nfvplan.solver.bounds.stops import relaxation_for
from nfvplan.solver.exact.failures import MOST_PERIODS, SurvivingFormulation
from nfvplan.solver.exact.highs import run_highs
from nfvplan.solver.exact.linear import Job
from nfvplan.solver.exact.prover import Prover
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.proofs import Proofs
from nfvplan.survival.relaxed import plain_problem

FLEET_SHARE = 0.3  # of the time for one split of the prices
SETUP_SHARES = (1.0, 0.5)  # of what one more site saves in spare instances, to give to the fleet's model
LARGEST_FLEET_MODEL = 3_000_000  # functions × sites × failures that empty a site


class SurvivalProofs:
    def __init__(self, incumbent: Incumbent, outages: Outages) -> None:
        self.incumbent, self.outages, self.problem = incumbent, outages, incumbent.problem
        self.plain = Proofs(incumbent)
        self.size = (
            self.plain.size * (1 + len(outages.all)) * (1 + min(MOST_PERIODS, len(self.problem.scenario.periods)))
        )
        self._provers: dict[bool, Prover] = {}

    def _prover(self, strict: bool) -> Prover:
        if strict not in self._provers:
            self._provers[strict] = Prover(self.incumbent, SurvivingFormulation(self.outages, strict))
        return self._provers[strict]

    def prove(self, seconds: float) -> None:
        self._prover(False).prove(seconds)
        if self._prover(False).exhausted and self.outages.all and not self.incumbent.settled:
            self._prover(True).prove(seconds)

    def break_ties(self, seconds: float) -> None:
        self._prover(bool(self.outages.all)).break_ties(seconds)

    @property
    def exhausted(self) -> bool:
        """Whether the only plans that could be better are those with loops, which no search makes."""
        return True in self._provers and self._provers[True].exhausted and not self.problem.flows.split.any()

    def count_spares(self, seconds: float) -> None:
        """Tries the splits of the prices in turn, starting with the one in which the fleet pays all of them."""
        incumbent, problem = self.incumbent, self.problem
        emptying = sum(bool(outage.emptied) for outage in self.outages.all)
        if not problem.rules.cost_weight or problem.pool_count * emptying > LARGEST_FLEET_MODEL:
            self._split(None, seconds, 0.0)
            return
        fleet = FleetModel(self.outages)
        shares = SETUP_SHARES if fleet.needed.any() else (0.0,) * bool(problem.scenario.periods)
        self._split(fleet, seconds / (1 + len(shares)), math.inf)
        cheapest = by_function(problem, problem.pools.price).min(axis=1, initial=np.inf)
        for share in shares:
            sites = len({pool.site for pool in incumbent.plan.pools}) if incumbent.plan else problem.site_count / 4
            saving = np.nan_to_num(cheapest, posinf=0.0) @ fleet.needed / max(1, sites - 1) ** 2
            self._split(fleet, seconds / (1 + len(shares)), share * saving)

    def _split(self, fleet: FleetModel | None, seconds: float, setup: float) -> None:
        """The fleet pays up to `setup` of each site, and each function's least price. With no limit, it pays all."""
        incumbent, timer, rest, bound = self.incumbent, self.incumbent.timer(), plain_problem(self.problem), 0.0
        if timer.left() <= 0:
            return
        end, everything, source = timer.now() + seconds, math.isinf(setup), "the bound on spare capacity"
        if fleet is not None:
            cheapest = by_function(rest, rest.pools.price).min(axis=1, initial=np.inf)[rest.pools.function]
            price = rest.pools.price.copy() if everything else np.minimum(rest.pools.price, cheapest)
            job = Job(
                fleet.objective(price, np.minimum(rest.rules.setup_cost, setup), everything), FLEET_SHARE * seconds
            )
            if incumbent.settings.iterations is not None:
                job.seconds, job.effort = incumbent.remaining(), job.seconds
            job.should_stop = lambda: incumbent.settled or incumbent.remaining() <= 0
            bound = max(0.0, run_highs(fleet.model, job).bound)
            rest.pools.price[:] -= price
            rest.rules.setup_cost[:] -= np.minimum(rest.rules.setup_cost, setup)
            rest.inventory.cost[:] *= not everything
        rules, (cost, latency, _) = rest.rules, pool_floors(rest)
        bound += self.plain.deployed_floor
        incumbent.raise_objective_bound(bound + rules.cost_weight * cost + rules.latency_weight * latency, source)
        if not rest.flow_specs or timer.left() <= 0 or (everything and not rest.network.most_modules.any()):
            return
        relaxation, switch_at = relaxation_for(rest), timer.now() + (end - timer.now()) / 2
        while timer.left() > 0 and timer.now() < end:
            if relaxation.loses and (relaxation.converged or timer.now() > switch_at):
                relaxation = relaxation.refined()
            elif relaxation.converged:
                return
            known = (
                min(incumbent.objective - bound, 1.3 * relaxation.bound)
                if relaxation.bound > 0
                else incumbent.objective - bound
            )
            relaxation.improve(known if 0 < known < math.inf else 1e-3)
            incumbent.raise_objective_bound(bound + relaxation.bound, source)
            timer.count(10 + len(relaxation.pool_of) / 1000)
