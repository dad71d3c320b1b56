"""Joins what a scenario says of a function with what its descriptor says."""

from itertools import product
from typing import Any

from nfvplan.formats.descriptors.layout import Row


def with_additions(described: Row, own: Row) -> Row:
    """A rule or connection may name a unit whose copies are components of their own, and then holds for each."""
    known = {component["name"] for component in described.get("components", ())}

    def copies(name: Any) -> list[Any]:
        found: list[Any] = []
        while str(name) not in known and (copy := f"{name}-{len(found) + 1}") in known:
            found.append(copy)
        return found or [name]

    def for_copies(rule: Any) -> Any:
        lists = {key: names for key, names in rule.items() if isinstance(names, list)} if isinstance(rule, dict) else {}
        return rule | {key: [one for name in lists[key] for one in copies(name)] for key in lists} if lists else rule

    def for_pairs(connection: Any) -> list[Any]:
        if not (
            isinstance(connection, dict) and isinstance(ends := connection.get("between"), list) and len(ends) == 2
        ):
            return [connection]
        return [connection | {"between": list(pair)} for pair in product(*map(copies, ends))]

    function = described | own
    if isinstance(rules := own.get("rules"), list):
        function["rules"] = [*described.get("rules", ()), *map(for_copies, rules)]
    if isinstance(connections := own.get("connections"), list):
        function["connections"] = [one for connection in connections for one in for_pairs(connection)]
    return function
