"""Counts the running instances of each rule between deployments, and says where one more may go."""

from collections.abc import Callable, Iterator

import numpy as np

from nfvplan.core.problem.groups import OUTSIDE, Group, Groups
from nfvplan.jit.arrays import Flags, Ints


class Headcount:
    def __init__(self, groups: Groups, down: Flags) -> None:
        self.groups, self.down = groups, down
        # By rule: its subjects and its other deployments, by place.
        self.counts = [np.zeros((2, len(one.already)), np.int64) for one in groups.all]

    def _standing(self, group: Group) -> Flags:
        return np.bincount(group.place[~self.down] + 1, minlength=len(group.already) + 1)[1:] > 0

    def count(self, deployment: str | None, hosts: list[int], sign: int, keep: Callable[[Ints, int], None]) -> None:
        for number, subject in self.groups.roles(deployment):
            for place in set(self.groups.all[number].place[hosts].tolist()) - {OUTSIDE}:
                keep(counts := self.counts[number][int(not subject)], place)
                counts[place] += sign

    def filters(self, deployment: str | None, hosts: list[int]) -> Iterator[tuple[Flags, str]]:
        """For the next VM of an instance that has these hosts so far."""
        for number, subject in self.groups.roles(deployment):
            group, (own, other) = self.groups.all[number], self.counts[number]
            admitted = np.append(group.admits(own, other, self._standing(group), subject), True)
            if hosts and group.rule.together:
                admitted[:] = False
            admitted[group.place[hosts]] = True
            yield admitted[group.place], f"keeps {group.rule.title}"

    def excesses(self) -> list[int]:
        pairs = zip(self.groups.all, self.counts, strict=True)
        return [int(group.excess(own, other, self._standing(group)).sum()) for group, (own, other) in pairs]
