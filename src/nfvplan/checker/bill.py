"""The bill of materials: what a valid plan takes at each site and on each link, and what it costs."""

from collections import Counter, defaultdict
from typing import Any

from nfvplan.checker.verdict import Verdict
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.units import resource_unit

Row = dict[str, Any]
POWER = "power"


def bill_of(resolved: Resolved, plan: Plan, verdict: Verdict, old: Plan | None = None) -> Row:
    """With an `old` plan, each line also says how many must be `added` to it."""
    sites: dict[str, Row] = defaultdict(lambda: {"servers": [], "instances": [], "cost": {}})

    def added(count: int, before: int) -> Row:
        return {} if old is None else {"added": max(0, count - before)}

    before = _servers(resolved, old or Plan())
    for (site, kind, capacity, price), count in _servers(resolved, plan).items():
        line = {"kind": kind, "capacity": capacity and dict(capacity), "price": price, "count": count}
        sites[site]["servers"].append(line | added(count, before[site, kind, capacity, price]))
    ran = _instances(resolved, old or Plan())
    for key, count in _instances(resolved, plan).items():
        spare, running = verdict.spares.get(key, 0), resolved.running[key].instances if key in resolved.running else 0
        line = {"function": key[0], "working": count - spare, "spare": spare, "running": running}
        sites[key[1]]["instances"].append(line | added(count, max(ran[key], running)))
    for (place, kind), amount in verdict.cost_by_site.items():
        if place is not None and amount:
            sites[place]["cost"][kind] = amount
    drawn = {usage.name: usage.used for usage in verdict.site_usage if usage.what == POWER}
    for name in (name for name in sites if POWER in resolved.sites[name].quota):
        sites[name][POWER] = {"used": drawn.get(name, 0.0), "quota": resolved.sites[name].quota[POWER]}
    had, links = Counter({frozenset((one.source, one.target)): one.modules for one in (old or Plan()).links}), []
    for one in (one for one in plan.links if one.modules):
        module = resolved.links[one.source, one.target].module
        assert module is not None
        line = {"from": one.source, "to": one.target, "modules": one.modules, "bandwidth": module.bandwidth}
        links.append(line | {"price": module.cost} | added(one.modules, had[frozenset((one.source, one.target))]))
    return {
        "currency": resolved.scenario.currency,
        "cost_period": resolved.scenario.cost_period,
        "cost": {kind: amount for kind, amount in verdict.cost_by_kind.items() if amount},
        "sites": [{"site": name} | sites[name] for name in resolved.sites if name in sites],
        "links": links,
        **({"standby": [one._asdict() for one in verdict.standby]} if verdict.aftermaths else {}),
    }


def current_bill(resolved: Resolved, plan: Plan, verdict: Verdict) -> Row:
    """The plan's own, with its additions, unless the plan or its scenario has changed since."""
    bill = bill_of(resolved, plan, verdict)
    return plan.bill if plan.bill and _plain(plan.bill) == _plain(bill) else bill


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items() if key != "added" or type(inner) is not int}
    if isinstance(value, list):
        return list(map(_plain, value))
    return float(f"{value:.9g}") if isinstance(value, float) else value


def _servers(resolved: Resolved, plan: Plan) -> Counter[tuple[str, str, Any, float]]:
    """By site, kind, capacity and price. Entries of one size and price are one kind, named after the first."""
    used, counts = (
        {vm.host for vms in (plan.vms, *(one.vms for one in plan.contingencies)) for vm in vms},
        Counter[tuple[str, str, Any, float]](),
    )
    for site in resolved.sites.values() if used else ():
        kinds: dict[Any, str] = {}
        for entry in site.hosts:
            capacity = None if isinstance(entry.capacity, str) else tuple(sorted(entry.capacity.items()))
            kind = kinds.setdefault((capacity, entry.cost), entry.name)
            counts[site.name, kind, capacity, entry.cost] += len(used.intersection(entry.names))
    return +counts


def _instances(resolved: Resolved, plan: Plan) -> Counter[tuple[str, str]]:
    """By function and site. An instance that spans sites counts at one of them."""
    counts = Counter({(pool.function, pool.site): pool.instances for pool in plan.pools})
    sites = {vm.instance: vm.site for vm in sorted(plan.vms, key=lambda vm: vm.component) if vm.deployment}
    deployments = resolved.deployments
    counts.update((deployments[key[0]].function, site) for key, site in sites.items() if key[0] in deployments)
    return counts


def money_unit(bill: Row) -> str:
    """As in `EUR per year`, or nothing."""
    return " ".join(filter(None, [bill["currency"], bill["cost_period"] and f"per {bill['cost_period']}"]))


def bill_lines(bill: Row) -> list[Row]:
    """One flat row for each thing to have, for a table."""
    lines = []
    for site in bill["sites"]:
        for one in site["servers"]:
            size = ", ".join(_with_unit(name, amount) for name, amount in dict(one["capacity"] or ()).items())
            lines.append(_line(site["site"], "server", one["kind"], one["count"], size or "unlimited", one))
        for one in site["instances"]:
            parts = ", ".join(f"{one[key]:,} {word}" for key, word in _INSTANCE_WORDS.items() if one[key])
            lines.append(_line(site["site"], "instance", one["function"], one["working"] + one["spare"], parts, one))
        if power := site.get(POWER):
            quota = f"of a quota of {power['quota']:,.10g} W"
            lines.append(_line(site["site"], "power", "W", power["used"], quota, {}))
    for one in bill["links"]:
        size = f"{one['bandwidth']:,.10g} Mbps"
        lines.append(_line(one["from"], "module", f"link to {one['to']}", one["modules"], size, one))
    return lines


_INSTANCE_WORDS = {"working": "working", "spare": "spare", "running": "already running"}


def _with_unit(resource: str, amount: float) -> str:
    unit = resource_unit(resource)
    return " ".join(filter(None, [f"{amount:g}", unit * (unit != "cores"), resource]))


def _line(site: str, item: str, name: str, count: float, detail: str, entry: Row) -> Row:
    line = {"site": site, "item": item, "name": name, "count": count, "detail": detail}
    return line | {key: entry[key] for key in ("added", "price") if key in entry}


def cost_rows(bill: Row) -> list[Row]:
    """By site and kind, with a row for the links, which belong to no site."""
    rows = [{"site": site["site"]} | site["cost"] for site in bill["sites"] if site["cost"]]
    if between := {kind: amount for kind, amount in bill["cost"].items() if kind in ("links", "modules")}:
        rows.append({"site": "(between sites)"} | between)
    filled = [{"site": row["site"]} | {kind: row.get(kind, 0.0) for kind in bill["cost"]} for row in rows]
    return [row | {"total": sum(row[kind] for kind in bill["cost"])} for row in filled]
