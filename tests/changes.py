"""Changes to a scenario that cannot alter its best plan. Each takes plain data, and changes it in place."""

import copy

import nfvplan
from nfvplan.formats.scenario_file import plain_data


def changed(scenario, change, dice):
    data = copy.deepcopy(plain_data(nfvplan.load(scenario)))
    change(data, dice)
    return data


def hosts_of(data):
    return [host for site in data["sites"] for host in site["hosts"]]


def vms_of(data):
    return [*data["functions"], *(vm for function in data["functions"] for vm in function["components"])]


def connections_of(data):
    return [one for function in data["functions"] for one in function.get("connections", ())]


def modules_of(data):
    return [link["module"] for link in data["links"] if "module" in link]


def multiply(rows, keys, factor):
    for row in rows:
        for key in row.keys() & set(keys.split()):
            if isinstance(row[key], dict):
                row[key] = {name: amount * factor for name, amount in row[key].items()}
            elif not isinstance(row[key], str):
                row[key] *= factor


def in_money(factor):
    def change(data, _):
        rows = [data, data["limits"], *data["sites"], *hosts_of(data), *data["links"], *vms_of(data), *data["flavors"]]
        rows += [*modules_of(data), *data["running"]]
        multiply(rows, "license_cost cost cost_at cost_per_mbps setup_cost budget setup_budget delay_penalty", factor)
        multiply([data["objective"]], "latency distance", factor)

    return change


def other_resource_unit(data, dice):
    rows = [*data["sites"], *hosts_of(data), *vms_of(data), *data["flavors"]]
    multiply(rows, "capacity quota max_vm resources resources_per_mbps", dice.choice([1e-6, 1 / 3, 1e6]))


def other_traffic_unit(data, dice):
    """Packets and requests grow with the traffic, so every queue stays as it is."""
    factor = dice.choice([1e-6, 1e6])
    rows = [data, *data["sites"], *data["links"], *data["functions"], *connections_of(data), *data["demands"]]
    multiply(
        [*rows, *modules_of(data)],
        "traffic return_traffic bandwidth internal_bandwidth throughput packet_size request_size",
        factor,
    )
    multiply(rows, "delay_penalty cost_per_mbps resources_per_mbps", 1 / factor)
    multiply(data["links"], "cost", 1 / factor)


def prohibitive_option(data, dice):
    price, sites = 10.0 ** dice.randint(6, 12), [site["name"] for site in data["sites"]]
    roomy = {"cpu": 64, "memory": 256}
    linked = [{link["from"], link["to"]} for link in data["links"]]
    apart = [(a, b) for a in sites for b in sites if a < b and {a, b} not in linked]
    kind = dice.choice(["setup_cost", "host", "cost_at", "price_factor", "link" if apart else "setup_cost"])
    if kind == "link":
        data["links"].append(dict(zip(("from", "to"), dice.choice(apart), strict=True), latency=1, cost=price))
    elif kind == "host" and (listing := [site for site in data["sites"] if site["hosts"]]):
        dice.choice(listing)["hosts"].append({"name": "dear", "capacity": roomy, "cost": price})
    else:
        prices = {} if kind == "cost_at" else {"price_factor" if kind == "price_factor" else "setup_cost": price}
        data["sites"].append({"name": "dear", "capacity": roomy, **prices})
        data["links"].append({"from": dice.choice(sites), "to": "dear", "latency": 1})
        for vm in vms_of(data) if kind == "cost_at" else ():
            vm["cost_at"]["dear"] = price


def limits_out_of_reach(data, dice):
    far = 10.0 ** dice.randint(8, 14)
    for rows, keys in (
        ([data["limits"]], ("budget", "setup_budget")),
        ([link for link in data["links"] if "module" not in link], ("bandwidth",)),
        (data["functions"], ("throughput", "max_distance")),
        (data["demands"], ("max_latency",)),
        (data["sites"], ("internal_bandwidth",)),
    ):
        for row in rows:
            row |= {key: far for key in keys if key not in row}


def with_a_speck(data, dice):
    """Adds work a billion times smaller than the rest. It alters the optimum, but must not upset a proof."""
    for demand in data["demands"][:1]:
        data["demands"].append(demand | {"name": "speck", "traffic": 1e-8 * dice.choice([1, 30])})
    data["functions"].append({"name": "speck", "resources": {"cpu": 1e-9}, "cost": 1e-6})
    data["deployments"].append({"name": "speck", "function": "speck"})


def shuffled(data, dice):
    for key in ("sites", "links", "functions", "chains", "demands", "deployments"):
        dice.shuffle(data[key])


ALWAYS = {"a prohibitive option": prohibitive_option, "money × 1e-6": in_money(1e-6), "money × 1e6": in_money(1e6)}
IN_TURN = {
    "another unit of resources": other_resource_unit,
    "another unit of traffic": other_traffic_unit,
    "limits out of reach": limits_out_of_reach,
    "another order": shuffled,
    "a speck of work": with_a_speck,
}
