"""Labels, the selectors that match them, and taints with their tolerations."""

import re
from typing import NamedTuple

from nfvplan.formats.parts import Part

Labels = dict[str, str]
_OPERATORS = ("In", "NotIn", "Exists", "DoesNotExist", "Gt", "Lt")
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")


class Condition(NamedTuple):
    key: str
    operator: str
    values: tuple[str, ...]

    def holds(self, labels: Labels) -> bool:
        label = labels.get(self.key)
        if self.operator in ("Gt", "Lt"):
            if label is None or not _WHOLE.fullmatch(label):
                return False
            return int(label) > int(self.values[0]) if self.operator == "Gt" else int(label) < int(self.values[0])
        if self.operator in ("In", "NotIn"):
            return (label in self.values) == (self.operator == "In")
        return (label is not None) == (self.operator == "Exists")


Selector = tuple[Condition, ...]  # all of them must hold
NOTHING: Selector = (Condition("", "In", ()),)


def labels_of(listed: Part) -> Labels:
    return {key: value.text("") for key, value in listed.entries().items()}


def matches(selector: Selector, labels: Labels) -> bool:
    return all(condition.holds(labels) for condition in selector)


def equal_to(labels: Labels) -> Selector:
    return tuple(Condition(key, "In", (value,)) for key, value in sorted(labels.items()))


def conditions(listed: Part) -> Selector:
    found = []
    for one in listed.items():
        operator, values = one["operator"].text(), tuple(value.text("") for value in one["values"].items())
        if operator not in _OPERATORS:
            raise one["operator"].fail(f"unknown operator {operator!r}; use one of {', '.join(_OPERATORS)}")
        if operator in ("Gt", "Lt") and not (len(values) == 1 and _WHOLE.fullmatch(values[0])):
            raise one["values"].fail(f"{operator} needs one whole number; correct it")
        if operator in ("In", "NotIn") and not values:
            raise one["operator"].fail(f"{operator} needs a list under 'values'; add it")
        found.append(Condition(one["key"].text(), operator, values))
    return tuple(found)


def label_selector(selector: Part) -> Selector:
    """One that is absent matches nothing, and an empty one everything."""
    if not selector:
        return NOTHING
    if strays := selector.entries().keys() - {"matchLabels", "matchExpressions"}:
        raise selector[min(strays)].fail("does not belong here; put labels under 'matchLabels'")
    return equal_to(labels_of(selector["matchLabels"])) + conditions(selector["matchExpressions"])


def pod_selector(term: Part, own: Labels) -> Selector:
    """With the labels that it takes from its own pod."""
    selector = label_selector(term["labelSelector"])
    for listed, operator in (("matchLabelKeys", "In"), ("mismatchLabelKeys", "NotIn")):
        keys = [key.text() for key in term[listed].items()]
        selector += tuple(Condition(key, operator, (own[key],)) for key in keys if key in own)
    return selector


class NodeTerms(NamedTuple):
    """A node must match any one of these pairs: of conditions on its labels, and on its name."""

    terms: tuple[tuple[Selector, Selector], ...]

    @classmethod
    def read(cls, required: Part) -> "NodeTerms":
        if not required:
            return cls((((), ()),))
        terms = [
            (conditions(term["matchExpressions"]), conditions(term["matchFields"]))
            for term in required["nodeSelectorTerms"].items()
        ]
        return cls(tuple(term for term in terms if any(term)))  # an empty term matches no node

    def admit(self, name: str, labels: Labels) -> bool:
        return any(matches(own, labels) and matches(fields, {"metadata.name": name}) for own, fields in self.terms)


class Taint(NamedTuple):
    key: str
    value: str
    effect: str


class Toleration(NamedTuple):
    """An empty key or effect stands for any, as does the value None."""

    key: str
    value: str | None = None
    effect: str = ""

    def covers(self, taint: Taint) -> bool:
        return self.key in ("", taint.key) and self.value in (None, taint.value) and self.effect in ("", taint.effect)


def tolerations_of(listed: Part) -> tuple[Toleration, ...]:
    found = []
    for one in listed.items():
        if (operator := one["operator"].text("") or "Equal") not in ("Equal", "Exists"):
            raise one["operator"].fail(f"the operator {operator!r} is not read; use Equal or Exists")
        value = one["value"].text("")
        found.append(Toleration(one["key"].text(""), None if operator == "Exists" else value, one["effect"].text("")))
    return tuple(found)
