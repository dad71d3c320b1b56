"""Devices, steps, traits and flavors' sizes, in the checker, the solver, the engine and the exports."""

import json
import random
from itertools import product
from pathlib import Path

import pytest
import yaml

import nfvplan
from nfvplan.checker.devices import can_pack
from nfvplan.model.request import Request
from nfvplan.model.resolved import Resolved
from nfvplan.online.engine import Engine
from nfvplan.online.policies import find_policy

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
HOST = {"name": "h", "capacity": {"cpu": 16, "memory": 16, "disk": 28}}
VFS = {"capacity": {"custom_vf": 6}, "devices": {"custom_vf": [3, 3]}}
REQUIRED, FORBIDDEN = {"trait:CUSTOM_A": "required"}, {"trait:CUSTOM_A": "forbidden"}
DEDICATED = {"hw:cpu_policy": "dedicated"}


def scenario(host, resources, count=1, specs=None):
    return {
        "sites": [{"name": "s", "hosts": [HOST | host]}],
        "functions": [{"name": "f", "resources": resources, "extra_specs": specs or {}}],
        "deployments": [{"name": "d", "function": "f", "count": count}],
    }


def on_the_host(count):
    return {"vms": [{"deployment": "d", "index": n, "component": "f", "site": "s", "host": "h"} for n in range(count)]}


def solve(data):
    return nfvplan.solve(data, time_limit=20, threads=1)


def accepted(data, functions):
    engine = Engine(Resolved(nfvplan.load(data | {"deployments": []})), find_policy("auto"))
    return [one for n, one in enumerate(functions) if engine.admit(Request(name=f"r{n}", function=one))["accepted"]]


# The host, a VM's resources and settings, how many of four fit, and the rule that one more breaks.
RULES = [
    (VFS, {"custom_vf": 2}, {}, 2, "devices"),
    (VFS, {"CUSTOM_VF": 2}, {}, 2, "devices"),
    (VFS | {"devices": {"custom_vf": [3]}}, {"custom_vf": 2}, {}, 2, "devices"),
    (VFS, {"custom_vf": 4}, {}, 0, "devices"),
    (VFS | {"round_up": True}, {}, {"resources:CUSTOM_VF": "2"}, 2, "devices"),
    ({"vm_step": {"cpu": 2}}, {"cpu": 3}, {}, 0, "vm_step"),
    ({"vm_step": {"cpu": 2}, "min_vm": {"cpu": 6, "disk": 5}}, {"cpu": 6}, {}, 2, "capacity"),
    ({"vm_step": {"cpu": 2}, "round_up": True}, {"cpu": 5.5}, {}, 2, "capacity"),
    ({"min_vm": {"memory": "512MiB"}}, {"memory": 0.25}, {}, 0, "min_vm"),
    ({"lists_traits": True}, {"cpu": 8}, REQUIRED, 0, "trait"),
    ({"lists_traits": True, "tags": ["CUSTOM_A"]}, {"cpu": 8}, REQUIRED, 2, "capacity"),
    ({}, {"cpu": 8}, REQUIRED, 2, "capacity"),
    ({"tags": ["CUSTOM_A"]}, {"cpu": 8}, FORBIDDEN, 0, "trait"),
    ({"round_up": True}, {"disk": 9.31}, {}, 2, "capacity"),
    ({}, {"disk": 9.31}, {}, 3, "capacity"),
    ({"round_up": True}, {"memory": 5.1}, {"hw:mem_page_size": "1GB"}, 2, "capacity"),
    ({"round_up": True, "capacity": {"cpu": 16, "pcpu": 6}}, {"cpu": 2}, DEDICATED, 3, "capacity"),
    (
        {"round_up": True, "capacity": {"pcpu": 6}},
        {"cpu": 2},
        DEDICATED | {"hw:emulator_threads_policy": "isolate"},
        2,
        "capacity",
    ),
]


@pytest.mark.parametrize(("host", "resources", "specs", "most", "rule"), RULES)
def test_the_checker_the_solver_and_the_engine_agree(host, resources, specs, most, rule):
    too_many = scenario(host, resources, most + 1, specs)
    assert rule in {one.rule for one in nfvplan.check(too_many, on_the_host(most + 1)).violations}
    assert solve(too_many).status == "infeasible"
    assert len(accepted(too_many, "ffff")) == most
    assert not most or solve(scenario(host, resources, most, specs)).status == "optimal"


def packs(amounts, devices):
    choices = product(range(len(devices)), repeat=len(amounts))
    return any(
        all(sum(a for a, at in zip(amounts, choice, strict=True) if at == n) <= size for n, size in enumerate(devices))
        for choice in choices
    )


@pytest.mark.parametrize("seed", range(40))
def test_devices_against_brute_force(seed):
    dice = random.Random(seed)
    devices, amounts = [dice.randint(3, 8) for _ in range(dice.randint(2, 3))], []
    sizes = dice.sample(range(2, 6), 2)
    while sum(amounts) + (amount := dice.choice(sizes)) <= sum(devices) and len(amounts) < 7:
        amounts.append(amount)
    data = scenario({"capacity": {"vgpu": sum(devices)}, "devices": {"vgpu": devices}}, {})
    data["functions"] = [{"name": f"f{size}", "resources": {"vgpu": size}} for size in sizes]
    data["deployments"] = [{"name": f"d{n}", "function": f"f{amount}"} for n, amount in enumerate(amounts)]
    assert can_pack(amounts, devices) == (fits := packs(amounts, devices))
    assert solve(data).status == ("optimal" if fits else "infeasible")
    assert packs([int(name[1:]) for name in accepted(data, [f"f{amount}" for amount in amounts])], devices)


def test_amounts_that_do_not_divide_each_other_open_a_second_host():
    data = scenario({"capacity": {"v": 31}, "devices": {"v": [14, 15, 2]}, "count": 2, "cost": 1}, {})
    data["functions"] = [{"name": f"f{size}", "resources": {"v": size}} for size in (3, 6, 7, 8)]
    data["deployments"] = [{"name": name, "function": name, "count": 2} for name in ("f7", "f8")]
    assert ((plan := solve(data)).status, plan.objective) == ("optimal", 2)


def test_a_request_for_an_unlisted_amount_of_a_device_is_refused_by_name():
    with pytest.raises(nfvplan.InputError, match="list this function in the scenario"):
        accepted(scenario(VFS, {"custom_vf": 3}), [{"name": "g", "resources": {"custom_vf": 2}}])


def test_a_vm_that_may_run_elsewhere_keeps_its_size():
    data = scenario({"round_up": True, "capacity": {"cpu": 1}}, {"cpu": 0.5}, 4)
    data["sites"][0]["hosts"].append({"name": "node", "capacity": {"cpu": 2}})
    assert solve(data).status == "optimal"
    data["functions"][0]["never"], data["deployments"][0]["count"] = ["node"], 2
    assert solve(data).status == "infeasible"


@pytest.fixture
def export(cli):
    def run_export(data, target="nova"):
        Path("s.json").write_text(json.dumps(data))
        Path("p.json").write_text(json.dumps(on_the_host(data["deployments"][0]["count"])))
        result = cli("export", "s.json", "p.json", "--to", target, "-o", target)
        return yaml.safe_load(Path(target).read_text()) if result.status == 0 else None, result

    return run_export


@pytest.mark.parametrize("target", ["nova", "heat"])
@pytest.mark.parametrize(
    ("host", "resources", "count", "quota", "words"),
    [
        (
            {},
            {"disk": 9.31},
            3,
            {},
            "h would need 30 of disk, and has 28; give the VMs their flavors' sizes (f disk: 10",
        ),
        ({}, {"disk": 9.31}, 2, {"disk": 19}, "the site s would need 20 of disk"),
        ({}, {"cpu": 0.5}, 17, {}, "h would need 17 of cpu"),
        ({"max_vm": {"cpu": 1.5}}, {"cpu": 1.5}, 1, {}, "h takes no VM with 2 of cpu"),
        (VFS, {"custom_vf": 1.5}, 3, {}, "the devices of h cannot hold"),
    ],
)
def test_flavors_that_would_not_fit_are_refused(export, target, host, resources, count, quota, words):
    data = scenario(host, resources, count)
    data["sites"][0]["quota"] = quota
    _, result = export(data, target)
    assert result.status == 2 and words in result.err and "round_up" in result.err and not Path(target).exists()


def test_settings_reach_the_flavor(export):
    specs = DEDICATED | {"hw:mem_page_size": "2MB", "hw:numa_nodes": "2"}
    data = scenario({"capacity": {"pcpu": 8, "memory": 8}, "round_up": True}, {}, 1, specs | {"hw:numa_nodes": "1"})
    vm = {
        "name": "f",
        "resources": {"cpu": 2, "memory": "1023MiB", "custom_key": 1},
        "extra_specs": {"hw:numa_nodes": 2},
    }
    data["functions"][0]["components"], data["sites"][0]["quota"] = [vm], {"custom_key": 5}
    document, result = export(data)
    expected = specs | {"resources_shared1:CUSTOM_KEY": "1", "group_policy": "none"}
    assert document["flavors"][0]["extra_specs"] == expected and "hw:numa_nodes" in result.err
    assert document["servers"][0]["allocation"] == {"PCPU": 2, "MEMORY_MB": 1024, "CUSTOM_KEY": 1}
    (flavor,) = (one for one in export(data, "heat")[0]["resources"].values() if one["type"] == "OS::Nova::Flavor")
    assert flavor["properties"] == {"vcpus": 2, "ram": 1024, "disk": 0, "extra_specs": expected}


def test_pinned_cores_with_a_shared_policy_are_refused(export):
    _, result = export(scenario({"capacity": {"pcpu": 8}}, {"pcpu": 2}, 1, {"hw:cpu_policy": "shared"}))
    assert result.status == 2 and "make that dedicated" in result.err


@pytest.mark.parametrize(
    ("host", "place"),
    [
        ({"zone": "s"}, "s:h:h"),
        ({}, "nova:h:h"),
        ({"hypervisor": "cn1.lab", "compute_host": "cn1"}, "nova:cn1:cn1.lab"),
    ],
)
def test_heat_names_the_zone_the_service_and_the_hypervisor(export, host, place):
    document, _ = export(scenario(host, {"cpu": 1}), "heat")
    assert document["resources"]["d-0-f"]["properties"]["availability_zone"] == place


def test_a_descriptors_disks_are_never_exported_beyond_their_host(cli):
    compute = {"virtual_cpu": {"num_virtual_cpu": 1}, "virtual_memory": {"virtual_mem_size": "1 GB"}}
    vdu = {
        "type": "tosca.nodes.nfv.Vdu.Compute",
        "properties": {"name": "vm", "vdu_profile": {"min_number_of_instances": 3, "max_number_of_instances": 3}},
        "capabilities": {
            "virtual_compute": {"properties": compute | {"virtual_local_storage": [{"size_of_storage": "10 GB"}]}}
        },
    }
    vnfd = {"tosca_definitions_version": "tosca_simple_yaml_1_2", "topology_template": {"node_templates": {"vm": vdu}}}
    Path("vnfd.yaml").write_text(yaml.safe_dump(vnfd))
    Path("sites.json").write_text(json.dumps({"sites": [{"name": "dc", "hosts": [HOST]}]}))
    assert cli("convert", "sites.json", "vnfd.yaml", "-o", "s.yaml").status == 0
    if cli("solve", "s.yaml", "-o", "p.json", "--threads", 1).status == 0:
        assert "would need 30 of disk" in cli("export", "s.yaml", "p.json", "--to", "nova", "-o", "out.json").err
    else:
        assert json.loads(Path("p.json").read_text())["status"] == "infeasible"


def test_a_site_that_is_sized_by_traffic_gets_a_warning(cli, example):
    assert cli("solve", example("chain"), "-o", "p.json", "--iterations", 300).status == 0
    result = cli("export", "chain.yaml", "p.json", "--to", "nova", "-o", "out.json")
    assert result.status == 0 and "warning: nova: with sizes rounded up to flavors" in result.err
