"""The map of a network, for the report, a notebook and any other page.

Put `map_style()` in a `<style>` and `map_script()` in a `<script>`, once for a page. Then draw into any element:

    nfvplanMap.draw(element, data, onClick)   // data is `map_data(...)`; call it again with new data to redraw
    nfvplanMap.mark(element, marks)           // marks is `map_marks(...)`; it replaces the marks and keeps the data

`element` is an element or its id. The map takes its width, follows it when it changes, and brings its own zoom buttons
and legend. It is at most `--map-height` high, a CSS variable that is 580px unless set. A page may hold several maps,
and each keeps its zoom when it is redrawn.

A click on a site or link calls `onClick`, which is optional, and sends the event `mapclick` up from the element. Both
carry `{kind: "site", name: "a", part: "site=a"}` or `{kind: "link", from: "a", to: "b", part: "link=a,b"}`, the event
as its `detail`. `part` is what `--fail` and `map_marks` take.

`map_data` checks the plan for its loads, which takes as long as `nfvplan check`. The layout of a network is remembered.
`map_marks` is small and quick, so answer a click with that. `script_json` writes either safely into a script.
"""

import json
import math
from collections import Counter
from collections.abc import Iterable
from importlib.resources import files
from itertools import pairwise
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.checker.plan import audit_plan
from nfvplan.model.failures import Failure, Parts
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.scenario import Scenario
from nfvplan.report.layout import lay_out

Row = dict[str, Any]


def page_file(name: str) -> str:
    return (files("nfvplan.report") / "page" / name).read_text(encoding="utf-8")


def map_script() -> str:
    """Defines `nfvplanMap`, and no other global name."""
    return page_file("map.js")


def map_style() -> str:
    """Styles nothing outside a map."""
    return page_file("map.css")


def script_json(data: Any) -> str:
    """JSON that no name in it can break out of a script."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def map_data(
    scenario: Scenario, plan: Plan | None = None, *, old: Plan | None = None, failed: Iterable[str] = ()
) -> Row:
    """A network, and what a plan puts on it. With `old`, it shows how the plan differs from that one.

    `failed` parts are marked, with those that the plan was made without. Either plan may be for an earlier version of
    the scenario: what it has at sites and links that are gone is left out.
    """
    gone = plan.failed if plan else []
    if plan is None or not plan.found:
        data = network_data(scenario)
    else:
        data = plan_data(audit_plan(Resolved(scenario), plan)[0], plan, scenario, old)
    return data | {"marks": map_marks(scenario, [*gone, *failed])}


def map_marks(scenario: Scenario, failed: Iterable[str] = (), chosen: Iterable[str] = ()) -> Row:
    """Failed parts, as `--fail` names them, and the names of sites to highlight. Unknown ones are passed over."""
    names, chosen = list(failed), set(chosen)
    failure = Parts(scenario).failure("", names) if names else Failure("")
    return failure_marks(scenario, failure) | {
        "chosen": [index for index, site in enumerate(scenario.sites) if site.name in chosen]
    }


def failure_marks(scenario: Scenario, failure: Failure) -> Row:
    """A site that only loses hosts is marked too."""
    sites = [
        index
        for index, site in enumerate(scenario.sites)
        if site.name in failure.sites
        or (site.capacity is not None and site.name in failure.hosts)
        or (failure.hosts and any(name in failure.hosts for host in site.hosts for name in host.names))
    ]
    links = [index for index, link in enumerate(scenario.links) if (link.source, link.target) in failure.hops]
    return {"failedSites": sites, "failedLinks": links}


def short(number: float | None) -> float | None:
    return float(f"{number:.6g}") if number is not None and math.isfinite(number) else None


def network_data(scenario: Scenario) -> Row:
    number = {site.name: index for index, site in enumerate(scenario.sites)}
    kind, points, land = lay_out(scenario)
    sites = [
        {"name": site.name, "at": point, "vms": 0, "canHost": bool(site.hosts) or site.capacity is not None}
        for site, point in zip(scenario.sites, points, strict=True)
    ]
    links = [{"from": number[link.source], "to": number[link.target]} for link in scenario.links]
    return {"shows": "network", "layout": kind, "land": land, "sites": sites, "links": links}


def plan_data(audit: Audit, plan: Plan, scenario: Scenario, old: Plan | None = None) -> Row:
    """The audit's scenario lacks the parts that the plan does without; `scenario` has them."""
    data, resolved = network_data(scenario), audit.resolved
    vms = Counter(vm.site for vm in plan.vms)
    for pool in plan.pools:
        if (site := resolved.sites.get(pool.site)) and not site.hosts and pool.function in resolved.blueprints:
            vms[pool.site] += pool.instances * len(resolved.blueprints[pool.function].components)
    for row in data["sites"]:
        row |= {"vms": vms[row["name"]], "standby": row["name"] in audit.standby_sites}
    for row, link in zip(data["links"], scenario.links, strict=True):
        ends = link.source, link.target
        if ways := [way for way in (ends, ends[::-1])[: 2 - link.oneway] if way in resolved.links]:
            hop = max(ways, key=lambda way: audit.link_load.get(way, 0.0))
            row |= {"load": short(audit.link_load.get(hop, 0.0)), "bandwidth": short(audit.bandwidth(hop))}
    if old is None or not old.found:
        return data | {"shows": "plan"}
    _add_differences(data, scenario, old, plan)
    return data | {"shows": "difference"}


def instances_by_site(plan: Plan) -> Counter[tuple[str, str]]:
    """By site, and function or deployment. An instance that spans sites counts at each."""
    counts = Counter({(pool.site, pool.function): pool.instances for pool in plan.pools})
    counts.update((site, name) for site, name, _ in {(vm.site, vm.deployment, vm.index) for vm in plan.vms} if name)
    return counts


def _add_differences(data: Row, scenario: Scenario, old: Plan, new: Plan) -> None:
    before, after = instances_by_site(old), instances_by_site(new)
    sites = {row["name"]: row for row in data["sites"]}
    for key, counts in (("added", after - before), ("removed", before - after)):
        for (site, _), count in counts.items():
            if site in sites:
                sites[site][key] = sites[site].get(key, 0) + count
    was, now = _link_use(old), _link_use(new)
    for row, link in zip(data["links"], scenario.links, strict=True):
        if (ends := frozenset((link.source, link.target))) in was or ends in now:
            row["change"] = (now[ends] > was[ends]) - (now[ends] < was[ends])


def _link_use(plan: Plan) -> Counter[frozenset[str]]:
    """One for a link that carries anything, and one more for each module."""
    paths = {tuple(leg) for route in plan.routes for leg in route.legs} | {tuple(one.path) for one in plan.connections}
    use = Counter({frozenset(hop) for path in paths for hop in pairwise(path)})
    for bought in plan.links:
        use[frozenset((bought.source, bought.target))] += bought.modules
    return use
