"""Turns the remedy that a plan's reason names into edits of the draft.

The reason has it only in words. So each constraint is asked for its own advice at the numbers in those words, and the
remedy is offered only if that advice accounts for all of them.
"""

import math
import re
from typing import Any

from nfvplan.core.problem import Problem
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import restricted
from nfvplan.model.scenario import Scenario
from nfvplan.planning.constraints import DROPPED, constraints_of
from nfvplan.ui.cells import with_value
from nfvplan.ui.jobs.drafts import host_rows, in_draft

Row = dict[str, Any]
_REMEDY = re.compile(r"It fits if you (.*)\.$", re.DOTALL)
_FOR_THE_TERMINAL = " To plan the part that fits, add --partial."


def remedy_of(data: Row, scenario: Scenario, plan: Plan) -> Row:
    """The `reason` for the page, whether a `part` can be planned, and the draft that the `remedy` makes, if any."""
    if plan.status != "infeasible":
        return {}
    reason = (plan.reason or "").removesuffix(_FOR_THE_TERMINAL)
    found = {"reason": reason, "part": reason != plan.reason}
    if not (match := _REMEDY.search(reason)):
        return found
    resolved = Resolved(left := restricted(scenario, plan.failed))
    words, edits = f"; {match[1]}; ".replace("; and ", "; "), dict[Any, Any]()
    values = [math.inf, *{float(number) for number in re.findall(r"(?<= )\d+\.?\d*(?:e[-+]\d+)?", words)}]
    for constraint in constraints_of(resolved, None, Problem(resolved).inventory.resources):
        for value in values if constraint.value is not None else values[:1]:
            if (clause := f"; {constraint.advice(value)}; ") in words:
                words, edits = words.replace(clause, "; ", 1), edits | constraint.edits(min(value, constraint.most))
    return found if words != "; " else found | {"remedy": _edited(data, scenario, left, edits)}


def _edited(data: Row, scenario: Scenario, left: Scenario, edits: dict[Any, Any]) -> Row:
    """The edits count the links and running pools that are `left` after the failures, and the draft has them all."""
    hosts, in_data = host_rows(data), {}
    for path, value in edits.items():
        if path[0] == "links":
            path = ("links", scenario.links.index(left.links[path[1]]), *path[2:])
        elif path[0] == "running":
            pools = [(one.function, one.site) for one in (*scenario.running, left.running[path[1]])]
            path = ("running", pools.index(pools[-1]), *path[2:])
        path = tuple("class" if key == "service_class" else key for key in in_draft(path, hosts))
        in_data[path] = None if value is DROPPED or value == [] else value
    # Entries are taken out from the end, so that the others keep their numbers.
    for path in sorted(in_data, key=lambda path: [(isinstance(key, str), key) for key in path], reverse=True):
        data = with_value(data, path, in_data[path])
    return data
