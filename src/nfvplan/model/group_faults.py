"""What is wrong with the places that rules between deployments name."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from nfvplan.model.errors import Fault, suggestion
from nfvplan.model.groups import SCOPES

if TYPE_CHECKING:
    from nfvplan.model.scenario import Scenario


def faults_of_rules(scenario: "Scenario") -> Iterator[Fault]:
    if not scenario.rules:
        return
    from nfvplan.model.resolved import Resolved  # which needs the scenario's module

    hosts = Resolved(scenario.model_copy(update={"demands": [], "functions": []})).hosts.values()
    keys, doubled = set(SCOPES), dict[str, str]()
    for host in hosts:
        own = [label.partition("=")[0] for label in host.labels if "=" in label]
        keys.update(own)
        doubled |= {key: host.name for key in own if own.count(key) > 1}
    for index, rule in enumerate(scenario.rules):
        if rule.scope not in keys:
            message = (
                f"unknown scope {rule.scope!r}, as no tag reads {rule.scope}=VALUE; {suggestion(rule.scope, keys)}"
            )
            yield Fault(message, ("rules", index, "scope"))
        elif rule.scope in doubled and rule.scope not in SCOPES:
            message = f"the host {doubled[rule.scope]!r} has several tags {rule.scope}=VALUE; keep one"
            yield Fault(message, ("rules", index, "scope"))
        elif rule.already:
            places = {place for host in hosts if (place := rule.place_of(host)) is not None}
            for name in sorted(rule.already.keys() - places)[:1]:
                yield Fault(f"unknown place {name!r}; {suggestion(name, places)}", ("rules", index, "already", name))
