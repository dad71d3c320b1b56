"""The rules between deployments."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from nfvplan.checker.audit import Audit
from nfvplan.checker.instances import Instance
from nfvplan.model.groups import DeploymentRule


def check_groups(audit: Audit, instances: Iterable[Instance]) -> None:
    members = defaultdict(list)
    for instance in instances if audit.scenario.rules else ():
        if instance.deployment:
            members[instance.deployment.name].append(instance)
    for rule in audit.scenario.rules:
        own, other = (
            Counter(
                place
                for name in names
                for instance in members[name]
                for place in {rule.place_of(host) for host in instance.hosts.values()}
            )
            for names in (rule.subjects, rule.others)
        )
        if (outside := own.pop(None, 0)) and not rule.apart:
            audit.limit(rule.kind, rule.title, f"the number of instances that are in no {rule.scope}", outside, 0)
        if own:
            _check_rule(audit, rule, own, other)


def _check_rule(audit: Audit, rule: DeploymentRule, own: Counter[str | None], other: Counter[str | None]) -> None:
    def limit(what: str, place: str | None, count: int, most: int) -> None:
        audit.limit(rule.kind, rule.title, f"{what} in {rule.scope} {place}", count, most)

    def known(place: str | None) -> int:
        return rule.already.get(place or "", 0)

    if rule.together:
        audit.limit(rule.kind, rule.title, "the number of places", len(own), 1)
    elif rule.even:
        places = set(map(rule.place_of, audit.resolved.hosts.values())) - {None}
        least = min(known(place) + own[place] + other[place] for place in places)
        least = least if rule.emptiest is None else min(least, rule.emptiest)
        for place, count in own.items():
            limit("the lead over the emptiest place", place, known(place) + count - least, rule.max_skew)
    for place, count in own.items():
        if rule.away_from:
            limit("the number of clashes", place, min(count, other[place]), 0)
        elif rule.apart:
            limit("the number of instances", place, count, 1)
        elif rule.near and not (other[place] or known(place)):
            limit("the number of lone instances", place, count, 0)
