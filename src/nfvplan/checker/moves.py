"""Counts the moves between two plans."""

from collections import Counter

from nfvplan.model.plan import Plan


def count_moves(old: Plan, new: Plan) -> int:
    """VMs that change hosts, and pools' instances that stop at one site while the same function starts at another."""
    hosts = {(vm.instance, vm.component): vm.host for vm in old.vms}
    migrated = sum(hosts.get((vm.instance, vm.component), vm.host) != vm.host for vm in new.vms)
    before, after = (Counter({(one.function, one.site): one.instances for one in plan.pools}) for plan in (old, new))
    stopped, started = Counter[str](), Counter[str]()
    for totals, difference in ((stopped, before - after), (started, after - before)):
        for (function, _), count in difference.items():
            totals[function] += count
    return migrated + (stopped & started).total()
