"""How the temperatures, and the smoothing of the steps in cost, change in the course of a run."""

from typing import NamedTuple

import numpy as np

from nfvplan.solver.routes.destroy import CLOSE, EMPTY, EXCHANGE, OPEN, SHAVE
from nfvplan.solver.routes.state import Search

SETTLING = 0.9  # the progress from which a run only mends and descends


class Cooling(NamedTuple):
    choosing: float  # until this progress, instances are paid for by use, and most moves open or close a site
    stepping: float  # by this progress they are paid for whole
    stretch: float  # the part of an instance that a pool may lack at first
    # Temperatures, as shares of what a site adds to the objective and, for the last, of what a commodity does:
    for_sites: float
    for_instances: float
    hot: float
    cold: float

    def apply(self, state: Search, progress: float, per_site: float, per_commodity: float, has_steps: bool) -> None:
        cold = self.cold * per_commodity
        hot = max(cold, self.hot * per_site)
        state.temperatures[:] = temperature = hot * (cold / hot) ** progress
        state.temperatures[[SHAVE, EMPTY, EXCHANGE]] = max(
            temperature, self.for_instances * per_site * (SETTLING - progress)
        )
        state.effort[:] = state.usual_effort
        if progress < self.choosing:
            state.temperatures[[CLOSE, OPEN]] = max(
                temperature, self.for_sites * per_site * (1 - progress / self.choosing)
            )
            state.effort[[CLOSE, OPEN]] *= 5
        elif has_steps:
            state.effort[[CLOSE, OPEN]] *= 0.3
        state.spent *= 0.5
        state.settling = progress > SETTLING
        state.smoothing = (
            has_steps * float(np.interp(progress, [self.choosing, self.stepping], [1, 0])) if self.stepping else 0.0
        )
        # Each step in cost becomes a ramp: to lack the whole stretch costs as much as to have the instance.
        stretch = self.stretch * min(1.0, 0.05 ** ((progress - self.choosing) / (SETTLING - self.choosing)))
        state.routing.stretch = stretch = stretch * (has_steps and not state.settling)
        state.routing.shortfall_weight = (1 - state.smoothing) / stretch if stretch else 1e3


def exploring(heat: float) -> Cooling:
    return Cooling(0.45, 0.7, 0.2, 0.02 * heat, 0.004 * heat, 0.01 * heat, 0.01 * min(1.0, 3 * heat))


def refining(random: np.random.Generator, heat: float) -> Cooling:
    hot, for_instances = heat * random.uniform(0.0004, 0.002), heat * random.uniform(0, 0.005)
    return Cooling(0.0, 0.0, random.uniform(0.01, 0.08), 0.0, for_instances, hot, 0.004 * heat)
