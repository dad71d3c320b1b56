"""Vendors' descriptors and price lists."""

import shutil
from pathlib import Path

import pytest

import nfvplan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
MIB = 1 / 1024


def vms(scenario):
    """By component of the one function: its copies, cores, memory and disk."""
    (function,) = scenario["functions"]
    return {
        one["name"]: (
            one.get("count", 1),
            *(pytest.approx(one["resources"].get(key, 0)) for key in ("cpu", "memory", "disk")),
        )
        for one in function["components"]
    }


def rules(scenario):
    return [(*(key for key in rule if key != "scope"), rule["scope"]) for rule in scenario["functions"][0]["rules"]]


def test_a_package_reads_the_same_as_a_folder_an_archive_and_a_file(convert, data):
    archive = Path(shutil.make_archive("gateway", "zip", data / "package")).rename("gateway.csar")
    tar, workers = shutil.make_archive("gateway", "gztar", data, "package"), ["worker-1", "worker-2", "worker-3"]
    for source in (data / "package", archive, tar, data / "package/Definitions", data / "package/Definitions/top.yaml"):
        scenario = convert(source, "--level", "large")
        assert vms(scenario) == {"control": (1, 2, 489 * MIB, 0)} | dict.fromkeys(workers, (1, 4, 8, 10))
        assert scenario["functions"][0]["name"] == "gateway"
        assert [rule["anti_affinity"] for rule in scenario["functions"][0]["rules"]] == [
            ["control", w] for w in workers
        ]
    assert vms(convert(archive))["worker"][0] == 1


def test_a_scenario_names_a_descriptor_and_its_rules_hold(data):
    function = {"name": "cache", "descriptor": str(data / "vnfd.yaml"), "cost": 3}
    hosts = [{"name": "h", "count": 2, "capacity": {"cpu": 8, "memory": 32, "disk": 10}}]
    work = {"functions": [function], "deployments": [{"name": "one", "function": "cache"}]}
    plan = nfvplan.solve({"sites": [{"name": "a", "hosts": hosts}]} | work)
    assert plan.objective == 3 and sorted(vm.host for vm in plan.vms) == ["h-1", "h-2"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("vnfd.yaml", ", virtual-memory: {size: '4.0'}", "", "gives no size for active (memory)"),
        ("vnfd.yaml", "      vdu-profile:", "  vdu-profile:", "indent"),
        ("vnfd.yaml", "{id: root,", "{id: boot,", "'root', which is not declared"),
        ("package/Definitions/flavour.yaml", "  policies:", "policies:", "indent"),
        ("package/Definitions/flavour.yaml", "512 MB", "512", "has no unit"),
        ("package/Definitions/top.yaml", "flavour.yaml", "../../vnfd.yaml", "not in its package"),
        ("package/Definitions/top.yaml", "flavour.yaml", "http://elsewhere.example/flavour.yaml", "has no VDU"),
    ],
)
def test_what_is_missing_or_misplaced_is_named(refusal, data, file, old, new, message):
    shutil.copytree(data, "copy")
    Path("copy", file).write_text((data / file).read_text().replace(old, new))
    assert message in refusal("convert", Path("copy", file.partition("/")[0]))


SMALL = (1, 489 * MIB)
PUBLIC = [
    ("sol001/practical --flavour ha", dict.fromkeys(("VDU_0", "VDU_1"), (1, *SMALL, 1)), [("anti_affinity", "host")]),
    (
        "sol001/practical --flavour scalable --level r-node-min",
        dict.fromkeys(("VDU_0", "VDU_1"), (1, *SMALL, 1)),
        [("anti_affinity", "host")],
    ),
    (
        "sol001/free5gc_affinity --level instantiation_level_2",
        {"free5gc": (2, 8, 15259 * MIB, 150)},
        [("anti_affinity", "host")],
    ),
    (
        "sol001/functional5 --level instantiation_level_2",
        {"VDU1": (3, *SMALL, 3), "VDU2": (1, *SMALL, 3)},
        [("anti_affinity", "zone")],
    ),
    ("sol001/lcms_min", dict.fromkeys(("VDU1", "VDU2"), (1, *SMALL, 3)), [("affinity", "host")]),
    (
        "sol006/etsi_complex_vnfd_sol006.yaml --flavour gold",
        {
            "control-plane-active": (1, 8, 16, 10),
            "control-plane-standby": (1, 8, 16, 10),
            "data-plane": (2, 16, 32, 10),
        },
        [("anti_affinity", "host")],
    ),
    ("sol006/vepc_sol006.yaml", {"spgwmme": (1, 2, 4, 10), "hss": (1, 1, 2, 10)}, []),
]


@pytest.mark.parametrize(("arguments", "sizes", "kinds"), PUBLIC, ids=[case[0] for case in PUBLIC])
def test_public_descriptors(convert, public, arguments, sizes, kinds):
    file, *flags = arguments.split()
    scenario = convert(public / file, *flags)
    assert vms(scenario) == sizes and rules(scenario) == kinds


def test_public_descriptors_that_leave_something_open(convert, refusal, public):
    assert "ha, scalable" in refusal("convert", public / "sol001/practical")
    assert "gives no size" in refusal("convert", public / "sol001/free5gc_cnf")
    assert len(vms(convert(public / "sol001/free5gc_cnf", "--size", "cpu=1,memory=1"))) == 12
    assert list(vms(convert(public / "sol006/epa_sol006.yaml")).values()) == [(1, 34, 32, 15)]
    assert "older model" in refusal("convert", public / "sol006/epa_im.yaml")
    assert "needs the VNFD vEPC_vnfd" in refusal("convert", public / "sol006/vepc_nsd_sol006.yaml")
    service = convert(public / "sol006/cirros_nsd_sol006.yaml", public / "sol006/cirros_vnfd_sol006.yaml")
    assert list(vms(service).values()) == [(1, 1, 0.25, 2)] * 2


def test_osms_price_lists_give_the_cheapest_plan(convert, refusal, public):
    files = [public / "osm_pla" / f"{name}.yaml" for name in ("pil_price_list", "vnf_price_list", "nsd_unittest1")]
    plan = nfvplan.solve(convert(*files))
    assert plan.objective == 15 and [vm.site for vm in plan.vms] == ["OpenStack1"] * 3
    assert "project" in refusal("convert", public / "osm_pla/vnf_price_list_keys.yaml", files[2])


def test_an_added_rule_may_name_a_unit_whose_copies_are_written_out(data):
    own = {"rules": [{"affinity": ["worker"], "scope": "site"}], "connections": [{"between": ["control", "worker"]}]}
    described = {"name": "f", "descriptor": {"file": str(data / "package"), "level": "large"}}
    (function,) = nfvplan.load(
        {"sites": [{"name": "a", "capacity": "unlimited"}], "functions": [described | own]}
    ).functions
    assert function.rules[-1].affinity == ["worker-1", "worker-2", "worker-3"] and len(function.connections) == 3
