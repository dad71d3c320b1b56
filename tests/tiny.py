"""Seeded scenarios that mix every feature, and are small enough for brute force."""

import os
import random

COMPARED = 200 if "NFVPLAN_TEST_SEEDS" in os.environ else 50  # scenarios with failures or periods, against brute force


def tiny_scenario(seed):
    dice = random.Random(seed)

    def maybe(probability, **keys):
        return keys if dice.random() < probability else {}

    pick = dice.choice
    names = ["a", "b", "c"][: pick([2, 3, 3])]
    sites = []
    for name in names:
        site = {
            "name": name,
            **maybe(0.4, setup_cost=pick([1, 5])),
            **maybe(0.3, price_factor=pick([0.5, 2])),
        }
        site |= maybe(0.2, speed_factor=2) | maybe(0.4, tags=["edge"]) | maybe(0.1, quota={"cpu": pick([2, 3, 4])})
        if name == "a" and dice.random() < 0.5:
            site["hosts"] = [
                {
                    "name": f"h{n}",
                    "capacity": {"cpu": pick([2, 3, 4])},
                    **maybe(0.5, rack=f"r{n}"),
                    **maybe(0.4, cost=2),
                }
                for n in range(2)
            ]
        elif name != "c" or dice.random() < 0.6:
            site["capacity"] = {"cpu": pick([3, 4, 6])}
        sites.append(site)
    links = []
    for source, target in [("a", "b"), ("b", "c"), ("a", "c")][: 1 if len(names) == 2 else pick([2, 3])]:
        link = {
            "from": source,
            "to": target,
            "latency": pick([0, 1, 2, 3]),
            **maybe(0.5, cost=pick([0.1, 0.5])),
        }
        if dice.random() < 0.5:
            link |= {"bandwidth": pick([6, 10, 25]), **maybe(0.5, queue=pick(["mm1", "md1"]))}
        links.append(link | maybe(0.1, oneway=True))

    def function(name):
        entry = {"name": name, "cost": pick([1, 2, 5]), **maybe(0.15, cost_at={pick(names): 3})}
        entry |= maybe(0.1, only=["edge", "a"]) | maybe(0.1, never=[pick(names)]) | maybe(0.1, max_sites=1)
        entry |= maybe(0.15, spread=pick(["host", "rack", "site"]))
        if dice.random() < (0.7 if name == "app" else 0.15):
            entry["components"] = [
                {
                    "name": part,
                    "resources": {"cpu": pick([1, 2])},
                    **maybe(0.2, cost=1),
                    **maybe(0.1, never=[pick(names)]),
                }
                for part in "xy"
            ]
            connection = {"between": ["x", "y"], "weight": pick([1, 3]), **maybe(0.5, bandwidth=pick([1, 4]))}
            connection |= maybe(0.15, max_distance=4) | maybe(0.2, max_latency=2)
            rule = {
                pick(["affinity", "anti_affinity", "anti_affinity"]): "all",
                "scope": pick(["host", "host", "rack", "site"]),
            }
            entry |= maybe(0.7, connections=[connection]) | maybe(0.5 if name == "app" else 0.2, rules=[rule])
            return entry | maybe(0.1, max_distance=pick([4, 12]))
        return entry | {"resources": {"cpu": pick([1, 2, 2])}}

    functions = [function("f"), function("g"), function("app")]
    for entry in functions[:2]:
        entry |= maybe(0.4, throughput=pick([3, 5])) | maybe(0.3, delay=0.5) | maybe(0.3, scale=pick([0.5, 2]))
        entry |= maybe(0.35, service_rate=pick([300, 700]), queue=pick(["shared", "per_instance"]))
        entry |= maybe(0.2, cost_per_mbps=0.3) | maybe(0.2, resources_per_mbps={"cpu": 0.25})
    kind = pick(["demands", "demands", "deployments", "both"])
    chain = pick(
        [{"functions": ["f"]}] * (6 if kind == "both" else 2)
        + [{"functions": ["f", "g"]}, {"functions": ["f", "f"]}, {"functions": [{"any_order": ["f", "g"]}]}]
        + [{"branches": [{"share": 0.25, "functions": ["f"]}, {"share": 0.75, "functions": ["g"]}]}]
    )
    demands = []
    for number in range(
        0 if kind == "deployments" else 2 if kind == "demands" and chain == {"functions": ["f"]} else 1
    ):
        demand = {"name": f"d{number}", "chain": "c", "from": pick(names), "traffic": pick([2, 3, 4])}
        demand |= maybe(0.6, to=pick(names)) | maybe(0.6, max_latency=pick([4, 6, 9, 14]))
        demands.append(demand | maybe(0.2, request_size=3000) | maybe(0.15, split=True))
    deployments = [{"name": "one", "function": pick(["app", "app", "app", "f"]), "count": 1 if demands else 2}]
    deployments[0] |= maybe(0.15, never=[pick(names)])
    limits = maybe(0.12, budget=pick([8, 15, 25])) | maybe(0.15, max_sites=pick([1, 2])) | maybe(0.1, setup_budget=4)
    limits |= maybe(0.1, max_diameter=1.5) | maybe(0.15, max_link_utilization=0.6)
    if seed % 5 == 0 and "hosts" in sites[0]:
        sites[0]["hosts"][0] |= {"zone": "z"} if seed % 10 else {"max_vm": {"cpu": 1}}
        for entry in functions:
            entry |= {"rules": [rule | {"scope": "zone"} for rule in entry.get("rules", ())]} | (
                {"spread": "zone"} if "spread" in entry else {}
            )
    if seed % 7 == 0:
        sites[0]["internal_bandwidth"] = 3
    return {
        "sites": sites,
        "links": links,
        "functions": functions,
        "chains": [{"name": "c", **chain}],
        "demands": demands,
        "deployments": [] if kind == "demands" else deployments,
        "limits": limits,
        "objective": pick(["cost", "cost", "cost", "latency", "distance", {"cost": 1, "latency": 2, "distance": 0.5}]),
        **maybe(0.3, delay_penalty=0.2),
        **maybe(0.1, distances={"host": 3, "rack": 1, "site": 5, "remote": 2}),
    }


def operator_scenario(seed):
    """The same, with an operator's terms."""
    scenario, dice = tiny_scenario(seed), random.Random(-seed)
    sites, pick = scenario["sites"], dice.choice
    names = [site["name"] for site in sites]
    labels = [*names, *{tag for site in sites for tag in site.get("tags", ())}]

    def maybe(probability, **keys):
        return keys if dice.random() < probability else {}

    for link in dice.sample(scenario["links"], min(len(scenario["links"]), pick([0, 1, 1, 2]))):
        link["module"] = {"bandwidth": pick([3, 5, 10]), "cost": pick([0, 1, 3]), "max": pick([1, 2, 3])}
        link |= {"bandwidth": pick([0, 0, 2, 4])}
    for function in scenario["functions"]:
        function |= maybe(0.2, spare=1) | maybe(0.2, license_cost=pick([1, 4])) | maybe(0.1, max_utilization=0.7)
    for demand in scenario["demands"]:
        demand |= maybe(0.4, return_traffic=pick([1, 2, 5])) | maybe(0.3, to=dice.sample(labels, 2))
        demand |= maybe(0.25, **{"from": dice.sample(labels, 2)})
        demand |= maybe(0.12, only=dice.sample(labels, 2)) | maybe(0.12, never=[pick(labels)])
        if "max_latency" in demand and dice.random() < 0.4:
            demand |= {"percentile": pick([50, 95, 99]), "max_latency": demand["max_latency"] * pick([1, 2, 3])}
    site = pick([site["name"] for site in sites if "capacity" in site or "hosts" in site])
    running = {"function": pick("ffg"), "site": site, "instances": pick([1, 1, 2]), **maybe(0.5, cost=pick([0.5, 3]))}
    scenario["limits"] |= maybe(0.1, max_utilization=0.8)
    return scenario | maybe(0.3, running=[running])


def surviving_scenario(seed):
    """Either kind, with failures to survive, and with more room, so that some plan often does."""
    scenario, dice = (operator_scenario if seed % 2 else tiny_scenario)(seed), random.Random(seed + 0.5)
    sites, links, pick = scenario["sites"], scenario["links"], dice.choice
    kinds = dice.sample(
        ["site", "compute", "compute", "zone", "rack", "host", "host", "link", "link", "risk"], pick([1, 1, 2])
    )
    scenario["survive"] = {"failures": kinds, "latency_factor": pick([1, 1.5, 3]), "max_utilization": pick([1, 1, 0.8])}
    if "risk" in kinds:
        link = pick(links)
        scenario["risks"] = [
            {"name": "r", "parts": [f"link={link['to']},{link['from']}", pick(["compute=a", "site=b"])]}
        ]
    if dice.random() < 0.7:
        scenario["limits"] = {key: value for key, value in scenario["limits"].items() if "utilization" in key}
        for function in scenario["functions"]:
            for key in ("only", "never", "max_sites"):
                function.pop(key, None)
    for entry in (*scenario["demands"], *scenario["deployments"]):
        entry |= {"protected": False} if dice.random() < 0.15 else {}
    for deployment in scenario["deployments"]:
        deployment["count"] = 1 if dice.random() < 0.7 else deployment["count"]
    for site in (site for site in sites if "capacity" in site):
        site["capacity"] = {"cpu": min(4, site["capacity"]["cpu"])}
    return scenario


def periodic_scenario(seed):
    """With two or three periods and, for an even seed, with failures too."""
    dice = random.Random(seed + 0.25)
    scenario = (operator_scenario if seed % 4 == 1 else tiny_scenario if seed % 2 else surviving_scenario)(
        seed // 2 + 300
    )
    periods = ["night", "day", "evening"][: dice.choice([2, 3])]
    for demand in scenario["demands"]:
        demand["traffic"] = [dice.choice([0, 1, 2, 3, 4]) for _ in periods]
        if "return_traffic" in demand and dice.random() < 0.6:
            demand["return_traffic"] = [dice.choice([0, 1, 3]) for _ in periods]
        if "request_size" not in demand and dice.random() < 0.25:
            demand["rate"] = [dice.choice([0, 100, 300]) for _ in periods]
    return scenario | {"periods": periods}
