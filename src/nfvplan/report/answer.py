"""The answer in plain sentences, with which the report begins. Every figure but the bound comes from the checker."""

from collections import Counter
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.model.plan import OPTIMALITY_GAP, Plan, relative_gap
from nfvplan.report import phrases
from nfvplan.report.materials import Line, by_site, totals
from nfvplan.report.phrases import COST_KINDS, amount, at_least, cost_unit, count, listed, name, part, traffic
from nfvplan.report.plain import percent
from nfvplan.report.summary import spell_more

Row = dict[str, Any]
Paragraphs = dict[str, list[str]]  # the sentences under each heading
MOST_NAMED = 5
FAILING = {
    "site": "site",
    "compute": "site's servers",
    "zone": "zone",
    "rack": "rack",
    "host": "server",
    "link": "link",
    "risk": "risk group",
}


def answer(audit: Audit, plan: Plan, lines: list[Line], failures: list[Row], roadmap: Row | None) -> Paragraphs:
    if not plan.found:
        proven = "It is proven that no plan meets all the requirements."
        unknown = "The search ended without a plan, and without a proof that there is none."
        return {
            "There is no plan": [proven if plan.status == "infeasible" else unknown],
            "Why": [plan.reason or "The plan's file gives no reason."],
            "What was assumed": _without(plan),
        }
    return {
        "What to buy when": _stages(audit, roadmap) if roadmap else [],
        "What stands at the end" if roadmap else "What to build": _build(audit, lines) + _carried(audit, plan),
        "What is left out": _left_out(audit, plan),
        "What changes": _changes(plan, lines),
        "What it costs": _cost(audit, "The last stage" if roadmap else "The plan", roadmap),
        "How near the best": _roadmap_quality(roadmap) if roadmap else _quality(audit, plan),
        "What it survives": _survival(audit, failures),
        "What was assumed": _without(plan) + _assumptions(audit, plan),
    }


def _build(audit: Audit, lines: list[Line]) -> list[str]:
    sites, counts, spare, running = (
        by_site(audit, lines),
        *(totals(lines, key) for key in ("count", "spare", "running")),
    )
    places = [f"{name(site)} ({_holding(totals(own)) or 'no instance of its own'})" for site, own in sites.items()]
    among = f"{len(sites):,} of the " * (len(sites) < len(audit.resolved.sites)) + count(
        len(audit.resolved.sites), "site"
    )
    if not sites:
        sentences = ["No function has to run anywhere."]
    elif len(sites) == 1:
        sentences = [f"Run {_holding(counts)} at {name(next(iter(sites)))}."]
    else:
        all_listed = all(audit.resolved.sites[site].hosts for site in sites)
        whole = _holding(counts) if all_listed else count(counts["instance"], "instance")
        sentences = [f"Run {whole} at {among}: {listed(places, MOST_NAMED)}."]
    kinds = ((spare["instance"], "is a spare", "are spares"), (running["instance"], "runs already", "run already"))
    if special := [amount(number, one if number == 1 else many) for number, one, many in kinds if number]:
        sentences.append(f"Of the instances, {listed(special)}.")
    needs = Counter[str]()
    for load in audit.host_load.values():
        needs.update(load)
    if needs := +needs:
        sentences.append(f"In all, this takes {listed(phrases.resources(needs), MOST_NAMED)}.")
    if links := [name(line.site) for line in lines if line.item == "link module"]:
        where = f"the link {links[0]}" if len(links) == 1 else count(len(links), "link")
        sentences.append(f"It needs {count(counts['link module'], 'module')} of bandwidth on {where}.")
    return sentences


def _holding(counts: Counter[str]) -> str:
    return " on ".join(count(counts[item], item) for item in ("instance", "server") if counts[item])


def _carried(audit: Audit, plan: Plan) -> list[str]:
    if not plan.routes:
        return []
    demands = audit.scenario.demands
    mbps = audit.resolved.traffic_of(demand.name for demand in demands)
    volume = f" with {traffic(mbps)}{' on average' * bool(audit.scenario.periods)}" * bool(mbps)
    latency = amount(audit.verdict.latency, "ms")
    return [f"It serves {count(len(demands), 'demand')}{volume}, at a mean one-way latency of {latency}."]


def _left_out(audit: Audit, plan: Plan) -> list[str]:
    if not plan.left_out:
        return []
    instances, demands = (
        sum(one.instances or 0 for one in plan.left_out),
        sum(bool(one.demand) for one in plan.left_out),
    )
    what = listed(count(number, noun) for number, noun in ((demands, "demand"), (instances, "instance")) if number)
    return [
        f"This plan is partial. It leaves out {what}: {listed((name(str(one)) for one in plan.left_out), MOST_NAMED)}.",
        spell_more(plan),
        "All figures here are for the rest, and a table below gives the causes.",
    ]


def _changes(plan: Plan, lines: list[Line]) -> list[str]:
    if plan.moves is None:
        return []
    added = [count(number, item) for item, number in totals(lines, "added").items() if number]
    sentences = [f"Add {listed(added)} to the old plan."] * bool(added)
    if not plan.steps:
        return sentences or ["Nothing changes from the old plan."]
    stopped = sum(step.action == "stop" for step in plan.steps)
    sentences += [f"Stop {count(stopped, 'instance')}."] * bool(stopped)
    return [
        *sentences,
        f"The change takes {count(len(plan.steps), 'step')}, listed below, and {count(plan.moves, 'move')}.",
    ]


def _cost(audit: Audit, subject: str, roadmap: Row | None) -> list[str]:
    scenario, total = audit.scenario, audit.verdict.cost
    if not total:
        return ["Nothing that the plan uses has a price."]
    kinds = Counter(audit.verdict.cost_by_kind)
    if roadmap and (kept := roadmap["stages"][-1]["cost"] - total) > 0:
        kinds["sites and servers that only earlier stages use"], total = kept, total + kept
    parts = [(cost, COST_KINDS.get(kind, kind)) for kind, cost in (+kinds).most_common()]
    split = (
        f": {listed(f'{amount(cost)} for {kind}' for cost, kind in parts)}" if parts[1:] else f", all for {parts[0][1]}"
    )
    budget = scenario.limits.budget
    return [
        f"{subject} costs {amount(total, name(cost_unit(scenario)))}{split}.",
        *([] if budget is None else [f"The budget is {amount(budget, name(cost_unit(scenario)))}."]),
    ]


def _quality(audit: Audit, plan: Plan) -> list[str]:
    weights = {key: weight for key, weight in audit.scenario.objective if weight}
    words = {"cost": "cost", "latency": "mean latency", "distance": "distance between VMs"}
    value, bound, sentences = audit.verdict.objective, plan.bound, []
    if list(weights.values()) == [1] and plan.total is None:
        [key] = weights
        measure, unit = (
            words[key],
            {"cost": name(cost_unit(audit.scenario)), "latency": "ms", "distance": "points"}[key],
        )
        sentences += [f"The aim was the least {measure}, which here is {amount(value, unit)}."] * (key != "cost")
    else:
        terms = [words[key] if weight == 1 else f"{amount(weight)} × {words[key]}" for key, weight in weights.items()]
        if plan.total is not None:
            terms.append(f"{amount(plan.move_cost or 0)} for each move")
            value, bound = plan.total, plan.total_bound
        measure, unit = "score", "points"
        sentences.append(f"Plans were scored by {' plus '.join(terms)}, and this one has {amount(value, unit)}.")
    rivals = "plan" + " for the same work" * plan.partial
    rivals += "" if plan.max_moves is None else f" with at most {count(plan.max_moves, 'move')}"
    if audit.verdict.notes:
        return [*sentences, "This is not known: the plan's own figures do not match this scenario. Solve it again."]
    if plan.status == "optimal":
        return [
            *sentences,
            f"It is proven that no {rivals} has a lower {measure}, to within {percent(OPTIMALITY_GAP)}.",
        ]
    if bound is None or bound <= 0:
        return [
            *sentences,
            "The plan meets every requirement, but nothing is proven about how much better one could be.",
        ]
    return [
        *sentences,
        f"It is proven that no {rivals} has a {measure} below {at_least(bound, unit)}.",
        f"So the best one is at most {percent(relative_gap(value, bound))} better than this, and may be no better.",
    ]


def _stages(audit: Audit, roadmap: Row) -> list[str]:
    sentences, stages = [], roadmap["stages"]
    for row in stages if len(stages) <= MOST_NAMED + 1 else stages[:MOST_NAMED]:
        added = (count(row[key], item) for item in ("server", "instance", "module") if row[key := f"{item}s added"])
        sites = dict.fromkeys(name(one["site"]) for one in roadmap["purchases"] if one["stage"] == row["stage"])
        what = f"{listed(added)} at {listed(sites, 3)}" if sites else "nothing"
        cost = amount(row["cost"], name(cost_unit(audit.scenario)))
        sentences.append(f"Stage {row['stage']} adds {what}, and costs {cost} in all.\n")
    more = f"The table of stages has the other {len(stages) - len(sentences)}. " * (len(sentences) < len(stages))
    return ["".join(sentences) + f"{more}Whatever names no stage in this report is for the last one."]


def _roadmap_quality(roadmap: Row) -> list[str]:
    objective, bound = roadmap["objective"], roadmap["bound"]
    sentences = [f"The objective is the sum over all stages, after any discount. It is {amount(objective)}."]
    if bound is None:
        return [*sentences, "The roadmap was only checked, which proves nothing about better ones."]
    if (gap := relative_gap(objective, bound) or 0.0) <= OPTIMALITY_GAP:
        return [*sentences, f"It is proven that no roadmap has a lower one, to within {percent(OPTIMALITY_GAP)}."]
    return [
        *sentences,
        f"It is proven that no roadmap lies below {at_least(bound, '') if bound > 0 else 0}.",
        f"So the best one is at most {percent(gap)} better than this, and may be no better.",
    ]


def _survival(audit: Audit, failures: list[Row]) -> list[str]:
    verdict, survive = audit.verdict, audit.scenario.survive
    if survive is None or not verdict.aftermaths:
        sentences = ["The plan was not made to survive failures."]
    else:
        kinds, cases = listed((FAILING[kind] for kind in survive.failures), last="or"), verdict.aftermaths
        sentences = [
            f"The plan is prepared for the failure of any one {kinds}: {count(len(cases), 'case')}, all checked."
        ]
        if cut := sum(bool(one.cut_off) for one in cases):
            sentences.append(f"In {cut:,} of them, no plan could serve some demands, as the failure cuts them off.")
        if bare := sum(bool(one.dropped or any(one.down.values())) for one in cases):
            sentences.append(f"In {bare:,} of them, work that is not protected is lost.")
        sentences.append("Everything else keeps its service." if cut or bare else "Everything keeps its service.")
        held = Counter[str]()
        for one in verdict.standby:
            held[one.item] += one.number
        if held:
            cost = amount(sum(one.cost for one in verdict.standby), name(cost_unit(audit.scenario)))
            what = listed(count(number, item) for item, number in held.items())
            sentences.append(f"For this it holds {what} on standby, at a cost of {cost}.")
    if failures:
        harmful = sum(bool(row["need_instances"]["demands"] or row["unserved"]["demands"]) for row in failures)
        stopping = sum(bool(row["deployed_instances"]) for row in failures)
        effects = [f"{harmful:,} would leave demands without service even after rerouting"] * bool(
            audit.scenario.demands
        )
        effects += [f"{stopping:,} would hit deployed instances"] * bool(audit.scenario.deployments)
        sentences += [f"Of {count(len(failures), 'single failure')} studied, {listed(effects)}."] * bool(effects)
    return sentences


def _without(plan: Plan) -> list[str]:
    return [f"Out of service: {listed(map(part, plan.failed), MOST_NAMED)}."] * bool(plan.failed)


def _assumptions(audit: Audit, plan: Plan) -> list[str]:
    scenario, sentences = audit.scenario, []
    if scenario.periods and plan.routes:
        busiest = listed(map(name, audit.verdict.binding_periods), 3)
        sentences.append(f"One set of instances and routes serves {count(len(scenario.periods), 'period')} of traffic.")
        sentences += [f"The loads peak in {busiest}."] * bool(busiest)
    elif plan.routes:
        sentences.append("Traffic is steady at the figures given.")
    if plan.routes:
        pools, links = scenario.limits.max_utilization, scenario.limits.max_link_utilization
        own = " (unless their function has its own limit)" * any(one.max_utilization for one in scenario.functions)
        sentences.append(
            f"Instances may be loaded to {percent(pools)} of their capacity{own}, and links to {percent(links)}."
        )
    if (
        plan.routes
        and any(one.service_rate for one in scenario.functions)
        or any(one.queue != "none" for one in scenario.links)
    ):
        sentences.append("Waiting times assume that requests arrive at random, not in bursts.")
    if (terms := scenario.survive) and plan.routes:
        slower = f", and latency may be {amount(terms.latency_factor, 'times')} its limit" * (terms.latency_factor > 1)
        sentences.append(f"During a failure, loads may reach {percent(terms.max_utilization)}{slower}.")
    sites, used = audit.resolved.sites, audit.used_sites
    if not all(sites[one].hosts for one in used):
        sentences.append("No servers are counted at a site for which the scenario gives only a total capacity.")
    if audit.verdict.cost and not audit.verdict.cost_by_kind["hosts"] and any(sites[one].hosts for one in used):
        sentences.append("The servers in use have no price in the scenario, so they cost nothing here.")
    if audit.verdict.cost and not scenario.currency:
        sentences.append("The scenario names no currency, so costs are in the units of its prices.")
    return sentences or ["Sizes and prices are as the scenario gives them."]
