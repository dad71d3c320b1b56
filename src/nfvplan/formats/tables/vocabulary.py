"""What the columns of each kind of table may be called, and what they hold.

A new key of the model needs one line in `VOCABULARY`, and its line in `NOT_PLANNED`, if it has one, removed.
"""

from typing import NamedTuple

from nfvplan.formats.accounting import squeezed
from nfvplan.model.units import FACTOR, LENGTH, MONEY, PLAIN, POWER, RATE, SIZE, TIME, TRAFFIC, Dimension

TEXT, LIST, FLAG, WORD, SPARES = "text", "list", "flag", "word", "spares"


class Term(NamedTuple):
    """A column under a `sure` name must be readable. One under a `likely` name gets a warning if it is not."""

    holds: str | Dimension
    sure: str = ""
    likely: str = ""


_ENDS = {
    "from": Term(
        TEXT,
        "source, src, origin, start, a, site a, node a, from site, ingress, a end",
        "side a, a side, a site, end a, termination a, source site, source node, from node, origin site",
    ),
    "to": Term(
        TEXT,
        "target, dst, dest, destination, end, b, site b, node b, to site, egress, b end, z end",
        "z, side z, side b, z side, site z, z site, b site, end b, end z, termination z, destination site, "
        "target site, target node, to node",
    ),
}
_WHERE = {"only": Term(LIST), "never": Term(LIST)}
_TAGS = {"tags": Term(LIST, "tag, labels")}
_COUNTS = "quantity, qty, number, instances, replicas"
_STATUS = {"status": Term(TEXT)}

# By kind and key. A dot puts a key inside another. These only shape the rows: `servers`, `server.*`,
# `model`, `status`, `uplink` and `downlink`.
VOCABULARY: dict[str, dict[str, Term]] = {
    "sites": {
        "name": Term(TEXT, "site, site name, node, node name, id, site id, pop, location, city, label", "code, slug"),
        "lat": Term(PLAIN, "latitude"),
        "lon": Term(PLAIN, "longitude, lng, long"),
        "setup_cost": Term(MONEY, "setup, fixed cost, opening cost, cost, capex", "rent, opex"),
        "price_factor": Term(FACTOR),
        "speed_factor": Term(FACTOR),
        "capacity": Term(WORD),
        "internal_bandwidth": Term(TRAFFIC),
        "quota.power": Term(POWER, "", "power, power limit, power budget, power capacity"),
        "servers": Term(PLAIN, "", "hosts, nodes, server count, host count"),
        "server.cost": Term(MONEY, "", "cost per server, cost per host, host cost, server price"),
        **_TAGS,
        **_STATUS,
    },
    "hosts": {
        "name": Term(TEXT, "host, host name, server, server name, id", "device"),
        "site": Term(TEXT, "site name, location, data center, data centre, dc", "site id, site code, pop"),
        "rack": Term(TEXT, "cabinet"),
        "zone": Term(TEXT, "availability zone, az"),
        "cost": Term(MONEY, "price", "unit cost, unit price"),
        "vim": Term(TEXT, "cloud"),
        "capacity": Term(WORD),
        "count": Term(PLAIN, _COUNTS, "servers, hosts, units"),
        "model": Term(TEXT, "", "server model, server type"),
        **_TAGS,
        **_STATUS,
    },
    "links": {
        **_ENDS,
        "latency": Term(TIME, "delay", "propagation delay"),
        "length": Term(LENGTH, "", "distance, fibre length, fiber length, route length, km"),
        "bandwidth": Term(TRAFFIC, "capacity, speed, bw", "commit rate, line rate, bit rate"),
        "cost": Term(MONEY, "price, cost per mbps"),
        "module.bandwidth": Term(TRAFFIC, "module size, module capacity", "step, increment, upgrade step, wavelength"),
        "module.cost": Term(
            MONEY, "module price, cost per module, price per module", "lease cost, cost per wavelength"
        ),
        "module.max": Term(PLAIN, "max modules, most modules", "max wavelengths"),
        "queue": Term(WORD),
        "oneway": Term(FLAG, "directed, unidirectional"),
        **_STATUS,
    },
    "demands": {
        "name": Term(TEXT, "demand, id, demand id"),
        "chain": Term(TEXT, "service, sfc, service chain"),
        "from": _ENDS["from"]._replace(likely=_ENDS["from"].likely + ", site, site id, site name, site code"),
        "to": _ENDS["to"],
        "traffic": Term(TRAFFIC, "volume, load, bandwidth, demand value", "throughput, bit rate"),
        "return_traffic": Term(TRAFFIC, "", "return, reverse traffic, traffic back"),
        "uplink": Term(TRAFFIC, "", "ul, upstream, ul traffic, uplink traffic, traffic ul, ul throughput"),
        "downlink": Term(TRAFFIC, "", "dl, downstream, dl traffic, downlink traffic, traffic dl, dl throughput"),
        "rate": Term(RATE, "request rate, arrival rate", "packet rate"),
        "request_size": Term(SIZE, "", "packet size"),
        "max_latency": Term(
            TIME,
            "latency, latency limit, max delay, delay limit, delay",
            "latency budget, delay budget, latency sla, sla latency, latency target, latency requirement",
        ),
        "percentile": Term(TEXT, "", "latency percentile"),
        "class": Term(TEXT, "service class"),
        "split": Term(FLAG, "splittable"),
        "priority": Term(PLAIN),
        "protected": Term(FLAG),
        "only": Term(LIST, "", "residency, data residency, allowed sites"),
        "never": Term(LIST, "", "excluded sites"),
        **_STATUS,
    },
    "functions": {
        "name": Term(TEXT, "function, vnf, id", "cnf, nf"),
        "throughput": Term(TRAFFIC, "", "capacity, bandwidth"),
        "service_rate": Term(RATE, "", "packet rate"),
        "queue": Term(WORD),
        "delay": Term(TIME, "latency, processing delay", "processing time"),
        "scale": Term(FACTOR),
        "cost": Term(MONEY, "price", "unit cost, unit price"),
        "license_cost": Term(MONEY, "licence cost", "licence, license, licence fee, license fee"),
        "spare": Term(SPARES, "", "spares, redundancy, standby"),
        "cost_per_mbps": Term(MONEY),
        "flavor": Term(TEXT, "flavour"),
        "max_sites": Term(PLAIN),
        "max_utilization": Term(FACTOR, "", "max utilisation"),
        "spread": Term(WORD),
        "resources.power": Term(POWER, "", "power, power draw"),
        **_WHERE,
    },
    "chains": {"name": Term(TEXT, "chain, service"), "functions": Term(LIST, "vnfs")},
    "deployments": {
        "name": Term(TEXT, "deployment"),
        "function": Term(TEXT, "vnf"),
        "priority": Term(PLAIN),
        "count": Term(PLAIN, _COUNTS),
        "protected": Term(FLAG),
        **_WHERE,
    },
    "running": {
        "function": Term(TEXT, "vnf, cnf, nf"),
        "site": Term(TEXT, "site name, site id, site code, location, pop"),
        "instances": Term(PLAIN, _COUNTS + ", count"),
        "cost": Term(MONEY, "price"),
        **_STATUS,
    },
    "flavors": {"name": Term(TEXT, "flavor, flavour", "instance type"), "cost": Term(MONEY, "price")},
    "settings": {"setting": Term(TEXT, "key"), "value": Term(TEXT)},
}
# These keys' own names are only likely, as the same words also head columns of other meanings.
LIKELY_KEYS = ("servers", "server.cost", "model", "status", "length", "max_utilization", "uplink", "downlink")
RESOURCES = {
    "cpu": Term(PLAIN, "cpus, vcpu, vcpus, cores, cpu cores"),
    "memory": Term(PLAIN, "ram, mem"),
    "disk": Term(PLAIN, "storage"),
    "gpu": Term(PLAIN, "gpus"),
    **dict.fromkeys(("pcpu", "net", "sriov"), Term(PLAIN)),
}
HOLDER = {"sites": "capacity", "hosts": "capacity", "functions": "resources", "flavors": "resources"}
# A table needs one key of each group.
REQUIRED: dict[str, list[tuple[str, ...]]] = {
    **{kind: [("name",)] for kind in VOCABULARY},
    "hosts": [("name", "count", "model"), ("site",)],
    "links": [("from",), ("to",)],
    "demands": [("from",)],
    "chains": [("name",), ("functions",)],
    "deployments": [("name",), ("function",)],
    "running": [("function",), ("site",), ("instances",)],
    "settings": [("setting",), ("value",)],
}
VOLUMES = ("traffic", "rate", "uplink")  # demands need one of these
# Words that may stand around a name without changing what it means. `cf` marks NetBox's custom fields.
FILLERS = dict.fromkeys(VOCABULARY, "") | {
    "sites": "site, number of, no of, num, max, maximum, available, usable, cf",
    "hosts": "per server, per host, server, host, number of, no of, num, usable, cf",
    "links": "link, circuit, one way, max, maximum, installed, total, cf",
    "demands": "busy hour, bh, peak, total, offered, max, maximum, one way, end to end, e2e",
    "functions": "per instance, per vm, vnf, function, instance, max, maximum, number of, num",
    "flavors": "number of, num",
}
NO_BEARING = (
    "comment, comments, remark, remarks, note, notes, description, contact, contacts, address, physical address, "
    "shipping address, postcode, zip, time zone, url, link id, circuit id, ring, provider, provider account, "
    "account, tenant, tenant group, facility, manufacturer, vendor, serial, serial number, asset tag, ip address, "
    "ipv4 address, ipv6 address, created, last updated"
)
# What planners keep in their sheets and the model has no key for: by kind, the words of a header and the reason.
NOT_PLANNED = {"links": {"rtt, round": "a link's latency is one-way, which takes {key: latency, factor: 0.5}"}}


def listed(names: str) -> list[str]:
    return names.split(", ") if names else []


_WITHOUT_BEARING = set(map(squeezed, listed(NO_BEARING)))


def has_no_bearing(name: str) -> bool:
    return squeezed(name) in _WITHOUT_BEARING
