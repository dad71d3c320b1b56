"""The items that a partial plan keeps or leaves out, and what a choice of them is worth."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from nfvplan.checker.moves import count_moves
from nfvplan.checker.plan import check_plan
from nfvplan.core.problem import Problem
from nfvplan.model.plan import VM, ConnectionPath, LeftOut, Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import restricted

NO_ROOM = "no room was found beside the work that was kept"
NO_TRAFFIC = 1e-6  # what a demand of no traffic counts as, so that it is still worth keeping
DEMAND = -1  # in place of an instance's index


class Item(NamedTuple):
    """A demand, or one instance of a deployment."""

    name: str
    instance: int = DEMAND

    @property
    def entry(self) -> tuple[str, bool]:
        """Equal for the instances of one deployment."""
        return self.name, self.instance == DEMAND


class Goal(NamedTuple):
    """The traffic, or the VMs, of one priority. Each goal outweighs all that follow it."""

    priority: float
    counts_vms: bool


@dataclass
class Part:
    plan: Plan = field(default_factory=Plan)
    kept: set[Item] = field(default_factory=set)


class Work:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.resolved = problem, problem.resolved
        self.demands = {demand.name: demand for demand in problem.scenario.demands}
        traffic = dict.fromkeys(self.demands, 0.0)
        for spec in problem.flow_specs:
            traffic[spec.demand.name] += spec.traffic + spec.return_traffic
        self.size = {Item(name): amount or NO_TRAFFIC for name, amount in traffic.items()}
        goals = {Item(name): Goal(demand.priority, False) for name, demand in self.demands.items()}
        for one in problem.deployed:
            item = Item(one.deployment or "", one.number)
            goals[item], self.size[item] = Goal(self.resolved.deployments[item.name].priority, True), len(one.masks)
        self.goals = sorted(set(goals.values()), key=lambda goal: (-goal.priority, goal.counts_vms))
        number = {goal: index for index, goal in enumerate(self.goals)}
        self.goal = {item: number[goal] for item, goal in goals.items()}
        self.items = list(self.size)

    def worth(self, items: Iterable[Item]) -> list[float]:
        """By goal. Of two such lists, the greater is the better."""
        totals = [0.0] * len(self.goals)
        for item in items:
            totals[self.goal[item]] += self.size[item]
        return [float(f"{total:.12g}") for total in totals]

    def left_out(self, kept: Collection[Item]) -> list[LeftOut]:
        missing = Counter(item.entry for item in self.items if item not in kept)
        return [
            LeftOut(demand=name, reason=NO_ROOM)
            if is_demand
            else LeftOut(deployment=name, instances=count, reason=NO_ROOM)
            for (name, is_demand), count in missing.items()
        ]

    def only(self, kept: Collection[Item]) -> Resolved:
        return Resolved(restricted(self.resolved.scenario, left_out=self.left_out(kept)))

    def renumbered(self, items: Collection[Item]) -> dict[Item, Item]:
        """A partial plan lacks the last instances of a deployment, so those that are kept count from 0."""
        new, counts = {item: item for item in items}, Counter[str]()
        for item in sorted(item for item in items if item.instance != DEMAND):
            new[item], counts[item.name] = Item(item.name, counts[item.name]), counts[item.name] + 1
        return new

    def checked(self, part: Part) -> Part | None:
        """The part, renumbered, if it is valid."""
        new, old_plan = self.renumbered(part.kept), self.problem.old_plan
        entries: list[VM | ConnectionPath] = [*part.plan.vms, *part.plan.connections]
        for entry in entries:
            if entry.deployment is not None:
                entry.index = new[Item(entry.deployment, entry.index)].instance
        kept = set(new.values())
        if old_plan.baseline and count_moves(old_plan.baseline.plan, part.plan) > old_plan.max_moves:
            return None
        return Part(part.plan, kept) if check_plan(self.only(kept), part.plan).valid else None
