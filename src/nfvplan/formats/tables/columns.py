"""What the columns of each kind of table may be called, and what they hold."""

import re
from typing import NamedTuple

from nfvplan.formats.tables.numbers import spelt_unit
from nfvplan.model.units import CPU, PLAIN, RATE, SIZE, STORAGE, TIME, TRAFFIC, Dimension, resource_dimension

TEXT, LIST, FLAG, WORD = "text", "list", "flag", "word"
_ENDS = {
    "from": (TEXT, "source src origin start a sitea nodea fromsite ingress aend"),
    "to": (TEXT, "target dst dest destination end b siteb nodeb tosite egress bend zend"),
}
_WHERE = {"only": (LIST, ""), "never": (LIST, "")}
_TAGS = {"tags": (LIST, "tag labels")}
_COUNT = {"count": (PLAIN, "quantity qty number instances replicas")}
# By kind and key: what the column holds, and its other names.
COLUMNS: dict[str, dict[str, tuple[str | Dimension, str]]] = {
    "sites": {
        "name": (TEXT, "site sitename node nodename id siteid pop location city label"),
        "lat": (PLAIN, "latitude"),
        "lon": (PLAIN, "longitude lng long"),
        "setup_cost": (PLAIN, "setup fixedcost openingcost cost capex"),
        "price_factor": (PLAIN, ""),
        "speed_factor": (PLAIN, ""),
        "capacity": (WORD, ""),
        "internal_bandwidth": (TRAFFIC, ""),
        **_TAGS,
    },
    "hosts": {
        "name": (TEXT, "host hostname server servername id"),
        "site": (TEXT, "sitename location datacenter datacentre dc"),
        "rack": (TEXT, "cabinet"),
        "zone": (TEXT, "availabilityzone az"),
        "cost": (PLAIN, "price"),
        "vim": (TEXT, "cloud"),
        "capacity": (WORD, ""),
        **_TAGS,
        **_COUNT,
    },
    "links": {
        **_ENDS,
        "latency": (TIME, "delay"),
        "bandwidth": (TRAFFIC, "capacity speed bw"),
        "cost": (PLAIN, "price costpermbps"),
        "queue": (WORD, ""),
        "oneway": (FLAG, "directed unidirectional"),
    },
    "demands": {
        "name": (TEXT, "demand id demandid"),
        "chain": (TEXT, "service sfc servicechain"),
        **_ENDS,
        "traffic": (TRAFFIC, "volume load bandwidth demandvalue"),
        "rate": (RATE, "requestrate arrivalrate"),
        "request_size": (SIZE, ""),
        "max_latency": (TIME, "latency latencylimit maxdelay delaylimit delay"),
        "class": (TEXT, "serviceclass"),
        "split": (FLAG, "splittable"),
        "priority": (PLAIN, ""),
    },
    "functions": {
        "name": (TEXT, "function vnf id"),
        "throughput": (TRAFFIC, ""),
        "service_rate": (RATE, ""),
        "queue": (WORD, ""),
        "delay": (TIME, "latency processingdelay"),
        "scale": (PLAIN, ""),
        "cost": (PLAIN, "price"),
        "cost_per_mbps": (PLAIN, ""),
        "flavor": (TEXT, "flavour"),
        "max_sites": (PLAIN, ""),
        "spread": (WORD, ""),
        **_WHERE,
    },
    "chains": {"name": (TEXT, "chain service"), "functions": (LIST, "vnfs")},
    "deployments": {
        "name": (TEXT, "deployment"),
        "function": (TEXT, "vnf"),
        "priority": (PLAIN, ""),
        **_COUNT,
        **_WHERE,
    },
    "flavors": {"name": (TEXT, "flavor flavour"), "cost": (PLAIN, "price")},
    "settings": {"setting": (TEXT, "key"), "value": (TEXT, "")},
}
REQUIRED = {"hosts": {"name", "site"}, "links": {"from", "to"}, "demands": {"from"}, "chains": {"name", "functions"}}
REQUIRED |= {"deployments": {"name", "function"}, "settings": {"setting", "value"}}
HOLDER = {"sites": "capacity", "hosts": "capacity", "functions": "resources", "flavors": "resources"}
_RESOURCES = {
    "cpu": "cpus vcpu vcpus cores cpucores",
    "memory": "ram mem",
    "disk": "storage",
    "gpu": "gpus",
    "pcpu": "",
    "net": "",
    "sriov": "",
}
_UNITS = {unit.lower() for dimension in (TIME, TRAFFIC, STORAGE, SIZE, RATE, CPU) for unit in dimension.factors}


class Column(NamedTuple):
    keys: tuple[str, ...]
    holds: str | Dimension
    unit: str
    own_name: bool  # and not one of its other names


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.lower())


def column_named(kind: str, header: str) -> Column | None:
    readings = [(header, "")]
    if match := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", header, re.DOTALL):
        readings = [(match[1], match[2].strip())]
    elif (match := re.fullmatch(r"(.+?)(?:[ ,_]+in)?[ ,_/]+(\S+?)", header)) and match[2].lower() in _UNITS:
        readings.append((match[1], match[2]))
    for name, unit in readings:
        if found := _lookup(kind, name):
            keys, holds, own_name = found
            return Column(
                keys,
                holds,
                spelt_unit(unit, holds) if isinstance(holds, Dimension) and holds is not PLAIN else "",
                own_name,
            )
    return None


def _lookup(kind: str, name: str) -> tuple[tuple[str, ...], str | Dimension, bool] | None:
    word = squeezed(name)
    for key, (holds, others) in COLUMNS[kind].items():
        if word == squeezed(key) or word in others.split():
            return (key,), holds, word == squeezed(key)
    if kind not in HOLDER:
        return None
    dotted = re.fullmatch(r"(capacity|resources|resources_per_mbps|quota|max_vm)\.(\S+)", name.strip().lower())
    resource = (
        dotted[2]
        if dotted
        else next((key for key, others in _RESOURCES.items() if word in (key, *others.split())), None)
    )
    return (
        None
        if resource is None
        else ((dotted[1] if dotted else HOLDER[kind], resource), resource_dimension(resource), True)
    )


def is_column(header: str) -> bool:
    return len(header) < 80 and any(column_named(kind, header) for kind in COLUMNS)
