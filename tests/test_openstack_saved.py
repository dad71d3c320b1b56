"""Saved replies of Nova and Placement, and the client's output."""

import json
import sys
from pathlib import Path

import pytest

import nfvplan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
SHARES = {"traits": ["MISC_SHARES_VIA_AGGREGATE"]}
LISTED = """\
"ID","Hypervisor Hostname","Hypervisor Type","Host IP","State","vCPUs Used","vCPUs","Memory MB Used","Memory MB"
1,"cmp1.lab","QEMU","192.0.2.1","up",30,32,122880,131072
2,"cmp2.lab","QEMU","192.0.2.2","down",0,32,512,131072
"""
RESAVED = LISTED.replace(",", ";").replace("131072", "131.072").replace("122880", "122.880")


def providers(*names):
    """`cn1_gpu0` is a child of `cn1`."""
    parents = [f"id-{name.partition('_')[0]}" if "_" in name else None for name in names]
    rows = zip(names, parents, strict=True)
    return {"resource_providers": [{"uuid": f"id-{n}", "name": n, "parent_provider_uuid": up} for n, up in rows]}


def stock(**totals):
    return {"inventories": {kind: n if isinstance(n, dict) else {"total": n} for kind, n in totals.items()}}


def hypervisor(name, **more):
    return {"hypervisor_hostname": name, "state": "up", "status": "enabled", "service": {"host": name}} | more


NODE = stock(VCPU=16, MEMORY_MB=65536)
FIGURES = {"vcpus": 8, "vcpus_used": 0, "memory_mb": 1024, "memory_mb_used": 0, "local_gb": 9, "local_gb_used": 0}


@pytest.fixture
def save(cli):
    def write(files):
        for name, content in files.items():
            path = Path("cloud", name if name.endswith(".csv") else f"{name}.json")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content if isinstance(content, str) else json.dumps(content))
        return [str(path) for path in sorted(Path("cloud").rglob("*.*")) if path.is_file()]

    return write


def hosts(scenario):
    return {host["name"]: host for site in scenario["sites"] for host in site.get("hosts", ())}


def pools(first, second):
    """Two hosts, each with a disk of its own, a pool's aggregate, or neither."""
    files = {"providers": providers("cn1", "cn2", "a", "b")}
    for pool in "ab":
        files |= {f"{pool}.inventories": stock(DISK_GB=50), f"{pool}.traits": SHARES}
        files |= {f"{pool}.aggregates": {"aggregates": [pool]}}
    for name, source in (("cn1", first), ("cn2", second)):
        files[f"{name}.inventories"] = stock(VCPU=2, MEMORY_MB=65536, **{"DISK_GB": 25} if source == "own" else {})
        files[f"{name}.aggregates"] = {"aggregates": [source]}
    return files


NESTED = {"providers": providers("cn1", "cn1_gpu0", "cn1_gpu1"), "cn1.inventories": NODE}
NESTED |= {f"cn1_gpu{n}.inventories": stock(CUSTOM_VF=3) for n in (0, 1)}
STEPPED = {"providers": providers("cn1"), "cn1.inventories": stock(VCPU={"total": 16, "min_unit": 4, "step_size": 2})}
CEPH = {"providers": providers("cn1", "ceph"), "cn1.inventories": NODE, "ceph.inventories": stock(DISK_GB=100)}
# The files, a VM, and how many such fit.
FITS = {
    "nested": (NESTED, {"cpu": 2, "custom_vf": 2}, 2),
    "off-step": (STEPPED, {"cpu": 5}, 0),
    "too-small": (STEPPED, {"cpu": 2}, 0),
    "in-step": (STEPPED, {"cpu": 6}, 2),
    "rounded": (CEPH, {"cpu": 1, "disk": 33.3}, 2),
    "pool": (CEPH, {"cpu": 2, "memory": 4, "disk": 20}, 5),
    "not-shared": (CEPH | {"ceph.traits": {"traits": []}}, {"disk": 1}, 0),
    "one-pool": (pools("a", "a"), {"disk": 15}, 3),
    "outside-the-aggregate": (pools("a", "none"), {"disk": 10}, 2),
    "two-pools": (pools("a", "b"), {"disk": 30}, 2),
    "pool-and-local": (pools("a", "own"), {"disk": 20}, 3),
}


@pytest.mark.parametrize("case", FITS)
def test_as_many_fit_as_placement_allows(save, case):
    files, resources, most = FITS[case]
    work = {"include": save(files), "functions": [{"name": "f", "resources": resources}]}
    for count in {max(1, most), most + 1}:
        plan = nfvplan.solve(work | {"deployments": [{"name": "d", "function": "f", "count": count}]}, threads=1)
        assert plan.status == ("optimal" if count <= most else "infeasible")


def test_a_pool_joins_the_users_own_site(save):
    (site,) = nfvplan.load({"include": save(CEPH), "sites": [{"name": "openstack", "quota": {"power": 9}}]}).sites
    assert site.quota == {"disk": 100, "power": 9} and len(site.hosts) == 1


TWO = {"providers": providers("cn1", "cn2"), "cn1.inventories": NODE, "cn2.inventories": NODE}
DISABLED = {"cn2.traits": {"resource_provider_generation": 3, "traits": ["COMPUTE_STATUS_DISABLED"]}}
OFF = {"nova-compute": {"active": False, "available": True}}
LEFT_OUT = {
    "trait": DISABLED,
    "trait-and-figures": DISABLED | {"nova": {"hypervisors": [hypervisor("cn2", **FIGURES)]}},
    "client's-trait": {"cn2.traits.csv": '"name"\n"COMPUTE_STATUS_DISABLED"\n', "cn1.traits": []},
    "ironic": {"nova": {"hypervisors": [hypervisor("cn1"), hypervisor("cn2", hypervisor_type="ironic")]}},
    "no-cores": {"cn2.inventories": stock(CUSTOM_BAREMETAL=1), "nova": {"hypervisors": [hypervisor("cn2")]}},
    "service": {"nova": {"services": [{"binary": "nova-compute", "host": "cn2", "status": "disabled"}]}},
    "client's-service": {"nova.csv": "Binary,Host,Zone,Status,State\nnova-compute,cn2,nova,enabled,down\n"},
    "zone": {"nova": {"availabilityZoneInfo": [{"zoneName": "z", "hosts": {"cn2": OFF}}]}},
}


@pytest.mark.parametrize("case", LEFT_OUT)
def test_what_takes_no_vms_is_left_out_and_named(save, convert, case):
    scenario = convert(*save(TWO | LEFT_OUT[case]), "--strict")
    assert list(hosts(scenario)) == ["cn1"]
    assert any("left out" in line and "cn2" in line for line in scenario["description"].splitlines())


def as_json(text):
    header, *rows = (json.loads(f"[{line}]") for line in text.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize("files", [{"sites.csv": LISTED}, {"hypervisors.csv": RESAVED}, {"list": as_json(LISTED)}])
def test_the_clients_hypervisors(save, convert, files):
    (host,) = hosts(convert(*save(files))).values()
    assert (host["name"], host["capacity"]) == ("cmp1.lab", {"cpu": 2, "memory": 8})
    aggregates = "ID,UUID,Name,Availability Zone,Properties,Hosts\n1,u,row,east,{},\"['cmp1', 'cmp2']\"\n"
    (host,) = hosts(convert(*save({"aggregates.csv": aggregates}))).values()
    assert (host["compute_host"], host["zone"], host["tags"]) == ("cmp1", "east", ["row"])


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            TWO | {"cn10-inventories": NODE},
            "cn10-inventories.json:1: names the provider 'cn10-inventories', which is unk",
        ),
        ({"providers": providers("cn1"), "cn10.inventories": NODE}, "which is unknown"),
        (
            TWO | {"cn1_gpu0.inventories": stock(VGPU=2)},
            "cn1_gpu0.inventories.json:1: would give the inventories of cn1",
        ),
        (TWO | {"usages": {"usages": {"VCPU": 1}}}, "does not say whose it is"),
        ({name: {"hypervisors": [hypervisor("cn1", id=name)]} for name in "ab"}, "in a folder of their own"),
        ({"a/providers": providers("x"), "b/providers": providers("y"), "x.inventories": NODE}, "any of the clouds"),
        ({"list": [{"ID": 1, "Hypervisor Hostname": "cn1", "State": "up"}]}, "provider inventory list UUID"),
        ({"list.csv": LISTED.replace(",30,32,", ",30,")}, "list.csv:2: has 8 cells"),
        ({"list.csv": LISTED.replace(",30,", ",n/a,")}, "list.csv:2: the column 'vcpus_used' has 'n/a'"),
        (STEPPED | {"cn1.inventories": stock(VCPU={"total": 4, "step_size": 0})}, "step_size: expected a whole number"),
    ],
)
def test_refusals(save, refusal, files, words):
    assert words in refusal("convert", *save(files))


@pytest.mark.parametrize("name", ["cn-1.lab.inventories", "cn-1_inventories", "rp-id-cn-1.lab", "cn-1.lab/inventories"])
def test_a_path_names_its_provider(save, convert, name):
    assert list(hosts(convert(*save({"providers": providers("cn-1.lab", "cn-1-2.lab"), name: NODE})))) == ["cn-1.lab"]


@pytest.mark.parametrize(("nova", "placement"), [("", ""), ("nova/", "placement/")])
def test_each_folder_is_a_region(save, convert, nova, placement):
    for region, cores in (("east", 4), ("west", 8)):
        files = save(
            {
                f"{region}/{nova}hypervisors": {"hypervisors": [hypervisor("cn1")]},
                f"{region}/{placement}providers": providers("cn1"),
                f"{region}/{placement}cn1.inventories": stock(VCPU=cores),
            }
        )
    for given in (files, ["cloud"]):
        found = {name: (one["vim"], one["hypervisor"], one["capacity"]) for name, one in hosts(convert(*given)).items()}
        assert found == {"cn1@east": ("east", "cn1", {"cpu": 4}), "cn1@west": ("west", "cn1", {"cpu": 8})}


@pytest.mark.parametrize(
    "files",
    [
        {"cn1.inventories": stock(VCPU={"total": 4, "odd_limit": 2})},
        {"cn1.inventories": [{"resource_class": "VCPU", "total": 4, "Odd Limit": 2}]},
        {"cn1.traits": {"traits": [], "odd_limit": 2}},
        {"nova": {"aggregates": [{"name": "a", "hosts": ["cn1"], "odd_limit": "2"}]}},
        {"nova.csv": "Binary,Host,State,Odd Limit\nnova-compute,cn1,up,2\n"},
    ],
)
def test_an_unknown_key_is_named(save, refusal, files):
    assert "odd_limit" in refusal("convert", *save(TWO | files), "--strict")


def test_the_work_grows_in_proportion_to_the_hosts(save):
    def calls(count):
        names, made = [f"cn{n}" for n in range(count)], []
        files = save({"providers": providers(*names)} | {f"{name}.inventories": NODE for name in names})
        sys.setprofile(lambda *_: made.append(None))
        try:
            assert len(nfvplan.load({"include": files}).sites[0].hosts) == count
        finally:
            sys.setprofile(None)
        return len(made)

    calls(1)  # for the imports
    assert calls(40) * 4.2 > calls(160)
