"""The rows of the rules between deployments."""

from collections import defaultdict

from nfvplan.core.problem.groups import OUTSIDE, Group, Groups
from nfvplan.solver.exact.linear import LinearModel, Terms, ones, times

Presences = dict[int, list[Terms]]  # by place: for each instance that may be there, what is 1 if it is


def add_groups(model: LinearModel, groups: Groups, instances: list[tuple[str | None, list[dict[int, int]]]]) -> None:
    """Each instance has its deployment, and its variables by component and host."""
    sides: list[tuple[Presences, Presences]] = [(defaultdict(list), defaultdict(list)) for _ in groups.all]
    for deployment, on in instances:
        for number, subject in groups.roles(deployment):
            for place, terms in _presence(model, groups.all[number], on).items():
                sides[number][not subject][place].append(terms)
    for group, (own, other) in zip(groups.all, sides, strict=True):
        if own:
            (_add_even if group.rule.even else _add_rule)(model, group, own, other)


def _presence(model: LinearModel, group: Group, on: list[dict[int, int]]) -> dict[int, Terms]:
    by_place: dict[int, dict[int, Terms]] = defaultdict(lambda: defaultdict(list))
    for component, variables in enumerate(on):
        for host, variable in variables.items():
            by_place[int(group.place[host])][component].append((variable, 1))
    by_place.pop(OUTSIDE, None)
    presence = {}
    for place, components in by_place.items():
        presence[place] = _joined(list(components.values()))
        if len(components) > 1:
            model.at_least([*presence[place], (there := model.binary(), -1)], 0)
            _only_if(model, list(components.values()), there)
            presence[place] = [(there, 1)]
    return presence


def _joined(presences: list[Terms]) -> Terms:
    return [term for terms in presences for term in terms]


def _only_if(model: LinearModel, presences: list[Terms], flag: int) -> None:
    for terms in presences:
        model.at_most([*terms, (flag, -1)], 0)


def _holding(model: LinearModel, presences: list[Terms]) -> int:
    """A variable that is 1 if any of them is."""
    _only_if(model, presences, flag := model.binary())
    return flag


def _add_rule(model: LinearModel, group: Group, own: Presences, other: Presences) -> None:
    rule = group.rule
    if rule.together:
        model.at_most(ones(_holding(model, presences) for presences in own.values()), 1)
    for place, presences in own.items():
        if rule.away_from and other[place]:
            model.at_most(ones([_holding(model, presences), _holding(model, other[place])]), 1)
        elif rule.apart and not rule.away_from:
            model.at_most(_joined(presences), 1)
        elif rule.near and not group.already[place]:
            model.at_most([(_holding(model, presences), 1), *times(_joined(other[place]), -1)], 0)


def _add_even(model: LinearModel, group: Group, own: Presences, other: Presences) -> None:
    most = min(int(group.already[place]) + len(own[place]) + len(other[place]) for place in range(len(group.already)))
    least = model.variable(min(most, group.emptiest), integer=True)
    for place, already in enumerate(group.already.tolist()):
        model.at_least([*_joined(own[place]), *_joined(other[place]), (least, -1)], -already)
        if own[place]:
            before = [(_holding(model, own[place]), already)] if already else []
            model.at_most([*_joined(own[place]), *before, (least, -1)], group.rule.max_skew)
