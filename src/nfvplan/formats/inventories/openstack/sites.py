"""Regions as sites. A provider that shares its inventory, such as a storage pool, becomes a site's quota."""

from collections import Counter, defaultdict
from typing import Any

from nfvplan.formats.inventories.openstack.hosts import Node, nodes_of
from nfvplan.formats.inventories.openstack.providers import Stock, Tree, host_keys, trees_of
from nfvplan.formats.inventories.openstack.replies import Region
from nfvplan.model.errors import few
from nfvplan.model.flavors import resource_of
from nfvplan.model.remarks import assume, warn

Row = dict[str, Any]
Draws = tuple[tuple[str, str], ...]  # each a class, and a pool that a host draws it from
SHARES = "MISC_SHARES_VIA_AGGREGATE"


def _is_pool(region: Region, tree: Tree) -> bool:
    if tree.has_cores or not tree.stocks or tree.name in region.hypervisors:
        return False
    if tree.traits is None and list(tree.stocks) == ["DISK_GB"]:
        assume(region.name, f"{tree.name} has only disk and no traits were given, so it counts as shared storage")
        return True
    return SHARES in (tree.traits or ())


def _free(stocks: list[Stock]) -> float:
    return sum(stock.free for stock in stocks)


def _draws(region: Region, nodes: list[Node], pools: dict[str, Tree]) -> list[Draws]:
    """By node. One that has a class of its own as well uses whichever has more free."""
    draws, guessed, both = [], set(), set()
    for host in (node.tree for node in nodes):
        offers = defaultdict[str, list[str]](list)
        for pool in pools.values():
            if pool.aggregates is not None and host.aggregates is not None:
                kinds = list(pool.stocks) if pool.aggregates & host.aggregates else []
            elif kinds := [kind for kind in pool.stocks if kind not in host.stocks]:
                guessed.add(pool.name)
            for kind in kinds:
                offers[kind].append(pool.name)
        for kind in offers.keys() & host.stocks.keys():
            both |= {host.name} if (own := _free(host.stocks[kind])) else set()
            if own >= sum(_free(pools[name].stocks[kind]) for name in offers[kind]):
                del offers[kind]
        draws.append(tuple(sorted((kind, name) for kind, names in offers.items() for name in names)))
    if guessed:
        assume(region.name, f"Placement's aggregates were not given, so {few(sorted(guessed))} serves all that lack it")
    if both:
        warn(region.name, f"{few(sorted(both))} can use both their own and a shared provider; only the larger counts")
    return draws


def _join_bystanders(groups: dict[Draws, list[Node]]) -> None:
    """Hosts that have none of what a pool holds can stay in its site, where `max_vm` keeps them from it."""
    if len(groups) == 2 and () in groups:
        draws = max(groups)
        if not any(_free(node.tree.stocks.get(kind, [])) for node in groups[()] for kind, _ in draws):
            for node in groups.pop(()):
                node.keys["max_vm"] = {resource_of(kind)[0]: 0 for kind, _ in draws}
                groups[draws].append(node)


def _host(node: Node, site: str, shared: dict[str, Row], traits: set[str]) -> Row:
    keys = host_keys(node.tree.stocks)
    for key, amounts in keys.items():
        own = {name: value for name, value in amounts.items() if name not in shared["capacity"]}
        keys[key] = own | (shared[key] if key in ("max_vm", "min_vm", "vm_step") else {}) | node.keys.get(key, {})
    row = {"name": node.tree.name, "site": site} | node.keys | {"tags": [*node.keys["tags"], *sorted(traits)]}
    return row | {key: amounts for key, amounts in keys.items() if amounts or key == "capacity"}


def _add_region(region: Region, entries: dict[str, list[Row]]) -> None:
    trees = trees_of(region)
    pools = {name: tree for name, tree in trees.items() if _is_pool(region, tree)}
    nodes = nodes_of(region, {name: tree for name, tree in trees.items() if name not in pools})
    groups = defaultdict[Draws, list[Node]](list)
    for node, draws in zip(nodes, _draws(region, nodes, pools), strict=True):
        groups[draws].append(node)
    _join_bystanders(groups)
    users = Counter(draw for draws in groups for draw in draws)
    if idle := sorted(pools.keys() - {name for _, name in users}):
        assume(region.name, f"no host draws on the shared providers {few(idle)}")
    if split := sorted({name for (_, name), count in users.items() if count > 1}):
        warn(region.name, f"{few(split)} serves hosts in several sites, so each of them gets an equal part")
    for draws, members in groups.items():
        names = sorted({name for _, name in draws})
        site = "-".join([region.name, *names]) if len(groups) > 1 else region.name
        stocks = defaultdict[str, list[Stock]](list)
        for kind, name in draws:
            stocks[kind] += [stock.part(users[kind, name]) for stock in pools[name].stocks[kind]]
        shared = host_keys(stocks)
        traits = {trait for name in names for trait in pools[name].traits or ()} - {SHARES}
        entries["hosts"] += [_host(node, site, shared, traits - set(node.keys["tags"])) for node in members]
        if shared["devices"]:
            warn(region.name, f"{few(names)} count as one pool, though a VM takes its amount from only one of them")
        if draws:
            entries["site_settings"].append({"name": site, "quota": shared["capacity"]})
        if site != region.name:
            entries["site_settings"] += [{"name": region.name}, {"name": site, "tags": [region.name]}]
            entries["links"].append({"from": region.name, "to": site, "latency": 0})
            assume(region.name, f"the hosts that share {few(names)} are a site of their own, {site}, with it as quota")
    region.account_for_keys()


def entries_of(regions: list[Region]) -> dict[str, list[Row]]:
    """Hosts, links, and under `site_settings` what their sites need beside them."""
    entries = defaultdict[str, list[Row]](list, hosts=[])
    for region in regions:
        _add_region(region, entries)
    if stepped := [host["name"] for host in entries["hosts"] if host.keys() & {"min_vm", "vm_step"}]:
        assume("openstack", f"only VMs of certain sizes can run on {few(stepped)}; see their 'min_vm' and 'vm_step'")
    uses = Counter(host["name"] for host in entries["hosts"])
    for host in entries["hosts"]:
        if uses[name := host["name"]] > 1:
            host |= {"name": f"{name}@{host['vim']}", "hypervisor": name}
    if shared := [name for name, count in uses.items() if count > 1]:
        assume("openstack", f"several clouds or regions have a host named {few(shared)}, so each is named HOST@SITE")
    return entries
