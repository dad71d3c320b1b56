"""Each flow's traffic, request rate and return traffic in each period."""

from typing import TYPE_CHECKING, Any

import numpy as np

from nfvplan.model.traffic import MEGABITS_PER_BYTE, VOLUMES

if TYPE_CHECKING:
    from nfvplan.model.resolved import Resolved
    from nfvplan.model.scenario import Scenario

COMPARED_WITH = 256  # the busiest periods, in looking for those that others exceed


class Volumes:
    """Tables by flow and period. Without periods there is one."""

    def __init__(self, resolved: "Resolved") -> None:
        scenario, specs = resolved.scenario, resolved.flow_specs
        self.row = {key: row for row, key in enumerate(specs)}
        self.traffic, self.rate, self.back = np.zeros((3, len(specs), max(1, len(scenario.periods))))
        for row, spec in enumerate(specs.values()):
            demand, share = spec.demand, resolved.branches[spec.demand.chain][spec.branch][0]
            megabits = (demand.request_size or scenario.packet_size) * MEGABITS_PER_BYTE
            traffic = np.multiply(demand.rate or 0.0, megabits) if demand.traffic is None else np.array(demand.traffic)
            rate = traffic / megabits if demand.rate is None else np.array(demand.rate)
            self.traffic[row], self.rate[row] = share * traffic, share * rate
            self.back[row] = np.multiply(demand.return_traffic, share)

    def busiest_first(self) -> list[int]:
        return list(map(int, np.argsort(-(self.traffic + self.back).sum(axis=0), kind="stable")))

    def unexceeded(self) -> list[int]:
        """The busiest first. A period is left out if another has as much of every volume of every flow."""
        table, kept = np.vstack([self.traffic, self.rate, self.back[self.back.any(axis=1)]]).T.copy(), list[int]()
        for period in self.busiest_first():
            if not (table[kept[:COMPARED_WITH]] >= table[period]).all(axis=1).any():
                kept.append(period)
        return kept


def in_period(scenario: "Scenario", period: int) -> "Scenario":
    """As a scenario of that period alone."""

    def at(demand: Any) -> Any:
        lists = {key: volume[period] for key in VOLUMES if isinstance(volume := getattr(demand, key), list)}
        return demand.model_copy(update=lists) if lists else demand

    return scenario.model_copy(update={"periods": [], "demands": list(map(at, scenario.demands))})
