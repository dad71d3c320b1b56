"""The rules between deployments, with their places numbered."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfvplan.core.problem.inventory import Inventory
from nfvplan.jit.arrays import Flags, Ints
from nfvplan.model.groups import DeploymentRule
from nfvplan.model.resolved import Resolved

OUTSIDE = -1  # the place of a host that does not count
UNCAPPED = 2**40


@dataclass(frozen=True, eq=False)
class Group:
    """One rule. Its methods take the instances of its subjects and of its other deployments, by place."""

    rule: DeploymentRule
    place: Ints  # by host
    already: Ints  # by place

    @property
    def emptiest(self) -> int:
        return UNCAPPED if self.rule.emptiest is None else self.rule.emptiest

    def least(self, own: Ints, other: Ints, standing: Flags) -> int:
        return int((self.already + own + other)[standing].min(initial=self.emptiest))

    def excess(self, own: Ints, other: Ints, standing: Flags) -> Ints:
        """By place, how many instances break the rule. `standing` are the places that have a working host."""
        rule = self.rule
        if rule.apart:
            return np.minimum(own, other) if rule.away_from else np.maximum(0, own - 1)
        if rule.near:
            return np.asarray(own * (other + self.already == 0))
        if rule.together:
            return np.asarray(own * (np.arange(len(own)) != own.argmax())) if len(own) else own
        lead = self.already + own - self.least(own, other, standing)
        return np.asarray(np.maximum(0, lead - rule.max_skew) * (own > 0))

    def admits(self, own: Ints, other: Ints, standing: Flags, subject: bool) -> Flags:
        """By place, whether one more instance may go there. Where the rule is broken, it goes where it helps."""
        rule, broken = self.rule, self.excess(own, other, standing) > 0
        if rule.apart:
            return np.asarray((other if subject and rule.away_from else own) == 0)
        if rule.near and subject:
            return np.asarray(other + self.already > 0)
        if rule.together:
            return own > 0 if own.any() else standing
        if broken.any():
            return broken if rule.near else self.already + own + other == self.least(own, other, standing)
        if rule.even and subject:
            return np.asarray(self.already + own + 1 - self.least(own, other, standing) <= rule.max_skew)
        return standing


class Groups:
    def __init__(self, resolved: Resolved, inventory: Inventory) -> None:
        self.resolved, self.inventory = resolved, inventory
        self._roles: dict[str | None, list[tuple[int, bool]]] = defaultdict(list)
        for number, rule in enumerate(resolved.scenario.rules):
            for subject, names in ((True, rule.subjects), (False, rule.others)):
                for name in names:
                    self._roles[name].append((number, subject))

    def roles(self, deployment: str | None) -> list[tuple[int, bool]]:
        """The rules that name it: each one's number, and whether it is a subject there."""
        return self._roles.get(deployment, [])

    @cached_property
    def all(self) -> list[Group]:
        """A place counts even if its hosts are too dear to be in the inventory."""
        known: dict[tuple[str, ...], tuple[dict[str, int], Ints]] = {}
        groups = []
        for rule in self.resolved.scenario.rules:
            if (key := (rule.scope, *rule.only)) not in known:
                places = {name: rule.place_of(host) for name, host in self.resolved.hosts.items()}
                numbers = {
                    name: n for n, name in enumerate(sorted({one for one in places.values() if one is not None}))
                }
                by_host = [
                    OUTSIDE if (one := places[host.name]) is None else numbers[one] for host in self.inventory.servers
                ]
                known[key] = numbers, np.array(by_host, np.int64)
            numbers, place = known[key]
            already = np.zeros(len(numbers), np.int64)
            for name in rule.already.keys() & numbers.keys():
                already[numbers[name]] = rule.already[name]
            groups.append(Group(rule, place, already))
        return groups

    def narrowed(self, mask: int, deployment: str) -> int:
        """Without the hosts that the deployment's rules bar, wherever the other instances go."""
        for group in (self.all[number] for number, subject in self.roles(deployment) if subject):
            if not group.rule.apart:
                possible = (group.already > 0) | (not group.rule.near or bool(group.rule.to))
                mask = self.inventory.narrowed(mask, np.append(possible, False)[group.place])
        return mask
