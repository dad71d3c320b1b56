"""What the workbench calls the keys of a scenario, in its tables and in the lists of meanings for a column."""

_TITLES = {
    "lat": "Latitude",
    "lon": "Longitude",
    "cpu": "CPU",
    "pcpu": "Pinned CPU",
    "gpu": "GPU",
    "vim": "VIM",
    "oneway": "One-way",
    "latency": "One-way latency",
    "max_latency": "Latency limit",
    "cost_per_mbps": "Cost per Mbps",
    "license_cost": "Licence cost",
    "spare": "Spares",
    "servers": "Number of servers",
    "uplink": "Uplink traffic",
    "downlink": "Downlink traffic",
    "ignore": "Not used",
}
_HOLDERS = {"quota": "{} quota", "server": "{} of each server", "total": "{} of the whole site"}
UNITS = {
    **dict.fromkeys(("latency", "max_latency", "delay"), "ms"),
    **dict.fromkeys(("traffic", "return_traffic", "bandwidth", "throughput", "internal_bandwidth"), "Mbps"),
    **dict.fromkeys(("rate", "service_rate"), "1/s"),
    **dict.fromkeys(("memory", "disk"), "GiB"),
    **{"length": "km", "power": "W", "request_size": "bytes"},
}


def title_of(kind: str, column: str) -> str:
    holder, _, inner = column.replace("total ", "total.").partition(".")
    if (kind, column) == ("links", "cost"):
        return _TITLES["cost_per_mbps"]
    if holder == "module":
        return f"Module {inner}"
    key = inner or holder
    return _HOLDERS.get(holder, "{}").format(_TITLES.get(key) or key[:1].upper() + key[1:].replace("_", " "))
