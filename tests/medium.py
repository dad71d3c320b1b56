"""Seeded scenarios that are too large for brute force, and mostly small enough for a proof."""

import random


def medium_scenario(seed):
    dice = random.Random(f"medium {seed}")
    pick = dice.choice
    plain = seed % 4 == 0  # so that the published methods can handle some

    def maybe(probability, **keys):
        return keys if dice.random() < probability and not plain else {}

    names = [f"s{n}" for n in range(dice.randint(4, 9))]
    sites = []
    for name in names:
        site = {"name": name, "setup_cost": pick([0, 10, 50, 250])} | maybe(0.2, price_factor=pick([0.7, 1.5]))
        if maybe(0.3, hosts=True):
            capacity = {"cpu": pick([4, 8]), "memory": pick(["5600e6B", 16])}
            site["hosts"] = [
                {"name": f"{name}h", "count": pick([2, 3]), "capacity": capacity, "cost": pick([0, 7, 20])}
            ]
        elif dice.random() < 0.85:
            site["capacity"] = {"cpu": pick([4, 7, 16]), "memory": pick([8, 16, 64])}
        sites.append(site | maybe(0.1, speed_factor=1.5))
    pairs = {(dice.randrange(n), n) for n in range(1, len(names))}
    pairs |= {tuple(sorted(dice.sample(range(len(names)), 2))) for _ in range(dice.randint(0, 4))}
    links = []
    for first, second in sorted(pairs):
        link = {"from": names[first], "to": names[second], "latency": pick([0.5, 1, 2, 3.7])}
        link |= {"cost": pick([0, 0.01, 0.05])} | maybe(0.08, oneway=True)
        links.append(link | maybe(0.3, bandwidth=pick([60, 100, 250]), **maybe(0.2, queue=pick(["mm1", "md1"]))))
    functions = []
    for name in ("f0", "f1", "f2"):
        function = {"name": name, "cost": pick([5, 10, 12.5]), "throughput": pick([60, 100])}
        function["resources"] = {"cpu": pick([0.666667, 1, 2, 4]), "memory": pick(["700e6B", 2, 4])}
        function |= maybe(0.3, scale=pick([0.5, 1.5])) | maybe(0.3, delay=0.3) | maybe(0.15, service_rate=6000)
        function |= maybe(0.2, cost_per_mbps=0.02) | maybe(0.15, resources_per_mbps={"cpu": 0.02})
        functions.append(function | maybe(0.15, spread="host") | maybe(0.15, cost_at={pick(names): 40}))
    components = [{"name": part, "resources": {"cpu": pick([1, 2, 3])}, "cost": pick([0, 2.2])} for part in "xyz"]
    connections = [{"between": list(pair), "bandwidth": pick([0, 10, 30])} for pair in ("xy", "yz")]
    app = {"name": "app", "components": components, "connections": connections}
    functions.append(app | maybe(0.5, rules=[{"anti_affinity": ["x", "z"], "scope": pick(["host", "site"])}]))
    kind = pick(["demands", "demands", "deployments", "demands" if plain else "both"])
    lengths = [pick([1, 1, 2, 3] if plain else [0, 1, 1, 2, 3]) for _ in range(2)]
    demands = []
    for number in range(0 if kind == "deployments" else dice.randint(2, 7)):
        demand = {"name": f"d{number}", "chain": f"c{number % 2}", "from": pick(names)}
        demand |= {"traffic": pick([5, 20, 40, 70] if plain else [0, 5, 20, 20, 40, 70])} | maybe(0.6, to=pick(names))
        demands.append(demand | maybe(0.4, max_latency=pick([6, 9, 14])) | maybe(0.2, split=True))
    deployed = [{"name": name, "function": name, "count": pick([1, 2, 4])} for name in ("f0", "app")[: 2 - plain]]
    return {
        "sites": sites,
        "links": [] if kind == "deployments" and dice.random() < 0.3 else links,
        "functions": functions,
        "chains": [{"name": f"c{n}", "functions": dice.sample(["f0", "f1", "f2"], lengths[n])} for n in range(2)],
        "demands": demands,
        "deployments": [] if kind == "demands" else deployed,
        "limits": maybe(0.1, max_sites=3) | maybe(0.1, budget=pick([300, 900])),
        **maybe(0.25, objective={"cost": 1, "latency": 20, "distance": 3}),
    }
