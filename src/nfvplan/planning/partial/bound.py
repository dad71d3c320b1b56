"""How much more than a part could fit, goal by goal."""

import math
from collections.abc import Callable, Sequence

from nfvplan.model.plan import MoreAtMost
from nfvplan.planning.partial.models import ChoiceModel, ExactChoice, PooledChoice
from nfvplan.planning.partial.work import Item, Work
from nfvplan.solver.exact.formulation import model_size
from nfvplan.solver.exact.highs import run_relaxation

LARGEST_RELAXED = 20_000  # the size of an exact model whose linear relaxation is worth solving
MOST_GOALS = 12  # later ones get no model of their own
CLOSE = 1e-4  # as a share of a goal's worth


class PartBound:
    def __init__(self, work: Work, seconds: float, should_stop: Callable[[], bool]) -> None:
        """`seconds` is for each linear program."""
        self.work, self.seconds, self.should_stop = work, seconds, should_stop
        self.models: list[ChoiceModel] = [PooledChoice(work)]
        self.exact = ExactChoice(work) if model_size(work.problem) <= LARGEST_RELAXED else None
        self.models += [self.exact] if self.exact else []
        self.shares: dict[Item, float] = {}  # how much of each item the last relaxation of its goal keeps
        self._all, self._most = work.worth(work.items), dict[tuple[float, ...], float]()

    def most(self, held: Sequence[float]) -> float:
        """Of the next goal, in any part that is worth as much as `held` in the goals before it."""
        if (key := tuple(held)) not in self._most:
            self._most[key] = self._all[len(held)]
            for model in self.models if len(held) < MOST_GOALS else ():
                values, most, _ = model.maximise(self.work, held, run_relaxation, self.seconds, self.should_stop)
                if values is not None and most <= self._most[key] * (1 + CLOSE):
                    self.lower(held, most)
                    for variable, items in model.taken.items():
                        if self.work.goal[items[0]] == len(held):
                            self.shares |= {item: min(1, max(0, values[variable] - n)) for n, item in enumerate(items)}
        return self._most[key]

    def lower(self, held: Sequence[float], most: float) -> None:
        """Any part is worth a sum of whole items."""
        sizes = {size for item, size in self.work.size.items() if self.work.goal[item] == len(held)}
        if most < 0.99 * min(sizes):
            most = 0.0
        elif math.isfinite(most) and all(size == round(size) for size in sizes):
            step = math.gcd(*map(round, sizes))
            most = step * math.floor(most / step * (1 + 1e-6) + 1e-3)
        self._most[tuple(held)] = min(self.most(held), most)

    def more(self, worth: Sequence[float], goal: int) -> float:
        if worth[goal] >= self._all[goal]:
            return 0.0
        more = self.most(worth[:goal]) - worth[goal]
        if more < -CLOSE * worth[goal]:  # a valid part refutes the bound
            return self._all[goal] - worth[goal]
        return more if more > CLOSE * worth[goal] or self.work.goals[goal].counts_vms else 0.0

    def open_goal(self, worth: Sequence[float]) -> int | None:
        """The first in which a part could still gain."""
        return next((goal for goal in range(len(worth)) if self.more(worth, goal) > 0), None)

    def entries(self, worth: Sequence[float]) -> list[MoreAtMost]:
        return [
            MoreAtMost(priority=priority, vms=max(0, round(more)))
            if counts_vms
            else MoreAtMost(priority=priority, traffic=more)
            for goal, (priority, counts_vms) in enumerate(self.work.goals)
            if worth[goal] < self._all[goal]
            for more in [self.more(worth, goal)]
        ]
