"""Small scenarios to start from. The first line of each says what it shows."""

from importlib.resources import files


def text(name: str) -> str:
    return files(__name__).joinpath(f"{name}.yaml").read_text(encoding="utf-8")


def descriptions() -> dict[str, str]:
    names = sorted(file.name.removesuffix(".yaml") for file in files(__name__).iterdir() if file.name.endswith(".yaml"))
    return {name: text(name).partition("\n")[0].removeprefix("# ") for name in sorted(names, key="first".__ne__)}


# The first example again, with a sheet for each kind of entry: the template of a workbook.
WORKBOOK: dict[str, list[dict[str, object]]] = {
    "settings": [{"setting": "name", "value": "first"}, {"setting": "objective", "value": "cost"}],
    "sites": [
        {
            "name": "town",
            "lat": None,
            "lon": None,
            "cpu": 8,
            "memory (GiB)": None,
            "setup cost": 0,
            "price factor": 2,
            "tags": None,
        },
        {"name": "city", "setup cost": 50, "price factor": 1},
    ],
    "hosts": [{"name": "server", "site": "city", "count": 4, "rack": "r1", "cpu": 16, "memory (GiB)": 64, "cost": 0}],
    "links": [{"from": "town", "to": "city", "latency (ms)": 4, "bandwidth (Mbps)": 10_000, "cost": 0}],
    "functions": [
        {"name": "firewall", "cpu": 4, "memory (GiB)": None, "throughput (Mbps)": 1000, "delay (ms)": 0.2, "cost": 100}
    ],
    "chains": [{"name": "secure", "functions": "firewall"}],
    "demands": [
        {"name": "robots", "chain": "secure", "from": "town", "to": None, "traffic (Mbps)": 300, "max latency (ms)": 1},
        {"name": "offices", "chain": "secure", "from": "town", "to": "city", "traffic (Mbps)": 600},
        {
            "name": "homes",
            "chain": "secure",
            "from": "town",
            "to": "city",
            "traffic (Mbps)": 1800,
            "max latency (ms)": 10,
        },
    ],
    "deployments": [{"name": None, "function": None, "count": None}],
}
