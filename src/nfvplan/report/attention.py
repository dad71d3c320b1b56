"""The risks in a valid plan that its reader should know of."""

import math
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.model.plan import Plan
from nfvplan.model.units import resource_unit
from nfvplan.report.phrases import amount, count, listed, name, part, traffic
from nfvplan.report.plain import percent
from nfvplan.report.summary import fullest

Row = dict[str, Any]
MOST_FAILURES_NAMED = 3
TIGHT = 0.9
WIDE_GAP = 0.05


def attention(audit: Audit, plan: Plan, failures: list[Row], states: list[Row]) -> list[str]:
    if not plan.found:
        return []
    points = [f"{note.capitalize()}." for note in audit.verdict.notes] + _weaknesses(audit)
    if risky := sum(step.needs is not None for step in plan.steps):
        points.append(f"Spare room or an outage is needed for {count(risky, 'step')} of the change.")
    if plan.status != "optimal" and (plan.gap or 0) > WIDE_GAP:
        points.append(f"A plan up to {percent(plan.gap)} better may exist. A longer time limit may narrow the gap.")
    return points + _tight(audit) + _harmful(audit, failures, states)


def _weaknesses(audit: Audit) -> list[str]:
    points = [
        f"With {part(failure)} down, no links are left for {count(len(demands), 'demand')} ({traffic(mbps)}): "
        f"{listed(map(name, demands), 3)}."
        for failure, (demands, mbps) in list(audit.verdict.weaknesses.items())[:MOST_FAILURES_NAMED]
    ]
    more = len(audit.verdict.weaknesses) - len(points)
    return points + [f"The same holds for {count(more, 'more failure')}."] * bool(more)


def _tight(audit: Audit) -> list[str]:
    verdict, points = audit.verdict, []
    for noun, usages in (
        ("demand", verdict.route_latencies),
        ("site", verdict.site_usage),
        ("link", verdict.link_usage),
    ):
        if tight := [one for one in fullest(usages, len(usages)) if TIGHT * one.limit <= one.used < math.inf]:
            worst, limit = tight[0], "latency limit" if noun == "demand" else "capacity"
            unit = f"{resource_unit(worst.what)} of {worst.what}" if resource_unit(worst.what) else worst.what
            figures = f"{amount(worst.used)} of {amount(worst.limit, unit.removesuffix(' of cpu'))}"
            subject = f"{count(len(tight), noun)} are" if tight[1:] else f"The {noun} {name(worst.name)} is"
            detail = f". The tightest is {name(worst.name)}, with" if tight[1:] else ":"
            points.append(f"{subject} at {percent(TIGHT)} of the {limit} or more{detail} {figures}.")
    return points


def _harmful(audit: Audit, failures: list[Row], states: list[Row]) -> list[str]:
    harm = {one["name"]: [one["cutOff"][n] + one["dropped"][n] for n in (1, 0)] for one in states}
    planned, points = set(harm), []
    for row in failures:
        lost = row["need_instances"], row["unserved"]
        harm[row["failure"]] = [sum(one["traffic"] for one in lost), sum(len(one["demands"]) for one in lost)]
    unnamed = (failure for failure in harm if harm[failure][1] and failure not in audit.verdict.weaknesses)
    for failure in sorted(unnamed, key=lambda one: -harm[one][0])[:MOST_FAILURES_NAMED]:
        cause = (
            "Such traffic begins or ends there, or is not protected."
            if failure in planned
            else "Rerouting does not help."
        )
        demands = f"{count(harm[failure][1], 'demand')} ({traffic(harm[failure][0])})"
        points.append(f"With {part(failure)} down, service is lost for {demands}. {cause}")
    return points
